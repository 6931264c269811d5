"""The individuals: each tree and each disperser is a Mesa agent."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar, Self
from weakref import WeakKeyDictionary

import mesa

if TYPE_CHECKING:
    from abm.cohorts import Cohort
    from abm.stand import Stand


class Organism(mesa.Agent):
    """One individual. The stand draws its fate in each event, and calls the method for it.

    Subclass it, override a method, and pass the class to `run` or `Stand` under `classes`. The
    scenario's stored traits are attributes too.
    """

    # Mesa 3.3 numbers agents through a table that would keep every finished model alive.
    _ids: ClassVar["WeakKeyDictionary[Stand, Iterator[int]]"] = WeakKeyDictionary()

    patch = 1
    times_harvested = 0
    _harvested_in = -math.inf

    def __init__(self, model: "Stand", cohort: "Cohort") -> None:
        super().__init__(model)
        self._cohort = cohort
        self._born_in = self._entered_in = model._context.year
        cohort.members[self] = None

    @property
    def population(self) -> str:
        return self._cohort.population

    @property
    def stage(self) -> str:
        return self._cohort.stage

    @property
    def age(self) -> int:
        """Years since it was born, or since it first became an agent."""
        return self.model.year - self._born_in

    @property
    def time_in_stage(self) -> int:
        return self.model.year - self._entered_in

    @property
    def years_since_harvest(self) -> float:
        """Infinite if it has never been harvested."""
        return self.model.year - self._harvested_in

    def survival(self, chance: float, event: str) -> float:
        """Return its own chance of surviving this event, given its stage's."""
        return chance

    def growth(self, chance: float, event: str) -> float:
        """Return its own chance of moving up a stage in this event, given its stage's."""
        return chance

    def fecundity(self, mean: float, event: str) -> float:
        """Return its own mean number of young in this event, given its stage's."""
        return mean

    def harvest_risk(self, chance: float, event: str) -> float:
        """Return its own chance of being taken by this harvest by share, given its stage's."""
        return chance

    def die(self) -> None:
        """Die, of natural causes or by harvest."""
        self.remove()

    def be_harvested(self, harvest: str) -> None:
        """Yield to the harvest of this name. If it is lethal, `die` follows."""

    def remove(self) -> None:
        self._cohort.members.pop(self, None)
        super().remove()

    def _note_harvest(self, harvest: str) -> None:
        self.times_harvested += 1
        self._harvested_in = self.model._context.year
        self.be_harvested(harvest)

    def _bear(self, cohort: "Cohort") -> Self:
        return type(self)(self.model, cohort)


class Tree(Organism):
    """A plant."""


class Disperser(Organism):
    """An animal that carries the plants' seeds."""
