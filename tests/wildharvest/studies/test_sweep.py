import numpy as np
import pandas as pd
import pytest
from pytest import approx
from stands import stand

from validation.papers import brazil_nut
from wildharvest import sweep

DECAY = stand([100], {"harvest": {"share": "h"}}, {"reproduce": 0.3}, years=2, parameters={"h": 0})


def test_the_palms_best_share(cli):
    best = cli("sweep palm --vary harvest=0:1:101 --out here --json").json["best"]["palm"]
    assert (best["harvest"], round(best["yield"] / 40, 2)) == approx((0.73, 2.77))
    table = pd.read_csv("here/sweep.csv").set_index("harvest")
    assert list(table)[:4] == ["population", "final", "growth", "offtake"]
    assert table["sustainable"][[0.95, 0.97]].tolist() == [True, False]
    assert table["cycles"][[0, 0.1, 0.5]].tolist() == [False, True, False]


@pytest.mark.parametrize("replicates", [None, 2000])
def test_the_columns_mean_what_they_say(replicates):
    found = sweep(DECAY, vary={"h": (0.1, 0.3, 3)}, replicates=replicates, seed=1, out=False)
    rates = 1.3 * np.array([0.9, 0.8, 0.7])
    close = {"rel": 0.012 if replicates else 1e-12}
    assert list(found.table["final"]) == approx(100 * rates**2, **close)
    assert list(found.table["growth"]) == approx(rates, **close)
    assert list(found.table["offtake"]) == approx(
        np.array([10, 20, 30]) * (1 + rates) / 2, rel=2 * close["rel"]
    )
    assert found.best["plant"]["h"] == approx(0.2)


def test_the_brazil_nuts_maps():
    start = {"plant_start": 0.9, "delta_pd": 0.7, "agouti_start": 4680, "germination": "survival"}
    grid = {"survival": (0.6, 1, 5), "hunting": (0, 0.5, 3)}
    found = sweep("brazil-nut", vary=grid, set=start, years=500, out=False)
    tree, agouti = found.table.query("abs(survival - 0.9) < 1e-9 and hunting == 0.5").itertuples()
    assert (round(tree.growth, 4), round(agouti.final), tree.sustainable) == (0.9843, 154, False)
    assert any(axes.get_xlabel() == "survival" for axes in found.plot().axes)

    harvest = {"germination": 0.85, "survival": 0.9, "hunting": 0.35, "plant_start": 0.9}
    both = dict.fromkeys(("delta_dp", "delta_pd"), (0.1, 0.95, 2))
    table = sweep("brazil-nut", vary=both, set=harvest, years=500, out=False).table
    assert table["final"].iloc[-1] == approx(
        brazil_nut.project(500, **harvest, delta_dp=0.95, delta_pd=0.95)[-1, 17]
    )


def test_an_outcome_that_depends_on_the_start_is_noted():
    together = dict.fromkeys(("germination", "survival"), "1 - hunting")
    found = sweep("brazil-nut", vary={"hunting": (0.02, 0.18, 3)}, set=together, out=False)
    assert found.table.query("population == 'tree'")["depends_on_start"].tolist() == [
        False,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ("harvest=0:1", "POINTS"),
        ("harvest=0:2:5", "out of bounds"),
        ("harvest=1:0:5", "LOW below"),
        ("harvest=0:1:1e9", "limit"),
    ],
)
def test_a_bad_grid_is_refused(cli, vary, words):
    assert words in cli(f"sweep palm --vary {vary}").err


def test_a_trend_that_cannot_last_still_gives_its_own_years():
    trending = DECAY | {"calendar": [{"name": "births", "reproduce": "h * (3 - year)"}]}
    found = sweep(trending, vary={"h": (0, 1, 2)}, out=False)
    assert list(found.table["final"]) == approx([100, 600])
    assert any("beyond its own years" in warning for warning in found.warnings)
    assert found.table["sustainable"].isna().all()
