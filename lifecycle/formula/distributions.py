"""Quantile functions for drawn parameters, each set by the mean and the standard deviation.

A parameter is drawn by feeding one of these a uniform number. The uniform numbers stay the same
when the mean changes, so settings that are compared live through the same good and bad years.
scipy is slow to import, and is therefore loaded only when a scenario needs it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifecycle.formula.expressions import Value

_LARGEST_POISSON_MEAN = 1e15


def normal(luck: Value, mean: Value, sd: Value) -> Value:
    from scipy.special import ndtri

    return mean + sd * ndtri(luck)


def lognormal(luck: Value, mean: Value, sd: Value) -> Value:
    variance = np.log1p(np.divide(sd, mean) ** 2)
    drawn = mean * np.exp(normal(luck, -variance / 2, np.sqrt(variance)))
    return np.where(mean == 0, 0.0, drawn)[()]


def gamma(luck: Value, mean: Value, sd: Value) -> Value:
    from scipy.special import gammaincinv

    shape = np.divide(mean, sd) ** 2
    return np.where((sd == 0) | (mean == 0), mean, gammaincinv(shape, luck) * mean / shape)[()]


def beta(luck: Value, mean: Value, sd: Value) -> Value:
    from scipy.special import betaincinv

    size = np.divide(mean * (1 - mean), sd**2) - 1
    certain = (sd == 0) | (mean == 0) | (mean == 1)
    return np.where(certain, mean, betaincinv(mean * size, (1 - mean) * size, luck))[()]


def uniform(luck: Value, low: Value, high: Value) -> Value:
    return low + luck * (high - low)


def poisson(luck: Value, mean: Value) -> Value:
    """Start from a normal approximation, and walk to the count whose chances span `luck`."""
    from scipy.special import ndtri, pdtr

    valid = (mean >= 0) & (mean < _LARGEST_POISSON_MEAN)
    mean, z = np.where(valid, mean, 0.0), np.clip(ndtri(luck), -9, 9)
    drawn = np.maximum(np.round(mean + z * np.sqrt(mean) + (z * z - 1) / 6), 0)
    while np.any(too_few := pdtr(drawn, mean) < luck):
        drawn = drawn + too_few
    while np.any(too_many := (drawn > 0) & (pdtr(drawn - 1, mean) >= luck)):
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
    """A parameter's quantile function, which gives the mean where nothing has been drawn."""

    distribution: str

    def __call__(self, luck: Value, first: Value, second: Value) -> Value:
        if self.distribution == "uniform":
            return uniform(0.5 if luck is None else luck, first, second)
        if luck is None:
            return first
        return BY_MEAN_AND_SD[self.distribution](luck, first, second)
