"""The places of the rows of some tables, laid end to end."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from abm.arrays.tables import KEY, SELF, STAND, Table, X, Y
from abm.draws import Keys, Whole
from lifecycle.formula.values import Array


class Points(NamedTuple):
    x: Array
    y: Array
    stands: Whole
    keys: Keys

    @classmethod
    def of(cls, tables: Sequence[Table]) -> "Points":
        def joined(name: str, kind: type) -> np.ndarray:
            columns = [
                t.columns[SELF if name == KEY and SELF in t.columns else name] for t in tables
            ]
            return (
                columns[0] if len(columns) == 1 else np.concatenate([np.zeros(0, kind), *columns])
            )

        return cls(
            joined(X, float), joined(Y, float), joined(STAND, np.intp), joined(KEY, np.uint64)
        )

    def rows(self, places: Whole) -> "Points":
        return Points._make(column.take(places) for column in self)
