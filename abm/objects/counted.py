"""A compartment of one stand that is held as a count for each patch, and has no agents."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import ClassVar, TypeAlias

import numpy as np

from abm.draws import Whole
from abm.objects.individual import Individual, StageGroup


class Pool:
    """Individuals of one compartment that are alike."""

    members: ClassVar[Mapping[Individual, None]] = MappingProxyType({})

    def __init__(self, index: int, by_patch: Whole) -> None:
        self.index, self.by_patch = index, by_patch

    def __len__(self) -> int:
        return int(self.by_patch.sum())

    def gain(self, numbers: Whole | int) -> None:
        self.by_patch = self.by_patch + numbers

    def gain_one(self, patch: int) -> None:
        self.gain(np.arange(len(self.by_patch)) == patch - 1)


class Patch:
    """Stands in for all of a pool that are in one patch, when a formula is read for them."""

    _key = 0  # it can make no draw

    def __init__(self, patch: int) -> None:
        self.patch = patch


Holder: TypeAlias = StageGroup | Pool
