"""Find the top of a likelihood, with the parameters scaled to the unit cube.

The curvature is taken from the observations' scores (Berndt, Hall, Hall and Hausman 1974), and
corrected by the last few steps. Every chance gets a hundredth of a plant's worth of weight, so that
the climb can follow an edge, such as chances that add up to one.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import lsq_linear

from aggregate.inference.marked.likelihood import Likelihood, Terms
from lifecycle import progress
from lifecycle.formula.values import Array
from lifecycle.runtime.rates import ROUNDING

_EDGE = 0.01
_NUDGE = 3e-8
_JUMP = 1e-4  # in a log, over one nudge
_AT_ONCE = 60_000  # rows and settings, to stay within the cache
_CLOSE = 1e-5  # the gain that is left, in the log likelihood
_MOST_STEPS = 150
_MOST_SCANS = 6
_SCAN = np.linspace(-1, 1, 129)
_SHORTER = ([0.5, 0.2], [0.05, 0.01], [1e-3, 1e-4, 1e-6])


class Scores(NamedTuple):
    """The observations come first, then the cells of recruits, and then the margins."""

    slopes: Array  # of each one's log, by parameter
    surprises: Array  # what each one's slope counts for in the gradient
    weights: Array  # and in the information

    @property
    def gradient(self) -> Array:
        return self.slopes @ self.surprises

    @property
    def information(self) -> Array:
        return (self.slopes * self.weights) @ self.slopes.T


class Surface:
    def __init__(self, likelihood: Likelihood, free: Mapping[str, tuple[float, float]]) -> None:
        self.likelihood, self.bounds, self.names = likelihood, free, list(free)
        self.low, high = np.array(list(free.values())).T
        self.range = high - self.low

    def values(self, points: Array) -> dict[str, Array]:
        return dict(zip(self.names, (self.low + points * self.range).T, strict=True))

    def terms(self, points: Array) -> Iterator[Terms]:
        """Yield the terms for a few points at a time."""
        batch = max(_AT_ONCE // self.likelihood.work, 1)
        for start in range(0, len(points), batch):
            yield self.likelihood.terms(self.values(points[start : start + batch]))

    def heights(self, points: Array, edge: float = 0.0) -> Array:
        """Return the log likelihood at each point. It is minus infinity where a rate is invalid."""
        found = []
        for terms in self.terms(points):
            with np.errstate(all="ignore"):
                edges = np.log(terms.margins + ROUNDING).sum(axis=1)
                total = self.likelihood.total(terms) + edge * edges
            found.append(np.where(np.isfinite(total), total, -np.inf))
        return np.concatenate(found)

    def is_valid(self, points: Array) -> NDArray[np.bool_]:
        return np.concatenate([one.is_valid for one in self.terms(points)])

    def scores(self, point: Array, *, with_edges: bool = True) -> Scores:
        likelihood = self.likelihood
        nudges = np.where(point < 0.5, _NUDGE, -_NUDGE)
        logs = self._logs(np.vstack([point, point + np.diag(nudges)]))
        own, slopes = logs[0], logs[1:]
        slopes -= own
        # A nudge may pass a limit, or a jump in a formula. The other side is then the sounder.
        if (is_rough := ~(abs(slopes) < _JUMP).all(axis=1)).any():
            first = np.nan_to_num(slopes[is_rough], nan=np.inf, posinf=np.inf, neginf=np.inf)
            other = own - self._logs((point - np.diag(nudges))[is_rough])
            sounder = np.where(abs(other) < abs(first), other, first)
            slopes[is_rough] = np.where(np.isfinite(sounder), sounder, 0)
        slopes /= nudges[:, None]
        observed, cells = len(likelihood.counts), len(likelihood.seen)
        expected = np.exp(own[observed : observed + cells])
        edges = np.full(len(own) - observed - cells, _EDGE * with_edges)
        return Scores(
            slopes,
            np.concatenate([likelihood.counts, likelihood.seen - expected, edges]),
            np.concatenate([likelihood.counts, expected, edges]),
        )

    def _logs(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.vstack(
                [
                    np.hstack([t.logs, np.log(t.recruits + 1e-300), np.log(t.margins + ROUNDING)])
                    for t in self.terms(points)
                ]
            )


class Top(NamedTuple):
    point: Array
    height: float
    has_converged: bool


def climb(surface: Surface, start: Array) -> Top:
    point, height = start, float(surface.heights(start[None], _EDGE)[0])
    scores, gain = surface.scores(point), np.inf
    history: list[tuple[Array, Array]] = []
    for _ in progress.steps(range(_MOST_STEPS), "Fitting"):
        gradient, curvature = scores.gradient, _corrected(scores.information, history)
        step = _best_step(point, gradient, curvature)
        gain = float(gradient @ step - step @ curvature @ step / 2)
        if gain < _CLOSE:
            break
        reached, higher = _along(surface, point, height, step, gain)
        if higher <= height and not history:
            break
        if higher <= height:
            history = []
            continue
        scores = surface.scores(reached)
        history = [*history[-len(point) :], (reached - point, gradient - scores.gradient)]
        history = history[-1:] if higher - height > 5 * len(point) else history
        point, height = reached, higher
    return Top(point, height, bool(gain < 1000 * _CLOSE))


def across_the_jumps(surface: Surface, top: Top) -> Top:
    """A parameter that only moves a jump has no slope to climb. So scan it, and climb again."""
    flat = np.flatnonzero(has_no_slope(surface.scores(top.point, with_edges=False).information))
    for _ in range(_MOST_SCANS if len(flat) else 0):
        point = top.point
        for place in flat:
            point = _scanned(surface, point, int(place))
        if (higher := climb(surface, point)).height < top.height + 100 * _CLOSE:
            break
        top = higher
    return top


def has_no_slope(information: Array) -> NDArray[np.bool_]:
    return np.diag(information) <= 1e-6


def _scanned(surface: Surface, point: Array, place: int) -> Array:
    """Return the best point along one parameter, looking ever more closely around the best."""
    for reach in (1, 0.1, 0.01):
        points = np.tile(point, (len(_SCAN), 1))
        points[:, place] += reach * _SCAN
        points = points[(points[:, place] >= 0) & (points[:, place] <= 1)]
        heights = surface.heights(points, _EDGE)
        best = np.flatnonzero(heights == heights.max())
        point = points[best[len(best) // 2]]
    return point


def _corrected(curvature: Array, history: list[tuple[Array, Array]]) -> Array:
    """Make the curvature fit each step, and the fall in the gradient over it, as BFGS does."""
    for step, fall in history:
        expected = curvature @ step
        if step @ fall > 1e-3 * (step @ expected) > 0:
            curvature = curvature - np.outer(expected, expected) / (step @ expected)
            curvature = curvature + np.outer(fall, fall) / (step @ fall)
    return curvature


def _best_step(point: Array, gradient: Array, curvature: Array) -> Array:
    """Return the top of the quadratic, within the cube."""
    scales = np.sqrt(np.diag(curvature).clip(0) + 1e-6)
    sizes, axes = np.linalg.eigh(curvature / np.outer(scales, scales))
    roots = np.sqrt(np.maximum(sizes, 1e-7))
    limits = (-point * scales, (1 - point) * scales)
    aims = axes.T @ (gradient / scales) / roots
    return np.asarray(lsq_linear(roots[:, None] * axes.T, aims, limits, "bvls").x / scales)


def _along(
    surface: Surface, point: Array, height: float, step: Array, gain: float
) -> tuple[Array, float]:
    """Return the best point found in the step's direction, and its height."""

    def best_of(lengths: list[float]) -> tuple[Array, float]:
        points = np.clip(point + np.outer(lengths, step), 0, 1)
        heights = surface.heights(points, _EDGE)
        return points[heights.argmax()], float(heights.max())

    best = best_of([1.0])
    if best[1] - height > 1.4 * gain:
        for length in (2.0, 5.0, 15.0, 50.0):
            if (further := best_of([length]))[1] <= best[1]:
                break
            best = further
    for lengths in _SHORTER:
        if best[1] - height > 0.2 * gain * lengths[0]:
            break
        best = max(best, best_of(lengths), key=lambda found: found[1])
    return best
