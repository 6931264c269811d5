"""Where everyone stood as an event began, and who is near a point."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from lifecycle import progress
from lifecycle.errors import InputError
from lifecycle.formula.geometry import MARGIN, Map

if TYPE_CHECKING:
    from abm.agents import Organism

Point: TypeAlias = tuple[float, float]
Standing: TypeAlias = list[tuple["Organism", Point]]


class Surroundings:
    def __init__(self, stand: Map, standing: Sequence[tuple["Organism", Point]]) -> None:
        from scipy.spatial import KDTree

        self._map, self._standing = stand, standing
        points = np.reshape([point for _, point in standing], (-1, 2))
        box = (stand.width, stand.height)
        self._tree = KDTree(points % box, boxsize=box) if stand.wraps else KDTree(points)

    def within(self, one: "Organism", radius: float) -> Standing:
        """Return the others within `radius` of an individual, in the order of their coming."""
        progress.checkpoint()
        if not 0 <= 2 * radius <= min(self._map.width, self._map.height):
            self._map.check_radius(radius)
        places = self._tree.query_ball_point(
            one.pos, radius * math.sqrt(MARGIN), return_sorted=True
        )
        return [self._standing[place] for place in places if self._standing[place][0] is not one]

    def nearest(self, one: "Organism") -> float:
        places = [p for p in self._tree.query(one.pos, k=2)[1] if p < len(self._standing)]
        points = [point for other, point in (self._standing[p] for p in places) if other is not one]
        return min(
            (float(self._map.between(*one.pos, *point)) for point in points), default=math.inf
        )


class Coordinate:
    """An agent's x or y, which is part of Mesa's `pos`. Off a map it is an ordinary attribute."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name, self._axis = name, "xy".index(name)

    def __get__(self, one: Any, owner: type | None = None) -> Any:
        if one is None:
            return self
        if self._is_on_the_map(one):
            return one.pos[self._axis]
        if self._name not in vars(one):
            raise AttributeError(self._name)
        return vars(one)[self._name]

    def __set__(self, one: Any, value: float) -> None:
        if not self._is_on_the_map(one):
            vars(one)[self._name] = value
            return
        point = list(one.pos)
        point[self._axis] = value
        one.pos = point

    def _is_on_the_map(self, one: Any) -> bool:
        scenario = one.model._plan.scenario if one._has_joined else None
        if scenario is None or scenario.map is None or one.pos is None:
            return False
        return self._name not in scenario.layout.populations[one.population].traits


def on_the_map(stand: Map, point: Any, what: str = "pos") -> Point:
    """Return a point that the user has chosen, or refuse it. `what` says where it came from."""
    try:
        x, y = map(float, point)
    except (TypeError, ValueError):
        raise InputError(f"{what} is {point!r}. Give two numbers, x and y, in metres.") from None
    if not (0 <= x <= stand.width and 0 <= y <= stand.height):
        raise InputError(
            f"{what}: x = {x:g}, y = {y:g} is off the map, which runs from 0 to {stand.width:g} in"
            f" x and to {stand.height:g} in y. Keep it within those, as x % {stand.width:g} does."
        )
    return x, y
