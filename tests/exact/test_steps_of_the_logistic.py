"""The individuals' steps in a continuous scenario, against the manual's rule solved by scipy."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from aggregate.projection import project
from lifecycle.compile.checks import cautions
from wildharvest import InputError, load

RATES = {"r_e": 0.31, "alpha": 0.47, "beta": 0.23, "tau": 0.7, "k": 130, "x0": 55}
PRICES = {"discount": 0.07, "price_l": 0.6, "price_n": 0.19, "cost_l": 11, "cost_n": 17}


def stepped(h_n, h_l, steps):
    """Return a year's plants, felled, gathered, profit and standing value, for one unit of area."""
    dt, x, r, sums = 1 / steps, 55, 0.31, np.zeros(4)
    settled = 0.31 - 0.47 * h_n - 0.23 * h_l

    def unharvested(_, state):
        return [state[1] * state[0] * (1 - state[0] / 130), (settled - state[1]) / 0.7]

    for step in range(steps):
        spared, worth = np.exp(-h_l * dt / 2), np.exp(-0.07 * (step + 0.5) * dt)
        grown, r = solve_ivp(unharvested, (0, dt), [x * spared, r], rtol=1e-11, atol=1e-12).y[:, -1]
        mean = (x + grown * spared) / 2  # what accrues goes by the trapezoid rule
        profit = (0.6 * h_l + 0.19 * h_n) * mean - 11 * h_l**2 - 17 * h_n**2
        felled = (x + grown) * (1 - spared)
        sums += [felled, dt * h_n * mean, dt * worth * profit, dt * worth * 0.13 * mean]
        x = grown * spared
    return x, *sums


@pytest.mark.parametrize(("h_n", "h_l", "steps"), [(0.2, 0.13, 4), (1.9, 0.4, 8)])
def test_a_step_fells_grows_exactly_and_fells_again(h_n, h_l, steps):
    values = RATES | PRICES | {"h_n": h_n, "h_l": h_l, "value_standing": 0.13}
    scenario = load("optimal-harvest", set=values, years=1, scale=3)
    assert scenario.steps_per_year == steps
    run = project(scenario, stepwise=True)
    names = ["total", *(tally.label for tally in scenario.tallies)]
    found = [run.series("plant", name)[1, 0] for name in names]
    assert found == approx(np.multiply(stepped(h_n, h_l, steps), [3, 3, 3, 1, 1]), rel=1e-8)


def logistic(**values):
    return load("logistic", set={"h_n": 0, "h_l": 0, "alpha": 0.5, "beta": 0.25} | values, years=3)


@pytest.mark.parametrize(
    ("values", "steps"),
    [
        ({"r_e": 0}, 4),
        ({"r_e": 0.599}, 4),
        ({"r_e": 0.601}, 8),
        ({"r_e": -1.3, "alpha": -1, "h_n": 1}, 12),
        ({"r_e": 0.25, "h_l": 0.36}, 8),
        ({"r_e": 0.25, "h_n": 4, "h_l": 0.5}, math.ceil((2 + 0.125 - 0.25 + 0.5) / 0.6) * 4),
        ({"h_l": {"values": [0, 0, 1]}}, 12),
        ({"r_e": 500}, 400),
        ({"r_e": 500, "h_l": {"value": 0.1, "on": 1 / 7}}, 399),
        ({"h_l": {"value": 0.1, "on": 1 / 3, "off": 1}}, 6),
        ({"h_l": {"value": 0.1, "on": 1, "off": 0.4, "first": 1.5}}, 10),
        ({"h_l": {"values": [0, 0.1], "each_lasts": 0.2}}, 5),
        ({"h_l": {"value": 0.1, "on": 2.50009}}, 4),
        ({"h_l": {"value": 0.1, "on": 0.200039}}, 5),
        ({"h_l": {"value": 0.1, "on": 0.0833}}, 12),
    ],
)
def test_steps_are_a_quarter_or_less_end_on_each_switch_and_change_little(values, steps):
    assert logistic(**values).steps_per_year == steps


@pytest.mark.parametrize("on", [2.50011, 0.200041, 0.08336])
def test_a_spell_too_far_from_any_step_is_refused(on):
    with pytest.raises(InputError, match="not a whole number of steps"):
        logistic(h_l={"value": 0.1, "on": on})


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"h_n": 0.499}, []),
        ({"h_n": 0.5}, ["exactly zero"]),
        ({"h_n": 0.501}, ["full stand", "more than the stand can regrow"]),
        ({"r_e": 0}, []),
        ({"h_n": 0.25, "h_l": 0.0999}, []),
        ({"h_n": 0.25, "h_l": 0.1}, ["more than the stand can regrow"]),
        ({"r_e": 1, "h_l": 0.25}, []),
        ({"r_e": 1, "h_l": 0.251}, ["a rate, not a share"]),
        ({"r_e": 60}, []),
        ({"r_e": 60.01}, ["pass 60 a year"]),
        ({"r_e": 59.9, "h_n": {"value": 0.1, "on": 1 / 7}}, ["pass 59.85 a year"]),
    ],
)
def test_each_caution_begins_where_its_condition_does(values, said):
    raised = cautions(logistic(**values))
    assert len(raised) == len(said)
    assert all(words in caution for words, caution in zip(said, raised, strict=True))


@pytest.mark.parametrize(
    ("name", "allowed", "refused"),
    [("tau", 0.001, 0), ("k", 0.001, 0), ("h_n", 0, -0.001), ("h_l", 0, -0.001), ("x0", 0, -0.001)],
)
def test_the_least_value_of_each_parameter(name, allowed, refused):
    assert logistic(**{"x0": 0, name: allowed}).parameter_values[name] == allowed
    with pytest.raises(InputError, match=r"out of bounds|zero or more"):
        logistic(**{"x0": 0, name: refused})


def test_profit_is_recorded_only_with_every_price():
    names = [tally.name for tally in load({"extends": "logistic", "parameters": PRICES}).tallies]
    assert names == ["felling", "non-lethal harvest"]
