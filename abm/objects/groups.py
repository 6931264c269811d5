"""The two ways to hold a compartment of one stand: as agents, or as a count for each patch."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from abm.draws import Whole
from lifecycle.layout import Layout

if TYPE_CHECKING:
    from abm.agents import Organism


class StageGroup:
    """The agents of one compartment, in the order of their coming."""

    def __init__(self, layout: Layout, index: int, kind: type["Organism"], patches: int) -> None:
        self.index, self.kind, self._patches = index, kind, patches
        self.population = layout.compartments[index].population
        self.stage = layout.compartments[index].stage
        self.smallest, self.next_class = layout.size_range(index)
        self.members: dict[Organism, None] = {}

    def __len__(self) -> int:
        return len(self.members)

    @property
    def by_patch(self) -> Whole:
        if self._patches == 1:
            return np.array([len(self)])
        return np.bincount([one.patch - 1 for one in self.members], minlength=self._patches)

    def take_in(self, individual: "Organism") -> None:
        """One that moved up by chance is at least as large as its new class."""
        del individual._group.members[individual]
        individual._group = self
        self.members[individual] = None
        traits = individual.__dict__
        if "diameter" in traits:
            traits["diameter"] = max(traits["diameter"], self.smallest)


class Pool:
    """Individuals of one compartment that are alike, held as their number in each patch."""

    def __init__(self, index: int, by_patch: Whole) -> None:
        self.index, self.by_patch = index, by_patch

    def __len__(self) -> int:
        return int(self.by_patch.sum())


class Patch:
    """Stands in for all of a pool that are in one patch, when a formula is read for them."""

    _key = 0  # it can make no draw

    def __init__(self, patch: int) -> None:
        self.patch = patch


Holder: TypeAlias = StageGroup | Pool


class UniqueIds:
    """Mesa 3.3 numbers agents through a table that keeps every model alive, and is not copied."""

    def __getitem__(self, model: Any) -> Iterator[int]:
        model._agents_numbered += 1
        return iter([model._agents_numbered])
