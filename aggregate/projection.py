"""Project a scenario as equations: every individual is replaced by its expected fate."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from aggregate.logistic import ode
from aggregate.sizes.seam import require_room, sizes_of
from aggregate.sizes.stand import SizedStand
from aggregate.sizes.transfers import Flow
from lifecycle import progress
from lifecycle.errors import LimitError
from lifecycle.formula.expressions import NOBODY
from lifecycle.formula.ledger import Ledger
from lifecycle.formula.values import Counts, Value
from lifecycle.operations import Fate
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import BirthRate, BoundEvent, FateRates, RecordValue, TakeRates, bind
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario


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
    scenario = context.scenario
    counts = list(context.start(rounded=rounded))
    events = bind(scenario, context.values)
    if scenario.meshes:
        sizes_of(context).scale_to(counts)
    while True:
        yield context.record(counts)
        counts = (advance_year if stepwise else next_census)(events, counts, context)


def next_census(events: Sequence[BoundEvent], census: list[Value], context: Context) -> list[Value]:
    """Return the counts a year later: by the calendar or, if it is continuous, by its ODE."""
    if context.scenario.is_logistic:
        return ode.advance_year(census, context)
    return advance_year(events, census, context)


def advance_year(
    events: Sequence[BoundEvent],
    census: list[Value],
    context: Context,
    before_each: Callable[[BoundEvent], None] | None = None,
) -> list[Value]:
    """Return the counts at the next census. `before_each` is called as each event begins."""
    counts = census
    try:
        with np.errstate(over="raise"):
            if context.scenario.meshes:
                counts = sizes_of(context).advance_year(events, census, before_each)
                require_room(sizes_of(context))
                return counts
            for _ in context.steps(census):
                for event in events:
                    context.now = counts
                    if before_each:
                        before_each(event)
                    counts = advance(expected(event, context), counts, context.ledger)
                    event.remember(context)
            return fold(context.scenario, counts)
    except FloatingPointError:
        raise LimitError(
            f"in year {context.year} the equations grow past the largest number that a computer"
            " holds. Shorten the run, or add density dependence."
        ) from None


def expected(event: BoundEvent, context: Context) -> list[Flow]:
    """Return an event's rates, with each exact take as the shares that it amounts to.

    Where there is a mesh, each rate is the mean over the sizes now in its stage.
    """
    if isinstance(context.sizes, SizedStand):
        return context.sizes.mean_flows(event)
    flows: list[Flow] = []
    for rates in event.rates(context):
        if isinstance(rates, TakeRates):
            for source, share in zip(
                rates.take.sources, _shares_taken(rates, context.now), strict=True
            ):
                fate = Fate(source, (rates.take.exit_from(source),), ())
                flows.append(FateRates(fate, 1 - share, [share]))
        else:
            flows.append(rates)
    return flows


def _shares_taken(rates: TakeRates, counts: Counts) -> list[Value]:
    """Fill the quota from the eligible, rank by rank. Those that are tied lose equal shares."""
    take = rates.take
    chances = rates.eligible or [1.0] * len(take.sources)
    eligible = [counts[s] * chance for s, chance in zip(take.sources, chances, strict=True)]
    number, shares = take.number(rates.rate, sum(eligible)), []
    for place, chance in enumerate(chances):
        ahead, tied = rates.ahead_and_tied(place, eligible)
        taken = np.minimum(np.maximum(number - ahead, 0.0), tied)
        shares.append(chance * taken / np.where(tied > 0, tied, 1))
    return shares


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
