"""`project(corrected=True)`, against exact sums and reference values."""

import warnings

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binom

import aggregate
import wildharvest
from wildharvest import InputError


def one_stage(start, *events, **keys):
    calendar = [{"name": f"event {place}", **event} for place, event in enumerate(events, 1)]
    return {
        "populations": {"p": {"stages": ["a"], "initial": [start]}},
        "calendar": calendar,
    } | keys


def last(scenario, series="total", **options):
    table = wildharvest.project(scenario, corrected=True, **options)
    return table[table["series"] == series].iloc[-1]


CROWDED = one_stage(20, {"reproduce": "0.6 / (1 + census(a) / 10)"}, {"survive": 0.8}, years=30)


@pytest.mark.filterwarnings("error")
def test_the_crowded_stage():
    row = last(CROWDED)
    assert (row.value, row.corrected, row.sd**2) == approx((20, 19.512, 28.7), rel=0.01)
    assert row.corrected == approx(19.512, abs=0.01)


@pytest.mark.parametrize(
    ("plots", "expected", "is_doubted"),
    [(1, (3.68, 5.34, 2.55), True), (4, (14.71, 16.08, 4.32), False)],
)
def test_the_palm(plots, expected, is_doubted):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        row = last("palm", "class7", scale=plots / 40, years=50)
    assert (row.value, row.corrected, row.sd) == approx(expected, rel=0.01)
    assert bool(said) == is_doubted


def test_a_linear_scenario_has_no_correction_and_the_exact_sd():
    scenario = wildharvest.load("mahogany", set={"h_l": 0.03}, years=12)
    table, exact = wildharvest.project(scenario, corrected=True), aggregate.exact(scenario)
    assert table["corrected"].equals(table["value"])
    by_series = table.query("year == 12").set_index("series")["sd"]
    stages = scenario.stages["mahogany"]
    assert by_series[stages].tolist() == approx(np.sqrt(np.diag(exact.covariance[12])))
    assert by_series["total"] == approx(np.sqrt(exact.covariance[12].sum()))


def test_chance_earlier_in_the_same_year_counts():
    cut = {"harvest": {"share": 0.37}}
    scenario = one_stage(60, cut, {"survive": "1 / (1 + now(a) / 25)"}, years=1)
    left = np.arange(61)
    exact = binom.pmf(left, 60, 0.63) @ (left / (1 + left / 25))
    row = last(scenario)
    assert row.corrected - row.value == approx(exact - row.value, rel=0.02)
    assert last(scenario, "offtake").sd == approx((60 * 0.37 * 0.63) ** 0.5)


def test_a_variable_remembers_its_chance():
    # Those that lived through year 1 are counted. Each of them bears 0.01 young for each counted.
    survey = {"update": {"seen": "now(a)"}, "when": "year == 1"}
    births = {"reproduce": "0.01 * seen", "when": "year == 2"}
    deaths = {"survive": 0.5, "when": "year == 1"}
    row = last(one_stage(80, deaths, survey, births, years=2, variables={"seen": 0}))
    assert (row.value, row.corrected) == approx((40 + 16, 40 + 0.01 * (40**2 + 20)))


def test_a_quota_shares_its_chance_between_stages():
    scenario = {
        "years": 1,
        "populations": {"p": {"stages": ["a", "b"], "initial": [300, 700]}},
        "calendar": [{"name": "cut", "harvest": {"quota": 250}}],
    }
    hypergeometric = 250 * 0.3 * 0.7 * 750 / 999
    assert last(scenario, "a").sd ** 2 == approx(hypergeometric, rel=0.002)
    assert last(scenario).sd == approx(0, abs=1e-6)


@pytest.mark.parametrize("threshold", [100, 104])
def test_a_kink_is_warned_of_and_gives_no_wild_number(threshold):
    scenario = one_stage(200, {"survive": 0.5}, {"harvest": {"threshold": threshold}}, years=1)
    with pytest.warns(UserWarning, match="year 1 on, because 'event 2' has a kink"):
        assert 95 < last(scenario).corrected <= 100


BREEDING = "0.7 / (1 + now(a) / 45)"  # with a survival of 0.8, the stand holds 112, with sd 12


@pytest.mark.parametrize("rule", ["0.3 * (now(a) > 115)", "clip((now(a) - 115) / 100, 0, 1)"])
def test_a_kink_in_a_small_variable_is_warned_of(rule):
    events = {"update": {"h": rule}}, {"harvest": {"share": "h"}}, {"reproduce": BREEDING}
    with pytest.warns(UserWarning, match="'event 1' has a kink"):
        last(one_stage(112, *events, {"survive": 0.8}, years=5, variables={"h": 0}))


def test_a_jump_that_is_seldom_crossed_is_warned_of():
    events = {"reproduce": f"{BREEDING} * (now(a) > 78)"}, {"survive": 0.8}
    with pytest.warns(UserWarning, match="'event 1' has a kink"):
        last(one_stage(112, *events, years=20))


def test_near_extinction_is_warned_of():
    with pytest.warns(UserWarning, match="near extinction"):
        last(CROWDED, scale=0.15)


def test_good_and_bad_years_are_in_the_sd():
    kinds = {"good": {"weight": 1}, "bad": {"weight": 1}}
    scenario = one_stage(100, {"survive": 0.6, "only_in": ["bad"]}, years=1, year_kinds=kinds)
    with pytest.warns(UserWarning, match="256 sequences"):
        row = last(scenario)
    assert (row.corrected, row.sd) == approx((80, (20**2 + 24 / 2) ** 0.5), rel=0.02)


@pytest.mark.parametrize(
    ("scenario", "reason"), [("logistic", "no stages"), ("brazil-nut-mapped", "the map")]
)
def test_other_scenarios_are_refused(scenario, reason):
    with pytest.raises(InputError, match=f"staged, well-mixed.*{reason}"):
        wildharvest.project(scenario, corrected=True)


def test_a_run_draws_it_as_a_third_line():
    run = wildharvest.run(CROWDED, replicates=20, engine="counts", seed=1, jobs=1, out=False)
    line = {own.get_label(): own for own in run.plot("total").axes[0].lines}["corrected equations"]
    assert line.get_ydata()[-1] == approx(19.512, abs=0.01)
