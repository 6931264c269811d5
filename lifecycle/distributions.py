"""Quantile functions for drawn parameters, each set by the mean and the standard deviation.

A parameter is drawn by feeding one of these a uniform number. The uniform numbers stay the same
when the mean changes, so settings that are compared live through the same good and bad years.
scipy is slow to import, and is therefore loaded only when a scenario needs it.
"""

from collections.abc import Callable

import numpy as np

from lifecycle.expressions import Value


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
    drawn, term = 0.0 * luck, np.exp(-mean) + 0 * luck
    left = luck - term
    while np.any(more := (left > 0) & (term > 0)):
        drawn = drawn + more
        term = term * mean / np.maximum(drawn, 1)
        left = left - term
    return drawn


BY_MEAN_AND_SD: dict[str, Callable[..., Value]] = {
    "normal": normal,
    "lognormal": lognormal,
    "gamma": gamma,
    "beta": beta,
}
