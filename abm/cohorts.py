"""The two ways to hold a compartment's individuals: as agents, or as a bare count.

Both answer the same questions. Whoever is picked out comes back as a `Group`: a list of agents
from a cohort, a number from a pool.
"""

from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from abm import draws
from abm.organisms import Organism
from lifecycle.layout import Compartment
from lifecycle.rates import Chances

Group: TypeAlias = list[Organism] | int


def size(group: Group) -> int:
    return group if isinstance(group, int) else len(group)


class Cohort:
    """Agents of one stage, each with its own draw in every event."""

    def __init__(self, compartment: Compartment, kind: type[Organism]) -> None:
        self.population = compartment.population
        self.stage = compartment.stage
        self.kind = kind
        self.members: dict[Organism, None] = {}

    def __len__(self) -> int:
        return len(self.members)

    def everyone(self) -> Group:
        return list(self.members)

    def leavers(self, rng: Generator, chances: Chances) -> list[Group]:
        """Return those that take each exit. Most stay, and cost nothing but their draw."""
        luck = rng.random(len(self.members))
        members = list(self.members)
        groups: list[Group] = []
        low = 0.0
        for chance in chances.exits:
            high = low + chance
            chosen = (low <= luck) & (luck < high) if groups else luck < high
            groups.append([members[i] for i in chosen.nonzero()[0].tolist()])
            low = high
        return groups

    def parents(self, rng: Generator, mean: float, *, named: bool) -> Group:
        """Return a parent for each of the young or, unless `named`, just their number."""
        young = draws.young(rng, mean, len(self.members))
        if not named:
            return int(young.sum())
        draws.check_agents(young.sum())
        members = list(self.members)
        return [members[i] for i in np.arange(len(members)).repeat(young).tolist()]

    def sample(self, rng: Generator, number: int) -> Group:
        members = list(self.members)
        return [members[i] for i in rng.choice(len(members), number, replace=False).tolist()]


class Pool:
    """Individuals of one stage that are alike, held as their number."""

    def __init__(self) -> None:
        self.count = 0

    def __len__(self) -> int:
        return self.count

    def everyone(self) -> Group:
        return self.count

    def leavers(self, rng: Generator, chances: Chances) -> list[Group]:
        return [int(number) for number in draws.leavers(rng, self.count, chances)]

    def parents(self, rng: Generator, mean: float, *, named: bool) -> Group:
        return int(draws.young(rng, self.count * mean))

    def sample(self, rng: Generator, number: int) -> Group:
        return number
