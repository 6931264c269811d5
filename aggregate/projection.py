"""Project a scenario as equations: every individual is replaced by its expected fate."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from aggregate.logistic import ode
from aggregate.sizes.seam import require_room, sizes_of
from aggregate.sizes.stand import SizedStand
from aggregate.sizes.transfers import Flow
from aggregate.takes import shares_by_stage
from lifecycle import progress
from lifecycle.errors import LimitError
from lifecycle.formula.expressions import NOBODY
from lifecycle.formula.ledger import Ledger
from lifecycle.formula.values import Array, Counts, Value
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import BirthRate, BoundEvent, FateRates, RecordValue, TakeRates, bind
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario

BeforeEach: TypeAlias = Callable[[BoundEvent], None] | None

_KERNELS_AT_ONCE = 16  # replicates with parameters of their own, whose kernels must be remembered


def project(
    scenario: Scenario,
    conditions: Conditions | None = None,
    values: Mapping[str, Value] | None = None,
    *,
    rounded: bool = False,
    stepwise: bool = False,
) -> Trajectories:
    """Project a scenario for all its years.

    Args:
        scenario: The scenario, staged or continuous.
        conditions: Years and drawn parameters to follow, one projection for each replicate.
        values: Parameters to replace. Arrays give one projection for each setting.
        rounded: Start from whole numbers, as the individuals do.
        stepwise: Follow a continuous scenario by the individuals' short steps, not by its ODE.
    """
    is_many = conditions is not None and conditions.replicates > _KERNELS_AT_ONCE
    if conditions and is_many and scenario.meshes and scenario.lasting_draws and not values:
        firsts = range(0, conditions.replicates, _KERNELS_AT_ONCE)
        groups = [conditions.pick(slice(first, first + _KERNELS_AT_ONCE)) for first in firsts]
        parts = [project(scenario, own, rounded=rounded) for own in progress.steps(groups)]
        return Trajectories(scenario, np.concatenate([part.values for part in parts], axis=2))
    context = Context(scenario, conditions, values)
    return record(scenario, censuses(context, rounded=rounded, stepwise=stepwise), context.width)


def record(scenario: Scenario, years: Iterator[list[Value]], width: int) -> Trajectories:
    """Keep the censuses of a scenario's own years, for `width` replicates or settings."""
    rows = scenario.layout.stage_count + len(scenario.tallies) + len(scenario.outcomes)
    records = np.empty((scenario.years + 1, rows, width))
    years = chain([next(years)], years)  # choosing a mesh is no part of any year's work
    for kept, census in zip(progress.steps(records, "Solving the equations"), years, strict=False):
        for row, value in zip(kept, census, strict=True):
            row[:] = value
    return Trajectories.from_records(scenario, records)


def censuses(
    context: Context, *, rounded: bool = False, stepwise: bool = False
) -> Iterator[list[Value]]:
    """Yield the stages, tallies and outcomes at each census from year 0 on, without end."""
    stepper = stepper_of(context, stepwise=stepwise)
    counts = list(context.start(rounded=rounded))
    stepper.begin(counts)
    while True:
        yield context.record(counts)
        counts = stepper.next_census(counts)


class Stepper:
    """Takes the counts of a context from one census to the next, through the calendar."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self._events = bind(context.scenario, context.values)

    def begin(self, counts: Counts) -> None:
        """Make ready to record these counts as the first census."""

    def mix(self, weights: Array) -> None:
        """Average whatever is held besides the counts, as `SizedStand.mix` describes."""

    def next_census(self, census: list[Value], before_each: BeforeEach = None) -> list[Value]:
        """Return the counts a year later. `before_each` is called as each event begins."""
        try:
            with np.errstate(over="raise"):
                return self._live_a_year(census, before_each)
        except FloatingPointError:
            raise LimitError(
                f"in year {self.context.year} the equations grow past the largest number that a"
                " computer holds. Shorten the run, or add density dependence."
            ) from None

    def scaled(self, counts: list[Value], factors: Array) -> list[Value]:
        """Return the counts with each population multiplied by its row of `factors`."""
        scenario, found = self.context.scenario, list(counts)
        for population, factor in zip(scenario.stages, factors, strict=True):
            for stage in scenario.layout.stages_of(population):
                found[stage] = counts[stage] * factor
        return found

    def _live_a_year(self, census: list[Value], before_each: BeforeEach) -> list[Value]:
        context, counts = self.context, census
        for _ in context.steps(census):
            for event in self._events:
                context.now = counts
                if before_each:
                    before_each(event)
                counts = advance(expected(event, context), counts, context.ledger)
                event.remember(context)
        return fold(context.scenario, counts)


class _MeshedStepper(Stepper):
    """The sizes within each stage go with the context."""

    def begin(self, counts: Counts) -> None:
        sizes_of(self.context).scale_to(counts)

    def mix(self, weights: Array) -> None:
        sizes_of(self.context).mix(weights)

    def _live_a_year(self, census: list[Value], before_each: BeforeEach) -> list[Value]:
        sizes = sizes_of(self.context)
        counts = sizes.advance_year(self._events, census, before_each)
        require_room(sizes)
        return counts


class _LogisticStepper(Stepper):
    """Solves the differential equations, which have no events."""

    def next_census(self, census: list[Value], before_each: BeforeEach = None) -> list[Value]:
        return ode.advance_year(census, self.context)

    def scaled(self, counts: list[Value], factors: Array) -> list[Value]:
        plants, vacant_sites = counts
        return [factors[0] * plants, vacant_sites + (1 - factors[0]) * plants]


def stepper_of(context: Context, *, stepwise: bool = False) -> Stepper:
    """If `stepwise`, a continuous scenario goes by the individuals' short steps."""
    if context.scenario.meshes:
        return _MeshedStepper(context)
    if context.scenario.is_logistic and not stepwise:
        return _LogisticStepper(context)
    return Stepper(context)


def expected(event: BoundEvent, context: Context) -> list[Flow]:
    """Return an event's rates, with each exact take as the shares that it amounts to.

    Where there is a mesh, each rate is the mean over the sizes now in its stage.
    """
    if isinstance(context.sizes, SizedStand):
        return context.sizes.mean_flows(event)
    flows: list[Flow] = []
    for rates in event.rates(context):
        if isinstance(rates, TakeRates):
            flows += shares_by_stage(rates, context.now)
        else:
            flows.append(rates)
    return flows


def advance(flows: Sequence[Flow], before: Sequence[Value], ledger: Ledger) -> list[Value]:
    """Return the expected counts after one event, and add what it harvests to the ledger."""
    after = list(before)
    for flow in flows:
        if isinstance(flow, FateRates) and before[flow.fate.source] is not NOBODY:
            after[flow.fate.source] = before[flow.fate.source] * flow.stay
    for flow in flows:
        if isinstance(flow, RecordValue):
            ledger[flow.record.name] = flow.value
        elif isinstance(flow, BirthRate):
            parents, to = before[flow.birth.source], flow.birth.to
            if parents is not NOBODY:
                after[to] = _plus(after[to], parents * flow.mean)
        elif (standing := before[flow.fate.source]) is not NOBODY:
            for way_out, chance in zip(flow.fate.exits, flow.exits, strict=True):
                if way_out.to is not None:
                    after[way_out.to] = _plus(after[way_out.to], standing * chance)
                if way_out.harvest is not None:
                    ledger.add_harvest(way_out.harvest, flow.fate.source, standing * chance)
    return after


def _plus(count: Value, more: Value) -> Value:
    """Add a count to a flow that has just been worked out, reusing the flow's memory."""
    if isinstance(more, np.ndarray) and np.shape(count) == more.shape:
        return np.add(more, count, out=more)
    return more if count is NOBODY else count + more


def fold(scenario: Scenario, counts: Sequence[Value] | NDArray[np.float64]) -> list[Value]:
    """Take the census: recruits and newcomers join their stages."""
    folded = list(counts)
    for index, compartment in enumerate(scenario.layout.compartments):
        if compartment.home != index:
            folded[compartment.home] = folded[compartment.home] + counts[index]
            folded[index] = NOBODY
    return folded
