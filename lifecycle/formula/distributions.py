"""Quantile functions for drawn parameters, each set by the mean and the standard deviation.

A parameter is drawn by feeding one of these a uniform number. The uniform numbers stay the same
when the mean changes, so settings that are compared live through the same good and bad years.
scipy is slow to import, and is therefore loaded only when a scenario needs it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifecycle.formula.values import Value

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

    def __call__(self, level: Value, first: Value, second: Value = 0.0) -> Value:
        is_drawn = not np.isnan(level).all()
        if self.distribution == "uniform":
            return uniform(level if is_drawn else 0.5, first, second)
        if not is_drawn:
            return first
        if self.distribution == "poisson":
            return poisson(level, first)
        return BY_MEAN_AND_SD[self.distribution](level, first, second)
