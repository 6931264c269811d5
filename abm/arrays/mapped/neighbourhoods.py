"""Read who is near each row of a table."""

from collections.abc import Callable, Mapping

import numpy as np

from abm import draws
from abm.arrays.mapped.pairs import Points, count_within, others
from abm.arrays.tables import APART, Table
from abm.draws import Keys
from lifecycle.formula.expressions import Expression
from lifecycle.formula.geometry import Map
from lifecycle.formula.spatial import Mapped, Neighbours
from lifecycle.formula.values import Array, Value

Read = Callable[[Expression, Table, int], Array]


def counted(stand: Map, rows: Table, sought: list[Table], radius: Value) -> Array:
    """Count the others within `radius`."""
    seekers = Points.of([rows])
    if sought == [rows]:
        return count_within(stand, seekers, seekers, radius) - 1
    if rows in sought:
        return count_within(stand, seekers, Points.of(sought), radius) - 1
    counts = np.zeros(len(rows))
    for seeker, _ in others(stand, seekers, Points.of(sought), radius):
        if len(seeker):
            counts[seeker[0] : seeker[-1] + 1] += np.bincount(seeker - seeker[0])
    return counts


def weighted(
    stand: Map,
    rows: Table,
    node: Neighbours,
    tables: Mapping[int, Table],
    radius: Value,
    read: Read,
) -> Array:
    """Add up the neighbours' weights, in the order of their rows."""
    seekers, sums = Points.of([rows]), np.zeros(len(rows))
    for source, table in tables.items():
        weight, sought, own = node.weights[source], Points.of([table]), np.zeros(len(rows))
        by_pair = any(part == Mapped("apart") for part in weight.walk())
        fixed = None if by_pair else read(weight, table, source)
        for seeker, other in others(stand, seekers, sought, radius):
            if not len(seeker):
                continue
            seeker, other = np.divmod(np.sort(seeker * len(table) + other), len(table))
            if fixed is None:
                apart = stand.between(*seekers.rows(seeker)[:2], *sought.rows(other)[:2])
                weights = read(
                    weight, table.rows(other).with_columns({APART: np.asarray(apart)}), source
                )
            else:
                weights = fixed.take(other)
            own[seeker[0] : seeker[-1] + 1] = np.bincount(seeker - seeker[0], weights)
        sums += own
    return sums


def nearest(stand: Map, rows: Table, tables: list[Table]) -> Array:
    from scipy.spatial import KDTree

    seekers, sought, found = Points.of([rows]), Points.of(tables), np.full(len(rows), np.inf)
    if not len(sought.x):
        return found
    # The stands lie one above another, too far apart for any nearest to be in another.
    gap = 2 * (stand.width + stand.height)
    located = np.column_stack([sought.x, sought.y, gap * sought.stands])
    if stand.wraps:
        box = np.array([stand.width, stand.height, gap * rows.shape.stands])
        tree = KDTree(located % box, boxsize=box)
    else:
        tree = KDTree(located)
    points = np.column_stack([seekers.x, seekers.y, gap * seekers.stands])
    for places in tree.query(points, k=2, distance_upper_bound=0.9 * gap)[1].T:
        there = np.flatnonzero(places < len(sought.x))
        own, other = seekers.rows(there), sought.rows(places[there])
        distance = np.where(own.keys == other.keys, np.inf, stand.between(*own[:2], *other[:2]))
        found[there] = np.minimum(found[there], distance)
    return found


def seed_trees(stand: Map, eligible: list[Table], apart: Value, salt: int) -> Keys:
    """Spare, round by round, each one that comes before all its undecided neighbours."""
    trees = Points.of(eligible)
    turns = draws.uniforms(trees.keys, salt)
    radius = np.take(apart, trees.stands) if np.size(apart) > 1 else float(np.max(apart))
    found = [(np.zeros(0, np.intp),) * 2, *others(stand, trees, trees, radius)]
    tree, rival = map(np.concatenate, zip(*found, strict=True))
    is_open, is_spared = np.ones(len(turns), bool), np.zeros(len(turns), bool)
    while is_open.any():
        is_first = is_open.copy()
        is_first[tree[is_open[rival] & (turns[rival] < turns[tree])]] = False
        is_spared |= is_first
        is_open &= ~is_first
        is_open[tree[is_first[rival]]] = False
    return trees.keys[is_spared]
