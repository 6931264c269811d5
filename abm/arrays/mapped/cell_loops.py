"""The compiled loops of a search among points that are sorted into rows of cells.

Indices are unsigned wherever it matters, which spares Numba a test for negative ones.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from abm.arrays.mapped.compiling import compiled
from abm.draws import FIRST_FACTOR, SECOND_FACTOR, Keys, Whole
from lifecycle.formula.geometry import MARGIN
from lifecycle.formula.values import Array

Places: TypeAlias = NDArray[np.uint32]


class Grid(NamedTuple):
    """The cells of each stand's map."""

    width: float
    height: float
    wraps: bool
    across: int
    up: int


class Circles(NamedTuple):
    """Where some seekers look."""

    x: Array
    y: Array
    radius: Array


class Runs(NamedTuple):
    """Stretches of the sorted points, each of which one seeker must look through."""

    seekers: Places
    firsts: Places
    ends: Places


@compiled
def sort_into_cells(
    grid: Grid, x: Array, y: Array, stands: Whole, starts: Places, order: Places
) -> None:
    """Fill `order` with the rows by cell, and `starts`, all zeros, with where each cell begins."""
    cells = np.empty(len(x), np.uint32)
    per_x, per_y = grid.across / grid.width, grid.up / grid.height
    for row in range(len(x)):
        column = max(min(int(x[row] * per_x), grid.across - 1), 0)
        line = max(min(int(y[row] * per_y), grid.up - 1), 0)
        cells[row] = (stands[row] * grid.up + line) * grid.across + column
    for cell in cells:
        starts[cell] += 1
    total = 0
    for index in range(len(starts)):
        total += starts[index]
        starts[index] = total
    for row in range(len(x) - 1, -1, -1):
        place = np.uint32(starts[cells[row]] - 1)
        starts[cells[row]] = place
        order[place] = row


@compiled
def _span(
    middle: float, reach: float, per_metre: float, cells: int, wraps: bool
) -> tuple[int, int]:
    """Return the first cell within reach, and the number of them, which may go round the edge."""
    first = int(np.floor((middle - reach) * per_metre))
    last = int(np.floor((middle + reach) * per_metre))
    if not wraps:
        first, last = max(min(first, cells - 1), 0), max(min(last, cells - 1), 0)
    return first + cells if first < 0 else first, min(last - first + 1, cells)


@compiled
def find_runs(
    grid: Grid, starts: Places, circles: Circles, stands: Whole, runs: Runs, candidates: Whole
) -> int:
    """Fill `runs`, and return their number. Each stand's `candidates` grow by their lengths."""
    per_x, per_y = grid.across / grid.width, grid.up / grid.height
    rounding = 1e-12 * (grid.width + grid.height)
    count = np.uint64(0)
    for seeker in range(len(stands)):
        reach = circles.radius[seeker] * MARGIN + rounding
        column, columns = _span(circles.x[seeker], reach, per_x, grid.across, grid.wraps)
        line, lines = _span(circles.y[seeker], reach, per_y, grid.up, grid.wraps)
        beyond, total = max(column + columns - grid.across, 0), 0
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
    return np.intp(count)


class _View(NamedTuple):
    """One seeker's circle. The shifts bring those beyond its nearest edges round to it."""

    x: float
    y: float
    shift_x: float
    shift_y: float
    squared: float


@compiled
def _view(grid: Grid, x: float, y: float, radius: float) -> _View:
    shift_x = shift_y = 0.0
    if grid.wraps:
        shift_x = -grid.width if 2 * x < grid.width else grid.width
        shift_y = -grid.height if 2 * y < grid.height else grid.height
    return _View(x, y, shift_x, shift_y, radius * radius * MARGIN)


@compiled
def _sees(view: _View, x: float, y: float) -> bool:
    across = min(abs(x - view.x), abs(x + view.shift_x - view.x))
    up = min(abs(y - view.y), abs(y + view.shift_y - view.y))
    return across * across + up * up <= view.squared


@compiled
def count_near(grid: Grid, x: Array, y: Array, circles: Circles, runs: Runs, counts: Array) -> None:
    for run in range(len(runs.seekers)):
        seeker, count = runs.seekers[run], 0
        view = _view(grid, circles.x[seeker], circles.y[seeker], circles.radius[seeker])
        for place in range(runs.firsts[run], runs.ends[run]):
            count += _sees(view, x[place], y[place])
        counts[seeker] += count


@compiled
def list_near(
    grid: Grid, x: Array, y: Array, circles: Circles, runs: Runs, seekers: Whole, places: Whole
) -> int:
    """Fill `seekers` and `places` with the pairs, and return their number."""
    count = np.uint64(0)
    for run in range(len(runs.seekers)):
        seeker = runs.seekers[run]
        view = _view(grid, circles.x[seeker], circles.y[seeker], circles.radius[seeker])
        for place in range(runs.firsts[run], runs.ends[run]):
            seekers[count], places[count] = seeker, place
            count += np.uint64(_sees(view, x[place], y[place]))
    return np.intp(count)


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
    return (np.float64((key ^ key >> np.uint64(31)) >> np.uint64(12)) + 0.5) * 2.0**-52


@compiled
def claim_near(
    grid: Grid,
    x: Array,
    y: Array,
    circles: Circles,
    runs: Runs,
    first_animal: int,
    searches: Keys,
    chances: Array,
    claims: Claims,
) -> None:
    keys, luck, finders = claims
    for run in range(len(runs.seekers)):
        seeker = runs.seekers[run]
        view = _view(grid, circles.x[seeker], circles.y[seeker], circles.radius[seeker])
        animal = first_animal + seeker
        search, chance = searches[animal], chances[animal]
        for place in range(np.uint64(runs.firsts[run]), np.uint64(runs.ends[run])):
            own, best, finder = _uniform(keys[place] ^ search) / chance, luck[place], finders[place]
            wins = _sees(view, x[place], y[place]) & (own <= best)
            luck[place] = own if wins else best
            finders[place] = animal if wins else finder
