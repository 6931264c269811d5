"""Weighted points that stand for a whole map, for taking means over a well-mixed stand."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lifecycle.formula.geometry import Place
from lifecycle.formula.values import Array

_FIRST_CELLS = 30_000
_MOST_CELLS = 120_000
_MOST_SPLITS = 8
_NEAR = 12  # cells, within which of a place a cell is split
_LEVELS = 2**15
_MANY_BINS = 256


class Points(NamedTuple):
    """`values` has a row for each quantity and a column for each point. The weights sum to one."""

    values: Array
    weights: Array


@lru_cache(maxsize=8)
def over_a_map(width: float, height: float, places: tuple[Place, ...]) -> Points:
    """Return rows of x and y, and then of the distance to each place.

    The map is cut into cells, which are smaller near the places, so that no place is too small to
    be seen. Each cell has a point at random, so that no trail lines up with the points, and its
    mirror image, so that a rate that is linear in x and y has its exact mean.
    """
    across = int(np.clip(round(np.sqrt(_FIRST_CELLS * width / height)), 1, _FIRST_CELLS))
    up = _FIRST_CELLS // across
    size = np.array([[width / across], [height / up]])
    middles = (np.indices((across, up)).reshape(2, -1) + 0.5) * size
    sizes = np.broadcast_to(size, middles.shape)
    for _ in range(_MOST_SPLITS if places else 0):
        is_near = np.zeros(middles.shape[1], dtype=bool)
        smallest = np.flatnonzero(sizes[0] == size[0])
        for place in places:
            is_near[smallest] |= _is_near_the_edge(place, middles[:, smallest], size)
        if len(is_near) + 3 * is_near.sum() > _MOST_CELLS:
            break
        size = size / 2
        corners = [size / 2 * [[x], [y]] for x in (-1, 1) for y in (-1, 1)]
        quarters = np.hstack([middles[:, is_near] + corner for corner in corners])
        middles = np.hstack([middles[:, ~is_near], quarters])
        sizes = np.hstack([sizes[:, ~is_near], np.broadcast_to(size, quarters.shape)])
    offsets = (np.random.default_rng(0).random(middles.shape) - 0.5) * sizes
    x, y = np.hstack([middles + offsets, middles - offsets])
    areas = np.tile(sizes.prod(axis=0), 2)
    rows = [x, y, *(place.distance(x, y) for place in places)]
    return Points(np.array(rows), areas / areas.sum())


def _is_near_the_edge(place: Place, middles: Array, size: Array) -> np.ndarray:
    distances = np.asarray(place.distance(*middles))
    is_near, inside = distances < _NEAR * size.max(), np.flatnonzero(distances == 0)
    around = [place.distance(*(middles[:, inside] + side * size)) for side in (-2, 2)]
    is_near[inside] = around[0] + around[1] > 0
    return is_near


@lru_cache(maxsize=4)
def even_levels(axes: int, count: int = _LEVELS) -> Array:
    """Return rows of numbers from 0 to 1, evenly spaced in each row and well spread between rows.

    They are Sobol's sequence. `count` is a power of two.
    """
    from scipy.stats import qmc

    return qmc.Sobol(axes, scramble=False).random(count).T + 0.5 / count


def fewer(rows: Sequence[Array], weights: Array, count: int) -> Points:
    """Return about `count` points with the same joint distribution, by joining like ones.

    A quantity that takes few values keeps them exactly. Any other is cut into bins, which are
    finest at its two ends.
    """
    levels = [_levels_of(row, weights) for row in rows]
    bins = 4
    groups = _groups(levels, bins)
    while bins < count:
        finer = _groups(levels, 2 * bins)
        if finer.max() >= 2 * count:
            break
        bins, groups = 2 * bins, finer
    totals = np.bincount(groups, weights).astype(np.float64)
    # Means of wide bins would lie on a grid. A member of each, picked at random, does not.
    members = np.zeros(len(totals), np.intp)
    shuffled = np.random.default_rng(0).permutation(len(groups))
    members[groups[shuffled]] = shuffled
    found = []
    for row, (_, is_discrete) in zip(rows, levels, strict=True):
        if is_discrete or bins < _MANY_BINS:
            found.append(row[members])
        else:
            found.append(np.bincount(groups, row * weights) / totals)
    return Points(np.array(found), totals)


def _levels_of(row: Array, weights: Array) -> tuple[np.ndarray, bool]:
    """Return each point's place among few values or, among many, its level from 0 to 1."""
    distinct, places = np.unique(row, return_inverse=True)
    if len(distinct) <= 16:
        return places, True
    shares = np.bincount(places, weights)
    below = np.clip(np.cumsum(shares) - shares / 2, 0, 1 - 1e-15)
    return (2 / np.pi * np.arcsin(np.sqrt(below)))[places], False


def _groups(levels: Sequence[tuple[Array, bool]], bins: int) -> np.ndarray:
    import pandas as pd

    groups = np.zeros(len(levels[0][0]), np.intp)
    for level, is_discrete in levels:
        codes = level if is_discrete else (level * bins).astype(np.intp)
        groups = pd.factorize(groups * (codes.max() + 1) + codes)[0]
    return groups
