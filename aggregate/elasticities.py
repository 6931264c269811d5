"""How lambda responds to each parameter, for equations of any kind."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from aggregate.mean_year import bent_draws
from lifecycle.errors import InputError
from lifecycle.scenario import Scenario

_ONE_PERCENT = 0.01
_STEP_OF_DRAWS = 0.02  # enough to move a threshold across some of the draws that stand for a year
_TINY_STEP = 1e-6
# At a kink, the slopes on the two sides differ by this share of the steeper, and by this much.
_KINK_SHARE, _KINK_SIZE = 0.3, 0.001


class Elasticity(NamedTuple):
    """The percentage by which lambda changes when a parameter rises by 1% of its size.

    Attributes:
        value: That percentage, from the slope of a rise. It is undefined for a number of years,
            which cannot rise so little.
        if_raised: On or near a kink, the change that a whole 1% of rise does give.
        if_lowered: The same for a fall of 1%.
    """

    value: float
    if_raised: float | None = None
    if_lowered: float | None = None


def elasticities(
    scenario: Scenario, rate_at: Callable[[dict[str, float]], float], *, is_precise: bool
) -> dict[str, Elasticity]:
    """Return one for each parameter that has a single finite value other than 0.

    Args:
        rate_at: Gives lambda, with some parameters replaced.
        is_precise: Lambda has no error of its own, so a tiny step gives its true slope.
    """
    rate, draws, found = rate_at({}), bent_draws(scenario, {}), {}
    if not rate:
        return {}

    def slopes(name: str, value: float, step: float) -> dict[int, float]:
        """Return the slope on each side, except where the parameter would pass a bound."""
        by_side = {}
        for side in (-1, 1):
            with suppress(InputError):
                nudged = rate_at({name: value + side * step * abs(value)})
                by_side[side] = side * (nudged / rate - 1) / step
        return by_side

    for name, value in scenario.parameter_values.items():
        if not isinstance(value, float) or not 0 < abs(value) < np.inf:
            continue
        if scenario.counts_years(name):
            found[name] = Elasticity(np.nan)
            continue
        if bent_draws(scenario, {name: value}) != draws:  # a uniform draw has no value to nudge
            continue
        wide = slopes(name, value, _STEP_OF_DRAWS if draws else _ONE_PERCENT)
        narrow = slopes(name, value, _TINY_STEP) if is_precise and not draws else wide
        if not narrow:
            continue
        slope = narrow[1] if _is_a_kink(narrow) else sum(narrow.values()) / len(narrow)
        found[name] = Elasticity(_rounded(slope))
        if _is_a_kink(sides := narrow | wide):
            found[name] = Elasticity(_rounded(slope), _rounded(sides[1]), _rounded(-sides[-1]))
    return found


def _is_a_kink(slopes: dict[int, float]) -> bool:
    below, above = slopes[min(slopes)], slopes[max(slopes)]
    return abs(above - below) > max(_KINK_SHARE * max(abs(above), abs(below)), _KINK_SIZE)


def _rounded(slope: float) -> float:
    return round(slope, 7) + 0.0  # which turns -0.0 into 0.0
