"""Leaves, bark and resin: the matrices of harvested and of rested plants."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import wildharvest
from wildharvest import InputError

START = np.array([300, 120])
MATRICES = {
    ("rested", 2001): [[0.45, 1.3], [0.2, 0.95]],
    ("rested", 2002): [[0.35, 0.7], [0.1, 0.9]],
    ("rested", 2003): [[0.4, 0.9], [0.15, 0.93]],
    ("cut", 2001): [[0.4, 0.4], [0.12, 0.85]],
    ("cut", 2002): [[0.3, 0.1], [0.04, 0.7]],
}


def study(keys, **options):
    rows = [[*key, *np.ravel(MATRICES[key])] for key in keys]
    table = pd.DataFrame(rows, columns=["treatment", "year", "a11", "a12", "a21", "a22"])
    options = {"treated": "cut", "untreated": "rested", "years": 5} | options
    return wildharvest.new(
        "s.toml", matrix=table, stages=["young", "adult"], initial=START, **options
    )


def last_year(scenario, **values):
    table = wildharvest.project(scenario, set=values).query("year == 5").set_index("series")
    return table["value"][["young", "adult"]].to_numpy()


def by_hand(cut, rested, shares, every):
    stand = START
    for year in range(5):
        taken = np.array(shares) * (year % every == 0)
        stand = np.array(cut) @ (taken * stand) + np.array(rested) @ ((1 - taken) * stand)
    return stand


def test_a_share_lives_by_the_treated_matrix_in_one_year_of_every():
    made = study([("rested", 2001), ("cut", 2001)])
    expected = by_hand(MATRICES["cut", 2001], MATRICES["rested", 2001], 0.35, 3)
    assert last_year(made.scenario, harvest=0.35, every=3) == approx(expected)
    assert any("recover at once" in warning for warning in made.warnings)
    options = {"out": False, "jobs": 1, "seed": 1, "replicates": 200}
    run = wildharvest.run(made.scenario, set={"harvest": 0.35, "every": 3}, **options)
    (row,) = run.summary.query("year == 5 and series == 'adult'").itertuples()
    assert row.mean == approx(expected[1], abs=4 * row.sd / 200**0.5)


def test_only_the_harvested_stages_are_treated():
    made = study([("rested", 2001), ("cut", 2001)], harvest_stages=["adult"])
    expected = by_hand(MATRICES["cut", 2001], MATRICES["rested", 2001], [0, 0.6], 2)
    assert last_year(made.scenario, harvest=0.6, every=2) == approx(expected)


def test_years_that_were_measured_together_stay_together():
    made = study([key for key in MATRICES if key[1] < 2003])
    assert made.scenario.year_kinds == ["2001", "2002"]


def test_each_treatment_keeps_its_own_years_equally_likely():
    cut, rested = (
        np.mean([own for key, own in MATRICES.items() if key[0] == name], axis=0)
        for name in ("cut", "rested")
    )
    found = last_year(study(MATRICES).scenario, harvest=0.7, every=2)
    assert found == approx(by_hand(cut, rested, 0.7, 2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"untreated": None}, "both"),
        ({"untreated": "cut"}, "both"),
        ({"treated": "cutt"}, "cutt.*cut"),
        ({"harvest_type": "fruit"}, "already say"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        study(MATRICES, **options)


@pytest.mark.slow
def test_both_levers_work_in_the_studies_with_a_posterior(cli):
    study(MATRICES, sample=[200, 150], years=15)
    for line in (
        "limit --vary harvest=0:1 --set every=2 --replicates 256",
        "limit --vary every=1:6 --set harvest=1 --replicates 256",
        "sweep --vary harvest=0:1:3 --vary every=1:3:3",
        "optimize --vary harvest=0:1 --vary every=1:4 --maximize harvested --replicates 64",
    ):
        assert cli(f"{line} s.toml --seed 1 --jobs 1 --json").json["answer"]
