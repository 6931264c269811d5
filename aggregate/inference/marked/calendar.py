"""The events that the census's plants live through, with formulas that read the census."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from aggregate.inference.marked.density import Density, density_of
from aggregate.inference.marked.formulas import Draw, Free, Rewriter, Size, Total
from aggregate.inference.marked.steps import Steps
from lifecycle.errors import InputError, at
from lifecycle.formula.expressions import Call, Constant, Expression, is_zero, walk
from lifecycle.formula.parsing import JUMPS
from lifecycle.operations import Birth, Event, Fate, Take
from lifecycle.scenario import Scenario


class NewSize(NamedTuple):
    """A change of size, or the size at birth. Without a draw, it has no density."""

    formula: Expression
    density: Density | None


@dataclass(frozen=True)
class PlantEvent:
    name: str
    fates: list[Fate]
    births: list[Birth]
    changes: dict[int, NewSize]  # by compartment
    newborn: dict[int, NewSize]  # by the young's compartment

    @property
    def formulas(self) -> list[Expression]:
        rates = [chance for fate in self.fates for chance in fate.chances]
        rates += [birth.rate for birth in self.births]
        sizes = (*self.changes.values(), *self.newborn.values())
        return [*rates, *(size.formula for size in sizes)]


class Calendar:
    """`free` names the parameters that are to stay open. The others are written in."""

    def __init__(self, scenario: Scenario, steps: Steps, free: Collection[str]) -> None:
        if scenario.is_logistic:
            raise InputError("a continuous scenario has no marked plants. Fit counts, with `data`.")
        self.scenario, self._steps = scenario, steps
        self.rewriter = Rewriter(scenario, steps, free)
        self.homes = [compartment.home for compartment in scenario.layout.compartments]
        self._own = scenario.layout.standing(scenario.layout.stages_of(steps.population))
        self.events = []
        for self.rewriter.event, event in enumerate(scenario.events):
            with at(f"calendar event '{event.name}'"):
                self.events.append(self._rewritten(event))
        self.nodes = list(walk([formula for one in self.events for formula in one.formulas]))
        self.totals = list(dict.fromkeys(node for node in self.nodes if isinstance(node, Total)))

    def acting_on(self, stage: int) -> list[Expression]:
        """Return every part of the formulas that decide the fate and growth of one stage."""
        formulas = []
        for event in self.events:
            formulas += [c for fate in event.fates if fate.source == stage for c in fate.chances]
            formulas += [event.changes[stage].formula] if stage in event.changes else []
        return list(walk(formulas))

    def _rewritten(self, event: Event) -> PlantEvent:
        fates, births, newborn = list[Fate](), [], {}
        for operation in event.operations:
            if isinstance(operation, Take) and operation.sources[0] in self._own:
                self._require_idle(operation)
            elif isinstance(operation, Fate) and operation.source in self._own:
                fates += self._fate(operation)
            elif isinstance(operation, Birth) and operation.source in self._own:
                birth = operation.rewritten(self._rate)
                if not is_zero(birth.rate):
                    births.append(birth)
                    newborn[birth.to] = self._size_at_birth(event, birth)
        changes = {}
        for change in event.changes:
            if change.source in self._own and change.trait == self._steps.size:
                changes[change.source] = self._new_size(change.value)
            elif change.source in self._own and change.trait in self._steps.covariates:
                raise InputError(
                    f"it changes {change.trait}, which the census gives in a column. Only one"
                    " trait, the size, can be fitted as it changes. Leave that change out."
                )
        return PlantEvent(event.name, fates, births, changes, newborn)

    def _rate(self, formula: Expression) -> Expression:
        rate = self.rewriter(formula)
        if rate.reads(Draw):
            raise InputError("a rate with a draw of its own cannot be fitted. Write its mean.")
        return rate

    def _fate(self, fate: Fate) -> Iterator[Fate]:
        """Yield it, unless it leaves every plant where it was."""
        if not fate.rest_die and all(way.to == fate.source for way in fate.outcomes):
            return
        fate = fate.rewritten(self._rate)
        if fate.rest_die or not all(map(is_zero, fate.chances)):
            yield fate

    def _require_idle(self, take: Take) -> None:
        rate = self.rewriter(take.rate)
        if take.lethal and (not isinstance(rate, Constant) or take.wants_any(rate.value)):
            raise InputError(
                "a quota or threshold gives a plant no chance of its own. Mark the plants that were"
                f" taken in a column headed '{take.harvest}', or switch it off with `set`."
            )

    def _size_at_birth(self, event: Event, birth: Birth) -> NewSize:
        trait, stage = self._steps.size, self.homes[birth.to]
        if trait is None:
            return NewSize(Constant(0.0), None)
        rule = event.inherited.get((birth.source, birth.to), {}).get(trait)
        if rule is None and trait == "diameter":
            rule = Constant(self.scenario.layout.size_range(stage)[0])
        starts = self.scenario.traits[self._steps.population].get(trait, {})
        return self._new_size(rule or starts.get(stage, Constant(0.0)))

    def _new_size(self, formula: Expression) -> NewSize:
        formula = self.rewriter(formula)
        return NewSize(formula, density_of(formula) if formula.reads(Draw) else None)

    @property
    def is_smooth(self) -> bool:
        """A comparison of a size, or of a free parameter, can make the likelihood jump."""
        calls = (node for node in self.nodes if isinstance(node, Call))
        return not any(call.function in JUMPS and call.reads(Size, Free) for call in calls)

    @property
    def changes_size(self) -> bool:
        return any(
            change.formula != Size() for event in self.events for change in event.changes.values()
        )

    @property
    def has_random_growth(self) -> bool:
        return any(change.density for event in self.events for change in event.changes.values())
