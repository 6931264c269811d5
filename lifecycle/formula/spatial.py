"""The parts of a formula that read the map."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

from lifecycle.formula.expressions import Expression
from lifecycle.formula.traits import IndividualValue
from lifecycle.formula.values import Value

Quantity: TypeAlias = Literal["x", "y", "parent_x", "parent_y", "handled", "eaten", "apart"]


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

    @property
    def parts(self) -> tuple[Expression, ...]:
        return (self.radius, *self.weights.values())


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

    @property
    def parts(self) -> tuple[Expression, ...]:
        return (self.apart, *self.eligible.values())
