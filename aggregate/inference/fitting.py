"""Fit a scenario's parameters to observed counts, within bounds and from many starts.

The objective is that of Phillips, Gaoue, Lenhart and Strickland (2023): over the observed series,
the sum of norm(model - data) / norm(data), in the years after the first. It has no unit.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.optimize import OptimizeResult, least_squares, minimize

from aggregate.averaging import mean_path_is_exact
from aggregate.inference.counts import Counts
from aggregate.inference.posterior import counted
from aggregate.inference.posterior.walkers import Walked, paired_with_others
from aggregate.outcomes import expected_paths
from aggregate.quasi_random import sobol_points
from aggregate.sizes.refining import keeping_meshes
from lifecycle import progress
from lifecycle.compile import logistic
from lifecycle.compile.resolving import load
from lifecycle.formula.expressions import Constant, Parameter
from lifecycle.formula.parsing import compose
from lifecycle.formula.values import Array
from lifecycle.runtime.conditions import stream
from lifecycle.scenario import Scenario
from lifecycle.variants.uncertainty import other_draws

_SCREENED = 512
_NUDGE_ON_A_MESH = 1e-3  # enough to move a threshold across a part of a cell
_NOT_COUNTED = -1.0
_NUDGE = 1e-6


@dataclass(frozen=True)
class Fit:
    estimates: dict[str, float]
    errors: dict[str, float]  # rough standard errors, from the curvature at the estimates
    objective: float
    fitted: Array  # by series, year and site


class _Problem:
    """Parameters are scaled to the unit cube, and many points of it are projected at once."""

    def __init__(self, scenario: Scenario, counts: Counts, free: Mapping[str, tuple[float, float]]):
        self.counts, self._free = counts, free
        self._starts = counted_starts(scenario, counts, free)
        self._started = _started(scenario, self._starts)
        self._scenario = keeping_meshes(self._started, {})
        self.low, high = np.array(list(free.values())).T
        self.range = high - self.low
        self.seen = ~np.isnan(counts.observed)
        self.seen[:, 0] = False
        self.data = np.where(self.seen, counts.observed, 0)
        # A series of zeros has no size to be relative to, so its misses count in individuals.
        norms = np.sqrt((self.data**2).sum(axis=1, keepdims=True))
        self.norms = np.where(norms > 0, norms, 1)

    def choose_meshes(self, point: Array) -> None:
        """From now on, solve on the meshes that this point needs."""
        self._scenario = keeping_meshes(self._started, self._values(point[None]))

    def model(self, points: Array) -> Array:
        """Return the modelled counts by point, series, year and site."""
        run = expected_paths(self._scenario, self._values(points), seed=0, rounded=False)
        series = np.array([run.count(stages) for stages in self.counts.series.values()])
        shape = (*series.shape[:2], len(points), len(self.counts.sites))
        return series.reshape(shape).transpose(2, 0, 1, 3)

    def _values(self, points: Array) -> dict[str, Array]:
        """Return the parameters for each point and, within it, each site."""
        by_site = dict(self.counts.settings)
        for stage, first in self._starts.items():
            by_site[_first_count(stage)] = np.nan_to_num(first, nan=_NOT_COUNTED)
        values = {name: np.tile(given, len(points)) for name, given in by_site.items()}
        return values | self.parameters(points.repeat(len(self.counts.sites), axis=0))

    def parameters(self, points: Array) -> dict[str, Array]:
        columns = zip(self._free.items(), (self.low + points * self.range).T, strict=True)
        return {
            name: self._started.nearest_allowed(name, values, ends)
            for (name, ends), values in columns
        }

    def misses(self, points: Array) -> Array:
        return np.clip((self.model(points) - self.data) * self.seen / self.norms, -1e50, 1e50)

    def objective(self, points: Array) -> Array:
        return np.sqrt((self.misses(points) ** 2).sum(axis=2)).sum(axis=(1, 2))

    def nudged(self, point: Array) -> tuple[Array, Array]:
        """Return the point moved up and then down in each parameter, and the distances between."""
        steps = (_NUDGE_ON_A_MESH if self._scenario.meshes else _NUDGE) * np.eye(len(point))
        up, down = np.minimum(point + steps, 1), np.maximum(point - steps, 0)
        return np.vstack([up, down]), np.diag(up - down)

    def residuals(self, point: Array) -> Array:
        return self.misses(point[None])[0][self.seen]

    def jacobian(self, point: Array) -> Array:
        points, distances = self.nudged(point)
        up, down = np.split(self.misses(points)[:, self.seen], 2)
        return (up - down).T / distances

    def objective_and_slope(self, point: Array) -> tuple[float, Array]:
        points, distances = self.nudged(point)
        found = self.objective(np.vstack([point, points]))
        up, down = np.split(found[1:], 2)
        return found[0], (up - down) / distances


def _first_count(stage: int) -> str:
    return f"first count of {stage}"  # no parameter of a user's can have this name


def _started(scenario: Scenario, stages: Collection[int]) -> Scenario:
    """Return the scenario with a parameter for the count at which each of these stages starts."""
    initial = list(scenario.initial)
    for stage in stages:
        count = Parameter(_first_count(stage), Constant(_NOT_COUNTED))
        initial[stage] = compose("count if count >= 0 else own", count=count, own=initial[stage])
    if scenario.is_logistic:
        plants, vacant = scenario.initial
        initial[logistic.VACANT] = compose(
            "max(0, plants + vacant - start)", plants=plants, vacant=vacant, start=initial[0]
        )
    return replace(scenario, initial=tuple(initial))


def counted_starts(scenario: Scenario, counts: Counts, free: Collection[str]) -> dict[int, Array]:
    """Return the first count, by site, of each stage whose start no free parameter decides."""
    starts = {}
    for stages, first in zip(counts.series.values(), counts.observed[:, 0], strict=True):
        nodes = scenario.initial[stages[0]].walk()
        if len(stages) == 1 and not any(isinstance(n, Parameter) and n.name in free for n in nodes):
            starts[stages[0]] = first
    return starts


def fit(
    scenario: Scenario,
    counts: Counts,
    free: Mapping[str, tuple[float, float]],
    starts: int,
    seed: int,
) -> Fit:
    """Fit within bounds. The scenario must span the data.

    A whole number has no slope to follow. So it is stepped up and down from the best screened
    points, with the other parameters fitted again at each step. It gets no standard error.
    """
    whole = [name for name in free if scenario.is_whole(name)]
    if not whole:
        return _fit_smooth(scenario, counts, free, starts, seed)
    others = {name: ends for name, ends in free.items() if name not in whole}

    @cache
    def fit_at(numbers: tuple[float, ...]) -> Fit:
        held = dict(zip(whole, numbers, strict=True))
        fixed = {name: (number, number) for name, number in held.items()}
        return _fit_smooth(scenario, counts, others | fixed, starts if others else 1, seed)

    problem = _Problem(scenario, counts, free)
    screened = sobol_points(len(free), _SCREENED, seed)
    ranked = problem.parameters(screened[np.argsort(problem.objective(screened))])
    promising = dict.fromkeys(zip(*(ranked[name].tolist() for name in whole), strict=True))
    best = min(list(promising)[:starts], key=lambda numbers: fit_at(numbers).objective)
    while True:
        near = [best]
        for place, name in enumerate(whole):
            stepped = scenario.nearest_allowed(name, best[place] + np.array([-1, 1]), free[name])
            near += [(*best[:place], number, *best[place + 1 :]) for number in stepped.tolist()]
        better = min(near, key=lambda numbers: fit_at(numbers).objective)
        if better == best:
            found = fit_at(best)
            return replace(found, estimates={name: found.estimates[name] for name in free})
        best = better


def _fit_smooth(
    scenario: Scenario,
    counts: Counts,
    free: Mapping[str, tuple[float, float]],
    starts: int,
    seed: int,
) -> Fit:
    """Screen the bounds, and refine the `starts` best points."""
    problem = _Problem(scenario, counts, free)
    screened = sobol_points(len(free), _SCREENED, seed)
    found: list[tuple[Array, OptimizeResult]] = []
    promising = screened[np.argsort(problem.objective(screened))[:starts]]
    for start in progress.steps(promising, "Fitting"):
        # Plain least squares gets close quickly, even where the objective has a corner at zero.
        near = start
        for _ in range(2 if scenario.meshes else 1):
            problem.choose_meshes(near)
            near = least_squares(problem.residuals, near, problem.jacobian, (0, 1), max_nfev=60).x
        if not any(np.allclose(near, earlier, atol=1e-5) for earlier, _ in found):
            options = {"ftol": 1e-13, "gtol": 1e-9, "maxfun": 150}
            bounds = [(0, 1)] * len(free)
            best = minimize(
                problem.objective_and_slope, near, jac=True, bounds=bounds, options=options
            )
            found.append((near, best))
    best = min((best for _, best in found), key=lambda result: result.fun)
    problem.choose_meshes(best.x)
    estimates = problem.low + best.x * problem.range
    errors = _standard_errors(problem.jacobian(best.x), problem.residuals(best.x))
    errors *= np.where(problem.range > 0, problem.range, np.nan)  # one that is held has none
    return Fit(
        dict(zip(free, estimates.tolist(), strict=True)),
        dict(zip(free, errors.tolist(), strict=True)),
        float(best.fun),
        problem.model(best.x[None])[0],
    )


def posterior_of(
    scenario: Scenario,
    counts: Counts,
    free: Mapping[str, tuple[float, float]],
    estimates: Mapping[str, float],
    usual_miss: float,
    seed: int,
) -> tuple[dict[str, Array], Walked]:
    """Return draws of the `free` parameters. Any others of `estimates` are held."""
    held = {name: value for name, value in estimates.items() if name not in free}
    problem = _Problem(load(scenario, set=held), counts, free)
    mode = (np.array([estimates[name] for name in free]) - problem.low) / problem.range
    problem.choose_meshes(mode)
    is_slow = scenario.meshes or not mean_path_is_exact(scenario)
    steps = 0 if is_slow else 30 + 15 * len(free)
    rng = stream(seed, "posterior", 0)
    walked = counted.estimate(problem.model, counts.observed, mode, usual_miss, steps, rng)
    others = other_draws(scenario, [*estimates, *counts.settings])
    if not others:
        return problem.parameters(walked.draws), walked
    values = np.array([scenario.parameter_values[name] for name in others], dtype=float)
    drawn = np.column_stack(list(others.values()))
    ends = zip(np.minimum(drawn.min(0), values), np.maximum(drawn.max(0), values), strict=True)
    wide = _Problem(
        load(scenario, set=held), counts, {**free, **dict(zip(others, ends, strict=True))}
    )
    low, width = wide.low[len(free) :], wide.range[len(free) :]
    wide_mode = np.concatenate([mode, (values - low) / width])
    wide.choose_meshes(wide_mode)
    precision = counted.precision(wide.model, counts.observed, wide_mode, usual_miss)
    draws = paired_with_others(walked.draws, precision, (drawn - values) / width)
    return problem.parameters(draws), walked


def _standard_errors(jacobian: Array, residuals: Array) -> Array:
    """Return each parameter's error given the others; infinite if they can stand in for it."""
    rows, parameters = jacobian.shape
    scatter = np.sqrt((residuals**2).sum() / max(rows - parameters, 1))
    errors = np.full(parameters, np.inf)
    for i, own in enumerate(jacobian.T):
        others = np.delete(jacobian, i, axis=1)
        unique = np.linalg.norm(own - others @ np.linalg.lstsq(others, own, rcond=1e-7)[0])
        if unique > 1e-6 * max(float(np.linalg.norm(own)), 1e-2):
            errors[i] = scatter / unique
    return errors
