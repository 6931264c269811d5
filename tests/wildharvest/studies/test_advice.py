"""Answers that are right for the model must not mislead a manager."""

import pytest
from pytest import approx
from stands import CASES, CUT, GROWTH, SEED_FALL, stand

from wildharvest import analyze, compare, limit, new, run, show, sweep, timing

QUICK = {"seed": 1, "out": False}


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def test_a_limit_that_stops_recruitment_says_so():
    found = limit(
        CASES / "all-the-seed.toml",
        vary={"collect": (0, 1)},
        stages=["adult"],
        replicates=256,
        **QUICK,
    )
    assert found.limit == 1
    assert warned(found, "Recruitment of plant has stopped")
    assert warned(found, "not sustainable for plant")
    assert not warned(analyze(CASES / "all-the-seed.toml", out=False), "has stopped")


def test_a_stock_that_is_being_emptied_is_not_sustained_by_the_rest():
    found = sweep(CASES / "no-recruits.toml", vary={"h": (0, 1, 3)}, **QUICK)
    assert list(found.table["sustainable"]) == [True, False, False]
    assert found.best == {"plant": None}


@pytest.mark.slow
def test_less_hunting_is_never_less_sustainable():
    grid = {"hunting": (0, 0.6, 7), "survival": (0.85, 1, 7)}
    table = sweep("brazil-nut", vary=grid, **QUICK).table
    for _, rows in table.groupby(["population", "survival"]):
        assert list(rows["sustainable"]) == sorted(rows["sustainable"], reverse=True)
    agoutis = table.query("population == 'agouti'").groupby("hunting")["sustainable"].all()
    assert (agoutis.iloc[0], agoutis.iloc[-1]) == (True, False)  # 0.6 is past 1.1 / 2.1


@pytest.mark.slow
def test_the_best_setting_sustains_every_population():
    grid = {"germination": (0.1, 1, 3), "hunting": (0, 0.4, 3)}
    found = sweep("brazil-nut-bounded", vary=grid, **QUICK)
    best = found.best["agouti"]
    there = (found.table[list(grid)] == [best[name] for name in grid]).all(axis=1)
    assert list(found.table["sustainable"][there]) == [True, True]


def test_a_dying_stand_has_no_sustained_yield():
    found = sweep("mahogany", vary={"h_l": (0, 0.1, 11)}, set={"h_n": 0.2}, **QUICK)
    assert not found.table["sustained_offtake"].any()
    assert found.best == {"mahogany": None}
    assert warned(found, "rest on assumptions")


@pytest.mark.slow
def test_a_continuous_harvest_is_sustainable_in_one_sense():
    for h_l, lasts in ((0.001, True), (0.9, False)):
        assert analyze("logistic", set={"h_l": h_l}, out=False).sustainable == lasts
        table = sweep("logistic", vary={"h_l": (h_l, 1, 2)}, years=5, **QUICK).table
        assert table["sustainable"][0] == lasts


@pytest.mark.slow
def test_a_run_gives_the_fate_of_the_adults():
    harvest = {"survival": 0.9, "hunting": 0.25}
    result = run("brazil-nut", set=harvest, engine="counts", **QUICK)
    (adults,) = result.key_stages.itertuples()
    assert (adults.stages, adults.start, adults.final) == ("adults", 100, approx(38, abs=1))
    assert (
        f"adults (the breeding and harvested stages) go from 100 to {adults.final:.3g}"
        in result.answer
    )
    assert warned(result, "20 to 100")


def test_every_study_gives_the_fate_of_the_key_stages():
    cut = CUT | {"harvest": {"stages": ["adult"], "share": "h"}}
    logged = stand([100, 100], cut, SEED_FALL, GROWTH, parameters={"h": 0.2})
    few = {"replicates": 256, **QUICK}
    adults = 0.3 * 100 + 0.8 * 80
    assert compare(logged, logged, **few).key_stages["final"][0] == approx(adults, abs=2)
    assert timing(logged, **few).key_stages["final"][0] == approx(adults, abs=2)
    assert (
        "adult plants (the breeding and harvested stages) go from 100"
        in limit(logged, vary={"h": (0, 1)}, **few).answer
    )
    assert (
        "adult plants (the breeding and harvested stages) go from 100 to 94"
        in sweep(logged, vary={"h": (0, 0.2, 2)}, **QUICK).answer
    )


@pytest.mark.parametrize(("survival", "warns"), [(1 - 1 / 600, True), (0.99, False)])
def test_a_life_of_many_centuries_earns_a_warning(survival, warns):
    matrix = f"[0 2; 0.3 {survival}]"
    made = new("old.toml", matrix=matrix, years=2)
    results = made, analyze(matrix, out=False), run(made.scenario, replicates=2, **QUICK)
    assert [warned(result, "600 more years") for result in results] == [warns] * 3


def test_the_papers_agouti_density_is_set_beside_the_fields():
    assert warned(show("brazil-nut"), "5,200 agoutis")


def test_a_yield_that_differs_is_not_hidden_by_the_verdict():
    harvest = {"share": 1, "lethal": False, "amount": "size^2"}
    scenario = stand([200], {"name": "tap", "harvest": harvest})
    scenario["populations"]["plant"]["traits"] = {"size": {"start": "uniform(0, 2)", "average": 1}}
    result = run(scenario, replicates=100, **QUICK)  # the mean square is 4/3, not 1
    assert result.verdict == "agree"
    assert warned(result, "differ in 'yield of tap'")
