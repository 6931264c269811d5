"""Every command reports, protects or refuses outcomes, variables and weights that are formulas."""

import re
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from scipy.stats import binom
from stands import CASES, stand

import aggregate
import wildharvest
from wildharvest import InputError, load, sweep

QUICK = {"seed": 1, "jobs": 1, "out": False}
GATHERING = {"stages": ["adult"], "share": "g", "lethal": False, "amount": 10}
# 1,000 young that never change hide whatever befalls the 100 adults.
GROVE = stand(
    [1000, 100],
    {"name": "gathering", "harvest": GATHERING},
    {"name": "cut", "harvest": {"stages": ["adult"], "share": "h"}},
    parameters={"g": 1, "h": 0.5, "unused": 0},
    outcomes={"nuts": "amount(gathering)", "timber": "3 * standing(adult)"},
)
FELL = binom.cdf(59, 100, 0.6)  # under 60% of the adults, at h = 0.4
BURNING = stand(
    [100],
    {"survive": 0.5, "only_in": ["dry"]},
    parameters={"p": 0.5},
    year_kinds={"wet": {"weight": "1 - p"}, "dry": {"weight": "p"}},
    years=2,
)
REMEMBERING = stand(
    [100],
    {"name": "cut", "harvest": {"quota": "seen / 10"}},
    {"name": "survey", "update": {"seen": "now(young)"}},
    {"name": "idle", "update": {"count": "count + 1"}},
    variables={"seen": 0, "count": 0},
    years=3,
)


@pytest.mark.slow
def test_a_run_keeps_outcomes_apart_and_opens_with_them():
    found = wildharvest.run(GROVE, replicates=40, stages="adult", floor=0.2, seed=1, out="here")
    assert list(found.outcomes) == [
        "year",
        "outcome",
        "aggregate",
        "mean",
        "sd",
        "q05",
        "q50",
        "q95",
    ]
    assert list(found.outcomes["aggregate"]) == [0, 300, 1000, 150]
    stored = pd.read_parquet("here/trajectories")
    assert set(stored["series"]) == {*found.summary["series"], *found.harvests["series"]}
    assert pd.read_parquet("here/outcomes").query("outcome == 'nuts'")["value"].sum() == 40 * 1000
    opened = wildharvest.open_run("here")
    for name, table in found.tables.items():
        pd.testing.assert_frame_equal(opened.tables[name], table)
    next(Path("here/outcomes").iterdir()).write_bytes(b"PAR1")
    with pytest.raises(InputError, match="missing or damaged"):
        wildharvest.open_run("here")
    assert wildharvest.run("here", resume=True).answer == found.answer


def test_risk_is_for_the_stages_and_floor_that_are_picked():
    options = {"stages": ["adult"], "floor": 0.6, "replicates": 1000, **QUICK}
    heavier = load(GROVE, set={"h": 0.4})
    ran = wildharvest.run(heavier, **options).risk.iloc[-1]
    assert ran["below_half"] == approx(binom.cdf(49, 100, 0.6), abs=0.02)
    risks = [
        ran["below_floor"],
        wildharvest.compare(GROVE, heavier, **options).compare["risk"][1],
        wildharvest.timing(heavier, **options).timing["risk"][0],
        wildharvest.sweep(GROVE, vary={"h": (0, 0.4, 2)}, **options).sweep["risk"][1],
        wildharvest.experiment(GROVE, factors={"h": [0.4]}, **options).cells["risk"][0],
    ]
    assert risks == approx([FELL] * 5, abs=4 * 0.5 / 1000**0.5)
    assert not wildharvest.run(heavier, replicates=20, **QUICK).risk["below_half"].any()


def test_compare_and_timing_report_an_outcome():
    options = {"outcome": "nuts", "replicates": 200, **QUICK}
    found = wildharvest.compare(GROVE, load(GROVE, set={"g": 0}), **options)
    assert list(found.compare["nuts"]) == list(found.compare["mean_nuts"]) == [1000, 0]
    assert list(found.differences.query("measure == 'nuts'")["difference"]) == [-1000]
    assert "'nuts' by -1,000" in found.answer
    found = wildharvest.timing(GROVE, spread=[1, 2], **options)
    assert list(found.timing["nuts"]) == approx([500, 1000, 1000 * 0.5**0.5])
    assert "order of events matters" in found.answer
    assert not found.timing["note"].str.contains("the same as").any()


def test_an_outcome_adds_up_the_parts_of_a_spread_harvest():
    scenario = GROVE | {"outcomes": {"logs": "2 * harvested(cut) + harvested('cut', adult)"}}
    found = wildharvest.timing(scenario, spread=[1, 2], outcome="logs", replicates=2, **QUICK)
    assert list(found.timing["logs"]) == approx([150] * 3)


@pytest.mark.parametrize("replicates", [None, 256])
def test_sweep_and_sensitivity_report_an_outcome(replicates):
    options = {"outcome": "nuts", "replicates": replicates, "set": {"h": 0}, **QUICK}
    found = wildharvest.sweep(GROVE, vary={"g": (0, 1, 3)}, **options)
    assert list(found.sweep["nuts"]) == approx([0, 500, 1000], rel=0.03)
    assert (found.best["plant"]["g"], found.best["plant"]["yield_is"]) == (1, "nuts")
    vary = {"unused": (0, 1), "g": (0, 1)}
    found = wildharvest.sensitivity(GROVE, vary=vary, method="prcc", samples=16, **options)
    assert tuple(found.indices.iloc[0][["output", "parameter"]]) == ("nuts", "g")


@pytest.mark.parametrize(
    "protected", [{"floor": 0.6}, {"minimum": 3 * 60}], ids=["by its start", "by a level"]
)
def test_limit_protects_an_outcome(protected):
    options = {"outcome": "timber", "replicates": 512, **protected, **QUICK}
    found = wildharvest.limit(GROVE, vary={"h": (0, 1)}, **options)
    assert 0.02 < binom.cdf(59, 100, 1 - found.limit) <= 0.05
    assert found.equations_limit == approx(0.4, abs=0.001)


@pytest.mark.parametrize("years", [6, 7, 8])
def test_recovery_is_judged_before_each_cut_wherever_the_horizon_falls(years):
    """Those cut in year 3 are half made good by year 6, so up to 40 of 100 may be cut."""
    scenario = stand(
        [20, 100],
        {"name": "growth", "grow": {"young": 1}, "when": "year == 5"},
        {"name": "cut", "harvest": {"stages": ["adult"], "quota": "q", "every": 3}},
        parameters={"q": 0},
        years=years,
    )
    options = {"stages": "adult", "floor": 0.8, "when": "harvest", "replicates": 256, **QUICK}
    found = wildharvest.limit(scenario, vary={"q": (0, 100)}, **options)
    assert 39.5 < found.limit < 40.05
    with pytest.raises(InputError, match=r"only one cut falls within 5 years.*`years=6`"):
        wildharvest.limit(scenario, vary={"q": (0, 100)}, years=5, **options)


def test_the_equations_follow_a_weight_that_is_varied():
    vary, true = {"p": (0, 1, 5)}, [100 * (1 - p / 2) ** 2 for p in (0, 0.25, 0.5, 0.75, 1)]
    assert list(wildharvest.sweep(BURNING, vary=vary, **QUICK).sweep["final"]) == approx(true)
    crowded = BURNING | {"calendar": [*BURNING["calendar"], {"name": "c", "harvest": {"quota": 0}}]}
    through_drawn_years = list(wildharvest.sweep(crowded, vary=vary, **QUICK).sweep["final"])
    assert through_drawn_years == approx(true, abs=4 * 26 / 64**0.5)
    elasticity = wildharvest.analyze(BURNING, out=False).parameter_elasticity["p"]
    assert elasticity == approx(-0.25 / 0.75, rel=1e-4)
    Path("counts.csv").write_text("year,young\n0,100\n1,90\n2,81\n")
    fitted = wildharvest.fit(BURNING, data="counts.csv", free={"p": (0, 1)}, out=False)
    assert fitted.scenario.parameter_values["p"] == approx(0.2, abs=1e-4)


def test_a_curved_outcome_is_averaged_over_years_and_not_read_off_the_mean():
    scenario = BURNING | {"outcomes": {"low": "standing(young) < 40"}}
    found = wildharvest.sweep(scenario, vary={"p": (0.5, 1, 2)}, outcome="low", **QUICK)
    assert found.sweep["low"][0] == approx(0.25 / 2, abs=4 * 0.22 / 64**0.5)
    assert found.sweep["low"][0] > 0


def test_timing_tells_apart_orders_that_differ_only_through_a_variable():
    found = wildharvest.timing(REMEMBERING, replicates=2, **QUICK)
    assert list(found.timing["final"]) == approx([81, 72.9, 72.9])


def test_what_one_matrix_cannot_describe_is_refused():
    with pytest.raises(InputError, match=r"seen.* earlier years"):
        wildharvest.analyze(REMEMBERING, out=False)
    with pytest.raises(InputError, match="variable"):
        aggregate.exact(REMEMBERING)
    assert (
        not wildharvest.sweep(
            REMEMBERING | {"parameters": {"x": 0}}, vary={"x": (0, 1, 2)}, **QUICK
        )
        .sweep["sustainable"]
        .any()
    )


def test_a_survey_read_in_its_own_year_can_be_analysed():
    found = wildharvest.analyze(CASES / "reed.toml", set={"error": 0.1}, out=False)
    assert found.lambda_ == approx(2)
    assert found.equilibrium[0] == approx(75 * 200)


@pytest.mark.parametrize(
    ("seen", "quota", "is_blind"),
    [("now(young)", "0.1 * seen", False), (1, "0.1 * now(young)", False), (1, "seen", True)],
)
def test_only_a_blind_quota_is_said_to_take_everyone(seen, quota, is_blind):
    events = {"update": {"seen": seen}}, {"harvest": {"quota": f"h * {quota}"}}
    scenario = stand([100], *events, variables={"seen": 0}, parameters={"h": 1})
    found = sweep(scenario, vary={"h": (0, 1, 2)}, jobs=1, out=False)
    assert any("takes everyone" in note for note in found.warnings) == is_blind


def test_a_copy_says_the_same_and_show_describes_it():
    scenario = load(REMEMBERING | {"outcomes": {"seen twice": {"value": "2 * seen", "unit": "m"}}})
    wildharvest.new("copy.toml", from_=scenario)
    assert load("copy.toml").to_dict() == scenario.to_dict()
    odd = wildharvest.show("copy.toml").odd
    assert all(words in odd for words in ("update: seen = now(young)", "seen twice", "remembers"))


def test_the_catalogues_outcomes_give_way_to_a_scenario_that_extends_it():
    assert list(load("brazil-nut").outcomes) == ["nuts", "hunted"]
    assert list(load({"extends": "brazil-nut", "without": ["hunted"]}).outcomes) == ["nuts"]
    assert list(load({"extends": "mahogany", "without": ["pruning"]}).outcomes) == [
        "adults",
        "logged",
    ]
    own = {"extends": "palm", "parameters": {"hearts": 7}, "outcomes": {"x": "2 * hearts"}}
    assert wildharvest.run(own, years=1, replicates=1, **QUICK).outcomes.query("outcome == 'x'")[
        "mean"
    ].tolist() == [14, 14]


def one(**keys):
    return stand([10], {"name": "cut", "harvest": {"share": 0.5}}, **keys)


def updating(formula, **keys):
    return stand([10], {"update": {"v": formula}}, variables={"v": 0}, **keys)


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (one(outcomes={"a": "a + 1"}), "outcomes.a: an outcome cannot read itself: a -> a"),
        (one(outcomes={"a": "b", "b": "a"}), "a -> b -> a.*variables"),
        (one(outcomes={"a": "young"}), r"write standing\(young\)"),
        (one(outcomes={"a": "amount(cut)"}), "'cut' has no amount"),
        (one(outcomes={"a": "harvested(cat)"}), "Did you mean 'cut'"),
        (one(outcomes={"a": "uniform(0, 1)"}), "cannot draw at random"),
        (one(outcomes={"a": "age"}), r"standing\(adults, age\)"),
        (one(outcomes={"a": "standing(young, age)"}), "need an average"),
        (one(outcomes={"a": "1 / harvested(cut)"}), "outcomes.a, year 0: .* not a finite number"),
        (one(outcomes={"final": 1}), "Rename the outcome"),
        (one(outcomes={"a": "1", "b": "a"}, parameters={"a": 2}), "both an outcome and a param"),
        (one(variables={"a": 1}, parameters={"a": 2}), "both a variable and a parameter"),
        (one(variables={"year": 1}), "cannot name a variable"),
        (one(variables={"a": "now(young)"}), "variables.a: .* update it in a first event"),
        (
            one(year_kinds={"dry": {"weight": "now(young)"}}),
            "year_kinds.dry.weight: .*not the stand",
        ),
        (one(year_kinds={"dry": {"weight": "1 - 2"}}), "year_kinds.dry.weight: it is -1"),
        (stand([10], {"update": {"v": 1}}), "unknown variable 'v'"),
        (stand([10], {"survive": "a"}, outcomes={"a": 1}), "'a' is an outcome"),
        (stand(["v"], {"survive": 1}, variables={"v": 1}), "starting count cannot depend"),
        (updating("patch_now(young)", patches=2), "one number for the whole stand"),
        (stand([10], {"update": {}}), "update: it is empty"),
        (
            stand([10], {"update": {"v": 1}, "when": "uniform(0, 1) > 0.5"}, variables={"v": 0}),
            "its when must be one answer for the whole stand",
        ),
        (updating("v / v"), "variables.v, year 1: .* not a number"),
        ({"extends": "logistic", "variables": {"v": 0}}, "parameters only"),
    ],
)
def test_a_bad_scenario_is_refused_with_the_mend(scenario, words):
    with pytest.raises(InputError, match=words):
        wildharvest.run(scenario, replicates=2, **QUICK)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("compare palm mahogany --outcome hearts", "mahogany: outcome: unknown outcome 'hearts'"),
        ("sweep palm --vary harvest=0:1:3 --stages adults", "--stages: without --replicates"),
        ("limit palm --vary harvest=0:1 --outcome hearts", "starts at 0.*--minimum"),
        ("limit palm --vary harvest=0:1 --outcome adults --stages adults", "--stages"),
        ("limit logistic --vary h_l=0:1 --when harvest", "needs a harvest in the calendar"),
        ("run palm --floor 50", "floor: expected a share"),
        ("optimize optimal-harvest --risk 0.1", "--risk"),
    ],
)
def test_options_that_cannot_apply_are_refused(cli, line, words):
    finished = cli(line)
    assert finished.status == 2
    assert re.search(words, finished.err), finished.err


def test_nothing_has_been_taken_in_year_0():
    scenario = stand([10], {"name": "cut", "harvest": {"share": 0.2}}, outcomes={"t": "taken(cut)"})
    assert list(wildharvest.run(scenario, replicates=2, **QUICK).outcomes["mean"]) == [0, 0.2]


def test_compare_says_when_it_shortens_a_scenario():
    found = wildharvest.compare(GROVE, GROVE | {"years": 10}, replicates=2, **QUICK)
    assert "differ in length" in " ".join(found.warnings)


def test_a_yield_cannot_be_protected_before_each_cut():
    options = {"outcome": "nuts", "minimum": 1, "when": "harvest", "years": 4, **QUICK}
    with pytest.raises(InputError, match="as a yield does"):
        wildharvest.limit(GROVE, vary={"g": (0, 1)}, **options)


def test_orderings_that_differ_only_in_rare_years_are_not_called_the_same():
    rare = {"name": "cut", "harvest": {"share": "x > 0.99"}}
    draw = {"x": {"each_year": {"distribution": "uniform", "low": 0, "high": 1}}}
    scenario = stand([100], rare, {"survive": 0.5}, parameters=draw)
    found = wildharvest.timing(scenario, replicates=3, **QUICK)
    assert not found.timing["note"].str.contains("the same as").any()
    assert "takes nothing" not in " ".join(found.warnings)
