"""Kernels whose values were worked out elsewhere, and a mesh that is too narrow or too coarse."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.sparse.linalg import eigs
from scipy.special import expit
from scipy.stats import norm
from stands import CASES, stand

from aggregate.sizes import factors
from wildharvest import analyze, load, project, run


def primrose(**mesh):
    scenario = tomllib.loads((CASES / "primrose.toml").read_text(encoding="utf-8"))
    scenario["populations"]["plant"]["traits"]["z"]["mesh"] |= mesh
    return scenario


@pytest.fixture(scope="module")
def analysed():
    return analyze(primrose(), reach=[2], out=False)


@pytest.fixture(scope="module")
def by_midpoints():
    """The primrose's kernel as the book builds it: sizes, survival with growth, and births."""
    width = 12 / 600
    z = -5 + width * (np.arange(600) + 0.5)
    bolts = expit(-18 + 6.9 * z)
    lives = (1 - bolts) * expit(-0.65 + 0.75 * z)
    growth = width * norm.pdf(z[:, None], 0.96 + 0.59 * z, 0.67) * lives
    births = width * np.outer(norm.pdf(z, -0.08, 0.76), bolts * 0.007 * np.exp(1 + 2.2 * z))
    return z, growth, births


def test_the_primrose(analysed):
    assert analysed.lambda_ == approx(1.068732, abs=5e-6)
    assert not [note for note in analysed.warnings if "mesh" in note]
    totals = project(primrose()).query("series == 'total'").set_index("year")["value"]
    assert list(totals[[1, 10, 30]]) == approx([1713.0, 3875.6, 14669], rel=2e-4)


@pytest.mark.slow
def test_the_primroses_individuals_follow_its_kernel():
    found = run(primrose(), years=10, replicates=200, seed=1, jobs=1, out=False)
    assert found.verdict == "agree"
    sizes = found.sizes.query("year == 10")
    assert sizes["aggregate"].sum() == approx(3875.6, rel=2e-4)
    seen, expected = (sizes[c].cumsum() / sizes[c].sum() for c in ("mean", "aggregate"))
    assert (seen - expected).abs().max() < 0.02


def test_stable_sizes_and_elasticities(analysed, by_midpoints):
    z, growth, births = by_midpoints
    stable, value = np.ones(len(z)), np.ones(len(z))
    for _ in range(300):
        stable, value = (growth + births) @ stable, value @ (growth + births)
    stable /= stable.sum()
    through_births = (value @ births) * stable / (value @ (growth + births) @ stable)
    table = analysed.by_size
    small = table[table["high"] <= 2 + 1e-9]
    assert small["stable"].sum() == approx(stable[z < 2].sum(), abs=1e-4)
    assert table["fecundity_elasticity"].sum() == approx(through_births.sum(), abs=1e-4)
    assert table["survival_elasticity"].sum() == approx(1 - through_births.sum(), abs=1e-4)
    worth = (small["stable"] * small["reproductive_value"]).sum()
    assert worth == approx((value * stable)[z < 2].sum() / (value @ stable), abs=5e-4)


def test_the_time_to_reach_a_size(analysed, by_midpoints):
    z, growth, births = by_midpoints
    cohort, arrivals = births[:, -1] / births[:, -1].sum(), []
    for _ in range(100):
        arrivals.append(cohort[z > 2].sum())
        cohort = growth @ (cohort * (z < 2))
    (found,) = analysed.time_to_size.itertuples()
    assert found.chance == approx(sum(arrivals), rel=1e-3)
    assert found.mean == approx(np.average(range(100), weights=arrivals), rel=1e-3)


def test_the_slow_tree():
    assert analyze(CASES / "slow-tree.toml", out=False).lambda_ == approx(1.00820, abs=2e-5)


def test_the_ice_plant():
    """Bogdan and others publish 0.98. The midpoint rule gives 0.97592 on 100 points."""
    low, high = -7.2562, 3.9787
    z = low + (high - low) * (np.arange(1000) + 0.5) / 1000
    growth, young = norm.pdf(z[:, None], 0.0266 + 0.8897 * z, 0.6751), norm.pdf(z, -2.4114, 1.6466)
    recruits = expit(0.8801 + 1.1028 * z) * np.exp(1.5684 + 0.7530 * z) * 0.010067
    kernel = growth / growth.sum(axis=0) * expit(2.6963 + 0.7312 * z)
    kernel += np.outer(young / young.sum(), recruits)
    found = analyze(CASES / "ice-plant.toml", out=False).lambda_
    assert found == approx(abs(eigs(kernel, k=1, v0=young)[0][0]), abs=2e-5)
    assert round(found, 4) == 0.9759


@pytest.mark.slow
def test_a_narrow_mesh_is_reported_with_one_that_holds():
    (note,) = (n for n in analyze(primrose(high=3.5), out=False).warnings if "too narrow" in n)
    low, high = map(float, re.search(r"low = (\S+), high = (\S+) ", note).groups())
    mended = analyze(primrose(low=low, high=high), out=False)
    assert not [note for note in mended.warnings if "too narrow" in note]
    assert mended.lambda_ == approx(1.068732, abs=1e-3)


def test_nobody_is_lost_or_made_at_the_ends():
    scenario = stand([100], {"change": {"z": "normal(z + 3, 4)"}}, years=10)
    scenario["populations"]["plant"]["traits"] = {"z": {"start": 1, "mesh": {"low": 0, "high": 5}}}
    assert list(project(scenario).query("series == 'total'")["value"]) == approx([100] * 11)


def test_too_few_points_are_reported():
    assert "did not converge on a mesh of 12" in " ".join(
        analyze(primrose(points=12), out=False).warnings
    )


def test_a_kernel_that_is_kept_as_factors_gives_the_same(monkeypatch):
    given = load(CASES / "primrose.toml", years=2).to_dict()
    given["populations"]["plant"]["traits"]["z"]["mesh"]["points"] = 150
    whole = analyze(given, out=False)
    monkeypatch.setattr(factors, "_MOST_ENTRIES", 500)
    factored = analyze(given, out=False)
    assert factored.lambda_ == approx(whole.lambda_) == approx(1.0687, abs=1e-3)
    for name in ("by_size", "time_to_size"):
        pd.testing.assert_frame_equal(factored.tables[name], whole.tables[name], atol=1e-7)
