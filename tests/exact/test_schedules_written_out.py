"""The years in which a harvest is due, whom it covers, and what outcomes then add up to."""

import numpy as np
import pytest
from pytest import approx
from stands import stand

from aggregate.projection import project
from wildharvest import InputError, load

SCHEDULES = [
    ({}, "11111111111"),
    ({"every": 1}, "11111111111"),
    ({"every": 4}, "00010001000"),
    ({"every": 4, "first": 2}, "01000100010"),
    ({"every": 3, "first": 7}, "00000010010"),
    ({"first": 4}, "00011111111"),
    ({"on": 3}, "11100000000"),
    ({"on": 2, "first": 5}, "00001100000"),
    ({"on": 2, "off": 3}, "11000110001"),
    ({"on": 3, "off": 1, "first": 3}, "00111011101"),
    ({"on": 2, "off": 0, "first": 2}, "01111111111"),
]


def with_cut(rule, outcomes, *more, years=11, **keys):
    outcomes = {name: {"value": formula} for name, formula in outcomes.items()}
    cut = {"name": "cut", "harvest": rule}
    return load(stand([70, 50, 30], cut, *more, outcomes=outcomes, years=years, **keys))


def as_digits(values):
    return "".join(f"{value:g}" for value in values[1:])


@pytest.mark.parametrize(("timing", "years"), SCHEDULES, ids=str)
def test_a_harvest_and_a_parameter_keep_the_same_schedule(timing, years):
    outcomes = {"is_due": "due(cut)", "took": "harvested(cut)"}
    own = with_cut({"quota": 1, **timing}, outcomes)
    by_parameter = with_cut({"quota": "h"}, outcomes, parameters={"h": {"value": 1, **timing}})
    for run in map(project, (own, by_parameter)):
        assert [as_digits(run.outcome(name)[:, 0]) for name in outcomes] == [years, years]


def test_a_varied_cycle_is_rounded_to_the_nearest_year():
    scenario = with_cut({"quota": 1, "every": "n"}, {"took": "offtake"}, parameters={"n": 1})
    taken = project(scenario, values={"n": np.array([2.49, 2.5, 3.49])}).outcome("took")
    assert list(map(as_digits, taken.T)) == ["01010101010", "00100100100", "00100100100"]


@pytest.mark.parametrize("timing", [{"every": "0"}, {"every": "2.5"}, {"on": 1.5}, {"first": 2.5}])
def test_a_staged_schedule_is_in_whole_years(timing):
    with pytest.raises(InputError, match="whole"):
        with_cut({"quota": 1, **timing}, {})


def test_spells_in_fractions_of_a_year():
    """Felling runs from 0.5 to 1.25, from 1.75 to 2.5, and from 3 on. Nothing grows."""
    h_l = {"value": 0.2, "on": 0.75, "off": 0.5, "first": 1.5}
    scenario = load("logistic", set={"r_e": 0, "h_n": 0, "beta": 0, "h_l": h_l}, years=4)
    expected = 800 * np.exp(-0.2 * np.cumsum([0, 0.5, 0.5, 0.5, 0.75]))
    assert project(scenario, stepwise=True).series("plant", "total")[:, 0] == approx(expected)


@pytest.mark.parametrize(
    ("rule", "otherwise", "years"),
    [
        ({"share": "h / 100"}, 0, "0101"),
        ({"share": "h / 100"}, 1, "1111"),
        ({"share": {"young": 0.1, "old": "h / 100"}}, 0, "1111"),
        ({"threshold": "h"}, 0, "1111"),
        ({"threshold": "h"}, "inf", "0101"),
        ({"quota": "h - 2"}, 2, "0101"),
        ({"quota": 0}, 0, "1111"),
    ],
)
def test_a_parameter_keeps_a_harvest_from_being_due_if_it_stops_it(rule, otherwise, years):
    parameters = {"h": {"value": 9, "every": 2, "otherwise": otherwise}}
    scenario = with_cut(rule, {"is_due": "due(cut)"}, parameters=parameters, years=4)
    assert as_digits(project(scenario).outcome("is_due")[:, 0]) == years


@pytest.mark.parametrize(
    ("rule", "taken"),
    [
        ({"share": 0.1}, [5.6, 5.4, 4]),
        ({"share": {"young": 0.5, "old": 0.1}}, [28, 0, 4]),
        ({"share": [0, 0.5, 0.1], "stages": ["adult", "old"]}, [0, 27, 4]),
        ({"share": {"old": 0.1}, "stages": ["adult", "old"]}, [0, 0, 4]),
        ({"share": 0.5, "stages": ["adult", "old"], "who": "newcomers"}, [0, 7, 5]),
        ({"share": 0.5, "stages": ["adult", "old"], "who": "residents"}, [0, 20, 15]),
    ],
)
def test_what_a_harvest_takes_and_yields_by_stage(rule, taken):
    """A fifth grow first: 56 young, 40 + 14 adults, and 30 + 10 old. Then 3 more are poached."""
    stages = ["young", "adult", "old"]
    outcomes = {f"of_{stage}": f"harvested(cut, {stage})" for stage in stages}
    outcomes |= {"crop": "amount(cut)", "killed": "offtake", "each": "crop / max(killed, 1)"}
    outcomes |= {"stood": "before(cut, adult)"}
    events = [
        {"grow": {"young": 0.2, "adult": 0.2}},
        {"name": "cut", "harvest": rule | {"amount": {"old": 7}}},
        {"harvest": {"quota": 3}},
        {"harvest": {"quota": 11, "lethal": False}},
    ]
    tables = {name: {"value": formula} for name, formula in outcomes.items()}
    run = project(load(stand([70, 50, 30], *events, outcomes=tables)))
    crop, killed = 7 * taken[2], sum(taken) + 3
    expected = [*taken, crop, killed, crop / killed, 54]
    assert [run.outcome(name)[1, 0] for name in outcomes] == approx(expected)


def test_without_a_lethal_harvest_offtake_is_zero():
    scenario = with_cut({"quota": 4, "lethal": False}, {"killed": "offtake"}, years=1)
    assert list(project(scenario).outcome("killed")[:, 0]) == [0, 0]
