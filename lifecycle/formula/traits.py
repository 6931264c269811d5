"""What makes individuals differ, as parts of a formula: traits, patches and their own draws.

A formula has two meanings. Bound with `INDIVIDUALS` among its values, it reads each individual.
Bound without, as the equations and the counts engine do, it reads the declared average individual.
A trait with a mesh has no average, and is read individually either way.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lifecycle.errors import InputError
from lifecycle.formula.expressions import Call, Constant, Count, Expression, Readable, choose, total
from lifecycle.formula.values import Value

INDIVIDUALS = "each individual"  # no parameter can have this name
ACROSS_THE_MAP = "across the map"  # nor this
WITHOUT_TRAITS = "without traits"  # individuals then differ only by their place or patch
OWN_DRAWS = "each draw"  # keeps the draws in a formula that is otherwise averaged
KEPT_BY_THE_STAND = ("age", "time_in_stage", "years_since_harvest", "times_harvested", "patch")
SIZED = ("diameter", "outgrown")


class IndividualValue(Expression):
    """A node whose value differs from one individual to the next. Each engine reads it itself."""

    is_individual = True


@dataclass(frozen=True)
class TraitRef(IndividualValue):
    name: str


@dataclass(frozen=True)
class InPatch(IndividualValue):
    """A count, within the individual's own patch."""

    count: Count

    @property
    def parts(self) -> tuple[Expression, ...]:
        return (self.count,)


@dataclass(frozen=True)
class ShareTaken(IndividualValue):
    """The chance with which a harvest took this individual, as it was when the harvest happened.

    One that was not there to be taken reads the mean chance of those in `sources`, in its patch.
    """

    harvest: str
    sources: tuple[int, ...]


@dataclass(frozen=True)
class IndividualDraw(IndividualValue):
    """A uniform draw for each individual, made once in an event however often it is read."""

    purpose: str

    def bind(self, values: Mapping[str, Value]) -> Expression:
        if INDIVIDUALS not in values and OWN_DRAWS not in values:
            raise InputError(
                "a random draw belongs in a trait. For one that the whole stand shares, use a"
                " parameter with each_year, or a variable with an update."
            )
        return self


@dataclass(frozen=True, eq=False)
class SumOver(Expression):
    """The sum of a formula over the individuals now in some compartments, each with its own."""

    summands: Mapping[int, Expression]

    def evaluate(self, context: Readable) -> Value:
        return context.sum_over(self.summands)

    def bind(self, values: Mapping[str, Value]) -> Expression:
        values = {k: v for k, v in values.items() if k != ACROSS_THE_MAP}  # they are elsewhere
        bound = {source: summand.bind(values) for source, summand in self.summands.items()}
        if any(summand.is_individual for summand in bound.values()):
            return SumOver(bound)
        return total([Call(times, (Count((s,), "now"), each)) for s, each in bound.items()])

    @property
    def parts(self) -> tuple[Expression, ...]:
        return (Count(tuple(self.summands), "now"), *self.summands.values())


def mean_over(formulas: Mapping[int, Expression]) -> Expression:
    """Return the mean of formulas, by compartment, over the individuals there now."""
    everyone = Call(np.maximum, (Count(tuple(formulas), "now"), Constant(1e-300)))
    return Call(np.divide, (SumOver(formulas), everyone))


def times(count: Value, each: Value) -> Value:
    """Nobody adds nothing, even where the formula is undefined."""
    return choose(count, count * each, 0.0)


@dataclass(frozen=True, eq=False)
class Varying(Expression):
    """Something that differs among individuals, with the average that stands in for it."""

    name: str
    own: Expression
    average: Expression | None
    on_a_mesh: bool = False  # the equations read `own` too
    by_place: bool = False  # it differs with the individual's patch, or its place on the map

    @property
    def is_a_trait(self) -> bool:
        """Whether it belongs to the individual alone, and reads nothing of where that is."""
        return not any(isinstance(node, Varying) and node.by_place for node in self.walk())

    @property
    def is_carried(self) -> bool:
        """Whether the equations follow how it varies, since it varies with a meshed trait."""
        if isinstance(self.own, ShareTaken) and self.average:
            return reads_a_mesh(self.average)
        return self.on_a_mesh

    def bind(self, values: Mapping[str, Value]) -> Expression:
        is_left_out = WITHOUT_TRAITS in values and self.average is not None and self.is_a_trait
        if (INDIVIDUALS in values and not is_left_out) or self.on_a_mesh:
            return self.own.bind(values)
        if self.average is None:
            raise InputError(
                f"the equations need an average individual. Under the population's traits, add"
                f" {self.name} = {{ average = ... }}."
            )
        return self.average.bind(values)

    @property
    def parts(self) -> tuple[Expression, ...]:
        return (self.own,) if self.average is None else (self.own, self.average)


def reads_a_mesh(expression: Expression) -> bool:
    return any(isinstance(node, Varying) and node.on_a_mesh for node in expression.walk())


def has_average(expression: Expression) -> bool:
    """Whether the equations can read a formula."""
    try:
        expression.bind({})
    except InputError:
        return False
    return True
