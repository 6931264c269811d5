"""Search for those within a distance, in time that grows with their number.

Those sought are sorted into rows of small cells. A seeker then looks through one run of cells in
each of a few rows, or two runs if it looks across an edge that wraps.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from abm.arrays.mapped import cell_loops
from abm.arrays.mapped.cell_loops import GROUP, Cells, Circles, Claims, Grid, Places, Runs
from abm.arrays.mapped.points import Points
from abm.draws import Keys, Whole
from lifecycle import progress
from lifecycle.formula.geometry import Map, check_pairs
from lifecycle.formula.values import Array, Value

_SEEKERS_AT_ONCE = 16_384  # few enough for their runs to stay in the processor's cache
_PAIRS_AT_ONCE = 32_768  # likewise
_CANDIDATES_IN_A_STEP = 8_000_000  # between reports of progress
_CELLS_IN_A_ROW_HEIGHT = 4


class Search:
    """Some seekers, each with a radius, and those whom they seek. There must be some of both."""

    def __init__(self, stand: Map, seekers: Points, sought: Points, radius: Value) -> None:
        stand.check_radius(radius)
        self._seekers, self._sought = seekers, sought
        self._radius = np.asarray(radius, dtype=np.float64)
        self._stands = 1 + int(max(seekers.stands.max(), sought.stands.max()))
        self._grid = _grid_for(stand, float(np.max(radius)), len(sought.x) / self._stands)
        self._cells = self._sorted(sought)
        by_stand = self._in_each_stand(self._cells)
        seeking = by_stand if seekers is sought else np.bincount(seekers.stands, None, self._stands)
        stand.check_pairs(seeking, by_stand, float(np.mean(radius)))

    def pairs(self) -> Iterator[tuple[Whole, Whole]]:
        """Yield the rows of each seeker and of one within its radius, a few seekers at a time."""
        for first, circles, runs in self._in_parts(self._circles(), _PAIRS_AT_ONCE):
            seekers, others = np.empty((2, int((runs.ends - runs.firsts).sum())), np.intp)
            found = cell_loops.list_near(self._grid, self._cells, circles, runs, seekers, others)
            yield first + seekers[:found], others[:found]

    def counts(self) -> Array:
        """Return how many are within each seeker's radius."""
        # Taken cell by cell, each seeker looks where the last did, which is still in the cache.
        own = self._cells if self._seekers is self._sought else self._sorted(self._seekers)
        radius = self._radius.take(own.rows) if self._radius.size > 1 else self._radius
        stands = np.arange(self._stands).repeat(self._in_each_stand(own))
        seekers = Circles(own.x[:-GROUP], own.y[:-GROUP], radius, stands)
        counts = np.zeros(len(stands))
        for first, circles, runs in self._in_parts(seekers, _CANDIDATES_IN_A_STEP):
            cell_loops.count_near(self._grid, self._cells, circles, runs, counts[first:])
        return _unsorted(counts, own.rows)

    def luckiest(self, searches: Keys, chances: Array) -> Whole:
        """Return for each one sought the seeker whose draw is least for its chance, or -1."""
        places = len(self._cells.x)
        claims = Claims(np.empty(places, np.uint64), np.ones(places), np.full(places, -1))
        cell_loops.gather_keys(self._sought.keys, self._cells.rows, claims.keys)
        for first, circles, runs in self._in_parts(self._circles(), _CANDIDATES_IN_A_STEP):
            cell_loops.claim_near(
                self._grid, self._cells, circles, runs, first, searches, chances, claims
            )
        return _unsorted(claims.finders[:-GROUP], self._cells.rows)

    def _circles(self) -> Circles:
        return Circles(self._seekers.x, self._seekers.y, self._radius, self._seekers.stands)

    def _sorted(self, points: Points) -> Cells:
        starts = np.zeros(self._stands * self._grid.up * self._grid.across + 1, np.uint32)
        x, y = np.empty((2, len(points.x) + GROUP))
        x[-GROUP:] = y[-GROUP:] = 0
        cells = Cells(starts, np.empty(len(points.x), np.uint32), x, y)
        cell_loops.sort_into_cells(self._grid, points.x, points.y, points.stands, cells)
        return cells

    def _in_each_stand(self, cells: Cells) -> Places:
        return np.diff(cells.starts[:: self._grid.across * self._grid.up])

    def _in_parts(self, seekers: Circles, at_once: int) -> Iterator[tuple[int, Circles, Runs]]:
        """Yield the row of a block's first seeker, its circles, and some of its seekers' runs."""
        is_checked = False
        for first, circles, runs, by_stand in self._in_blocks(seekers):
            candidates = by_stand.sum()
            if candidates > _CANDIDATES_IN_A_STEP and not is_checked:
                self._check_clumps(seekers)
                is_checked = True
            if candidates <= at_once:
                yield first, circles, runs
                continue
            for part in progress.steps(_parts(runs, at_once)):
                yield first, circles, Runs._make(column[part] for column in runs)

    def _check_clumps(self, seekers: Circles) -> None:
        """Refuse before a long search begins. In clumps, a quarter or more of these are near."""
        candidates = np.zeros(self._stands)
        for *_, by_stand in self._in_blocks(seekers):
            candidates += by_stand
        check_pairs(candidates.max() / 4)

    def _in_blocks(self, seekers: Circles) -> Iterator[tuple[int, Circles, Runs, Whole]]:
        """Yield runs, which last until the next are asked for, and each stand's candidates."""
        grid, radii = self._grid, np.broadcast_to(seekers.radius, len(seekers.x))
        most_lines = min(int(2 * seekers.radius.max() * grid.up / grid.height) + 3, grid.up)
        room = np.empty((3, 2 * most_lines * min(len(radii), _SEEKERS_AT_ONCE)), np.uint32)
        for first in progress.steps(range(0, len(radii), _SEEKERS_AT_ONCE)):
            block = slice(first, first + _SEEKERS_AT_ONCE)
            circles = Circles(
                seekers.x[block], seekers.y[block], radii[block].copy(), seekers.stands[block]
            )
            candidates = np.zeros(self._stands, np.intp)
            count = cell_loops.find_runs(grid, self._cells.starts, circles, Runs(*room), candidates)
            yield first, circles, Runs(*room[:, :count]), candidates


def _grid_for(stand: Map, reach: float, in_a_stand: float) -> Grid:
    """Rows are half a reach high where that saves work, and never so low as to be nearly empty."""
    spacing = np.sqrt(stand.area / in_a_stand)
    height = max(reach / 2 if reach > 3 * spacing else reach, spacing)
    most = 1 + _CELLS_IN_A_ROW_HEIGHT * in_a_stand  # on a map too narrow for a single cell
    across = np.clip(_CELLS_IN_A_ROW_HEIGHT * stand.width / height, 1, most)
    up = np.clip(stand.height / height, 1, most)
    return Grid(float(stand.width), float(stand.height), stand.wraps, int(across), int(up))


def _parts(runs: Runs, candidates: int) -> list[slice]:
    """Cut the runs into parts of about so many candidates, but never within one seeker's."""
    full = np.flatnonzero(np.diff(np.cumsum(runs.ends - runs.firsts) // candidates)) + 1
    cuts = np.searchsorted(runs.seekers, runs.seekers[full])
    return [slice(*ends) for ends in pairwise(np.unique([0, *cuts, len(runs.seekers)]))]


def _unsorted(values: np.ndarray, order: Places) -> np.ndarray:
    by_row = np.empty_like(values)
    by_row[order.astype(np.intp)] = values
    return by_row
