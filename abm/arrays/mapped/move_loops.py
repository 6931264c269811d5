"""Move many points at once, to just where `Map.moved` would.

Sines and cosines are most of the work. They are left to numpy, whose last bits a compiler need not
match, but they come a third sooner if like angles follow one another.
"""

import numpy as np

from abm.arrays.mapped.compiling import compiled
from abm.draws import Whole
from lifecycle.formula.geometry import Map, check_distance
from lifecycle.formula.values import Array, Value

_AT_ONCE = 8192  # few enough to stay in the processor's cache
_SECTORS = 64


def moved(stand: Map, x: Array, y: Array, distances: Array, turns: Array) -> tuple[Value, ...]:
    check_distance(distances)
    distances = np.array(np.broadcast_to(distances, len(x)), np.float64)
    x, y = x.copy(), y.copy()
    for start in range(0, len(x), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        order, angles = np.empty(len(x[part]), np.intp), np.empty(len(x[part]))
        _sort_by_sector(turns[part], order, angles)
        _advance(x[part], distances[part], order, np.cos(angles))
        _advance(y[part], distances[part], order, np.sin(angles))
    if not stand.wraps:
        return stand.after_the_edges(x, y)
    off = np.flatnonzero((x <= 0) | (x > stand.width) | (y <= 0) | (y > stand.height))
    x[off], y[off], _ = stand.after_the_edges(x[off], y[off])
    return x, y, True


@compiled
def _sort_by_sector(turns: Array, order: Whole, angles: Array) -> None:
    starts = np.zeros(_SECTORS + 1, np.uint32)
    for turn in turns:
        starts[np.uint32(turn * _SECTORS) + np.uint32(1)] += 1
    for sector in range(_SECTORS):
        starts[sector + 1] += starts[sector]
    for row in range(len(turns)):
        own = np.uint32(turns[row] * _SECTORS)
        order[starts[own]], angles[starts[own]] = row, 2 * np.pi * turns[row]
        starts[own] += 1


@compiled
def _advance(positions: Array, distances: Array, order: Whole, headings: Array) -> None:
    for place in range(len(order)):
        row = np.uint64(order[place])
        positions[row] += distances[row] * headings[place]
