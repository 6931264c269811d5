"""Where everyone stood as an event began, and who is near a point."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from abm.objects.individual import Individual
from abm.objects.points import Point
from lifecycle import progress
from lifecycle.formula.geometry import MARGIN, Map

Standing: TypeAlias = list[tuple[Individual, Point]]


class Surroundings:
    def __init__(self, stand: Map, standing: Sequence[tuple[Individual, Point]]) -> None:
        from scipy.spatial import KDTree

        self._map, self._standing = stand, standing
        points = np.reshape([point for _, point in standing], (-1, 2))
        box = (stand.width, stand.height)
        self._tree = KDTree(points % box, boxsize=box) if stand.wraps else KDTree(points)

    def within(self, one: Individual, radius: float) -> Standing:
        """Return the others within `radius` of an individual, in the order of their coming."""
        progress.checkpoint()
        if not 0 <= 2 * radius <= min(self._map.width, self._map.height):
            self._map.check_radius(radius)
        places = self._tree.query_ball_point(
            one.pos, radius * math.sqrt(MARGIN), return_sorted=True
        )
        return [self._standing[place] for place in places if self._standing[place][0] is not one]

    def nearest(self, one: Individual) -> float:
        places = [p for p in self._tree.query(one.pos, k=2)[1] if p < len(self._standing)]
        points = [point for other, point in (self._standing[p] for p in places) if other is not one]
        return min(
            (float(self._map.between(*one.pos, *point)) for point in points), default=math.inf
        )
