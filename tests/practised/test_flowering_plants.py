"""Whole plants are taken in flower, and their seed with them."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import expit

import wildharvest
from wildharvest import InputError


def after_a_year(scenario, harvest):
    table = wildharvest.project(scenario, set={"harvest": harvest}, years=1)
    return table.query("year == 1").set_index("series")["value"]


def marked_plants(records):
    """Each record is a number of plants, their stage, their flowers and their next stage."""
    rows = []
    for count, stage, flowers, later in records:
        for _ in range(count):
            tag = len(rows)
            rows += [(tag, 2001, stage, flowers)] * bool(stage) + [(tag, 2002, later, 0)]
    return pd.DataFrame(rows, columns=["plant", "year", "stage", "flowers"])


def test_where_only_some_of_a_stage_flower():
    census = marked_plants(
        [
            (50, "small", 0, "small"),
            (30, "small", 0, "large"),
            (20, "small", 0, "dead"),
            (63, "large", 0, "large"),
            (7, "large", 0, "dead"),
            (6, "large", 1, "large"),
            (24, "large", 1, "dead"),
            (45, None, 0, "small"),
        ]
    )
    made = wildharvest.new(
        "s.toml",
        census=census,
        stages=["small", "large"],
        column={"flowering": "flowers"},
        harvest_type="flowering",
        initial=[100, 100],
        prior={"years": 0, "crops": 0},
    )
    found = after_a_year(wildharvest.load(made.scenario, uncertainty=False), 0.4)
    # 40% of the 30 in flower go. So do 40% of the 45 recruits, and of the 6 that would have lived.
    assert found["offtake"] == approx(12, rel=1e-3)
    assert found["small"] == approx(50 + 0.6 * 45, rel=1e-3)
    assert found["large"] == approx(30 + 63 + 0.6 * 6, rel=1e-3)


def test_a_stage_that_is_named_for_flowering():
    made = wildharvest.new(
        "s.toml",
        survival="[0.5 0.1; 0.2 0.05]",
        fecundity="[0 3.5; 0 0]",
        stages=["rosette", "flowering"],
        initial=[200, 40],
        harvest_type="flowering",
    )
    found = after_a_year(made.scenario, 0.25)
    assert found["offtake"] == approx(10)
    assert found["rosette"] == approx(100 + 30 * 3.6)


def monocarp(seed=3, plants=900):
    """Log size z flowers with the chance expit(2 z - 4), leaves 0.25 exp(z) young, and dies."""
    rng, rows = np.random.default_rng(seed), []
    z, tags = rng.normal(1.2, 0.7, plants), np.arange(plants)
    for year in range(2001, 2005):
        flowers = rng.random(len(z)) < expit(2 * z - 4)
        rows += [(*one, year, "alive") for one in zip(tags, np.exp(z), 1 * flowers, strict=True)]
        lives = ~flowers & (rng.random(len(z)) < 0.85)
        rows += [(tag, np.nan, 0, year + 1, "dead") for tag in tags[~lives] if year < 2004]
        young = rng.poisson(0.25 * np.exp(z[flowers]).sum())
        z = np.append(rng.normal(0.6 + 0.7 * z[lives], 0.3), rng.normal(0.5, 0.4, young))
        tags = np.append(tags[lives], 10_000 * (year - 2000) + np.arange(young))
    return pd.DataFrame(rows, columns=["plant", "size", "in flower", "year", "status"])


@pytest.mark.slow
def test_with_continuous_size():
    census = monocarp()
    made = wildharvest.new(
        "s.toml",
        census=census,
        continuous_size=True,
        harvest_type="flowering",
        column={"flowering": "in flower"},
    )
    z = np.log(census.query("year == 2004 and status == 'alive'")["size"])
    flowering = expit(2 * z - 4)
    young, left = 0.25 * (flowering * np.exp(z)).sum(), 0.85 * (1 - flowering).sum()
    untouched, halved = (after_a_year(made.scenario, share) for share in (0, 0.5))
    assert halved["offtake"] == approx(flowering.sum() / 2, rel=0.1)
    assert untouched["total"] == approx(left + young, rel=0.05)
    assert halved["total"] == approx(left + young / 2, rel=0.05)
    options = {"out": False, "jobs": 1, "seed": 1, "replicates": 100, "years": 5}
    assert wildharvest.run(made.scenario, set={"harvest": 0.5}, **options).verdict != "differ"


def test_a_census_that_does_not_say_who_flowered_is_refused():
    with pytest.raises(InputError, match="in flower"):
        wildharvest.new(
            "s.toml",
            census=monocarp(plants=60).drop(columns="in flower"),
            continuous_size=True,
            harvest_type="flowering",
        )
