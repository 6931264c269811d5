"""Check the options that several commands share."""

import numbers
from typing import Any

from abm.ensemble import ENGINES
from lifecycle import limits
from lifecycle.errors import InputError, at, require
from lifecycle.scenario import Scenario
from lifecycle.trajectories import columns


def whole_number(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value % 1 or value < least:
        raise InputError(f"{name}: expected a whole number, {least} or more, not {value!r}.")
    return int(float(value)) if isinstance(value, float) else int(value)  # type: ignore[call-overload]


def share(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 <= float(value) <= 1:
        raise InputError(
            f"{name}: expected a share from 0 to 1, such as 0.05 for 5%, not {value!r}."
        )
    return float(value)


def engine_name(engine: str) -> str:
    with at("engine"):
        return require("engine", engine, ENGINES)


def replicate_count(replicates: Any, scenario: Scenario) -> int:
    """Check a number of replicates against the limits, given all that each one records."""
    count = whole_number("replicates", replicates, 1)
    limits.enforce(count, limits.REPLICATES, "replicates", "Ask for fewer.")
    values = count * (scenario.years + 1) * len(columns(scenario))
    what = "values to keep (replicates x years x series)"
    limits.enforce(values, limits.STORED_VALUES, what, "Use fewer replicates, or shorten the run.")
    return count
