"""Choose seed trees in memory that does not grow with the number of pairs among the eligible."""

import numpy as np

from abm import draws
from abm.arrays.mapped import neighbourhoods
from abm.arrays.mapped.pairs import Points, pairs
from abm.arrays.tables import Table
from abm.draws import Keys
from lifecycle.formula.geometry import Map
from lifecycle.formula.values import Value

_PAIRS_AT_FIRST = 4_000_000  # at most, were everyone near everyone
_GROWTH = 4


def spared(stand: Map, eligible: list[Table], apart: Value, salt: int) -> Keys:
    """Decide those whose turns come first, rule out all who are near a spared one, and go on.

    That spares the same trees as deciding all at once. Few of those that are left are near each
    other, since most who had many neighbours have been ruled out by one of them.
    """
    most_pairs = np.square(np.bincount(Points.of(eligible).stands), dtype=float).sum()
    last_turn, found = np.sqrt(_PAIRS_AT_FIRST / max(most_pairs, 1)), []
    while last_turn < 1:
        is_due = [draws.uniforms(table.keys, salt) < last_turn for table in eligible]
        due = [table.rows(np.flatnonzero(own)) for table, own in zip(eligible, is_due, strict=True)]
        found.append(neighbourhoods.seed_trees(stand, due, apart, salt))
        trees = Points.of(due)
        kept = trees.rows(np.flatnonzero(np.isin(trees.keys, found[-1])))
        eligible = [
            _far_from(kept, table.rows(np.flatnonzero(~own)), stand, apart)
            for table, own in zip(eligible, is_due, strict=True)
        ]
        last_turn *= _GROWTH
    return np.concatenate([*found, neighbourhoods.seed_trees(stand, eligible, apart, salt)])


def _far_from(kept: Points, table: Table, stand: Map, apart: Value) -> Table:
    radius = np.take(apart, table.stands) if np.size(apart) > 1 else float(np.max(apart))
    is_far = np.ones(len(table), bool)
    for near, _ in pairs(stand, Points.of([table]), kept, radius):
        is_far[near] = False
    return table.rows(np.flatnonzero(is_far))
