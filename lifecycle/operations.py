"""What every event comes down to. An engine implements these and knows nothing else.

Individuals are held in compartments, referred to by index (see `lifecycle.layout`). All the
operations of one event act on the same snapshot of the stand.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self, TypeAlias

import numpy as np

from lifecycle.formula.expressions import Constant, Expression
from lifecycle.formula.ledger import Key
from lifecycle.formula.values import Value

Rewrite: TypeAlias = Callable[[Expression], Expression]


Reason: TypeAlias = Literal[
    "staying", "growth", "shrinking", "moving", "recruitment", "death", "harvest", "loss"
]


class Exit(NamedTuple):
    """Where an individual goes (None: it is gone), why, and the harvest that counts it, if any."""

    to: int | None
    reason: Reason
    harvest: str | None = None


@dataclass(frozen=True)
class Fate:
    """Each individual of `source` draws one outcome. Those that draw none stay, or die."""

    source: int
    outcomes: tuple[Exit, ...]
    chances: tuple[Expression, ...]
    rest_die: bool = False

    @cached_property
    def exits(self) -> tuple[Exit, ...]:
        """Every outcome but staying untouched. Death, if it is among them, comes last."""
        stated = tuple(outcome for outcome in self.outcomes if outcome.reason != "staying")
        return (*stated, Exit(None, "death")) if self.rest_die else stated

    @property
    def expressions(self) -> tuple[Expression, ...]:
        return self.chances

    def rewritten(self, rewrite: Rewrite) -> Self:
        return replace(self, chances=tuple(map(rewrite, self.chances)))


class _OneRate:
    rate: Expression

    @property
    def expressions(self) -> tuple[Expression, ...]:
        return (self.rate,)

    def rewritten(self, rewrite: Rewrite) -> Self:
        return replace(self, rate=rewrite(self.rate))  # type: ignore[type-var]


@dataclass(frozen=True)
class Birth(_OneRate):
    """Each individual of `source` bears a Poisson number of young, with mean `rate`."""

    source: int
    to: int
    rate: Expression
    carried: float = 0.0  # the share that lands in a random patch, not the parent's own


@dataclass(frozen=True)
class Take:
    """An exact number is harvested at random from `sources`.

    `rate` is the number to take or, if `leaves`, the number to leave standing. If there are
    `eligible` formulas, one for each source, only those who meet them are counted or taken. If
    there are `ranks`, the highest are taken first, and ties are broken at random.
    """

    sources: tuple[int, ...]
    rate: Expression
    leaves: bool
    harvest: str
    lethal: bool
    eligible: tuple[Expression, ...] = ()
    ranks: tuple[Expression, ...] = ()

    def exit_from(self, source: int) -> Exit:
        return Exit(None if self.lethal else source, "harvest", self.harvest)

    @property
    def expressions(self) -> tuple[Expression, ...]:
        return (self.rate, *self.eligible, *self.ranks)

    def wants_any(self, rate: Value) -> Value:
        return rate != (np.inf if self.leaves else 0)

    def number(self, rate: Value, eligible: Value) -> Value:
        """Return how many to take, given the value of `rate` and the number that are eligible."""
        wanted = eligible - rate if self.leaves else rate
        return np.minimum(np.maximum(wanted, 0.0), eligible)

    def rewritten(self, rewrite: Rewrite) -> Self:
        eligible, ranks = tuple(map(rewrite, self.eligible)), tuple(map(rewrite, self.ranks))
        return replace(self, rate=rewrite(self.rate), eligible=eligible, ranks=ranks)


@dataclass(frozen=True)
class Change:
    """Give a trait a new value in each individual of `source`. Only agents have traits."""

    source: int
    trait: str
    value: Expression


@dataclass(frozen=True)
class Record(_OneRate):
    """Write a number in the stand's ledger. No individual is touched and nothing is drawn."""

    name: Key
    rate: Expression


Operation: TypeAlias = Fate | Birth | Take | Record


class Carrier(NamedTuple):
    """How the animals of one compartment carry seeds. Without a `distance`, they go anywhere."""

    reach: Expression
    find: Expression
    capacity: Expression
    eaten: Expression
    distance: Expression | None


@dataclass(frozen=True)
class Carry:
    """Animals find seeds within reach, eat some, and cache the rest elsewhere.

    Only individuals on a map can do this. The event's operations are its well-mixed reading.
    """

    cached_as: Mapping[int, int]  # by the seeds' compartment
    carriers: Mapping[int, Carrier]
    assumed: Expression | None  # a response to the animals' density, for the report


class Choice(NamedTuple):
    """A harvest that is offered to a user's own code. The mappings are by source."""

    eligible: Mapping[int, Expression]  # an individual's chance of being so
    exits: Mapping[int, Exit]
    due: Expression  # by the schedules of the parameters that can stop it


def chosen_key(harvest: str) -> Key:
    """Return where the ledger says that a user's code has chosen for a harvest this year."""
    return (harvest, "chosen")


@dataclass(frozen=True)
class Event:
    """Its `records` are written last and together: they read its take, and the stand as it was."""

    name: str
    season: str | None
    operations: tuple[Operation, ...]
    changes: tuple[Change, ...] = ()
    amounts: Mapping[int, Expression] = field(default_factory=dict)  # yield, by source
    records: tuple[Record, ...] = ()
    due: Expression = field(default_factory=lambda: Constant(1.0))  # its rates already allow for it
    # By source, how far the young or those "moving" travel on a map. None is anywhere.
    distances: Mapping[int, Expression | None] = field(default_factory=dict)
    carry: Carry | None = None
    # By the parents' compartment and the young's: each trait's `birth`, which reads the parent.
    inherited: Mapping[tuple[int, int], Mapping[str, Expression]] = field(default_factory=dict)
    choice: Choice | None = None  # only in a scenario `with_choices`


@dataclass(frozen=True)
class Tally:
    """A ledger entry that is reported at each census and then starts again from zero."""

    name: str
    population: str
    lethal: bool = False
    is_harvest: bool = True

    @property
    def label(self) -> str:
        return f"taken: {self.name}" if self.is_harvest else self.name
