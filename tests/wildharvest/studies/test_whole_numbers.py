"""A parameter that is whole, or that counts years, stays whole in every study."""

from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from stands import stand

from wildharvest import InputError, analyze, fit, limit, load, optimize, sensitivity, sweep
from wildharvest._explore.controls import controls

QUICK = {"seed": 1, "jobs": 1, "out": False}
GAPS = Path(__file__).parent / "whole-years.toml"


def crews(**keys):
    """Each crew takes 7 trees a year."""
    parameters = {"crews": {"value": 2, "whole": True, **keys}, "s": 1}
    events = {"name": "cut", "harvest": {"quota": "7 * crews"}}, {"survive": "s"}
    return stand([100], *events, parameters=parameters, years=2)


def test_a_gap_between_cuts_is_whole_without_being_told():
    """At 5 the mean ends at (1.055^4 * 0.755)^10 = 51% of the start, so about half fall."""
    found = limit(GAPS, vary={"gap": (1, 21)}, **QUICK)
    assert (found.limit, found.interval) == (6, [6, 6])


@pytest.mark.parametrize(
    ("share", "value", "is_whole"),
    [
        ("0.1 * (year >= n)", 3, True),
        ("0.1 * ((year - n) % 4 == 0)", 3, True),
        ("0.1 * (year % 7 < n)", 3, True),
        ("0.1 * (year % m == 0)", 3, True),
        ("0.1 * (year % n < 1)", 2.5, False),
        ("0.1 * (year > 2 * n)", 3, False),
        ("0.1 * (now(young) > n)", 3, False),
        ("0.01 * n * (year > 2)", 3, False),
    ],
)
def test_which_parameters_count_years(share, value, is_whole):
    scenario = stand([100], {"harvest": {"share": share}}, parameters={"n": value, "m": "n + 1"})
    tried = sweep(scenario, vary={"n": (1.3, 4.4, 3)}, **QUICK).sweep["n"]
    assert list(tried) == approx([2, 3, 4] if is_whole else [1.3, 2.85, 4.4])


def test_every_study_keeps_to_whole_numbers_within_the_range():
    """Two years leave 100 - 14 * crews, which is 58 with three and 44 with four."""
    assert limit(crews(), vary={"crews": (0.4, 6.7)}, replicates=64, **QUICK).limit == 3
    best = optimize(crews(), vary={"crews": (0.4, 5.7)}, replicates=8, **QUICK)
    assert (best.best, best.objective) == ({"crews": 5}, 35)
    table = sweep(crews(), vary={"crews": (0.5, 3.5, 9)}, **QUICK).sweep
    assert (list(table["crews"]), list(table["final"])) == ([1, 2, 3], approx([86, 72, 58]))
    ranges = {"crews": (1.6, 2.4), "s": (0.5, 1)}
    indices = sensitivity(crews(), vary=ranges, samples=64, **QUICK).indices
    assert dict(zip(indices["parameter"], indices["total"], strict=True))["crews"] == 0


def test_a_fit_steps_through_whole_numbers():
    """Three crews and a survival of 0.9 leave 71.1, then 45.09, then 21.681."""
    counts = pd.DataFrame({"year": range(4), "young": [100, 71.1, 45.09, 21.681]})
    found = fit(crews(), data=counts, free={"crews": (0, 4.5), "s": (0.5, 1)}, out=False)
    assert found.parameters == {"crews": 3, "s": approx(0.9, abs=1e-6)}
    assert found.scenario.parameter_values["crews"] == 3


def test_a_slider_moves_in_whole_steps():
    offered = {control.name: control.slider for control in controls(load(crews(within=[0.5, 6.5])))}
    assert offered["crews"] == (1, 6, 1)


def test_a_number_of_years_has_no_elasticity():
    assert analyze(GAPS, out=False).to_dict()["parameter_elasticity"] == {"gap": None}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: load(crews(), set={"crews": 2.5}), "marked whole, but is 2.5"),
        (lambda: load(crews(), set={"crews": [1, 2.5]}), "marked whole, but is 2.5"),
        (lambda: load(crews(), set={"crews": "now(young)"}), "cannot be kept whole"),
        (lambda: load(crews(each_year={"distribution": "gamma", "sd": 1})), "gives fractions"),
        (lambda: sweep(crews(), vary={"crews": (1.2, 1.8, 3)}), "this range holds none"),
        (lambda: limit(crews(), vary={"crews": (1.2, 2.8)}), "only one whole number"),
    ],
)
def test_fractions_are_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()
