"""Ask who is within a distance of whom. Numba is imported only once there is somebody to seek."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from abm.arrays.mapped.points import Points as Points
from abm.draws import Keys, Whole
from lifecycle.formula.geometry import Map
from lifecycle.formula.values import Array, Value

if TYPE_CHECKING:
    from abm.arrays.mapped.cells import Search


def pairs(
    stand: Map, seekers: Points, sought: Points, radius: Value
) -> Iterator[tuple[Whole, Whole]]:
    """Yield the rows of each seeker and of another within its radius, a few seekers at a time."""
    if search := _search(stand, seekers, sought, radius):
        yield from search.pairs()


def others(
    stand: Map, seekers: Points, sought: Points, radius: Value
) -> Iterator[tuple[Whole, Whole]]:
    """Do as `pairs` does, but pair nobody with itself."""
    for seeker, other in pairs(stand, seekers, sought, radius):
        differ = np.flatnonzero(seekers.keys.take(seeker) != sought.keys.take(other))
        yield seeker.take(differ), other.take(differ)


def count_within(stand: Map, seekers: Points, sought: Points, radius: Value) -> Array:
    """Return the number of each seeker's `pairs`."""
    search = _search(stand, seekers, sought, radius)
    return search.counts() if search else np.zeros(len(seekers.x))


def luckiest_finders(
    stand: Map, animals: Points, seeds: Points, reach: Array, searches: Keys, chances: Array
) -> Whole:
    """Return the row of the animal that gets each seed, or -1 if none has found it."""
    search = _search(stand, animals, seeds, reach)
    return search.luckiest(searches, chances) if search else np.full(len(seeds.x), -1)


def _search(stand: Map, seekers: Points, sought: Points, radius: Value) -> "Search | None":
    if not (len(seekers.x) and len(sought.x)):
        return None
    from abm.arrays.mapped.cells import Search

    return Search(stand, seekers, sought, radius)
