"""The arrays and the Mesa agents give the same individuals, however the work is cut up."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from metamorphic.generator import generate
from stands import ROOT, stand

from abm import ensemble
from abm.arrays import batch
from abm.ensemble import Ensemble
from abm.following import follow
from wildharvest import load

WORKED = sorted(ROOT.glob("runs/*/scenario.toml"))


def require_identical(arrays, replicates=3):
    objects = replace(arrays, engine="mesa")
    together = arrays.run(replicates).values
    # numpy can round a power of one number differently from that of an array.
    np.testing.assert_allclose(together, objects.run(replicates).values, rtol=1e-12)
    assert np.array_equal(together[:, :, -1:], arrays.simulate(range(replicates - 1, replicates)))
    one, other = (follow(twin, range(1, 2)) for twin in (arrays, objects))
    pd.testing.assert_frame_equal(one.individuals, other.individuals)
    pd.testing.assert_frame_equal(one.deaths, other.deaths)


@pytest.mark.parametrize("seed", range(120))
@pytest.mark.slow
def test_random_scenarios(seed):
    require_identical(Ensemble(load(generate(seed, richness=2)), 1))


@pytest.mark.parametrize(
    ("source", "changes"),
    [
        ("palm-threshold-post", {"scale": 0.1}),
        ("brazil-nut-switching", {"scale": 0.02}),
        ("logistic", {"set": {"h_l": 0.2}}),
        ("logistic", {"set": {"r_e": -0.3}}),
        ("optimal-harvest", {"set": {"h_n": 0.3, "h_l": 0.1}}),
        *((path, {"scale": 0.1}) for path in WORKED if path.parent.name != "village-hunting"),
    ],
)
def test_published_and_worked_scenarios(source, changes):
    require_identical(Ensemble(load(source, years=3, **changes), 2))


def test_the_size_of_a_batch_changes_nothing(monkeypatch):
    growing = Ensemble(load(stand([5], {"reproduce": 1.5}, {"survive": 0.9}, years=5)), 1)
    whole = growing.run(40).values
    monkeypatch.setattr(batch, "_MOST_ROWS", 500)  # so that batches overflow, and start again
    assert np.array_equal(growing.run(40).values, whole)
    monkeypatch.setattr(ensemble, "_ROWS_IN_A_BATCH", 15)
    assert np.array_equal(growing.run(40).values, whole)
