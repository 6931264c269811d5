"""The individuals: each tree and each disperser is a Mesa agent."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar, Self
from weakref import WeakKeyDictionary

import mesa

if TYPE_CHECKING:
    from abm.cohorts import Cohort
    from abm.stand import Stand


class Organism(mesa.Agent):
    """One individual. The stand draws its fate in each event, and calls the method for it."""

    # Mesa 3.3 numbers agents through a table that would keep every finished model alive.
    _ids: ClassVar["WeakKeyDictionary[Stand, Iterator[int]]"] = WeakKeyDictionary()

    def __init__(self, model: "Stand", cohort: "Cohort") -> None:
        super().__init__(model)
        self._cohort = cohort
        cohort.members[self] = None

    @property
    def population(self) -> str:
        return self._cohort.population

    @property
    def stage(self) -> str:
        return self._cohort.stage

    def die(self) -> None:
        """Die, of natural causes or by harvest."""
        self.remove()

    def be_harvested(self, harvest: str) -> None:
        """Yield to the harvest of this name. If it is lethal, `die` follows."""

    def remove(self) -> None:
        self._cohort.members.pop(self, None)
        super().remove()

    def _move_to(self, cohort: "Cohort") -> None:
        del self._cohort.members[self]
        self._cohort = cohort
        cohort.members[self] = None

    def _bear(self, cohort: "Cohort") -> Self:
        return type(self)(self.model, cohort)


class Tree(Organism):
    """A plant."""


class Disperser(Organism):
    """An animal that carries the plants' seeds."""
