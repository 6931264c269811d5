import numpy as np
import pandas as pd
import pytest
from pytest import approx
from stands import stand

from aggregate.long_run.sustainability import is_sustained
from validation.papers import brazil_nut
from wildharvest import InputError, Tree, load, sweep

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


@pytest.mark.slow
def test_the_brazil_nuts_maps():
    start = {"plant_start": 0.9, "delta_pd": 0.7, "agouti_start": 4680, "germination": "survival"}
    grid = {"survival": (0.6, 1, 5), "hunting": (0, 0.5, 3)}
    found = sweep("brazil-nut", vary=grid, set=start, years=500, out=False)
    tree, agouti = found.table.query("abs(survival - 0.9) < 1e-9 and hunting == 0.5").itertuples()
    assert (round(tree.growth, 4), round(agouti.final), tree.sustainable) == (0.9843, 154, False)
    assert any(axes.get_xlabel() == "share of adults spared" for axes in found.plot().axes)

    harvest = {"germination": 0.85, "survival": 0.9, "hunting": 0.35, "plant_start": 0.9}
    both = dict.fromkeys(("delta_dp", "delta_pd"), (0.1, 0.95, 2))
    table = sweep("brazil-nut", vary=both, set=harvest, years=500, out=False).table
    assert table["final"].iloc[-1] == approx(
        brazil_nut.project(500, **harvest, delta_dp=0.95, delta_pd=0.95)[-1, 17]
    )


@pytest.mark.slow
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
        ("harvest=0:1", '--vary "harvest=0:1:21"'),
        ("harvest=0:2:5", "out of bounds"),
        ("harvest=1:0:5", "low one below"),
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


def logistic_stand(*events, rate=0.5, **keys):
    growth = {"logistic": {"rate": "r", "capacity": 1000}}
    return stand([500], growth, *events, parameters={"h": 0, "r": rate}, **keys)


def test_the_best_setting_goes_by_the_amount():
    # A share h leaves 1000 (1 - h / (0.5 (1 - h))): at 0.1, 0.2 and 0.3, 7000/9, 500 and 1000/7.
    cut = {"name": "cut", "harvest": {"share": "h", "amount": "10 if h > 0.25 else 1"}}
    found = sweep(logistic_stand(cut), vary={"h": (0.1, 0.3, 3)}, out=False)
    stems = [7000 / 9 / 9, 500 / 4, 1000 / 7 * 3 / 7]
    assert list(found.table["sustained_offtake"]) == approx(stems)
    assert (found.best["plant"]["h"], found.best["plant"]["yield"]) == approx((0.3, 10 * stems[2]))
    assert "'yield of cut' is highest at h = 0.3: 612" in found.answer


@pytest.mark.parametrize(("amount", "each"), [({}, 1), ({"amount": 3}, 3)])
def test_a_harvest_that_kills_nobody_has_a_best(amount, each):
    tap = {"name": "tap", "harvest": {"share": "h", "lethal": False, **amount}}
    cut = {"name": "cut", "harvest": {"share": 0.2}}  # it leaves 500
    found = sweep(logistic_stand(cut, tap), vary={"h": (0, 1, 3)}, out=False)
    assert (found.best["plant"]["h"], found.best["plant"]["yield"]) == approx((1, 500 * each))
    assert "leaves out 'offtake'" in " ".join(found.warnings)


def test_what_the_equations_do_not_describe_is_not_judged():
    class Barren(Tree):
        def fecundity(self, mean, event):
            return 0

    grid = {"vary": {"h": (0.1, 0.2, 2)}, "out": False}
    own = sweep(DECAY, classes={"plant": Barren}, replicates=2, **grid)
    varied = DECAY | {"calendar": [DECAY["calendar"][0], {"name": "seed", "reproduce": "v"}]}
    traits = {"traits": {"v": {"start": 0, "average": 0.3}}}
    varied["populations"] = {"plant": DECAY["populations"]["plant"] | traits}
    for found, why in ((own, "leave out Barren"), (sweep(varied, **grid), "differ in v")):
        assert found.table["sustainable"].isna().all()
        assert found.best == {"plant": None}
        assert why in found.answer
    assert sweep(varied | {"alike": True}, **grid).table["sustainable"].all()


@pytest.mark.parametrize("years", [{}, {"year_kinds": {"a": {"weight": 1}, "b": {"weight": 1}}}])
@pytest.mark.slow
def test_each_drawn_stand_is_judged_by_itself(years):
    # With r even from 0 to 0.5, a stand lasts if r > h, and then yields 1000 h (1 - h / r).
    rate = {"each_replicate": {"distribution": "uniform", "low": 0, "high": 0.5}}
    scenario = logistic_stand({"harvest": {"share": "h / (1 + h)"}}, rate=rate, **years)
    found = sweep(scenario, vary={"h": (0.125, 0.375, 2)}, out=False)
    assert list(found.table["share_sustained"]) == [0.75, 0.25]
    assert list(found.table["sustainable"]) == [True, False]
    mean = 1000 * 0.125 * (0.375 - 0.125 * np.log(4)) / 0.5
    assert list(found.table["sustained_offtake"]) == approx([mean, 0], rel=0.01)
    assert "only 75%" in " ".join(found.warnings)
    lasting = [is_sustained(load(scenario, set={"h": h}))["plant"] for h in (0.125, 0.375)]
    assert lasting == [True, False]


@pytest.mark.parametrize("span", [(0, 1), 0.5])
def test_python_is_told_of_a_bad_grid_in_its_own_words(span):
    with pytest.raises(InputError, match=r"vary=\{'h': \(0, 1, 21\)\}"):
        sweep(DECAY, vary={"h": span}, out=False)
