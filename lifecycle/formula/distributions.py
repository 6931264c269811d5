"""Quantile functions for drawn parameters, each set by the mean and the standard deviation.

A parameter is drawn by feeding one of these a uniform number. The uniform numbers stay the same
when the mean changes, so settings that are compared live through the same good and bad years.
scipy is slow to import, and is therefore loaded only when a scenario needs it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifecycle.formula.values import Array, Value

_LARGEST_POISSON_MEAN = 1e15


def _valid(sd: Value) -> Value:
    """A negative sd gives no number, so that it is refused and not read as its opposite."""
    if isinstance(sd, float):
        return sd if sd >= 0 else np.float64(np.nan)
    return np.where(sd < 0, np.nan, sd)[()] if np.min(sd, initial=0) < 0 else sd


def normal(level: Value, mean: Value, sd: Value) -> Value:
    from scipy.special import ndtri

    return mean + _valid(sd) * ndtri(level)


def lognormal(level: Value, mean: Value, sd: Value) -> Value:
    variance = np.log1p(np.divide(_valid(sd), mean) ** 2)
    drawn = mean * np.exp(normal(level, -variance / 2, np.sqrt(variance)))
    return np.where(mean == 0, 0.0, drawn)[()]


def gamma(level: Value, mean: Value, sd: Value) -> Value:
    from scipy.special import gammaincinv

    shape = np.divide(mean, _valid(sd)) ** 2
    return np.where((sd == 0) | (mean == 0), mean, gammaincinv(shape, level) * mean / shape)[()]


def beta(level: Value, mean: Value, sd: Value) -> Value:
    from scipy.special import betaincinv

    size = np.divide(mean * (1 - mean), _valid(sd) ** 2) - 1
    certain = (sd == 0) | (mean == 0) | (mean == 1)
    return np.where(certain, mean, betaincinv(mean * size, (1 - mean) * size, level))[()]


def probit(
    level: Value, mean: Value, sd: Value, leader: Value = 0.0, correlation: Value = 0.0
) -> Value:
    """A chance with this mean, whose probit is normal. The sd is that of the probit.

    Where nothing is drawn, it is the mean given the standard normal `leader` that it follows.
    """
    from scipy.special import ndtr, ndtri

    middle = ndtri(mean) * np.sqrt(1 + sd**2) + _valid(sd) * correlation * leader
    rest = sd * np.sqrt(1 - correlation**2)
    if np.isnan(level).all():
        return ndtr(middle / np.sqrt(1 + rest**2))
    return ndtr(middle + rest * ndtri(level))


def uniform(level: Value, low: Value, high: Value) -> Value:
    return low + level * (high - low)


def truncated_normal(level: Value, mean: Value, sd: Value, low: Value, high: Value) -> Value:
    """A normal draw, given that it lies from `low` to `high`."""
    from scipy.special import ndtr, ndtri

    # Far above the mean the chances round to 1, so that side is worked out as its mirror image.
    side, sd = np.where(low > mean, -1.0, 1.0), _valid(sd)
    first, last = ndtr(side * np.divide(low - mean, sd)), ndtr(side * np.divide(high - mean, sd))
    drawn = mean + side * sd * ndtri(first + level * (last - first))
    return np.where(low <= high, np.clip(np.where(sd == 0, mean, drawn), low, high), np.nan)[()]


def poisson(level: Value, mean: Value) -> Value:
    """Start from a normal approximation, and walk to the count whose chances span `level`."""
    from scipy.special import ndtri, pdtr

    valid = (mean >= 0) & (mean < _LARGEST_POISSON_MEAN)
    mean, z = np.where(valid, mean, 0.0), np.clip(ndtri(level), -9, 9)
    drawn = np.maximum(np.round(mean + z * np.sqrt(mean) + (z * z - 1) / 6), 0)
    while np.any(too_few := pdtr(drawn, mean) < level):
        drawn = drawn + too_few
    while np.any(too_many := (drawn > 0) & (pdtr(drawn - 1, mean) >= level)):
        drawn = drawn - too_many
    return np.where(valid, drawn, np.nan)[()]


BY_MEAN_AND_SD: dict[str, Callable[..., Value]] = {
    "normal": normal,
    "lognormal": lognormal,
    "gamma": gamma,
    "beta": beta,
}


@dataclass(frozen=True)
class ParameterDraw:
    """The quantile function of a stand's own draw. Where nothing is drawn, it gives the mean."""

    distribution: str

    def __call__(self, level: Value, first: Value, second: Value = 0.0, *followed: Value) -> Value:
        if self.distribution == "probit":
            return probit(level, first, second, *followed)
        if followed:
            first, second = _given(self.distribution, first, second, *followed)
        is_drawn = not np.isnan(level).all()
        if self.distribution == "uniform":
            return uniform(level if is_drawn else 0.5, first, second)
        if not is_drawn:
            return first
        if self.distribution == "poisson":
            return poisson(level, first)
        return BY_MEAN_AND_SD[self.distribution](level, first, second)


def _given(
    distribution: str, mean: Value, sd: Value, leader: Value, correlation: Value
) -> tuple[Value, Value]:
    """Return the mean and sd of a draw, given the standard normal `leader` that it follows."""
    sd, unexplained = _valid(sd), np.sqrt(1 - correlation**2)
    if distribution == "normal":
        return mean + sd * correlation * leader, sd * unexplained
    of_logs = np.sqrt(np.log1p(np.divide(sd, np.where(mean == 0, 1.0, mean)) ** 2))
    mean = mean * np.exp(of_logs * correlation * (leader - of_logs * correlation / 2))
    return mean, mean * np.sqrt(np.expm1((of_logs * unexplained) ** 2))


@dataclass(frozen=True, eq=False)
class PosteriorDraw:
    """One parameter's column of a posterior. Where nothing is drawn, it gives the estimate."""

    column: Array

    def __call__(self, level: Value, estimate: Value) -> Value:
        if np.isnan(level).all():
            return estimate
        return self.column[np.multiply(level, len(self.column)).astype(np.intp)]
