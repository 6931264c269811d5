"""What makes individuals differ, as parts of a formula: traits, patches and their own luck.

A formula has two meanings. Bound with `INDIVIDUALS` among its values, it reads each individual.
Bound without, as the equations and the counts engine do, it reads the declared average individual.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from lifecycle.errors import InputError
from lifecycle.formula.expressions import Count, Expression, Readable, Value

INDIVIDUALS = "each individual"  # no parameter can have this name
KEPT_BY_THE_STAND = ("age", "time_in_stage", "years_since_harvest", "times_harvested", "patch")
SIZED = ("diameter", "outgrown")


class Individuals(Protocol):
    """Those whose rates are being worked out. Each answer has one value for each of them."""

    def trait(self, name: str) -> Value: ...
    def roll(self, roll: "IndividualDraw") -> Value: ...

    def share_taken(self, share: "ShareTaken") -> Value: ...
    def count_in_patch(self, count: Count) -> Value: ...


class IndividualValue(Expression):
    """A node whose value differs from one individual to the next."""

    @staticmethod
    def _in_hand(context: Any) -> Individuals:
        return context.individuals


@dataclass(frozen=True)
class TraitRef(IndividualValue):
    name: str

    def evaluate(self, context: Readable) -> Value:
        return self._in_hand(context).trait(self.name)


@dataclass(frozen=True)
class InPatch(IndividualValue):
    count: Count

    def evaluate(self, context: Readable) -> Value:
        return self._in_hand(context).count_in_patch(self.count)


@dataclass(frozen=True)
class ShareTaken(IndividualValue):
    """The chance with which a harvest took this individual, as it was when the harvest happened.

    One that was not there to be taken reads the mean chance of those in `sources`, in its patch.
    """

    harvest: str
    sources: tuple[int, ...]

    def evaluate(self, context: Readable) -> Value:
        return self._in_hand(context).share_taken(self)


@dataclass(frozen=True, eq=False)
class IndividualDraw(IndividualValue):
    """A uniform draw for each individual, made once however often a formula reads it."""

    def evaluate(self, context: Readable) -> Value:
        return self._in_hand(context).roll(self)

    def bind(self, values: Mapping[str, Value]) -> Expression:
        if INDIVIDUALS not in values:
            raise InputError("a random draw belongs in a trait. For a parameter, use each_year.")
        return self


@dataclass(frozen=True, eq=False)
class Varying(Expression):
    """Something that differs among individuals, with the average that stands in for it."""

    name: str
    own: Expression
    average: Expression | None

    def bind(self, values: Mapping[str, Value]) -> Expression:
        if INDIVIDUALS in values:
            return self.own.bind(values)
        if self.average is None:
            raise InputError(
                f"the equations need an average individual. Under the population's traits, add"
                f" {self.name} = {{ average = ... }}."
            )
        return self.average.bind(values)

    def walk(self) -> Iterator[Expression]:
        yield self
        yield from self.own.walk()
        yield from self.average.walk() if self.average else ()


@dataclass(frozen=True)
class Inheritance:
    """How a stored trait gets its first value, for each stage: at the start, and at birth."""

    start: Mapping[int, Expression]
    birth: Mapping[int, Expression]  # these read the parent


def has_average(expression: Expression) -> bool:
    """Whether the equations can read a formula."""
    try:
        expression.bind({})
    except InputError:
        return False
    return True
