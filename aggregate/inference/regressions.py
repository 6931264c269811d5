"""The papers' two regressions: logistic rates from time series, and fruit from tree data."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import digamma, gammaln

from lifecycle.errors import InputError
from lifecycle.formula.values import Array


def logistic_rates(density: Array, h_n: Array, h_l: Array) -> dict[str, float]:
    """Estimate r_e, k, alpha and beta from yearly densities, indexed by year and site.

    Gaoue, Ngonghala, Jiang and Lelu (2016), eqs 6-8, with the slope of eq 7 corrected from r_e/k to
    r/k. It takes the year as one step and ignores the lag, so it is biased where either matters.
    """
    before, after = density[:-1], density[1:]
    usable = (before > 0) & ~np.isnan(after)
    growth = np.divide(after, before, where=usable, out=np.ones_like(after)) - 1
    unharvested = usable & (h_n == 0) & (h_l == 0)
    if len(set(before[unharvested])) < 2:
        raise InputError("the regressions need three years in a row from an unharvested site.")
    slope, r_e = np.polyfit(before[unharvested], growth[unharvested], 1)
    if not slope < 0 < r_e:
        raise InputError(
            "growth does not fall with density at the unharvested site, so k has no estimate."
        )
    k = -r_e / slope
    room = np.where(usable, 1 - before / k, 0)
    known = (room**2).sum(axis=0) > 0
    rates = (room * (growth + h_l)).sum(axis=0)[known] / (room**2).sum(axis=0)[known]
    harvests = np.column_stack([h_n, h_l])[known]
    used = harvests.any(axis=0)
    losses = np.full(2, np.nan)
    if used.any() and np.linalg.matrix_rank(harvests) == used.sum():
        losses[used] = np.linalg.lstsq(harvests[:, used], r_e - rates)[0]
    return {"r_e": float(r_e), "k": float(k), "alpha": losses[0], "beta": losses[1]}


def one_year_miss(estimates: dict[str, float], density: Array, h_n: Array, h_l: Array) -> float:
    """Return by how much, relative to the data, those estimates miss each next year's density."""
    rates = estimates["r_e"] - np.nan_to_num([estimates["alpha"], estimates["beta"]]) @ [h_n, h_l]
    predicted = density[:-1] * (1 + rates * (1 - density[:-1] / estimates["k"]) - h_l)
    return float(np.sqrt(np.nansum((predicted - density[1:]) ** 2) / np.nansum(density[1:] ** 2)))


class FruitCurve(NamedTuple):
    """log(mean fruit) = intercept + diameter and pruning times their slopes."""

    coefficients: Array
    errors: Array
    size: float  # the variance is mean + mean^2 / size
    log_likelihood: float


def fruit_curve(
    fruit: Array, diameter: Array, pruning: Array, at_full_pruning: float | None = None
) -> FruitCurve:
    """Fit a negative binomial regression by maximum likelihood. Pruning runs from 0 to 1.

    As in Phillips, Gaoue, Lenhart and Strickland (2023), the curve can be made to give
    `at_full_pruning` fruit for a fully pruned tree of mean diameter.
    """
    spread = diameter.std() or 1.0
    design = np.column_stack(
        [np.ones(len(fruit)), (diameter - diameter.mean()) / spread, pruning - 1]
    )
    if np.linalg.matrix_rank(design) < 3 or len(fruit) < 5 or not fruit.any():
        raise InputError(
            "give five or more trees that vary in diameter and pruning, some with fruit."
        )
    free = slice(0 if at_full_pruning is None else 1, None)
    offset = 0.0 if at_full_pruning is None else np.log(at_full_pruning)
    x = design[:, free]

    def deviance(estimates: Array) -> tuple[float, Array]:
        size, log_mean = np.exp(estimates[-1]), offset + x @ estimates[:-1]
        log_sum = np.logaddexp(estimates[-1], log_mean)
        terms = gammaln(fruit + size) - gammaln(size) - gammaln(fruit + 1)
        terms += size * (estimates[-1] - log_sum) + fruit * (log_mean - log_sum)
        by_mean = fruit - (fruit + size) * np.exp(log_mean - log_sum)
        by_size = size * (digamma(fruit + size) - digamma(size) + estimates[-1] - log_sum) - by_mean
        return -terms.sum(), -np.append(x.T @ by_mean, by_size.sum())

    start = np.append(np.linalg.lstsq(x, np.log(fruit + 0.5) - offset)[0], 0.0)
    bounds = [(None, None)] * x.shape[1] + [(-10, 15)]
    best = minimize(deviance, start, jac=True, bounds=bounds, options={"ftol": 1e-14, "gtol": 1e-8})
    size, mean = np.exp(best.x[-1]), np.exp(offset + x @ best.x[:-1])
    covariance, centred = np.zeros((3, 3)), np.array([offset, 0, 0])
    covariance[free, free] = np.linalg.pinv(x.T * (mean / (1 + mean / size)) @ x)
    centred[free] = best.x[:-1]
    uncentre = np.array([[1, -diameter.mean() / spread, -1], [0, 1 / spread, 0], [0, 0, 1]])
    errors = np.sqrt(np.diag(uncentre @ covariance @ uncentre.T))
    return FruitCurve(uncentre @ centred, errors, float(size), -best.fun)
