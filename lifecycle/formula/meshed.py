"""A trait that the equations carry as a distribution, and the formulas that move it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from lifecycle.formula.expressions import Call, Expression
from lifecycle.formula.traits import OWN_DRAWS
from lifecycle.formula.values import Value


@dataclass(frozen=True)
class MeshedTrait:
    """The mappings are by stage. Their formulas are not yet bound.

    Attributes:
        points: The cells of the mesh, if the file fixes them.
        start: The value in the starting stand: a formula, or sizes that were measured.
        newborn: The value in the young that enter the stage, if the trait has no `birth` for it.
        least: The value to which a smaller individual is raised on entering the stage.
    """

    name: str
    low: float
    high: float
    points: int | None
    unit: str
    start: Mapping[int, Expression | tuple[float, ...]]
    newborn: Mapping[int, Expression]
    least: Mapping[int, float]

    def at_birth(self, inherited: Mapping[str, Expression], stage: int) -> Expression:
        """Return the value in the young of a stage, given the traits that they inherit."""
        return inherited.get(self.name, self.newborn[stage])

    @property
    def label(self) -> str:
        unit = self.unit.replace(self.name, "").strip()
        return f"{self.name} ({unit})" if unit else self.name


def with_draws(formula: Expression, values: Mapping[str, Value]) -> Expression:
    """Bind a formula, keeping the meshed trait and the draws, and averaging any other trait."""
    return formula.bind({**values, OWN_DRAWS: 1.0})


def shared_parts(formula: Expression) -> Iterator[Expression]:
    """Yield the largest parts of a bound formula that are the same for every individual."""
    if not formula.is_individual:
        yield formula
    elif isinstance(formula, Call):
        for argument in formula.arguments:
            yield from shared_parts(argument)
