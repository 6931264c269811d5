"""A scenario with nothing left to decide: what every engine is given."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle import formula_list
from lifecycle.file.schema import Document
from lifecycle.formula.expressions import (
    NOT_DRAWN,
    POSTERIOR,
    Call,
    Constant,
    Count,
    Entry,
    EnvironmentDraw,
    Expression,
    Parameter,
    Series,
    reads_the_clock,
)
from lifecycle.formula.geometry import Map, Place
from lifecycle.formula.ledger import Key, variable_of
from lifecycle.formula.meshed import MeshedTrait, with_draws
from lifecycle.formula.traits import Varying
from lifecycle.formula.values import Value
from lifecycle.formula.year_counts import parameters_in_years
from lifecycle.formula_list import Formula, any_reads, nodes_of
from lifecycle.layout import Layout
from lifecycle.numbers import counted
from lifecycle.operations import Change, Event, Take, Tally
from lifecycle.year_kinds import KindWeights

_ONE_AMOUNT = re.compile(r"""\s*amount\(['"]?([^()]+?)['"]?\)\s*""")
_SETS_A_TRAIT = ("change", "birth", "start")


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
    # By population, each stored trait's `start` in the stages that are given one.
    traits: Mapping[str, Mapping[str, Mapping[int, Expression]]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # on what the file leaves to be assumed
    worked_out_traits: Mapping[int, Mapping[str, Expression]] = field(default_factory=dict)
    outcomes: Mapping[str, Expression] = field(default_factory=dict)  # read at each census
    kind_weights: KindWeights = field(default_factory=KindWeights)
    map: Map | None = None
    places: Mapping[str, Place] = field(default_factory=dict)
    # By stage, a row of x, y and diameter (NaN if it is not known) for each mapped individual.
    positions: Mapping[int, NDArray[np.float64]] = field(default_factory=dict)
    meshes: Mapping[str, MeshedTrait] = field(default_factory=dict)  # by population
    shares_read: tuple[str, ...] = ()  # the harvests by share whose taken() a later formula reads
    # taken or stumps, a harvest, and an event that reads it so before it has happened.
    read_too_early: tuple[tuple[str, str, str], ...] = ()
    # A harvest, and an event that reads it by taken or stumps, whichever comes first.
    harvests_read: frozenset[tuple[str, str]] = frozenset()
    mixing_errors: tuple[str, ...] = ()  # what is wrong even in a stand that is well mixed
    # For a study in which replicates share their parameters: each lasting draw, by replicate.
    fixed_levels: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    without_traits: bool = False  # to measure what they do: individuals read only their averages
    counts_seasons: bool = False  # its outcomes are the stages at the end of each season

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

    @property
    def main_outcomes(self) -> list[str]:
        """The outcomes that are not optional or, if all are, those."""
        required = [name for name in self.outcomes if not self.document.outcomes[name].optional]
        return required or list(self.outcomes)

    def unit_of(self, outcome: str) -> str:
        if outcome in self.outcomes:
            return self.document.outcomes[outcome].unit
        for table in self.document.outcomes.values():
            found = _ONE_AMOUNT.fullmatch(str(table.value))
            if found and outcome == f"yield of {found[1]}":
                return table.unit
        return "individuals" if outcome == "offtake" or outcome.startswith("taken: ") else ""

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
        """Whether a parameter is a whole number of years, such as that between harvests."""
        return parameter in self._parameters_in_years

    @cached_property
    def _parameters_in_years(self) -> set[object]:
        timed = [event.harvest for event in self.document.calendar if event.harvest]
        cycles = [table.every for table in (*timed, *self.document.parameters.values())]
        return {*cycles, *parameters_in_years(nodes_of(self.formulas))}

    def is_whole(self, parameter: str) -> bool:
        """Whether a parameter takes whole numbers only."""
        return self.document.parameters[parameter].whole or self.counts_years(parameter)

    def nearest_allowed(
        self, parameter: str, values: NDArray[np.float64], ends: tuple[float, float]
    ) -> NDArray[np.float64]:
        """Move values to the nearest that a parameter can take within a range."""
        low, high = sorted(ends)
        if self.is_whole(parameter):
            return np.clip(np.round(values), np.ceil(low), np.floor(high)) + 0.0
        return np.clip(values, low, high)

    @property
    def is_logistic(self) -> bool:
        return self.document.kind == "continuous"

    @property
    def patches(self) -> int:
        """The number of patches, which grows with the scale so that each keeps its area."""
        return self.document.patch_count

    @cached_property
    def formulas(self) -> tuple[Formula, ...]:
        """Every formula, as it was written. Those of the events come first, in their order."""
        found = [one for event in self.events for one in formula_list.of_event(event)]
        for traits in self.traits.values():
            for name, starts in traits.items():
                found += [Formula("start", rule, None, s, name) for s, rule in starts.items()]
        for stage, rules in self.worked_out_traits.items():
            found += [Formula("trait", rule, None, stage, name) for name, rule in rules.items()]
        found += [Formula("outcome", formula) for formula in self.outcomes.values()]
        found += [Formula("parameter", formula) for formula in self.parameters.values()]
        found += [Formula("opening", one) for one in (*self.initial, *self.opening_ledger.values())]
        return tuple(found)

    def equations(self, values: Mapping[str, Value] | None = None) -> list[Formula]:
        """Return the formulas that the equations read, bound to `values` or to the file's own.

        A formula may read less at one setting than at another, so a study must give its own.
        """
        return list(self._bound_equations(values)) if values else self._own_equations

    @cached_property
    def _own_equations(self) -> list[Formula]:
        return list(self._bound_equations({}))

    def _bound_equations(self, values: Mapping[str, Value]) -> Iterator[Formula]:
        for one in self._read_by_the_equations():
            if one.use in _SETS_A_TRAIT:
                yield one._replace(expression=with_draws(one.expression, values))
            else:
                yield one._replace(expression=one.expression.bind(values))

    def _read_by_the_equations(self) -> Iterator[Formula]:
        for one in self.formulas:
            is_always_read = one.use in ("rate", "update", "amount", "record", "outcome")
            if is_always_read or (
                one.use in _SETS_A_TRAIT and self._is_meshed(one.source, one.sets)
            ):
                yield one

    def dynamics(self, values: Mapping[str, Value] | None = None) -> list[Formula]:
        """Return those of `equations` on which the next census can depend."""
        every = self.equations(values)
        direct = [one for one in every if one.use in ("rate", *_SETS_A_TRAIT)]
        return formula_list.with_records_read(direct, every)

    def _is_meshed(self, compartment: int | None, trait: Key | None) -> bool:
        assert compartment is not None
        mesh = self.meshes.get(self.layout.compartments[compartment].population)
        return mesh is not None and mesh.name == trait

    def size_changes(self, event: Event) -> list[Change]:
        """Return those of an event's changes that act on a meshed trait."""
        return [change for change in event.changes if self._is_meshed(change.source, change.trait)]

    @cached_property
    def is_linear(self) -> bool:
        """Whether individuals live independently, so that the equations give their exact mean."""
        return self.is_linear_at({})

    def is_linear_at(self, values: Mapping[str, Value]) -> bool:
        if any(isinstance(one, Take) for event in self.events for one in event.operations):
            return False
        uses = ("rate", "update", *_SETS_A_TRAIT)
        return not any_reads(
            [one for one in self.equations(values) if one.use in uses], Count, Entry
        )

    @cached_property
    def remembered(self) -> tuple[str, ...]:
        """The variables through which earlier years bear on this year's rates or sizes."""
        formulas = self.dynamics()
        stale = {one.sets for one in formulas if one.use == "update"}
        found: list[Key] = []
        starts = [one for one in formulas if one.use == "start"]  # any event's young may get these
        for event in self.events:
            before = set(stale)
            own = [one for one in formulas if one.event == event.name]
            for one in own + (starts if event.inherited else []):
                nodes = one.expression.walk()
                read = [n.name for n in nodes if isinstance(n, Entry) and n.name in before]
                if one.use != "update":
                    found += read
                elif read:
                    stale.add(one.sets)
                else:
                    stale.discard(one.sets)
        return tuple(name for key in dict.fromkeys(found) if (name := variable_of(key)))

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
        nodes = nodes_of(self._read_by_the_equations())
        return _varying(n for n in nodes if not (isinstance(n, Varying) and n.is_carried))

    @cached_property
    def reads_the_stand(self) -> bool:
        """Whether an event reads a density, if only to give a trait its value."""
        uses = ("rate", "update", "distance", "carrying", *_SETS_A_TRAIT)
        return any_reads([one for one in self.formulas if one.use in uses], Count)

    @cached_property
    def heterogeneity(self) -> tuple[str, ...]:
        """What tells the individuals of a stage apart. Without any, all engines follow one law."""
        if self.document.alike:
            return self.carried
        read = _varying(nodes_of(self.formulas, "rate", "amount", "outcome"))
        changed = [change.trait for event in self.events for change in event.changes]
        found = [*read, *changed, *self.carried]
        return tuple(dict.fromkeys([*found, *self.averaged] if self.meshes else found))

    @cached_property
    def heterogeneity_in_rates(self) -> tuple[str, ...]:
        """The differences that bear on who lives, moves, breeds or is taken."""
        if self.document.alike:
            return self.carried
        rates = [one for one in self.formulas if one.use == "rate"]
        return _varying(nodes_of(formula_list.with_records_read(rates, self.formulas)))

    @cached_property
    def environment_draws(self) -> tuple[EnvironmentDraw, ...]:
        """The random draws behind its parameters and its updates."""
        nodes = [*nodes_of(self.formulas, "parameter"), *nodes_of(self.formulas)]
        return tuple(dict.fromkeys(node for node in nodes if isinstance(node, EnvironmentDraw)))

    @cached_property
    def is_random(self) -> bool:
        """Whether replicates differ in their years or parameters."""
        return bool(self.environment_draws) or len(self.document.year_kinds) > 1

    @property
    def lasting_draws(self) -> list[str]:
        """The names of the draws that carry its uncertainty, each made once for a replicate."""
        return [draw.name for draw in self.environment_draws if not draw.yearly]

    @property
    def has_a_posterior(self) -> bool:
        return POSTERIOR in self.lasting_draws

    @property
    def holds_its_estimates(self) -> bool:
        """Whether it states some uncertainty, and has been told to leave that out."""
        stated = (one.posterior or one.each_replicate for one in self.document.parameters.values())
        return not self.document.uncertainty and any(stated)

    @property
    def averaged_draws(self) -> list[EnvironmentDraw]:
        """Those over which the equations alone are averaged: all but that from a posterior."""
        return [draw for draw in self.environment_draws if draw.name != POSTERIOR]

    @property
    def is_random_at_its_estimates(self) -> bool:
        return bool(self.averaged_draws) or len(self.document.year_kinds) > 1

    @property
    def has_random_years(self) -> bool:
        return len(self.year_kinds) > 1 or any(draw.yearly for draw in self.environment_draws)

    def cycles(self, values: Mapping[str, Value]) -> list[float]:
        """Return the years in each schedule that repeats, under any of `values`.

        That is any list of values, and any remainder of the year, as `every` also gives.
        """
        found: set[float] = set()
        for node in nodes_of(self.formulas):
            if isinstance(node, Series) and node.repeat:
                found.add(len(node.values) * node.each_lasts)
            elif isinstance(node, Call) and node.function is np.mod:
                clock, length = node.arguments
                if reads_the_clock(clock) and not length.reads(Varying):
                    length = length.bind(values)
                    found.update(np.ravel(length.value) if isinstance(length, Constant) else ())
        return sorted(float(years) for years in found if 0 < years < np.inf)

    def longest_cycle(self, values: Mapping[str, Value]) -> float:
        return max([1.0, *self.cycles(values)])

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


def _varying(nodes: Iterable[Expression]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(node.name for node in nodes if isinstance(node, Varying)))


def _without_draws(definition: Expression) -> Expression:
    """Put a uniform draw's mean in its place, and an estimate in that of its posterior."""
    if isinstance(definition, Call) and isinstance(definition.arguments[0], EnvironmentDraw):
        return Call(definition.function, (Constant(NOT_DRAWN), *definition.arguments[1:]))
    return definition
