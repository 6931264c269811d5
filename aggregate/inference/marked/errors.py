"""How well the top of a likelihood is known: standard errors, and the draws of a posterior."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import chdtrc

from aggregate.inference.marked.climbing import Scores, Surface
from lifecycle.formula.values import Array

_ALIASED = 1e-6  # the share of a parameter's information that is its own
_STEP = 0.2  # in standard errors, for the curvature
_FOR_ONE_SIDE = 20_000  # the work above which the likelihood is as good as quadratic
_UNLIKELY = 0.002  # the chance of so much variation between years or plots that are alike


def curvature(surface: Surface, point: Array, information: Array) -> Array:
    """Return the observed information or, where that cannot be had, the scores' own."""
    is_smooth = surface.likelihood.calendar.is_smooth
    if not is_smooth or not np.isfinite(standard_errors(information)).all():
        return information
    root = np.linalg.cholesky(np.linalg.inv(information)).T
    pairs = list(combinations(range(len(point)), 2))
    has_both_sides = surface.likelihood.work < _FOR_ONE_SIDE
    step = _STEP if has_both_sides else _STEP / 4
    own = step * root
    joint = np.array([own[i] + own[j] for i, j in pairs]).reshape(-1, len(point))
    moves = np.vstack([0 * point, own, -own, joint, *([-joint] if has_both_sides else [])])
    if (abs(point + moves - 0.5) > 0.5).any():
        return information
    heights = surface.heights(point + moves)
    if not np.isfinite(heights).all():
        return information
    up, down, across = np.split(heights[0] - heights[1:], [len(point), 2 * len(point)])
    found = np.diag(up + down)
    for place, (i, j) in enumerate(pairs):
        found[i, j] = across[place] - up[i] - up[j]
        if has_both_sides:
            found[i, j] = (found[i, j] + across[len(pairs) + place] - down[i] - down[j]) / 2
        found[j, i] = found[i, j]
    if np.linalg.eigvalsh(found).min() <= 0:
        return information
    back = np.linalg.inv(own)
    return np.asarray(back @ found @ back.T)


def _scaled(information: Array) -> tuple[Array, Array]:
    scales = np.sqrt(np.diag(information) + 1e-12)
    return information / np.outer(scales, scales), scales


def covariance(information: Array) -> Array:
    scaled, scales = _scaled(information)
    sizes, axes = np.linalg.eigh(scaled)
    return np.asarray((axes / np.maximum(sizes, 1e-12)) @ axes.T / np.outer(scales, scales))


def standard_errors(information: Array) -> Array:
    """One is infinite if the data say nothing of it, or if the others can stand in for it."""
    variances, alone = np.diag(covariance(information)), np.diag(information)
    is_known = (variances * alone * _ALIASED < 1) & (alone > 1e-6)
    return np.where(is_known, np.sqrt(variances), np.inf)


def tangles(information: Array, is_vague: NDArray[np.bool_]) -> list[list[int]]:
    """Return the sets of parameters that are vague only because each can stand in for others."""
    spread, alone = covariance(information), np.diag(information)
    correlations = abs(_scaled(spread)[0])
    groups: list[set[int]] = []
    for place in np.flatnonzero(is_vague & (np.diag(spread) * alone > 25)):
        group = {*np.flatnonzero(correlations[place] > 0.5).tolist()}
        group = group.union(*(other for other in groups if other & group))
        groups = [other for other in groups if not other & group] + [group]
    return [sorted(group) for group in groups if len(group) > 1]


class Excess(NamedTuple):
    """Variation between years or plots, beyond chance, as it moves the estimates."""

    places: NDArray[np.intp]  # of the parameters in which it shows
    moves: Array  # by year or plot, and parameter; their squares add up to the extra variance
    freedom: float

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """Few years give a poor measure of it, so the draws have Student's tails."""
        tails = np.sqrt(self.freedom / rng.chisquare(self.freedom, (count, 1)))
        return np.asarray(rng.standard_normal((count, len(self.moves))) @ self.moves * tails)


def excess(scores: Scores, labels: pd.Series, is_tested: NDArray[np.bool_]) -> Excess | None:
    """Compare the pull of each year, or plot, on each estimate with that which chance would give.

    `labels` gives the year or plot of the first so many scores.
    """
    spread = covariance(scores.information)
    pulls, expected = [], np.zeros(len(spread))
    for rows in labels.groupby(labels.to_numpy()).indices.values():
        own = Scores(scores.slopes[:, rows], scores.surprises[rows], scores.weights[rows])
        pulls.append(spread @ own.gradient)
        share = spread @ own.information
        expected += np.diag(share @ spread - share @ share @ spread)
    moves = np.array(pulls)
    unexplained = np.maximum(expected / np.diag(spread), 1e-12)
    freedom = np.maximum(len(moves) * unexplained, 1e-3)
    ratios = (moves**2).sum(axis=0) / np.maximum(expected, 1e-300)
    # A few groups may carry most of a slope, so the test allows fewer degrees of freedom.
    effective = np.minimum(freedom, (moves**2).sum(axis=0) ** 2 / ((moves**4).sum(axis=0) + 1e-300))
    is_shown = (freedom > 0.5) & (chdtrc(effective, ratios * effective) < _UNLIKELY)
    places = np.flatnonzero(is_shown & is_tested)
    if not len(places):
        return None
    extra = moves[:, places] * np.sqrt((1 - 1 / ratios[places]) / unexplained[places])
    with_the_others = np.linalg.lstsq(spread[np.ix_(places, places)], spread[places])[0]
    return Excess(places, extra @ with_the_others, max(float(freedom[places].min()), 2.0))
