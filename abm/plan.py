"""A scenario as its individuals read it. Both twins start from this, and from nothing else."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from lifecycle.errors import InputError, at
from lifecycle.formula.expressions import Constant, Expression
from lifecycle.formula.meshed import with_draws
from lifecycle.formula.parsing import compose
from lifecycle.formula.spatial import Mapped, Nearest, Neighbours, SeedTree
from lifecycle.formula.traits import (
    INDIVIDUALS,
    WITHOUT_TRAITS,
    IndividualDraw,
    IndividualValue,
    ShareTaken,
    has_average,
)
from lifecycle.formula.values import Value
from lifecycle.formula_list import with_readers
from lifecycle.operations import Birth, Carrier, Carry, Change, Choice, Event, Fate, Take
from lifecycle.runtime.rates import BoundEvent
from lifecycle.scenario import Scenario

EACH = {INDIVIDUALS: 1.0}
_ON_ANY_MAP = ("x", "y", "from_parent", "handled", "eaten")  # they are read only when asked for


@dataclass(frozen=True)
class PlannedEvent:
    bound: BoundEvent
    due: Expression
    changes: tuple[Change, ...]
    amounts: Mapping[int, Expression]  # by source, if they differ among individuals
    distances: Mapping[int, Expression | None]
    carry: Carry | None
    inherited: Mapping[tuple[int, int], Mapping[str, Expression]]
    choice: Choice | None

    @property
    def name(self) -> str:
        return self.bound.name


class FirstValue(NamedTuple):
    """How one that inherits nothing gets a stored trait. A start that is None is not stated."""

    trait: str
    start: Expression | None  # for the starting stand
    otherwise: Expression


class Plan:
    """Which compartments are agents, and every formula bound to be read one individual at a time.

    Args:
        keep_idle: Keep operations whose own rates do nothing, since a subclass may still act.
    """

    def __init__(
        self,
        scenario: Scenario,
        agents_from: str | Sequence[str] | None,
        *,
        keep_idle: bool = False,
    ) -> None:
        self.scenario = scenario
        self.values: Mapping[str, Value] = {} if scenario.alike else EACH
        if scenario.without_traits:
            self.values = {**self.values, WITHOUT_TRAITS: 1.0}
        stages, compartments = pooled_stages(scenario, agents_from), scenario.layout.compartments
        self.is_pooled = [c.home in stages or c.role == "vacant" for c in compartments]
        self.events = [self._event(event, keep_idle) for event in scenario.events]
        self.first_values = [self._first_values(index) for index in range(len(compartments))]
        self.worked_out = [
            {
                name: rule.bind(EACH)
                for name, rule in scenario.worked_out_traits.get(c.home, {}).items()
            }
            for c in compartments
        ]
        self.joining = [(index, c.home) for index, c in enumerate(compartments) if c.home != index]
        if scenario.map and not scenario.map.is_mixed:
            self._require_places()

    @cached_property
    def nodes(self) -> list[Expression]:
        """Every part of a formula that is read one individual at a time."""
        return [
            node for formula in self._formulas() for node in formula.walk() if node.is_individual
        ]

    @cached_property
    def stumps_read(self) -> set[str | None]:
        return {node.stumps_of for node in self.nodes if isinstance(node, Neighbours)}

    @cached_property
    def chances_read(self) -> set[str]:
        """The harvests whose chance of taking each individual a later formula reads."""
        return {node.harvest for node in self.nodes if isinstance(node, ShareTaken)}

    def is_an_animal_on_a_map(self, compartment: int) -> bool:
        layout = self.scenario.layout
        kind = layout.populations[layout.compartments[compartment].population].kind
        return self.scenario.map is not None and kind == "disperser"

    def _formulas(self) -> Iterator[Expression]:
        for event in self.events:
            yield event.due
            yield from event.choice.eligible.values() if event.choice else ()
            yield from (rate for one in event.bound.operations for rate in one.expressions)
            yield from (change.value for change in event.changes)
            yield from event.amounts.values()
            yield from (rule for rules in event.inherited.values() for rule in rules.values())
            yield from (distance for distance in event.distances.values() if distance)
            for carrier in event.carry.carriers.values() if event.carry else ():
                yield from (formula for formula in carrier if formula)
        declared = {
            name for own in self.scenario.layout.populations.values() for name in own.traits
        }
        for first_values, worked_out in zip(self.first_values, self.worked_out, strict=True):
            yield from (rule for first in first_values for rule in first[1:] if rule is not None)
            yield from (
                rule
                for name, rule in worked_out.items()
                if name not in _ON_ANY_MAP or name in declared
            )

    def _event(self, event: Event, keep_idle: bool) -> PlannedEvent:
        carry = None
        if event.carry and self.scenario.map and not self.scenario.map.is_mixed:
            carriers = {
                source: Carrier._make(formula and formula.bind(self.values) for formula in carrier)
                for source, carrier in event.carry.carriers.items()
            }
            carry = replace(event.carry, carriers=carriers)
            event = replace(event, operations=(), distances={})
        bound = BoundEvent(event, self.scenario, self.values, keep_idle)
        for operation in bound.operations:
            if isinstance(operation, Take) and operation.rate.is_individual:
                raise InputError(
                    f"'{event.name}' sets one number for the whole stand, so neither that nor its"
                    " when can read a patch. Harvest by share, or choose patches with eligible."
                )
        amounts = {source: amount.bind(self.values) for source, amount in event.amounts.items()}
        if not any(amount.is_individual for amount in amounts.values()):
            amounts = {}
        # Counts have no traits to change. They do have a patch, which matters unless all are alike.
        changes = tuple(
            replace(change, value=self._bind(change.value))
            for change in event.changes
            if not self.is_pooled[change.source] or (change.trait == "patch" and self.values)
        )
        distances = {source: d and d.bind(EACH) for source, d in event.distances.items()}
        inherited = {
            pair: {trait: self._bind(rule) for trait, rule in rules.items()}
            for pair, rules in event.inherited.items()
        }
        due = self._bind(event.due)
        if choice := event.choice:
            eligible = {source: self._bind(chance) for source, chance in choice.eligible.items()}
            choice = Choice(eligible, choice.exits, choice.due.bind(self.values))
        return PlannedEvent(bound, due, changes, amounts, distances, carry, inherited, choice)

    def _require_places(self) -> None:
        """Refuse to hold as counts any stage whose places on the map would matter."""
        needed: list[tuple[str, Iterable[int]]] = []
        for node in self.nodes:
            if isinstance(node, Neighbours | Nearest):
                needed.append(("a formula looks for its neighbours", node.sources))
            elif isinstance(node, SeedTree):
                needed.append(("a harvest keeps its seed trees apart", node.eligible))
        for event in self.events:
            ends = [*(event.carry.cached_as.values() if event.carry else ())]
            ends += [*event.carry.cached_as, *event.carry.carriers] if event.carry else []
            for one in event.bound.operations:
                if isinstance(one, Fate | Birth) and event.distances.get(one.source):
                    ends += [one.source, *([one.to] if isinstance(one, Birth) else [])]
            needed.append((f"'{event.name}' needs its places on the map", ends))
        needed.append(
            ("its members would forget their places, which matter here", self._misplaced())
        )
        for why, compartments in needed:
            for compartment in compartments:
                if self.is_pooled[compartment]:
                    layout = self.scenario.layout
                    stage = layout.label(layout.compartments[compartment].home)
                    raise InputError(
                        f"{stage} is held as counts, but {why}. Make it agents, with `agents_from`."
                    )

    def _misplaced(self) -> list[int]:
        """Return the counts that individuals enter with a place that is read when they leave."""
        scenario, compartments = self.scenario, self.scenario.layout.compartments
        placed, knowing_parents = _reading_places(scenario)
        entered = [stage for stage, rows in scenario.positions.items() if len(rows)]
        for event in scenario.events:
            for one in event.operations:
                if isinstance(one, Birth):
                    is_scattered = one.carried == 1 or event.distances.get(one.source, 0) is None
                    if not is_scattered or compartments[one.to].population in knowing_parents:
                        entered += [] if self.is_pooled[one.source] else [one.to]
                elif isinstance(one, Fate) and not self.is_pooled[one.source]:
                    entered += [way_out.to for way_out in one.exits if way_out.to is not None]
        return [c for c in entered if compartments[c].population in placed]

    def _first_values(self, compartment: int) -> list[FirstValue]:
        layout, found = self.scenario.layout, []
        own = layout.compartments[compartment]
        for name, starts in self.scenario.traits.get(own.population, {}).items():
            start = self._bind(starts[own.home]) if own.home in starts else None
            if name == "diameter":
                otherwise: Expression = Constant(layout.size_range(compartment)[0])
            else:
                otherwise = start or Constant(0.0)
                is_measured = layout.populations[own.population].traits[name].measured
                start = None if is_measured else otherwise
            found.append(FirstValue(name, start, self._from_a_count(own.home, name) or otherwise))
        return found

    def _from_a_count(self, stage: int, trait: str) -> Expression | None:
        """One that leaves a count gets the meshed size that it was born with, as in the equations.

        That is not possible if the size is inherited, or if the stage needs its own for its young.
        """
        scenario, compartments = self.scenario, self.scenario.layout.compartments
        population = compartments[stage].population
        mesh = scenario.meshes.get(population)
        pooled = [s for s in scenario.layout.stages_of(population) if self.is_pooled[s]]
        if mesh is None or mesh.name != trait or not pooled:
            return None
        births = [
            (compartments[to].home, rules)
            for event in scenario.events
            for (_, to), rules in event.inherited.items()
        ]
        into_the_count = next((rules for home, rules in births if home == pooled[0]), {})
        rule = self._bind(mesh.at_birth(into_the_count, pooled[0]))
        own = [node for node in rule.walk() if isinstance(node, IndividualValue)]
        is_inherited = not all(isinstance(node, IndividualDraw) for node in own)
        if is_inherited or any(home == stage and trait not in rules for home, rules in births):
            return None
        return compose("max(size, least)", size=rule, least=mesh.least.get(stage, -math.inf))

    def _bind(self, formula: Expression) -> Expression:
        """Even where all are alike, a formula that has no average is read individually."""
        if self.scenario.meshes:  # as the equations do: own sizes and draws, and other traits alike
            with suppress(InputError):
                return with_draws(formula, self.values)
        return formula.bind(self.values if has_average(formula) else EACH)


def _reading_places(scenario: Scenario) -> tuple[set[str], set[str]]:
    """Return the populations whose places any formula reads, and those whose parents' it does."""
    owners = [compartment.population for compartment in scenario.layout.compartments]
    placed: set[str] = set()
    knowing_parents: set[str] = set()
    for formula in scenario.formulas:
        if formula.use == "trait":  # it is in any formula that reads it
            continue
        for source, node in with_readers(formula):
            if isinstance(node, Neighbours | Nearest):
                placed.update(owners[other] for other in node.sources)
            if source is not None and isinstance(node, Mapped | Neighbours | Nearest | SeedTree):
                placed.add(owners[source])
                if node == Mapped("parent_x"):
                    knowing_parents.add(owners[source])
    for event in scenario.events:
        if event.carry:
            placed.update(owners[c] for c in (*event.carry.cached_as, *event.carry.carriers))
        if scenario.map and scenario.map.edges == "lose":
            placed.update(owners[c] for c, distance in event.distances.items() if distance)
    return placed, knowing_parents


def pooled_stages(scenario: Scenario, agents_from: str | Sequence[str] | None = None) -> list[int]:
    """Return the stages that come before the one named, in each population that has one named.

    Args:
        scenario: The scenario, whose own choice holds for any population not named here.
        agents_from: The first stage to be agents, one for each population, or "all".
    """
    layout = scenario.layout
    asked = [agents_from] if isinstance(agents_from, str) else agents_from or []
    first_agents: dict[str, int] = {}
    for name in (*scenario.agents_from, *asked):
        if name == "all":
            first_agents.clear()
            continue
        with at("`agents_from`"):
            stage = layout.find(name)[0]
        first_agents[layout.compartments[stage].population] = stage
    return [
        stage
        for population, first in first_agents.items()
        for stage in layout.stages_of(population)
        if stage < first
    ]


def no_trait_in_a_count(name: str) -> InputError:
    return InputError(f"a stage held as counts has no {name}. Make it agents, with `agents_from`.")


def not_a_number(place: str, year: Value) -> InputError:
    return InputError(
        f"'{place}', year {year}: a value is not a number. Look for 0/0, inf - inf or a"
        " negative sd."
    )
