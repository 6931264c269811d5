"""A scenario with nothing left to decide: what every engine is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.file.schema import Document
from lifecycle.formula.expressions import (
    Call,
    Constant,
    Count,
    Entry,
    EnvironmentDraw,
    Expression,
    Parameter,
)
from lifecycle.formula.geometry import Map, Path, Rectangle
from lifecycle.formula.ledger import Key, variable_of
from lifecycle.formula.meshed import MeshedTrait, with_draws
from lifecycle.formula.traits import Inheritance, InPatch, Varying
from lifecycle.formula.values import Value
from lifecycle.layout import Layout
from lifecycle.numbers import counted
from lifecycle.operations import Change, Event, Record, Take, Tally
from lifecycle.year_kinds import KindWeights


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Who lives in a stand and what happens to them through a year. Get one from `load`.

    Its public attributes are `name`, `title`, `years`, `area`, `stages` and `parameter_values`,
    and `to_dict()` gives the whole of it. The others serve the engines and may change. Only
    `lifecycle` reads `document`, the file as it was written.
    """

    name: str
    document: Document
    layout: Layout
    parameters: Mapping[str, Expression]
    initial: tuple[Expression, ...]  # for each compartment
    opening_ledger: Mapping[Key, Expression]  # what is carried from year to year, as it starts
    events: tuple[Event, ...]
    tallies: tuple[Tally, ...]
    steps_per_year: int
    traits: Mapping[str, Mapping[str, Inheritance]] = field(default_factory=dict)  # by population
    cycles: tuple[Expression, ...] = ()  # the length of each schedule that repeats
    notes: tuple[str, ...] = ()  # on what the file leaves to be assumed
    worked_out_traits: Mapping[int, Mapping[str, Expression]] = field(default_factory=dict)
    outcomes: Mapping[str, Expression] = field(default_factory=dict)  # read at each census
    kind_weights: KindWeights = field(default_factory=KindWeights)
    map: Map | None = None
    places: Mapping[str, Rectangle | Path] = field(default_factory=dict)
    # By stage, a row of x, y and diameter (NaN if it is not known) for each mapped individual.
    positions: Mapping[int, NDArray[np.float64]] = field(default_factory=dict)
    meshes: Mapping[str, MeshedTrait] = field(default_factory=dict)  # by population
    shares_read: tuple[str, ...] = ()  # the harvests by share whose taken() a later formula reads
    # taken or stumps, a harvest, and an event that reads it so before it has happened.
    read_too_early: tuple[tuple[str, str, str], ...] = ()

    @property
    def title(self) -> str:
        return self.document.title or self.name

    @property
    def years(self) -> int:
        return self.document.years

    @property
    def area(self) -> float:
        return self.document.area * self.document.scale

    @property
    def stages(self) -> dict[str, list[str]]:
        """The stages of each population, in order."""
        return {name: list(table.stages) for name, table in self.layout.populations.items()}

    @property
    def parameter_values(self) -> dict[str, float | list[float] | str]:
        """Each parameter's own value, before any schedule, draw or kind of year acts on it.

        That is a number, or a list of yearly values. A uniform draw gives its mean, and a formula
        that changes as the stand runs gives its text.
        """
        found: dict[str, float | list[float] | str] = {}
        for name, table in self.document.parameters.items():
            found[name] = table.values or str(table.value)
            for node in self.parameters[name].walk():
                if isinstance(node, Parameter) and node.name == name:
                    own = _without_draws(node.definition).bind({})
                    if isinstance(own, Constant):
                        found[name] = float(own.value)
        return found

    def to_dict(self) -> dict[str, Any]:
        """Return the scenario as plain data, which `load` accepts."""
        return self.document.as_dict()

    def __deepcopy__(self, memo: object) -> "Scenario":
        return self  # nothing changes it

    def __repr__(self) -> str:
        return (
            f"<Scenario '{self.title}': {', '.join(self.stages)}; {counted(self.years, self.step)}>"
        )

    @property
    def description(self) -> str:
        return self.document.description

    @property
    def source(self) -> str:
        return self.document.source

    @property
    def step(self) -> str:
        """The name of the time from one census to the next."""
        return self.document.step

    @property
    def area_unit(self) -> str:
        return self.document.area_unit

    @property
    def alike(self) -> bool:
        """Whether every individual is to be the average individual of its stage."""
        return self.document.alike

    @property
    def default_replicates(self) -> int:
        return self.document.run.replicates

    @property
    def agents_from(self) -> list[str]:
        """The first stages to be agents, unless a run says otherwise."""
        return self.document.run.agents_from or []

    @property
    def year_kinds(self) -> list[str]:
        return list(self.document.year_kinds)

    @cached_property
    def kind_chances(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The chance of each kind in the first year, and after each kind (one row each)."""
        first, following = self.kind_weights.chances({})
        return first[0], following[0]

    @property
    def variables(self) -> list[str]:
        return list(self.document.variables)

    @cached_property
    def remembered(self) -> tuple[str, ...]:
        """The variables through which earlier years bear on this year's rates."""
        operations = [
            [o.rewritten(lambda r: r.bind({})) for o in e.operations] for e in self.events
        ]
        stale = {o.name for event in operations for o in event if isinstance(o, Record)}
        found: list[Key] = []
        for event in operations:
            before = set(stale)
            for operation in event:
                nodes = (node for rate in operation.expressions for node in rate.walk())
                read = [n.name for n in nodes if isinstance(n, Entry) and n.name in before]
                if not isinstance(operation, Record):
                    found += read
                elif read:
                    stale.add(operation.name)
                else:
                    stale.discard(operation.name)
        return tuple(name for key in dict.fromkeys(found) if (name := variable_of(key)))

    @property
    def main_outcomes(self) -> list[str]:
        """The outcomes that are not optional or, if all are, those."""
        required = [name for name in self.outcomes if not self.document.outcomes[name].optional]
        return required or list(self.outcomes)

    def unit_of(self, outcome: str) -> str:
        return self.document.outcomes[outcome].unit if outcome in self.outcomes else ""

    @property
    def factor_names(self) -> list[str]:
        return list(self.document.factors)

    def label_of(self, parameter: str) -> str:
        """Return the scenario's own words for a parameter or, without any, its name."""
        table = self.document.parameters.get(parameter)
        return table.label if table and table.label else parameter

    def unit_of_parameter(self, parameter: str) -> str:
        table = self.document.parameters.get(parameter)
        return table.unit if table else ""

    def counts_years(self, parameter: str) -> bool:
        """Whether a parameter is the whole number of years between harvests."""
        timed = [event.harvest for event in self.document.calendar if event.harvest]
        return any(t.every == parameter for t in (*timed, *self.document.parameters.values()))

    @property
    def is_logistic(self) -> bool:
        return self.document.kind == "continuous"

    @cached_property
    def is_linear(self) -> bool:
        """Whether individuals live independently, so that the equations give their exact mean."""
        if any(with_draws(rule, {}).reads(Count, Entry) for rule in self.size_rules):
            return False
        operations = [operation for event in self.events for operation in event.operations]
        return not any(
            isinstance(operation, Take)
            or any(rate.bind({}).reads(Count, Entry) for rate in operation.expressions)
            for operation in operations
        )

    def size_changes(self, event: Event) -> list[Change]:
        """Return those of an event's changes that act on a meshed trait."""
        meshed = {(population, trait.name) for population, trait in self.meshes.items()}
        owners = self.layout.compartments
        return [c for c in event.changes if (owners[c.source].population, c.trait) in meshed]

    @cached_property
    def size_rules(self) -> tuple[Expression, ...]:
        """The formulas that give a meshed trait its value, at birth and as it changes."""
        births = [rule for trait in self.meshes.values() for rule in trait.birth.values()]
        return (*births, *(c.value for event in self.events for c in self.size_changes(event)))

    @cached_property
    def carried(self) -> tuple[str, ...]:
        """The traits that the equations carry as distributions."""
        return tuple(dict.fromkeys(trait.name for trait in self.meshes.values()))

    @cached_property
    def averaged(self) -> tuple[str, ...]:
        """The differences for which the equations have only the declared average."""
        if not self.meshes:
            return self.heterogeneity
        if self.document.alike:
            return ()
        starts = [rule for trait in self.meshes.values() for rule in trait.start.values()]
        formulas = [*self._formulas, *self.size_rules]
        formulas += [rule for rule in starts if isinstance(rule, Expression)]
        nodes = (node for formula in formulas for node in formula.walk())
        names = (node.name for node in nodes if isinstance(node, Varying) and not node.is_carried)
        return tuple(dict.fromkeys(names))

    @cached_property
    def reads_the_stand(self) -> bool:
        """Whether any formula reads a density, if only to change a trait."""
        formulas = [rate for e in self.events for o in e.operations for rate in o.expressions]
        formulas += [change.value for event in self.events for change in event.changes]
        return any(formula.reads(Count, InPatch) for formula in formulas)

    @property
    def patches(self) -> int:
        """The number of patches, which grows with the scale so that each keeps its area."""
        return self.document.patch_count

    @cached_property
    def heterogeneity(self) -> tuple[str, ...]:
        """What tells the individuals of a stage apart. Without any, all engines follow one law."""
        if self.document.alike:
            return self.carried
        changed = [change.trait for event in self.events for change in event.changes]
        found = [*_varying(self._formulas), *changed, *self.carried]
        return tuple(dict.fromkeys([*found, *self.averaged] if self.meshes else found))

    @property
    def _formulas(self) -> list[Expression]:
        """Every rate, amount and outcome."""
        formulas: list[Expression] = []
        for event in self.events:
            formulas += [rate for operation in event.operations for rate in operation.expressions]
            formulas += event.amounts.values()
        return [*formulas, *self.outcomes.values()]

    @cached_property
    def heterogeneity_in_rates(self) -> tuple[str, ...]:
        """The differences that bear on who lives, moves, breeds or is taken."""
        if self.document.alike:
            return self.carried
        operations = [operation for event in self.events for operation in event.operations]
        return _varying([rate for operation in operations for rate in operation.expressions])

    @cached_property
    def environment_draws(self) -> tuple[EnvironmentDraw, ...]:
        """The random draws behind its parameters and its updates."""
        updates = [o.rate for e in self.events for o in e.operations if isinstance(o, Record)]
        formulas = [*self.parameters.values(), *updates]
        nodes = (node for formula in formulas for node in formula.walk())
        return tuple(dict.fromkeys(node for node in nodes if isinstance(node, EnvironmentDraw)))

    @cached_property
    def is_random(self) -> bool:
        """Whether replicates differ in their years or parameters."""
        return bool(self.environment_draws) or len(self.document.year_kinds) > 1

    def longest_cycle(self, values: Mapping[str, Value]) -> float:
        """Return the years in the slowest of its repeating schedules, under any of `values`."""
        lengths = [cycle.bind(values) for cycle in self.cycles]
        return max([1.0, *(np.max(c.value) for c in lengths if isinstance(c, Constant))])

    def rounded(self, counts: NDArray[np.float64]) -> NDArray[np.float64]:
        """Round starting counts so that each population keeps its total, to the nearest one."""
        rounded = np.zeros_like(counts)
        owners = np.array([c.population for c in self.layout.compartments])
        for population in self.layout.populations:
            running = np.floor(np.cumsum(counts[owners == population], axis=0) + 0.5)
            rounded[owners == population] = np.diff(running, axis=0, prepend=0)
        return rounded

    def bound(self, name: str, values: Mapping[str, Value] | None = None) -> Expression:
        return self.parameters[name].bind(values or {})


def _varying(formulas: list[Expression]) -> tuple[str, ...]:
    nodes = (node for formula in formulas for node in formula.walk())
    return tuple(dict.fromkeys(node.name for node in nodes if isinstance(node, Varying)))


def _without_draws(definition: Expression) -> Expression:
    """Put a uniform draw's mean in its place."""
    if isinstance(definition, Call) and isinstance(definition.arguments[0], EnvironmentDraw):
        return Call(definition.function, (Constant(0.5), *definition.arguments[1:]))
    return definition
