"""The parts of a formula that read the map, and their mean over a well-mixed stand."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from lifecycle.formula.expressions import Call, Constant, Expression
from lifecycle.formula.traits import ACROSS_THE_MAP, INDIVIDUALS, IndividualValue
from lifecycle.formula.values import Array, Value

Quantity: TypeAlias = Literal["x", "y", "parent_x", "parent_y", "handled", "eaten", "apart"]

# A rank-1 lattice: along each axis the points are evenly spaced, and between axes well spread.
_POINTS, _STRIDES = 1597, (1, 987, 601, 373, 211, 719)
_LATTICE = (np.outer(_STRIDES, np.arange(_POINTS)) % _POINTS + 0.5) / _POINTS
_COLUMNS_AT_ONCE = 256


@dataclass(frozen=True)
class Mapped(IndividualValue):
    """A number that an engine keeps for each individual. `apart` is how far off a neighbour is."""

    quantity: Quantity


@dataclass(frozen=True, eq=False)
class Neighbours(IndividualValue):
    """The others within `radius`, each counted at its source's weight; or else a harvest's stumps.

    `text` is the same for two nodes only if their values are.
    """

    text: str
    radius: Expression
    sources: tuple[int, ...]
    weights: Mapping[int, Expression] = field(default_factory=dict)
    stumps_of: str | None = None

    def bind(self, values: Mapping[str, Value]) -> Expression:
        weights = {source: weight.bind(values) for source, weight in self.weights.items()}
        return replace(self, radius=self.radius.bind(values), weights=weights)

    def walk(self) -> Iterator[Expression]:
        yield self
        for part in (self.radius, *self.weights.values()):
            yield from part.walk()


@dataclass(frozen=True)
class Nearest(IndividualValue):
    """The distance to the nearest other of some compartments; infinite if there is none."""

    sources: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class SeedTree(IndividualValue):
    """1 for the spared: in random order, each eligible one with none yet spared within `apart`."""

    apart: Expression
    eligible: Mapping[int, Expression]  # by source

    def bind(self, values: Mapping[str, Value]) -> Expression:
        eligible = {source: formula.bind(values) for source, formula in self.eligible.items()}
        return SeedTree(self.apart.bind(values), eligible)

    def walk(self) -> Iterator[Expression]:
        yield self
        for part in (self.apart, *self.eligible.values()):
            yield from part.walk()


@dataclass(frozen=True)
class Spread(Expression):
    """A number from 0 to 1 that is spread evenly over the individuals, such as x / width."""

    axis: int

    def bind(self, values: Mapping[str, Value]) -> Expression:
        return self if ACROSS_THE_MAP in values else Constant(0.5)


@dataclass(frozen=True, eq=False)
class _Wrapper(Expression):
    formula: Expression

    def walk(self) -> Iterator[Expression]:
        yield self
        yield from self.formula.walk()


class WellMixed(_Wrapper):
    """A formula's mean over whatever in it is spread. Within another, it leaves that to the other.

    So a refuge over a fifth of the map spares a fifth of the animals, as a mean distance would not.
    """

    def bind(self, values: Mapping[str, Value]) -> Expression:
        bound = self.formula.bind({**values, ACROSS_THE_MAP: 1.0})
        if ACROSS_THE_MAP in values or not bound.reads(Spread):
            return bound
        others: list[Expression] = []
        mean = _MeanOverLattice(_with_slots(bound, others))
        return Call(mean, tuple(others) or (Constant(0.0),)).bind({INDIVIDUALS: 1.0})


class Averaged(_Wrapper):
    """A formula of somebody else's, which is therefore read for their average individual."""

    def bind(self, values: Mapping[str, Value]) -> Expression:
        own = {k: v for k, v in values.items() if k not in (INDIVIDUALS, ACROSS_THE_MAP)}
        return self.formula.bind(own)


def well_mixed(formula: Expression) -> Expression:
    return WellMixed(formula) if formula.reads(Spread) else formula


@dataclass(frozen=True)
class _Slot(Expression):
    place: int


@dataclass(frozen=True, eq=False)
class _MeanOverLattice:
    template: Expression

    def __call__(self, *others: Value) -> Value:
        shaped = np.broadcast_arrays(*others)
        columns = [other.reshape(-1, 1) for other in shaped]
        means = np.empty(len(columns[0]))
        for start in range(0, len(means), _COLUMNS_AT_ONCE):
            part = slice(start, start + _COLUMNS_AT_ONCE)
            values = _on_the_lattice(self.template, [column[part] for column in columns])
            means[part] = np.mean(values, axis=-1)
        return means.reshape(shaped[0].shape)[()]


def _with_slots(formula: Expression, others: list[Expression]) -> Expression:
    """Take out each largest part that is the same all over the map, and add it to `others`."""
    if not formula.reads(Spread):
        if isinstance(formula, Constant) and np.ndim(formula.value) == 0:
            return formula
        others.append(formula)
        return _Slot(len(others) - 1)
    if isinstance(formula, Call):
        return Call(formula.function, tuple(_with_slots(a, others) for a in formula.arguments))
    return formula


def _on_the_lattice(template: Expression, others: list[Array]) -> Value:
    match template:
        case Call(function, arguments):
            return function(*[_on_the_lattice(argument, others) for argument in arguments])
        case Spread(axis):
            return _LATTICE[axis]
        case _Slot(place):
            return others[place]
    assert isinstance(template, Constant)
    return template.value
