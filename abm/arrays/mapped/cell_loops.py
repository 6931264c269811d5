"""The compiled loops of a search among points that are sorted into rows of cells.

Indices are unsigned wherever it matters, which spares Numba a test for negative ones.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from abm.arrays.mapped.compiling import compiled
from abm.draws import BITS_OF_ONE, FIRST_FACTOR, SECOND_FACTOR, Keys, Whole
from lifecycle.formula.geometry import MARGIN
from lifecycle.formula.values import Array

Places: TypeAlias = NDArray[np.uint32]

# Runs are read in whole groups of so many, which the processor does at once and without guessing
# where each ends. So the sorted points are followed by this many spare places.
GROUP = 8


class Grid(NamedTuple):
    """The cells of each stand's map."""

    width: float
    height: float
    wraps: bool
    across: int
    up: int


class Cells(NamedTuple):
    """Points sorted by cell: where each cell starts, and each point's own row and place."""

    starts: Places
    rows: Places
    x: Array
    y: Array


class Circles(NamedTuple):
    """Where some seekers look."""

    x: Array
    y: Array
    radius: Array
    stands: Whole


class Runs(NamedTuple):
    """Stretches of the sorted points, each of which one seeker must look through."""

    seekers: Places
    firsts: Places
    ends: Places


@compiled
def sort_into_cells(grid: Grid, x: Array, y: Array, stands: Whole, into: Cells) -> None:
    """Fill `into`, whose starts must be zeros."""
    starts, rows, sorted_x, sorted_y = into
    cells = np.empty(len(x), np.uint32)
    per_x, per_y = grid.across / grid.width, grid.up / grid.height
    for row in range(len(x)):
        column = max(min(int(x[row] * per_x), grid.across - 1), 0)
        line = max(min(int(y[row] * per_y), grid.up - 1), 0)
        cells[row] = (stands[row] * grid.up + line) * grid.across + column
    for cell in cells:
        starts[cell] += 1
    total = np.intp(0)
    for index in range(len(starts)):
        total += starts[index]
        starts[index] = total
    for row in range(len(x) - 1, -1, -1):
        starts[cells[row]] -= 1
        rows[starts[cells[row]]] = row
    for place in range(len(x)):
        sorted_x[place], sorted_y[place] = x[rows[place]], y[rows[place]]


@compiled
def gather_keys(keys: Keys, rows: Places, into: Keys) -> None:
    for place in range(len(rows)):
        into[place] = keys[rows[place]]


@compiled
def _reach(grid: Grid, radius: float) -> float:
    """Return a distance beyond which nobody is within the radius, however the sums round."""
    return radius * MARGIN + 1e-12 * (grid.width + grid.height)


@compiled
def _span(
    middle: float, reach: float, per_metre: float, cells: int, wraps: bool
) -> tuple[int, int]:
    """Return the first cell within reach, and the number of them, which may go round the edge."""
    first = int(np.floor((middle - reach) * per_metre))
    last = int(np.floor((middle + reach) * per_metre))
    if not wraps:
        first, last = max(min(first, cells - 1), 0), max(min(last, cells - 1), 0)
    return first if 0 <= first < cells else first % cells, min(last - first + 1, cells)


@compiled
def find_runs(grid: Grid, starts: Places, circles: Circles, runs: Runs, candidates: Whole) -> int:
    """Fill `runs`, and return their number. Each stand's `candidates` grow by their lengths."""
    per_x, per_y = grid.across / grid.width, grid.up / grid.height
    count, stands = np.uint64(0), circles.stands
    for seeker in range(len(stands)):
        reach = _reach(grid, circles.radius[seeker])
        column, columns = _span(circles.x[seeker], reach, per_x, grid.across, grid.wraps)
        line, lines = _span(circles.y[seeker], reach, per_y, grid.up, grid.wraps)
        beyond, total = max(column + columns - grid.across, 0), np.intp(0)
        for _ in range(lines):
            left = (stands[seeker] * grid.up + line) * grid.across
            first = starts[np.uint64(left + column)]
            end = starts[np.uint64(left + column + columns - beyond)]
            runs.seekers[count], runs.firsts[count], runs.ends[count] = seeker, first, end
            count += np.uint64(end > first)
            total += np.intp(end - first)
            if beyond:
                first, end = starts[left], starts[left + beyond]
                runs.seekers[count], runs.firsts[count], runs.ends[count] = seeker, first, end
                count += np.uint64(end > first)
                total += np.intp(end - first)
            line = line + 1 if line + 1 < grid.up else 0
        candidates[stands[seeker]] += total
    return int(count)


class _View(NamedTuple):
    """One seeker's circle. The shifts bring those beyond its nearest edges round to it."""

    x: float
    y: float
    squared: float
    crosses_an_edge: bool
    shift_x: float
    shift_y: float


@compiled
def _view(grid: Grid, x: float, y: float, radius: float) -> _View:
    to_an_edge = min(x, y, grid.width - x, grid.height - y)
    crosses_an_edge = grid.wraps and to_an_edge <= _reach(grid, radius)
    shift_x = -grid.width if 2 * x < grid.width else grid.width
    shift_y = -grid.height if 2 * y < grid.height else grid.height
    return _View(x, y, radius * radius * MARGIN, crosses_an_edge, shift_x, shift_y)


@compiled
def _sees(view: _View, x: float, y: float) -> bool:
    across, up = x - view.x, y - view.y
    if view.crosses_an_edge:
        across = min(abs(across), abs(x + view.shift_x - view.x))
        up = min(abs(up), abs(y + view.shift_y - view.y))
    return across * across + up * up <= view.squared


@compiled
def _end_of_groups(first: np.uint64, end: np.uint64) -> np.uint64:
    return first + (end - first + np.uint64(GROUP - 1)) // np.uint64(GROUP) * np.uint64(GROUP)


@compiled
def count_near(grid: Grid, cells: Cells, circles: Circles, runs: Runs, counts: Array) -> None:
    x, y = cells.x, cells.y
    for run in range(len(runs.seekers)):
        seeker, count = runs.seekers[run], np.intp(0)
        view = _view(grid, circles.x[seeker], circles.y[seeker], circles.radius[seeker])
        first, end = np.uint64(runs.firsts[run]), np.uint64(runs.ends[run])
        for place in range(first, _end_of_groups(first, end)):
            count += _sees(view, x[place], y[place]) & (place < end)
        counts[seeker] += count


@compiled
def list_near(
    grid: Grid, cells: Cells, circles: Circles, runs: Runs, seekers: Whole, others: Whole
) -> int:
    """Fill `seekers` and `others` with the pairs, and return their number."""
    _, rows, x, y = cells
    count = np.uint64(0)
    for run in range(len(runs.seekers)):
        seeker = runs.seekers[run]
        view = _view(grid, circles.x[seeker], circles.y[seeker], circles.radius[seeker])
        for place in range(np.uint64(runs.firsts[run]), np.uint64(runs.ends[run])):
            seekers[count], others[count] = seeker, rows[place]
            count += np.uint64(_sees(view, x[place], y[place]))
    return int(count)


class Claims(NamedTuple):
    """For each sorted seed: its key, the lowest luck of any who found it, and whose that was."""

    keys: Keys
    luck: Array
    finders: Whole


@compiled
def _uniform(key: np.uint64) -> float:
    """As `draws.uniform`, without a salt."""
    key = (key ^ key >> np.uint64(30)) * np.uint64(FIRST_FACTOR)
    key = (key ^ key >> np.uint64(27)) * np.uint64(SECOND_FACTOR)
    bits = (key ^ key >> np.uint64(31)) >> np.uint64(12) | np.uint64(BITS_OF_ONE)
    return np.uint64(bits).view(np.float64) - (1 - 2.0**-53)


@compiled
def claim_near(
    grid: Grid,
    cells: Cells,
    circles: Circles,
    runs: Runs,
    first_animal: int,
    searches: Keys,
    chances: Array,
    claims: Claims,
) -> None:
    x, y = cells.x, cells.y
    keys, luck, finders = claims
    for run in range(len(runs.seekers)):
        seeker = runs.seekers[run]
        view = _view(grid, circles.x[seeker], circles.y[seeker], circles.radius[seeker])
        animal = first_animal + seeker
        search, chance = searches[animal], chances[animal]
        first, end = np.uint64(runs.firsts[run]), np.uint64(runs.ends[run])
        for place in range(first, _end_of_groups(first, end)):
            own, best, finder = _uniform(keys[place] ^ search) / chance, luck[place], finders[place]
            wins = _sees(view, x[place], y[place]) & (own <= best) & (place < end)
            luck[place] = own if wins else best
            finders[place] = animal if wins else finder
