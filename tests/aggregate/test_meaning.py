"""The rules of meaning, on cases small enough to do by hand."""

import math

import numpy as np
import pytest
from pytest import approx
from stands import CUT, GROWTH, SEED_FALL, stand

from aggregate.projection import project
from lifecycle.runtime import conditions
from wildharvest import load, run


def offtake(scenario):
    return list(project(load(scenario)).series("plant", "offtake")[1:, 0])


@pytest.mark.parametrize("engine", ["agents", "counts"])
@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ((CUT, SEED_FALL, GROWTH), [160, 94, 254, 20]),
        ((SEED_FALL, CUT, GROWTH), [200, 94, 294, 20]),
        ((SEED_FALL, GROWTH, CUT), [200, 88, 288, 22]),
    ],
)
def test_the_order_of_events_moves_both_readings_together(events, expected, engine):
    result = run(
        stand([100, 100], *events), replicates=300, seed=1, engine=engine, jobs=1, out=False
    )
    year = result.summary.query("year == 1")
    assert list(year["aggregate"]) == approx(expected)
    assert (abs(year["mean"] - expected) < 4 * year["sd"] / math.sqrt(300)).all()


@pytest.mark.parametrize(
    ("timing", "years"),
    [
        ({"every": 3}, [3, 6]),
        ({"every": 3, "first": 1}, [1, 4, 7]),
        ({"on": 2, "off": 3}, [1, 2, 6, 7]),
        ({"on": 2, "first": 3}, [3, 4]),
        ({"first": 7}, [7, 8]),
    ],
)
def test_schedules(timing, years):
    taken = offtake(stand([100], {"harvest": {"quota": 1, **timing}}, years=8))
    assert [year for year, number in enumerate(taken, start=1) if number] == years


@pytest.mark.parametrize(
    ("quota", "expected"),
    [
        ([1, 2, 3], [1, 2, 3, 3, 3]),
        ({"values": [1, 2], "each_lasts": 2, "then": "repeat"}, [1, 1, 2, 2, 1]),
        ({"value": 5, "every": 2, "otherwise": 1}, [1, 5, 1, 5, 1]),
        ("year", [1, 2, 3, 4, 5]),
    ],
)
def test_a_parameter_follows_its_schedule(quota, expected):
    scenario = stand([100], {"harvest": {"quota": "q"}}, years=5, parameters={"q": quota})
    assert offtake(scenario) == approx(expected)


def test_thresholds_and_quotas_are_per_unit_of_area():
    assert offtake(stand([25], {"harvest": {"quota": 5}}, years=4, area=2)) == approx(
        [10, 10, 5, 0]
    )
    assert offtake(stand([25], {"harvest": {"threshold": 5}}, years=2, area=2)) == approx([15, 0])


def test_census_and_now_differ_by_what_has_happened_since():
    def young(when):
        seeds = {"reproduce": {"adult": f"{when}(adult) / 100"}}
        return project(load(stand([0, 100], CUT, seeds))).series("plant", "young")[1, 0]

    assert (young("census"), young("now")) == approx((80, 64))


def test_a_non_lethal_harvest_acts_only_on_what_follows_it():
    pick = {"name": "pick", "harvest": {"stages": ["adult"], "share": 0.25, "lethal": False}}
    seeds = {"reproduce": {"adult": "1 - taken(pick)"}}
    early, late = (project(load(stand([0, 100], *o))) for o in ((pick, seeds), (seeds, pick)))
    assert list(early.values[:, 1, 0]) == approx([75, 100, 175, 0, 25])
    assert list(late.values[:, 1, 0]) == approx([100, 100, 200, 0, 25])


def test_kinds_of_year_follow_their_weights_and_their_chain():
    scenario = load("mahogany-fire-drought")
    kinds = conditions.draw(scenario, 1, range(4000)).kinds
    assert np.bincount(kinds[0]) / 4000 == approx([0.75, 0.15, 0.1], abs=0.028)
    after_drought = kinds[1:][kinds[:-1] == 1]
    assert np.bincount(after_drought) / len(after_drought) == approx([0.5, 0.3, 0.2], abs=0.012)
    assert not (kinds[1:][kinds[:-1] == 2] == 2).any()


def test_a_kind_of_year_can_have_its_own_matrix():
    good, bad = ({"transitions": [[s]], "only_in": k} for s, k in ((0.9, "good"), (0.5, "bad")))
    kinds = {"good": {"next": {"bad": 1}}, "bad": {"weight": 0, "next": {"good": 1}}}
    scenario = load(stand([100], good, bad, years=3, year_kinds=kinds))
    total = project(scenario, conditions.draw(scenario, 1, range(1))).series("plant", "total")
    assert list(total[:, 0]) == approx([100, 90, 45, 40.5])


@pytest.mark.parametrize("distribution", ["normal", "lognormal", "gamma", "beta"])
@pytest.mark.parametrize("when", ["each_year", "each_replicate"])
def test_a_drawn_parameter_has_its_mean_and_sd(distribution, when):
    drawn = {"value": 0.4, when: {"distribution": distribution, "sd": 0.05}}
    scenario = load(stand([1], {"survive": "s"}, years=2, parameters={"s": drawn}))
    total = project(scenario, conditions.draw(scenario, 1, range(10000))).series("plant", "total")
    first, second = total[1:] / total[:-1]
    assert (first.mean(), first.std()) == approx((0.4, 0.05), abs=0.002)
    assert np.corrcoef(first, second)[0, 1] == approx(float(when == "each_replicate"), abs=0.04)


def test_a_continuous_harvest_can_change_within_the_year():
    felling = {"value": 0.6, "on": 1 / 3, "off": 2 / 3}
    changes = {"r_e": 0, "beta": 0, "h_n": 0, "h_l": felling}
    result = run("logistic", set=changes, years=2, engine="counts", seed=1, out=False)
    total = result.summary.query("series == 'total'")
    assert list(total["aggregate"]) == approx([800, 800 * math.exp(-0.2), 800 * math.exp(-0.4)])
    assert result.verdict == "agree"
