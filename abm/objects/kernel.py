"""Where a seed or an animal lands."""

from abm import draws
from abm.objects.formulas import Reader
from abm.objects.individual import Individual
from abm.objects.points import Point
from lifecycle.errors import at
from lifecycle.formula.expressions import Expression


class Kernel:
    """One event's dispersal, for one stage. Without a distance it reaches anywhere."""

    def __init__(self, reader: Reader, distance: Expression | None) -> None:
        self._map, self._event = reader.map, reader.occasion.event
        self._distance = None if distance is None else reader.function(distance)
        self._x, self._y, self._direction = map(reader.occasion.salt, ("x", "y", "direction"))

    def anywhere(self, key: int) -> Point:
        across, up = draws.uniform(key, self._x), draws.uniform(key, self._y)
        return self._map.width * across, self._map.height * up

    def land(self, sender: Individual, start: Point, key: int) -> Point | None:
        """Return where the one with this key lands; None if that is off the map."""
        if self._distance is None:
            return self.anywhere(key)
        with at(f"calendar event '{self._event}'"):
            distance, turn = self._distance(sender, key), draws.uniform(key, self._direction)
            x, y, is_on_the_map = self._map.moved(*start, distance, turn)
        return (float(x), float(y)) if is_on_the_map else None
