"""What animals are handed when they carry seeds."""

import math
from collections import defaultdict
from typing import Any

from abm.objects.decisions import Decisions, Landing
from abm.objects.individual import Individual, group_of, key_of
from abm.objects.kernel import Kernel
from abm.objects.points import Point, on_the_map
from abm.objects.rules import Rule
from lifecycle.errors import InputError, at
from lifecycle.formula.geometry import check_carrying
from lifecycle.operations import Carry


class CarryRule(Rule):
    """The seeds on the ground in one event: who has found each, and what has become of it."""

    def __init__(self, decisions: Decisions, carry: Carry) -> None:
        super().__init__(decisions, *carry.carriers)
        reader, self._carry = self._reader, carry
        self.salt = reader.occasion.salt
        self._lying = reader.surroundings(tuple(carry.cached_as))
        self._kernels = {s: Kernel(reader, own.distance) for s, own in carry.carriers.items()}
        self._formulas = {
            (source, key): reader.number(formula)
            for source, carrier in carry.carriers.items()
            for key, formula in carrier._asdict().items()
            if key != "distance"
        }
        self._claims: dict[Individual, tuple[float, Individual]] = {}
        self._shares: dict[Individual, list[Individual]] = {}
        self._sites: dict[Individual, Point | None] = {}  # of the caches; None if a seed is gone

    def number(self, key: str, animal: Individual) -> float:
        """Return an animal's reach, find, capacity or eaten."""
        value = self._formulas[group_of(animal).index, key](animal, key_of(animal))
        with at(f"calendar event '{self.event}', year {self._state.year}"):
            if key == "reach":
                self._reader.map.check_radius(value, key)
            else:
                check_carrying(key, value)
        return value

    def seeds_within_reach(self, animal: Individual) -> list[Any]:
        return [seed for seed, _ in self._lying.within(animal, self.number("reach", animal))]

    def ask_about(self, seed: Individual, hook: Any, usual: float) -> float:
        """Return an animal's own chance, by one of the methods that a subclass may override."""
        own = hook(usual, seed, self.event)
        if not 0 <= own <= 1:
            raise InputError(
                f"{type(hook.__self__).__name__}.{hook.__name__} returned {own:g} in event"
                f" '{self.event}', year {self._state.year}. A chance lies from 0 to 1."
            )
        return own

    def claim(self, seed: Individual, animal: Individual, luck: float) -> None:
        """Of all who find a seed, the one with the lowest `luck` gets it."""
        if luck < self._claims.get(seed, (math.inf,))[0]:
            self._claims[seed] = luck, animal

    def share_out(self) -> None:
        self._shares = defaultdict(list)
        for seed, (_, finder) in self._claims.items():
            self._shares[finder].append(seed)

    def share_of(self, animal: Individual) -> list[Any]:
        return self._shares[animal]

    def site_for(self, seed: Individual, animal: Individual) -> Point | None:
        """Return where the kernel takes a seed; None if that is off the map."""
        return self._kernels[group_of(animal).index].land(animal, seed.pos, key_of(seed))

    def lose(self, seed: Individual) -> None:
        self._sites[seed] = None

    def cache(self, seed: Individual, animal: Individual, site: Point) -> None:
        what = f"calendar event '{self.event}': the site from {type(animal).__name__}.cache_site"
        self._sites[seed] = on_the_map(self._reader.map, site, what)

    def note_meal(self, animal: Individual, handled: int, eaten: int) -> None:
        self._decisions.meals.append((animal, handled, eaten))

    def let_the_seeds_go(self) -> None:
        for source, to in self._carry.cached_as.items():
            seeds = self._state.holders[source].members
            sites = {seed: self._sites[seed] for seed in seeds if seed in self._sites}
            self._decisions.moves.append(Landing(sites, to))
