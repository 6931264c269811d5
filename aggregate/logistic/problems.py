"""Read the control problem that a priced logistic scenario poses."""

from collections.abc import Mapping
from dataclasses import fields

import numpy as np

from aggregate.logistic.control import Problem
from lifecycle import limits
from lifecycle.errors import InputError, at, listed
from lifecycle.formula.expressions import Constant
from lifecycle.formula.values import Value
from lifecycle.scenario import Scenario

_MOST_YEARS = 200


def problem_of(scenario: Scenario, values: Mapping[str, Value] | None = None) -> Problem:
    names = [field.name for field in fields(Problem)]
    with at(scenario.name):
        if not scenario.is_logistic:
            raise InputError(
                "the control problem is for continuous scenarios. For a staged one, use optimize"
                " with `vary`."
            )
        if missing := [name for name in names if name not in scenario.parameters]:
            raise InputError(
                f'it lacks {listed(missing)}. Add them, or use extends = "optimal-harvest".'
            )
        limits.enforce(scenario.years, _MOST_YEARS, "years to optimize", "Shorten the horizon.")
        found = {}
        for name in names:
            if not isinstance(value := scenario.bound(name, values), Constant):
                raise InputError(f"parameters.{name}: optimize needs one fixed number here.")
            if name.startswith("cost") and np.any(value.value <= 0):
                raise InputError(f"parameters.{name}: the cost must be above zero.")
            found[name] = value.value if np.ndim(value.value) else float(value.value)
    return Problem(**found)
