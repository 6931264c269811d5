"""Where a seed or an animal lands, and what animals are handed when they carry seeds."""

import math
from collections import defaultdict
from typing import TYPE_CHECKING, Any

from abm import draws
from abm.objects.formulas import Reader
from abm.objects.mapped.surroundings import Point, on_the_map
from lifecycle.errors import InputError, at
from lifecycle.formula.expressions import Expression
from lifecycle.formula.geometry import check_carrying
from lifecycle.operations import Carrier, Carry

if TYPE_CHECKING:
    from abm.agents import Disperser, Organism


class Kernel:
    """One event's dispersal, for one stage. Without a distance it reaches anywhere."""

    def __init__(self, reader: Reader, distance: Expression | None) -> None:
        self._map, self._event = reader.map, reader.occasion.event
        self._distance = None if distance is None else reader.function(distance)
        self._x, self._y, self._direction = map(reader.occasion.salt, ("x", "y", "direction"))

    def anywhere(self, key: int) -> Point:
        return self._map.width * draws.uniform(key, self._x), self._map.height * draws.uniform(
            key, self._y
        )

    def land(self, sender: "Organism", start: Point, key: int) -> Point | None:
        """Return where the one with this key lands; None if that is off the map."""
        if self._distance is None:
            return self.anywhere(key)
        with at(f"calendar event '{self._event}'"):
            distance, turn = self._distance(sender, key), draws.uniform(key, self._direction)
            x, y, is_on_the_map = self._map.moved(*start, distance, turn)
        return (float(x), float(y)) if is_on_the_map else None


class Crop:
    """The seeds on the ground in one event: who has found each, and what has become of it."""

    def __init__(self, reader: Reader, rule: Carry) -> None:
        self.lying = reader.surroundings(tuple(rule.cached_as))
        self._claims: dict[Organism, tuple[float, Organism]] = {}
        self._shares: dict[Organism, list[Organism]] | None = None
        self.fates: dict[Organism, Point | None] = {}  # where each was cached; None if it is gone
        self.meals: list[tuple[Disperser, int, int]] = []  # each animal's seeds handled and eaten

    def claim(self, seed: "Organism", animal: "Organism", luck: float) -> None:
        """Of all who find a seed, the one with the lowest `luck` gets it."""
        if luck < self._claims.get(seed, (math.inf,))[0]:
            self._claims[seed] = luck, animal

    def share_of(self, animal: "Organism") -> list["Organism"]:
        if self._shares is None:
            self._shares = defaultdict(list)
            for seed, (_, finder) in self._claims.items():
                self._shares[finder].append(seed)
        return self._shares[animal]


class CarryRule:
    """One event of carrying, as it concerns one stage of animals."""

    def __init__(self, reader: Reader, carrier: Carrier, crop: Crop) -> None:
        self.crop, self.event, self.salt = crop, reader.occasion.event, reader.occasion.salt
        self.kernel, self._map, self._year = (
            Kernel(reader, carrier.distance),
            reader.map,
            reader.occasion.year,
        )
        self._formulas = {
            k: reader.number(v) for k, v in carrier._asdict().items() if k != "distance"
        }

    def number(self, key: str, animal: "Organism") -> float:
        """Return an animal's reach, find, capacity or eaten."""
        value = self._formulas[key](animal, animal._key)
        with at(f"calendar event '{self.event}', year {self._year}"):
            if key == "reach":
                self._map.check_radius(value, key)
            else:
                check_carrying(key, value)
        return value

    def ask(self, hook: Any, usual: float, seed: "Organism") -> float:
        own = hook(usual, seed, self.event)
        if not 0 <= own <= 1:
            raise InputError(
                f"{type(hook.__self__).__name__}.{hook.__name__} returned {own:g} in event"
                f" '{self.event}', year {self._year}. A chance lies from 0 to 1."
            )
        return own

    def cache(self, animal: "Organism", seed: "Organism", site: Point) -> None:
        what = f"calendar event '{self.event}': the site from {type(animal).__name__}.cache_site"
        self.crop.fates[seed] = on_the_map(self._map, site, what)
