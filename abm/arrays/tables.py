"""One compartment of many stands: a table with a row for each individual, or a bare count.

Neither is ever changed in place, so a list of them is a snapshot of the stands.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from abm.draws import Keys, Whole
from lifecycle.formula.values import Array, Value

# No trait's name starts with an underscore.
KEY, STAND, BORN, ENTERED, HARVESTED = "_key", "_stand", "_born", "_entered", "_harvested"
X, Y, PARENT_X, PARENT_Y, HANDLED, EATEN, APART = (
    "_x",
    "_y",
    "_parent_x",
    "_parent_y",
    "_handled",
    "_eaten",
    "_apart",
)
SELF = "_self"  # whose row this is, where its key has been replaced by that of its young


Column: TypeAlias = NDArray[Any]


class Shape(NamedTuple):
    stands: int
    patches: int


class _LateColumns(Mapping[str, Column]):
    """Columns that are picked from another table's only when they are first read."""

    def __init__(
        self, source: Mapping[str, Column], pick: Callable[[Column], Column], own: dict[str, Column]
    ) -> None:
        self._source, self._pick, self._ready = source, pick, own

    def __getitem__(self, name: str) -> Column:
        if name not in self._ready:
            self._ready[name] = self._pick(self._source[name])
        return self._ready[name]

    def __contains__(self, name: object) -> bool:
        return name in self._ready or name in self._source

    def __iter__(self) -> Iterator[str]:
        return iter({**self._source, **self._ready})

    def __len__(self) -> int:
        return len({*self._source, *self._ready})


class Table:
    def __init__(self, columns: Mapping[str, Column], shape: Shape) -> None:
        self.columns, self.shape = columns, shape
        self._length = len(columns[KEY if KEY in columns else STAND])
        self._counts: Whole | None = None

    def __len__(self) -> int:
        return self._length

    @property
    def keys(self) -> Keys:
        return self.columns[KEY]

    @property
    def stands(self) -> Whole:
        """The stand that each row is in."""
        return self.columns[STAND]

    @property
    def counts(self) -> Whole:
        """The rows in each stand."""
        if self._counts is None:
            if self.shape.stands == 1:
                self._counts = np.array([self._length])
            else:
                self._counts = np.bincount(self.stands, minlength=self.shape.stands)
        return self._counts

    def counted_as(self, counts: Whole) -> "Table":
        """Return the same rows, whose `counts` are known already."""
        table = Table(self.columns, self.shape)
        table._counts = counts
        return table

    @cached_property
    def by_patch(self) -> Whole:
        if self.shape.patches == 1:
            return self.counts[:, None]
        return np.bincount(self.cells(), minlength=np.prod(self.shape)).reshape(self.shape)

    def cells(self) -> Whole:
        """Return the place of each row in a flattened array of stands by patches."""
        if self.shape.patches == 1:
            return self.stands
        return self.stands * self.shape.patches + (self.columns["patch"] - 1)

    def for_each_row(self, by_stand: Value) -> Value:
        """Give each row its stand's value. One value for all is left as it is."""
        if not isinstance(by_stand, np.ndarray):
            return by_stand
        return by_stand.flat[0] if by_stand.size == 1 else by_stand.take(self.stands)

    def sum_by_stand(self, values: Value) -> Array:
        return self._sum(self.stands, values, self.shape.stands)

    def sum_by_patch(self, values: Value) -> Array:
        return self._sum(self.cells(), values, int(np.prod(self.shape))).reshape(self.shape)

    def rows(self, places: Whole) -> "Table":
        return Table(
            {name: column.take(places) for name, column in self.columns.items()}, self.shape
        )

    def drawing_for(self, keys: Keys, pick: Callable[[Column], Column]) -> "Table":
        """Return the rows that `pick` takes, with the draws of their young or of their seeds."""
        source = {**self.columns, SELF: self.keys}
        return Table(_LateColumns(source, pick, {KEY: keys}), self.shape)

    def with_columns(self, columns: Mapping[str, Column]) -> "Table":
        return Table({**self.columns, **columns}, self.shape)

    def joined(self, kept: Whole | None, arrivals: Sequence["Table"]) -> "Table":
        """Return the rows that are `kept` (None: all of them), followed by the arrivals."""
        if kept is None and not arrivals:
            return self
        if len(arrivals) == 1 and not self._length:
            return arrivals[0]
        staying = self._length if kept is None else len(kept)
        length, columns = staying + sum(map(len, arrivals)), {}
        for name, column in self.columns.items():
            joined = columns[name] = np.empty(length, column.dtype)
            if kept is None:
                joined[:staying] = column
            else:
                column.take(kept, None, joined[:staying], "wrap")  # "raise" would copy twice
            first = staying
            for table in arrivals:
                joined[first : first + table._length] = table.columns[name]
                first += table._length
        return Table(columns, self.shape)

    def _sum(self, places: Whole, values: Value, size: int) -> Array:
        return np.bincount(places, np.broadcast_to(values, len(self)), size).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Pool:
    """A compartment held as counts."""

    by_patch: Whole

    @cached_property
    def counts(self) -> Whole:
        return self.by_patch.sum(axis=1)

    @cached_property
    def occupied(self) -> Table:
        """A row for each patch that holds anybody, so that a formula can be read there."""
        stands, patches = np.nonzero(self.by_patch)
        return Table({STAND: stands, "patch": patches + 1}, Shape(*self.by_patch.shape))

    def spread(self, values: Value) -> Array:
        """Lay out a value for each row of `occupied` by stand and patch."""
        laid_out = np.zeros(self.by_patch.shape)
        laid_out[self.by_patch > 0] = values
        return laid_out


Holder: TypeAlias = Table | Pool


@dataclass(frozen=True)
class Snapshot:
    """The count of each compartment in each stand, worked out when a formula asks for it."""

    holders: Sequence[Holder]

    def __getitem__(self, compartment: int) -> Whole:
        return self.holders[compartment].counts
