"""Fit growth and survival as yearly rates, to steps of any length.

Each plant is taken through its step a year at a time, as the scenario will take it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import exprel

from aggregate.inference.sized.estimates import Estimates, Named, maximise
from aggregate.inference.sized.records import Records, Scale
from lifecycle.errors import InputError
from lifecycle.formula.values import Array

_STEPS_FOR_A_BEND = 100
_DEATHS_FOR_A_TERM = 10
_PLANTS_FOR_VIGOUR = 30
_LEAST_MEMORY = 0.01  # the slope of later log size on earlier


def polynomial(coefficients: Named, name: str, relative: Array) -> Array:
    """Return name_0 + name_1 * relative + name_2 * relative^2, of those terms that there are."""
    first, second, third = (coefficients.get(f"{name}_{power}", 0.0) for power in range(3))
    return first + relative * (second + relative * third)


def increment(scale: Scale, coefficients: Named, state: Array) -> Array:
    """Return the mean change in a year. A trunk's is never negative."""
    line = polynomial(coefficients, "growth", scale.relative(state))
    return np.exp(line) if scale.is_of_trunks else line


def spread(scale: Scale, coefficients: Named, state: Array) -> Array:
    """Return the standard deviation of one year's change, for a plant of known vigour."""
    return np.exp(polynomial(coefficients, "spread", scale.relative(state)))


def survival(scale: Scale, coefficients: Named, state: Array) -> Array:
    return 1 / (1 + np.exp(-polynomial(coefficients, "survival", scale.relative(state))))


class Expected(NamedTuple):
    """Where steps end at the mean vigour, and how far that moves with vigour and by chance."""

    mean: Array
    per_vigour: Array
    variance: Array
    hazard: Array  # of dying on the way; 0 unless survival is among the coefficients


def expected(scale: Scale, coefficients: Named, state: Array, years: Array) -> Expected:
    """Vigour multiplies a trunk's increment. For other plants, it is added to the year's change."""
    per_vigour, variance, hazard = np.zeros((3, len(state)))
    for part in _years_of(years):
        if "survival_0" in coefficients and not scale.is_of_trunks:
            lives, state, variance = _among_survivors(scale, coefficients, state, variance, part)
            hazard = hazard - np.log(lives)
        step = increment(scale, coefficients, state)
        slope = (increment(scale, coefficients, state + 1e-4) - step) / 1e-4
        if scale.on_logs:  # a line, even at the largest size
            slope = np.full_like(state, coefficients.get("growth_1", 0.0))
        shift, scatter = (part, part) if scale.is_of_trunks else _in_part_of_a_year(slope, part)
        carried = 1 + shift * slope
        per_vigour = carried * per_vigour + shift * (step if scale.is_of_trunks else 1)
        variance = carried**2 * variance + scatter * spread(scale, coefficients, state) ** 2
        state = state + shift * step
    return Expected(state, per_vigour, variance, hazard)


def _among_survivors(
    scale: Scale, coefficients: Named, state: Array, variance: Array, part: Array
) -> tuple[Array, Array, Array]:
    """Return the chance of living, and the mean and variance of the unseen sizes of those that do.

    If the small die more, those found some years later are those that happened to grow.
    """
    nodes, weights = np.polynomial.hermite_e.hermegauss(5)
    states = state + np.sqrt(variance) * nodes[:, None]
    chances = weights[:, None] / weights.sum() * survival(scale, coefficients, states) ** part
    lives = chances.sum(axis=0)
    mean = (chances * states).sum(axis=0) / lives
    return lives, mean, (chances * (states - mean) ** 2).sum(axis=0) / lives


def _in_part_of_a_year(slope: Array, part: Array) -> tuple[Array, Array]:
    """Return the shares of a year's change and of its variance that fall in `part` of a year.

    Where the large shrink and the small grow, the pull fades as it works, so they exceed `part`.
    """
    rate = np.log(np.maximum(1 + slope, 1e-9))
    shift, scatter = (part * exprel(k * rate * part) / exprel(k * rate) for k in (1, 2))
    return shift, scatter


def fit_growth(records: Records, lives: Named | None = None) -> Estimates:
    """Fit the mean, the spread and, given two steps for enough plants, `vigour_variance`.

    Each step tells something of the plant's lasting vigour, and its next step is judged by that.
    Vigour is kept only if the data show it clearly. `lives` has the coefficients of survival.
    """
    scale, steps = records.scale, records.growth
    state, later = (scale.state(steps[name].to_numpy()) for name in ("size", "later"))
    years, (plants, tags) = steps["years"].to_numpy(), pd.factorize(steps["plant"])
    turns = [np.flatnonzero(steps["turn"] == turn) for turn in range(steps["turn"].max() + 1)]

    def by_plant(coefficients: Named) -> Array:
        mean, per_vigour, variance, _ = expected(
            scale, {**coefficients, **(lives or {})}, state, years
        )
        vigour, total = np.zeros(len(tags)), np.zeros(len(tags))
        doubt = np.full(len(tags), coefficients.get("vigour_variance", 0.0))
        for rows in turns:
            who, effect = plants[rows], per_vigour[rows]
            surprise = later[rows] - mean[rows] - effect * vigour[who]
            whole = effect**2 * doubt[who] + variance[rows]
            total[who] -= (np.log(whole) + surprise**2 / whole) / 2
            vigour[who] += doubt[who] * effect * surprise / whole
            doubt[who] *= variance[rows] / whole
        return total

    yearly = (later - state) / years
    scatter = float(np.std((later - state) / np.sqrt(years)))
    if (scale.is_of_trunks and yearly.mean() <= 0) or scatter < 1e-9:
        raise InputError(
            "the plants do not grow on the whole, or all by the same amount. Check the order of"
            " the censuses; or add `size_scale='log'`; or use size classes, with `size_limits`."
        )
    level = float(np.log(yearly.mean()) if scale.is_of_trunks else yearly.mean())
    start = {"growth_0": level, "growth_1": 0.0, "spread_0": np.log(scatter), "spread_1": 0.0}
    if scale.on_logs:
        start |= _by_regression(scale, state, later, float(np.median(years)))
    if len(steps) >= _STEPS_FOR_A_BEND and not scale.on_logs:
        start["growth_2"] = 0.0
    fitted = maximise("growth", by_plant, dict(sorted(start.items())))
    if len(turns) > 1 and len(turns[1]) >= _PLANTS_FOR_VIGOUR:
        lasting = maximise("growth", by_plant, fitted.values | {"vigour_variance": 0.0})
        if lasting.interval("vigour_variance")[0] > 0:
            return lasting
    return fitted


def _by_regression(scale: Scale, state: Array, later: Array, years: float) -> dict[str, float]:
    """Return a first guess at growth in logs.

    Over two years, sizes that swap ends each year look just like sizes that keep their order. This
    is the root that keeps it.
    """
    centre = np.log(scale.typical)
    if np.ptp(state) < 1e-9:
        return {}
    slope, level = np.polyfit(state - centre, later - centre, 1)
    if slope < _LEAST_MEMORY and years > 1.5:
        raise InputError(
            f"after {years:.2g} years a plant's size says almost nothing of its size before, so one"
            " year's growth cannot be worked out. Check the tags, or give censuses closer together."
        )
    kept = max(slope, _LEAST_MEMORY) ** (1 / years)
    shift, scatter = _in_part_of_a_year(np.array(kept - 1), np.array(years))
    sd = np.std(later - centre - level - slope * (state - centre)) / np.sqrt(scatter)
    return {"growth_0": level / shift, "growth_1": kept - 1, "spread_0": np.log(max(sd, 1e-6))}


def increment_correlation(records: Records, growth: Named) -> float | None:
    """Return how a plant's successive increments correlate, once its size is allowed for."""
    scale, steps = records.scale, records.growth
    state, later = (scale.state(steps[name].to_numpy()) for name in ("size", "later"))
    mean, per_vigour, variance, _ = expected(scale, growth, state, steps["years"].to_numpy())
    sd = np.sqrt(variance + per_vigour**2 * growth.get("vigour_variance", 0.0))
    residuals = pd.Series((later - mean) / sd, index=steps.index)
    following = residuals.groupby(steps["plant"]).shift(-1)
    return float(residuals.corr(following)) if following.count() >= _PLANTS_FOR_VIGOUR else None


def hazards(records: Records, growth: Named) -> Callable[[Named], Array]:
    """Return each step's hazard of death, as a function of the coefficients of survival."""
    scale, years = records.scale, records.fates["years"].to_numpy()
    state = first = scale.state(records.fates["size"].to_numpy())
    path = []
    for part in _years_of(years):
        path.append((part, scale.relative(state)))
        state = state + part * increment(scale, growth, state)

    def hazard_under(coefficients: Named) -> Array:
        if records.has_unseen_swings:
            return expected(scale, {**growth, **coefficients}, first, years).hazard
        hazard = np.zeros(len(years))
        for part, relative in path:
            hazard += part * np.logaddexp(0, -polynomial(coefficients, "survival", relative))
        return hazard

    return hazard_under


def fit_survival(records: Records, growth: Named) -> Estimates:
    """Fit the logit of a year's survival, with a term for every ten deaths, up to three."""
    steps = records.fates
    lived, years = steps["lived"].to_numpy(), steps["years"].to_numpy()
    if lived.all():
        raise InputError(
            f"none of {len(steps):,} plants died, so survival cannot be estimated. If the missing"
            " ones died, add `lost='dead'`; if a code means dead, name it with `dead`."
        )
    hazard_under = hazards(records, growth)

    def by_step(coefficients: Named) -> Array:
        hazard = hazard_under(coefficients)
        return np.where(lived, -hazard, np.log(-np.expm1(-hazard)))

    rarer = min(lived.sum(), (~lived).sum())
    terms = int(np.clip(rarer // _DEATHS_FOR_A_TERM, 1, 3))
    yearly = lived.mean() ** (1 / years.mean())
    start = {f"survival_{power}": 0.0 for power in range(terms)}
    start["survival_0"] = float(np.log(yearly / (1 - yearly)))
    return maximise("survival", by_step, start, trust_variance=True)


def _years_of(years: Array) -> Iterator[Array]:
    """Yield the length of each step's first year, then its second, and so on; 0 once it is over."""
    count = np.maximum(np.round(years), 1)
    for year in range(int(count.max())):
        yield np.where(year < count, years / count, 0.0)
