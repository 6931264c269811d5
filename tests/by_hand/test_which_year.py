"""Answers that move if a schedule slips by a year, or a stand is judged at the wrong moment."""

import pytest
from pytest import approx
from stands import stand
from worked import Case, check, cut, each, wood

from wildharvest import analyze, experiment, limit, optimize, run

QUICK = {"seed": 1, "jobs": 1, "out": False}


def felling(name, quota, **timing):
    return {"name": name, "harvest": {"quota": quota, **timing}}


def scheduled(name, taken, quota=1, timing=None, **keys):
    event = cut(stages=["adult"], quota=quota, **(timing or {}))
    return Case(name, wood(event, years=len(taken), **keys), {"taken": taken})


def by_parameter(name, taken, **table):
    return scheduled(name, taken, "q", parameters={"q": table})


# fmt: off
SCHEDULES = [
    scheduled("every 3", [0, 0, 1, 0, 0, 1, 0], timing={"every": 3}),
    scheduled("every 3 from 5", [0, 0, 0, 0, 1, 0, 0, 1, 0], timing={"every": 3, "first": 5}),
    scheduled("2 on and 3 off from 3", [0, 0, 1, 1, 0, 0, 0, 1, 1, 0],
              timing={"on": 2, "off": 3, "first": 3}),
    by_parameter("a parameter every 3 from 2", [1, 4, 1, 1, 4, 1],
                 value=4, otherwise=1, every=3, first=2),
    by_parameter("values that repeat", [1, 1, 3, 3, 2, 2, 1],
                 values=[1, 3, 2], each_lasts=2, then="repeat"),
]
# fmt: on


@each(SCHEDULES)
def test_a_schedule_falls_in_its_own_years(case, reading):
    check(case, reading)


def sized(start, *events):
    scenario = stand([100], *events)
    z = {"start": start, "birth": start, "mesh": {"low": 0, "high": 20}}
    scenario["populations"]["plant"]["traits"] = {"z": z}
    return scenario


@pytest.mark.parametrize(("born", "wait"), [(1, 2), (2, 1), (3, 5), (4, 4), (5, 3)])
def test_the_time_to_a_size_depends_on_the_year_of_birth(born, wait):
    """Plants grow only in the third year of five, and not in the year of their birth."""
    scenario = sized(
        1,
        {"survive": 0.9},
        {"change": {"z": "min(z + 4, 13)"}, "when": "year % 5 == 3"},
        {"reproduce": 0.8, "when": f"year % 5 == {born % 5}"},
    )
    found = analyze(scenario, reach=[3, 7], out=False).time_to_size
    assert list(found["mean"]) == approx([wait, wait + 5])
    assert list(found["chance"]) == approx([0.9**wait, 0.9 ** (wait + 5)])


def test_the_quantiles_of_the_time_to_a_size():
    """From anywhere below 10, at 0.4 a year, each time from 1 to 25 years has a chance of 4%."""
    growth, old_age = {"change": {"z": "z + 0.4"}}, {"survive": "z < 15"}
    scenario = sized("uniform(0, 10)", old_age, growth, {"reproduce": 0.1})
    (found,) = analyze(scenario, reach=[10], out=False).time_to_size.itertuples()
    assert (found.q05, found.q95) == (2, 24)
    assert found.mean == approx(13, rel=1e-3)


@pytest.mark.parametrize(
    ("first", "second", "when", "lowest"),
    [
        ({}, {}, "harvest", 100 - 2 * 18),
        ({"every": 2}, {}, "harvest", 100 - 11 - 18),  # only the second cut is due in year 3
        ({"every": 2, "first": 1}, {"every": 2, "first": 1}, "harvest", 100 - 18),
        ({"every": 2, "first": 1}, {"every": 2}, "harvest", 100 - 7 - 11),
        ({}, {}, "ever", 100 - 3 * 18),
        ({}, {}, "end", 100 - 3 * 18),
    ],
)
def test_the_moment_at_which_a_stand_with_two_cuts_is_judged(first, second, when, lowest):
    """100 trees lose 7 and then 11 in each of three years, if both cuts are due."""
    cuts = felling("early", 7, **first), felling("late", "q", **second)
    scenario = stand([100], *cuts, years=3, parameters={"q": 11})
    floor = (lowest - 0.5) / 100
    options = {"factors": {"q": [11, 13]}, "when": when, "floor": floor, "replicates": 2}
    found = experiment(scenario, **options, **QUICK)
    assert list(found.cells["risk"]) == [0, 1]


def test_the_limit_that_keeps_a_stock_before_the_years_first_cut():
    """Year 3 opens with 100 - 2 (q + 11) trees, which is 60 at q = 9."""
    scenario = stand(
        [100], felling("early", "q"), felling("late", 11), years=3, parameters={"q": 0}
    )
    options = {"when": "harvest", "floor": 0.6, "replicates": 100}
    found = limit(scenario, vary={"q": (0, 20)}, **options, **QUICK)
    assert found.equations_limit == approx(9, abs=0.01)


def test_an_outcome_is_judged_at_the_census_before_a_cut():
    """The cuts come in years 1 and 4, and the stock is 90 - 3 q at the end of year 3."""
    keys = {"parameters": {"q": 0}, "outcomes": {"stock": "standing(young) - q * year"}}
    scenario = stand([100], felling("cut", 10, every=3, first=1), years=5, **keys)
    options = {"outcome": "stock", "when": "harvest", "floor": 0.75, "replicates": 100}
    found = limit(scenario, vary={"q": (0, 20)}, **options, **QUICK)
    assert found.equations_limit == approx(5, abs=0.01)


def test_the_year_in_which_a_stand_falls_below_half_and_dies_out():
    found = run(stand([100], felling("cut", 23), years=6), replicates=2, **QUICK).risk
    assert list(found["year"]) == [0, 1, 2, 3, 4, 5, 6]
    assert list(found["below_half"]) == [0, 0, 0, 1, 1, 1, 1]
    assert list(found["extinct"]) == [0, 0, 0, 0, 0, 1, 1]


@pytest.mark.parametrize(
    ("discount", "objective"), [(None, 2 * 9 / 7), (0.07, 9 / 1.07 + 9 / 1.07**4)]
)
def test_the_objective_of_cuts_in_years_2_and_5_of_7(discount, objective):
    scenario = stand(
        [100], felling("cut", "min(q, 9)", every=3, first=2), years=7, parameters={"q": 0}
    )
    found = optimize(scenario, vary={"q": (0, 20)}, discount=discount, replicates=8, **QUICK)
    assert found.objective == approx(objective)
