"""Decide each row's fate by one draw. Death takes the highest, and the other exits the lowest."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from abm import draws
from abm.draws import Keys
from lifecycle.formula.values import Value

Marks: TypeAlias = NDArray[np.bool_]

_ROWS_AT_ONCE = 32_768  # few enough for their draws to stay in the processor's cache


def decide(
    keys: Keys, salt: int, death: Value | None, exits: Sequence[Value]
) -> tuple[Marks, Marks]:
    """Mark the rows that stay, and for each exit but death those that take it."""
    stays, leaves = np.empty(len(keys), bool), np.empty((len(exits), len(keys)), bool)
    for start in range(0, len(keys), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        luck, undecided = draws.uniforms(keys[part], salt), stays[part]
        if death is None:
            undecided.fill(True)
        else:
            np.less_equal(luck, 1 - _of(death, part), undecided)
        edge: Value = 0.0
        for place, chance in enumerate(exits):
            edge = edge + _of(chance, part) if place else _of(chance, part)
            own = np.less(luck, edge, leaves[place, part])
            own &= undecided
            undecided ^= own
    return stays, leaves


def _of(chance: Value, part: slice) -> Value:
    return chance[part] if isinstance(chance, np.ndarray) and chance.size > 1 else chance
