"""What is known of plants' sizes between two censuses: a mean and a variance for each row.

Arrays run by setting of the parameters and by row. Sums over a spread of sizes, and over a draw,
add an axis each in front. Nothing is worked out until it is asked for.
"""

from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np
from scipy.special import ndtr

from lifecycle.formula.values import Value

Moments: TypeAlias = tuple[Value, Value]

_NODES, _WEIGHTS = np.array([-1, 0, 1]) * np.sqrt(3), np.array([1, 4, 1]) / 6
_SCORES, _DRAW_WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_DRAW_WEIGHTS /= _DRAW_WEIGHTS.sum()
LEVELS = ndtr(_SCORES).reshape(-1, 1, 1, 1)


class Sizes:
    """`log_density`, of the sizes that were seen later, is known after one draw and no more."""

    def __init__(
        self,
        moments: Callable[[], Moments],
        log_density: Callable[[], Value] | None = None,
        *,
        are_known: bool = False,
    ) -> None:
        self.moments, self.log_density, self.are_known = cache(moments), log_density, are_known

    @classmethod
    def known(cls, sizes: Value) -> "Sizes":
        return cls(lambda: (sizes, 0.0), are_known=True)

    def nodes(self) -> Value:
        """Return the sizes at which to work out a formula, for `mean_of` to average."""
        mean, variance = self.moments()
        return mean if self.are_known else mean + np.sqrt(variance) * _NODES[:, None, None]

    def first(self, rows: int) -> "Sizes":
        def moments() -> Moments:
            mean, variance = self.moments()
            return first(mean, rows), first(variance, rows)

        return Sizes(moments, are_known=self.are_known)

    def among(self, chances: Value) -> "Sizes":
        """Return the sizes of those that met a fate, given its chance at each node."""
        if np.ndim(chances) < 3:
            return self

        def moments() -> Moments:
            nodes, weights = self.nodes(), chances + 1e-300
            mean = mean_of(weights * nodes) / mean_of(weights)
            return mean, mean_of(weights * (nodes - mean) ** 2) / mean_of(weights)

        return Sizes(moments)


def first(values: Value, rows: int) -> Value:
    return values[..., :rows] if isinstance(values, np.ndarray) and values.ndim else values


def mean_of(values: Value) -> Value:
    if not isinstance(values, np.ndarray) or values.ndim < 3:
        return values
    return values[0] if len(values) == 1 else np.tensordot(_WEIGHTS, values, 1)


def moments_of(values: Value) -> Moments:
    """Return the mean and variance of a formula that was worked out at the nodes and `LEVELS`."""
    within: Value = 0.0
    if np.ndim(values) == 4:
        at_each_level, values = values, np.tensordot(_DRAW_WEIGHTS, values, 1)
        within = np.tensordot(_DRAW_WEIGHTS, (at_each_level - values) ** 2, 1)
    mean = mean_of(values)
    return mean, mean_of(within + (values - mean) ** 2)


def mixed(one: Sizes, weight: Value, other: Sizes, other_weight: Value) -> Sizes:
    if one is other:
        return one

    def first_share() -> Value:
        return weight / np.maximum(weight + other_weight, 1e-300)

    def moments() -> Moments:
        share, (a, u), (b, v) = first_share(), one.moments(), other.moments()
        a, u = np.where(share > 0, a, b), np.where(share > 0, u, v)
        b, v = np.where(share < 1, b, a), np.where(share < 1, v, u)
        return b + share * (a - b), v + share * (u - v + (1 - share) * (a - b) ** 2)

    def log_density() -> Value:
        assert one.log_density
        assert other.log_density
        share = first_share()
        return np.logaddexp(
            np.log(share) + one.log_density(), np.log1p(-share) + other.log_density()
        )

    return Sizes(moments, log_density if one.log_density and other.log_density else None)
