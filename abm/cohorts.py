"""The two ways to hold a compartment's individuals: as agents, or as a bare count.

Both answer the same questions. Whoever is picked out comes back as a `Group`: a list of agents
from a cohort, a number from a pool.
"""

from collections.abc import Iterator
from itertools import chain, islice, repeat
from typing import TypeAlias

from numpy.random import Generator

from abm import draws
from abm.organisms import Organism
from lifecycle.layout import Compartment
from lifecycle.runtime.rates import Chances

Group: TypeAlias = list[Organism] | int


_FEW = 150  # below this, a plain loop beats a call into numpy


class Dice:
    """One event's random numbers: a generator, and an endless supply of its uniform draws."""

    def __init__(self, rng: Generator) -> None:
        self.rng = rng
        self.rolls: Iterator[float] = chain.from_iterable(
            rng.random(512).tolist() for _ in repeat(None)
        )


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

    def take_in(self, group: list[Organism], year: int) -> None:
        members = self.members
        for individual in group:
            del individual._cohort.members[individual]
            individual._cohort = self
            individual._entered_in = year
            members[individual] = None

    def leavers(self, dice: Dice, chances: Chances) -> list[Group]:
        """Return those that take each exit. Most stay, and cost nothing but their draw."""
        exits = chances.exits
        if len(exits) == 1 and len(self.members) < _FEW:
            chance = float(exits[0])
            return [[member for member, luck in zip(self.members, dice.rolls) if luck < chance]]  # noqa: B905
        members, luck = list(self.members), dice.rng.random(len(self.members))
        groups: list[Group] = []
        low = 0.0
        for chance in exits:
            high = low + chance
            chosen = (low <= luck) & (luck < high) if groups else luck < high
            groups.append([members[i] for i in chosen.nonzero()[0].tolist()])
            low = high
        return groups

    def parents(self, dice: Dice, mean: float, *, named: bool) -> Group:
        """Return a parent for each of the young or, unless `named`, just their number.

        Dealing a Poisson total out at random gives each parent its own Poisson number.
        """
        young = draws.young(dice.rng, len(self.members) * mean)
        if not (named and young):
            return young
        draws.check_agents(young)
        members = list(self.members)
        return [members[int(luck * len(members))] for luck in islice(dice.rolls, young)]

    def sample(self, dice: Dice, number: int) -> Group:
        members = list(self.members)
        return [members[i] for i in dice.rng.choice(len(members), number, replace=False).tolist()]


class Pool:
    """Individuals of one stage that are alike, held as their number."""

    def __init__(self) -> None:
        self.count = 0

    def __len__(self) -> int:
        return self.count

    def everyone(self) -> Group:
        return self.count

    def leavers(self, dice: Dice, chances: Chances) -> list[Group]:
        return [int(number) for number in draws.leavers(dice.rng, self.count, chances.exits)]

    def parents(self, dice: Dice, mean: float, *, named: bool) -> Group:
        return int(draws.young(dice.rng, self.count * mean))

    def sample(self, dice: Dice, number: int) -> Group:
        return number
