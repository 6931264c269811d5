"""Rewrite a scenario's formulas so that they read the census."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from aggregate.inference.marked.steps import SINCE_HARVEST, TIMES_HARVESTED, Steps
from lifecycle.errors import InputError, listed
from lifecycle.formula.expressions import (
    NOT_DRAWN,
    Call,
    Clock,
    Constant,
    Count,
    Entry,
    EnvironmentDraw,
    Expression,
    Parameter,
    Series,
    choose,
    is_zero,
    total,
)
from lifecycle.formula.ledger import Key, variable_of
from lifecycle.formula.mixing import Spread, WellMixed
from lifecycle.formula.parsing import compose
from lifecycle.formula.spatial import Mapped, Neighbours
from lifecycle.formula.traits import (
    IndividualDraw,
    InPatch,
    ShareTaken,
    SumOver,
    TraitRef,
    Varying,
)
from lifecycle.formula.values import Value
from lifecycle.operations import Record
from lifecycle.runtime.context import Context
from lifecycle.scenario import Scenario


class Given(Expression):
    """A number that comes from the census or from the fit. The reader looks it up."""

    def evaluate(self, context: Any) -> Value:
        found: Value = context.look_up(self)
        return found


@dataclass(frozen=True)
class Free(Given):
    name: str


@dataclass(frozen=True)
class Column(Given):
    """A covariate; or `x`, `y` or `apart`, which no covariate's heading can be."""

    name: str
    is_a_place: bool = False


@dataclass(frozen=True)
class Size(Given):
    pass


@dataclass(frozen=True)
class Draw(Given):
    """The uniform number behind a change of size."""


@dataclass(frozen=True)
class Total(Given):
    """The plants in some compartments as an event begins, scaled to the scenario's area."""

    compartments: tuple[int, ...]
    event: int


@dataclass(frozen=True, eq=False)
class Around(Given):
    """The sum of a weight, by stage, over the other plants within a radius, as an event begins."""

    radius: float
    weights: Mapping[int, Expression]
    event: int

    @property
    def parts(self) -> tuple[Expression, ...]:
        return tuple(self.weights.values())


class _NotInTheCensusError(InputError):
    pass


class Rewriter:
    """`event` is the place in the calendar of the formulas that are being rewritten.

    Attributes:
        averaged: The traits that the census lacks, and whose declared average was used.
        held: The other populations, which were held as they start.
    """

    def __init__(self, scenario: Scenario, steps: Steps, free: Collection[str]) -> None:
        self._scenario, self._steps, self._free = scenario, steps, free
        self._neighbourhoods: dict[tuple[str, int], Around] = {}
        self.event = 0
        self.averaged: set[str] = set()
        self.held: set[str] = set()

    def __call__(self, formula: Expression) -> Expression:
        return self._over_the_kinds(self._read(formula))

    def _read(self, node: Expression) -> Expression:
        match node:
            case Constant() | Clock() | Series():
                return node
            case Parameter(name) | Varying(name) if name in self._steps.covariates:
                return self._column(name)
            case Parameter(name):
                return Free(name) if name in self._free else self._read(node.definition)
            case Call():
                return self._call(node)
            case EnvironmentDraw():
                return Constant(NOT_DRAWN)
            case IndividualDraw():
                return Draw()
            case Varying():
                return self._own_or_average(node)
            case WellMixed():
                return self._read(node.formula)
            case Count():
                return self._total(node)
            case Entry():
                return self._entry(node.name)
            case SumOver():
                terms = [(Count((source,), "now"), each) for source, each in node.summands.items()]
                return self._read(total([Call(np.multiply, pair) for pair in terms]))
        return self._of_the_individual(node)

    def _call(self, node: Call) -> Expression:
        """A branch that is never taken is not read, so it may need what the census lacks."""
        first = self._read(node.arguments[0])
        if node.function is choose and isinstance(first, Constant):
            return self._read(node.arguments[1 if first.value else 2])
        if node.function is np.multiply and is_zero(first):
            return first
        return _folded(Call(node.function, (first, *map(self._read, node.arguments[1:]))))

    def _column(self, name: str) -> Expression:
        before = Column(name)
        earlier = [event.name for event in self._scenario.events[: self.event]]
        marks: list[Expression] = [
            compose("recorded > 0", recorded=Column(column))
            for harvest, column in self._steps.harvests.items()
            if harvest in earlier
        ]
        if marks and name == SINCE_HARVEST:
            return compose("0 if marks else before", marks=total(marks), before=before)
        if marks and name == TIMES_HARVESTED:
            return total([before, *marks])
        return before

    def _own_or_average(self, node: Varying) -> Expression:
        try:
            return self._read(node.own)
        except _NotInTheCensusError:
            if node.average is None:
                raise
        if not isinstance(node.own, ShareTaken) and not node.own.reads(InPatch):
            self.averaged.add(node.name)
        return self._read(node.average)

    def _of_the_individual(self, node: Expression) -> Expression:
        is_mapped = "x" in self._steps.plants
        match node:
            case TraitRef(name) if name == self._steps.size:
                return Size()
            case TraitRef(name):
                raise _NotInTheCensusError(
                    f"it reads {name}, which the census does not give. Add a column of that name,"
                    f" or name one with `column={ {name: 'HEADING'}!r}`."
                )
            case Mapped(quantity) if is_mapped and quantity in ("x", "y", "apart"):
                return Column(quantity, is_a_place=True)
            case Neighbours() if is_mapped and not node.stumps_of:
                return self._around(node)
            case InPatch() | ShareTaken():
                raise _NotInTheCensusError("the census does not give that.")
        what = "a mean over the map" if isinstance(node, Spread) else "the map"
        raise InputError(
            f"it reads {what}, which cannot be worked out from this census. Only x, y and"
            " neighbours() can, from coordinates, on a map that is not well mixed. Put anything"
            " else in a column of the census, and read it as a trait."
        )

    def _around(self, node: Neighbours) -> Expression:
        radius = self._read(node.radius)
        if not isinstance(radius, Constant):
            raise InputError(
                "the radius of neighbours() must be one fixed number. Fit at several, and compare"
                " their AIC; or free a parameter of a weight that falls with apart."
            )
        self._require_seen(node.sources)
        weights = {s: self(node.weights.get(s, Constant(1.0))) for s in node.sources}
        if any(weight.reads(Total, Around, Clock, Series) for weight in weights.values()):
            raise InputError("a neighbour's weight can read only its own traits, and apart.")
        around = Around(float(radius.value), weights, self.event)
        return self._neighbourhoods.setdefault((node.text, self.event), around)

    def _total(self, node: Count) -> Expression:
        compartments = self._scenario.layout.compartments
        owner = compartments[node.compartments[0]].population
        if owner != self._steps.population:
            self.held.add(owner)
            start = Context(self._scenario).start(rounded=False)
            return Constant(float(start[list(node.compartments)].sum()))
        self._require_seen(node.compartments)
        return Total(node.compartments, self.event if node.when == "now" else 0)

    def _require_seen(self, compartments: Collection[int]) -> None:
        layout = self._scenario.layout
        unseen = [c for c in compartments if layout.compartments[c].home not in self._steps.stages]
        if unseen:
            raise InputError(
                f"it counts {listed(map(layout.label, unseen))}, which the census does not. Count"
                " other stages, or read the number from a column, as a parameter."
            )

    def _entry(self, key: Key) -> Expression:
        """Write in the formula by which an earlier event of the year set this number."""
        variable = variable_of(key)
        if variable in self._steps.covariates:
            return Column(str(variable))
        setters = {
            place: record.rate
            for place, event in enumerate(self._scenario.events)
            for record in (*event.operations, *event.records)
            if isinstance(record, Record) and record.name == key
        }
        if variable and not setters:
            return self._read(self._scenario.opening_ledger[key])
        if not (earlier := [place for place in setters if place < self.event]):
            _refuse_memory(variable)
        reader, self.event = self.event, earlier[-1]
        try:
            return self._read(setters[self.event])
        finally:
            self.event = reader

    def _over_the_kinds(self, node: Expression) -> Expression:
        """The census does not say each year's kind, so a rate is its mean over them."""
        if not any(part == Clock("kind") for part in node.walk()):
            return node
        if isinstance(node, Call) and node.reads(Draw):
            return Call(node.function, tuple(map(self._over_the_kinds, node.arguments)))
        if self._scenario.kind_weights.is_changing:
            raise InputError(
                "the chances of its kinds of year change with the year, so they have no one mean."
                " For the fit, give each year's weather as a column of the census."
            )
        weights = self._scenario.kind_chances[0]
        return _folded(
            total(
                [
                    _folded(Call(np.multiply, (Constant(weight), _in_kind(node, kind))))
                    for kind, weight in enumerate(weights)
                ]
            )
        )


def _refuse_memory(variable: str | None) -> NoReturn:
    if variable:
        raise InputError(
            f"it reads {variable}, which the stand remembers from earlier years. Give the census a"
            " column of that name."
        )
    raise InputError(
        "it reads the number that a harvest took. Give that in a column of the census, and read it"
        " as a parameter."
    )


def _in_kind(node: Expression, kind: int) -> Expression:
    if node == Clock("kind"):
        return Constant(kind)
    if isinstance(node, Call):
        return _folded(Call(node.function, tuple(_in_kind(one, kind) for one in node.arguments)))
    return node


def _folded(node: Expression) -> Expression:
    """Do the sums that can be done, and drop what is multiplied by zero."""
    if (
        isinstance(node, Call)
        and node.function is np.multiply
        and any(map(is_zero, node.arguments))
    ):
        return Constant(0.0)
    return node.bind({})
