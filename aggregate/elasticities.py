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
        value: That percentage. It is undefined for a number of years, which cannot rise so little.
        if_lowered: At a kink, the percentage by which lambda changes when the parameter falls.
    """

    value: float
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
        if len(wide) == 2 and _is_a_kink(wide[-1], wide[1]):
            found[name] = Elasticity(_rounded(wide[1]), _rounded(-wide[-1]))
            continue
        narrow = slopes(name, value, _TINY_STEP) if is_precise and not draws else wide
        if len(narrow) == 2 and _is_a_kink(narrow[-1], narrow[1]):  # with a bound within 1% of it
            found[name] = Elasticity(_rounded(narrow[1]), _rounded(-narrow[-1]))
        elif narrow:
            found[name] = Elasticity(_rounded(sum(narrow.values()) / len(narrow)))
    return found


def _is_a_kink(below: float, above: float) -> bool:
    return abs(above - below) > max(_KINK_SHARE * max(abs(above), abs(below)), _KINK_SIZE)


def _rounded(slope: float) -> float:
    return round(slope, 7) + 0.0  # which turns -0.0 into 0.0
