"""Find the pairs within a distance, in time that grows with their number.

Those sought are sorted into rows of small cells. A seeker then looks through one run of cells in
each of a few rows. Where the edges wrap, those near an edge are repeated beyond the opposite one.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from abm.arrays.tables import KEY, SELF, STAND, Table, X, Y
from abm.draws import Keys, Whole
from lifecycle import progress
from lifecycle.formula.geometry import MARGIN, Map, check_pairs
from lifecycle.formula.values import Array, Value

_CANDIDATES_AT_ONCE = 32_768  # few enough to stay in the processor's cache
_SEEKERS_AT_ONCE = 262_144
_CELLS_IN_A_ROW_HEIGHT = 4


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


def pairs(
    stand: Map, seekers: Points, sought: Points, radius: Value
) -> Iterator[tuple[Whole, Whole]]:
    """Yield the rows of each seeker and of another within its radius, a few seekers at a time."""
    if not (len(seekers.x) and len(sought.x)):
        return
    stand.check_radius(radius)
    cells = _Cells(
        stand,
        sought,
        float(np.max(radius)),
        1 + int(max(seekers.stands.max(), sought.stands.max())),
    )
    stand.check_pairs(
        np.bincount(seekers.stands, minlength=cells.stands),
        np.bincount(sought.stands, minlength=cells.stands),
        float(np.mean(radius)),
    )
    squared = np.broadcast_to(np.square(radius) * MARGIN, len(seekers.x))
    for block in progress.steps(range(0, len(seekers.x), _SEEKERS_AT_ONCE)):
        rows = slice(block, block + _SEEKERS_AT_ONCE)
        firsts, lengths = cells.runs(seekers.x[rows], seekers.y[rows], seekers.stands[rows])
        each = lengths.sum(axis=1)
        check_pairs(np.bincount(seekers.stands[rows], each).max() / 4)  # those that are in clumps
        ends = np.flatnonzero(np.diff(np.cumsum(each) // _CANDIDATES_AT_ONCE)) + 1
        for start, stop in progress.steps([*pairwise([0, *ends.tolist(), len(each)])]):
            own = slice(block + start, block + stop)
            counts, runs = each[start:stop], lengths[start:stop].ravel()
            places = (firsts[start:stop].ravel() - (np.cumsum(runs) - runs)).repeat(runs)
            places += np.arange(len(places))
            across, up = cells.x.take(places), cells.y.take(places)
            across -= seekers.x[own].repeat(counts)
            up -= seekers.y[own].repeat(counts)
            across *= across
            up *= up
            across += up
            near = np.flatnonzero(
                across <= (squared[own].repeat(counts) if np.ndim(radius) else squared[0])
            )
            seeker = np.arange(own.start, own.stop).repeat(counts).take(near)
            other = cells.rows.take(places.take(near))
            if cells.reach_both_ways:
                seeker, other = np.divmod(np.unique(seeker * len(sought.x) + other), len(sought.x))
            yield seeker, other


def others(
    stand: Map, seekers: Points, sought: Points, radius: Value
) -> Iterator[tuple[Whole, Whole]]:
    """Do as `pairs` does, but pair nobody with itself."""
    for seeker, other in pairs(stand, seekers, sought, radius):
        differ = np.flatnonzero(seekers.keys.take(seeker) != sought.keys.take(other))
        yield seeker.take(differ), other.take(differ)


class _Cells:
    def __init__(self, stand: Map, sought: Points, reach: float, stands: int) -> None:
        self.stands, self._reach = stands, reach * MARGIN + 1e-9
        # One that is half the map away is within reach across either edge, but is one neighbour.
        self.reach_both_ways = stand.wraps and 2 * self._reach >= min(stand.width, stand.height)
        x, y, rows = sought.x, sought.y, np.arange(len(sought.x))
        if stand.wraps:
            x, y, rows = self._repeated(x, y, rows, stand.width)
            y, x, rows = self._repeated(y, x, rows, stand.height)
        # Rows are half a reach high where that saves work, and never so low as to be nearly empty.
        spacing = np.sqrt(stand.area * stands / len(rows))
        self._rows_each_way = 2 if self._reach > 3 * spacing else 1
        self._height = max(self._reach / self._rows_each_way, spacing / 2) * MARGIN
        self._width = self._height / _CELLS_IN_A_ROW_HEIGHT
        self._margin = self._rows_each_way * self._height * MARGIN
        self._across = int((stand.width + 2 * self._margin) / self._width) + 2
        self._up = int((stand.height + 2 * self._margin) / self._height) + 2
        cells = self._row_start(y, sought.stands.take(rows)) + self._column(x)
        order = np.argsort(cells)
        self.x, self.y, self.rows = x.take(order), y.take(order), rows.take(order)
        self._starts = np.append(
            0, np.cumsum(np.bincount(cells, minlength=stands * self._up * self._across))
        )

    def runs(self, x: Array, y: Array, stands: Whole) -> tuple[Whole, Whole]:
        """Return where each seeker's runs of candidates begin, and their lengths."""
        rows = self._row_start(y, stands)[:, None]
        rows = rows + self._across * np.arange(-self._rows_each_way, self._rows_each_way + 1)
        firsts = self._starts.take(rows + self._column(x - self._reach)[:, None])
        return firsts, self._starts.take(rows + self._column(x + self._reach)[:, None] + 1) - firsts

    def _row_start(self, y: Array, stands: Whole) -> Whole:
        return (
            stands * self._up + ((y + self._margin) / self._height).astype(np.intp)
        ) * self._across

    def _column(self, x: Array) -> Whole:
        return ((x + self._margin) / self._width).astype(np.intp)

    def _repeated(
        self, along: Array, other: Array, rows: Whole, size: float
    ) -> tuple[Array, Array, Whole]:
        low, high = (
            np.flatnonzero(along <= self._reach),
            np.flatnonzero(along >= size - self._reach),
        )
        copies = np.concatenate([np.arange(len(along)), low, high])
        return (
            np.concatenate([along, along[low] + size, along[high] - size]),
            other.take(copies),
            rows.take(copies),
        )
