"""What one event does at each size: its operations, as transfers between compartments."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import NamedTuple, TypeAlias

import numpy as np

from aggregate.sizes.mesh import Mesh
from aggregate.sizes.moves import Mover
from aggregate.sizes.rules import Rule
from aggregate.takes import shares_by_size
from lifecycle.formula.expressions import Constant, Count, Entry, EnvironmentDraw, Expression
from lifecycle.formula.meshed import with_draws
from lifecycle.formula.parsing import compose
from lifecycle.formula.traits import TraitRef
from lifecycle.formula.values import Array, Value
from lifecycle.operations import Birth, Fate, Operation, Take
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import BirthRate, BoundEvent, FateRates, RecordValue, TakeRates

# What moves individuals in the equations, where a take is a fate like any other.
Flow: TypeAlias = FateRates | BirthRate | RecordValue


class Transfer(NamedTuple):
    """For each one in `source`, `rate` arrive in `to`, at the sizes that `mover` gives them."""

    source: int
    to: int
    rate: Value
    mover: Mover | None = None
    is_birth: bool = False


class Reader:
    """Reads one scenario's formulas over its meshes, with one set of values for its parameters."""

    def __init__(self, context: Context, meshes: Mapping[str, Mesh]) -> None:
        self.context, self.scenario = context, context.scenario
        self._compartments = self.scenario.layout.compartments
        self.meshes = [meshes.get(own.population) for own in self._compartments]
        self._rules: dict[tuple[int, int], tuple[Expression, Rule]] = {}
        self._births: dict[tuple[str, int, int], Mover | None] = {}
        self._inherited = {event.name: event.inherited for event in self.scenario.events}
        self._movers: list[Mover] = []
        self._entrances: dict[int, Mover | None] = {}
        self._changes = {
            event.name: {
                change.source: self.mover(change.value, change.source)
                for change in self.scenario.size_changes(event)
            }
            for event in self.scenario.events
        }

    def read(self, formula: Expression, compartment: int) -> Value:
        """Return a bound formula's value, by size if it reads the size."""
        if not formula.is_individual:
            with np.errstate(all="ignore"):
                return formula.evaluate(self.context)
        mesh = self.meshes[compartment]
        assert mesh is not None
        key = (id(formula), compartment)
        if key not in self._rules:
            self._rules[key] = formula, Rule(formula)
        return self._rules[key][1].over(mesh, self.context)

    def mover(self, formula: Expression, compartment: int) -> Mover:
        rule, mesh = Rule(with_draws(formula, self.context.values)), self.meshes[compartment]
        assert mesh is not None
        drifting = [place for place, part in enumerate(rule.inputs) if _drifts(part)]
        self._movers.append(Mover(rule, mesh, drifting if rule.draws else ()))
        return self._movers[-1]

    def entrance(self, compartment: int) -> Mover | None:
        """One that enters a size class is at least as large as the class."""
        if compartment not in self._entrances:
            own, mesh, mover = self._compartments[compartment], self.meshes[compartment], None
            if mesh is not None:
                trait = self.scenario.meshes[own.population]
                least = trait.least.get(own.home, -np.inf)
                if least > mesh.low:
                    size = TraitRef(trait.name)
                    raised = compose("max(size, least)", size=size, least=Constant(least))
                    mover = self.mover(raised, compartment)
            self._entrances[compartment] = mover
        return self._entrances[compartment]

    def _birth(self, event: str, source: int, to: int) -> Mover | None:
        key = (event, source, to)
        if key not in self._births:
            own, mover = self._compartments[to], None
            if trait := self.scenario.meshes.get(own.population):
                mover = self.mover(trait.at_birth(self._inherited[event][source, to], own.home), to)
            self._births[key] = mover
        return self._births[key]

    @property
    def entries(self) -> int:
        """The size of the largest part of the kernel that has been used."""
        return max((mover.entries for mover in self._movers), default=0)

    def flows(self, event: BoundEvent, numbers: Sequence[Array]) -> list[Flow]:
        """Return an event's rates by size, with each exact take as the shares it amounts to."""
        # A rate is refused only at a size where somebody meets it.
        by_size = copy(self.context)
        by_size.now = numbers
        flows: list[Flow] = []
        for operation in event.operations:
            formulas = zip(operation.expressions, _readers(operation), strict=True)
            values = [self.read(formula, source) for formula, source in formulas]
            with np.errstate(all="ignore"):
                rates = event.settle(operation, values, self.context.year, by_size)
            if isinstance(rates, TakeRates):
                # Where `settle` has passed over a size, it has given the one rate a row for each.
                standing = [numbers[source] for source in rates.take.sources]
                flows += shares_by_size(rates._replace(rate=values[0]), standing)
            else:
                flows.append(rates)
        return flows

    def transfers(
        self, event: BoundEvent, flows: Sequence[Flow]
    ) -> tuple[list[Transfer], set[int]]:
        """Return an event's transfers, and the compartments whose members they account for."""
        changes = self._changes[event.name]
        found = [Transfer(source, source, 1.0, mover) for source, mover in changes.items()]
        for flow in flows:
            if isinstance(flow, BirthRate):
                source, to = flow.birth.source, flow.birth.to
                mover = self._birth(event.name, source, to)
                found.append(Transfer(source, to, flow.mean, mover, is_birth=True))
            elif isinstance(flow, FateRates):
                source = flow.fate.source
                found.append(Transfer(source, source, flow.stay))
                for way_out, chance in zip(flow.fate.exits, flow.exits, strict=True):
                    if way_out.to is not None:
                        mover = None if way_out.to == source else self.entrance(way_out.to)
                        found.append(Transfer(source, way_out.to, chance, mover))
        return found, {transfer.source for transfer in found if not transfer.is_birth}


def _drifts(part: Expression) -> bool:
    is_yearly = any(isinstance(node, EnvironmentDraw) and node.yearly for node in part.walk())
    return is_yearly or part.reads(Count, Entry)


def _readers(operation: Operation) -> list[int]:
    """Return the compartment that each of an operation's formulas is about."""
    if isinstance(operation, Take):
        sources = list(operation.sources)
        return [sources[0], *sources[: len(operation.eligible)], *sources[: len(operation.ranks)]]
    source = operation.source if isinstance(operation, Fate | Birth) else 0
    return [source] * len(operation.expressions)
