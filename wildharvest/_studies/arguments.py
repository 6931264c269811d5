"""Check the arguments that several commands share."""

import numbers
from collections.abc import Mapping, Sequence, Sized
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.compile.checks import check_bounds
from lifecycle.errors import InputError, at, listed, require, whole_number
from lifecycle.runtime.context import all_years
from lifecycle.scenario import Scenario
from wildharvest._data.sheets.names import rejoined


def share(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 <= float(value) <= 1:
        raise InputError(
            f"{name}: expected a share from 0 to 1, such as 0.05 for 5%, not {value!r}."
        )
    return float(value)


def refuse_unused(reason: str, **options: object) -> None:
    """Refuse those of `options` that were given. None, False and an empty value are not given."""
    given = [f"`{name}`" for name, value in options.items() if _is_given(value)]
    if given:
        raise InputError(f"{listed(given)}: {reason}")


def check_seed_and_jobs(seed: object, jobs: object) -> None:
    """Check these where they make no difference. Scripts pass them to every command."""
    if seed is not None:
        whole_number("seed", seed, 0)
    if jobs is not None:
        whole_number("jobs", jobs, 1)


def _is_given(value: object) -> bool:
    if isinstance(value, Sized):
        return len(value) > 0
    return value is not None and value is not False


def with_own_commas(names: Sequence[str], *scenarios: Scenario) -> list[str]:
    """Put together any stage's name that the command line split at its comma."""
    every = [
        name
        for scenario in scenarios
        for population, stages in scenario.stages.items()
        for stage in stages
        for name in (stage, f"{population}.{stage}")
    ]
    return rejoined(names, every)


def starting_counts(given: Sequence[float], stages: Sequence[str]) -> NDArray[np.float64]:
    counts = np.array(given, dtype=float)
    if counts.shape != (len(stages),) or not (np.isfinite(counts) & (counts >= 0)).all():
        raise InputError(
            f"initial: give {len(stages)} counts of zero or more, joined by commas, one for each"
            f" of {listed(stages)}."
        )
    return counts


def bounds(
    flag: str, given: Mapping[str, Sequence[float]], scenario: Scenario
) -> dict[str, tuple[float, float]]:
    """Check that each name is a parameter, and that its range is within its bounds."""
    if not given:
        raise InputError(f"{flag}: name at least one parameter, as in `{flag}={{'NAME': (0, 1)}}`.")
    found = {}
    for name, span in given.items():
        with at(flag):
            require("parameter", name, scenario.parameters)
        with at(f"{flag} {name}"):
            if np.shape(span) != (2,):
                raise InputError(
                    f"give a low end and a high end, as in `{flag}={ {name: (0, 1)} }`."
                )
            if not -np.inf < span[0] < span[1] < np.inf:
                raise InputError("give two finite ends, with the low one below the high one.")
            found[name] = (float(span[0]), float(span[1]))
    context = all_years(scenario)
    for name, ends in found.items():
        # Other parameters in play may be what makes an end valid, so only its own bounds apply.
        context.values = {name: scenario.nearest_allowed(name, np.array(ends), ends)}
        with at(f"{flag} {name}"):
            if scenario.is_whole(name) and np.ceil(ends[0]) > ends[1]:
                what = "counts whole years" if scenario.counts_years(name) else "is a whole number"
                raise InputError(f"it {what}, and this range holds none. Widen the range.")
            check_bounds(name, context)
    return found
