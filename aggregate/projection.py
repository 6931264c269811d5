"""Project a scenario as equations: every individual is replaced by its expected fate."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from aggregate.logistic import ode
from lifecycle.errors import LimitError
from lifecycle.formula.expressions import NOBODY, Value
from lifecycle.formula.ledger import Ledger
from lifecycle.operations import Birth, Fate, Operation, Record, Take
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import BoundEvent, Chances, Quota, bind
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
    rows = scenario.layout.stage_count + len(scenario.tallies)
    records = np.empty((scenario.years + 1, rows, width))
    for kept, census in zip(records, years, strict=False):
        for row, value in zip(kept, census, strict=True):
            row[:] = value
    return Trajectories.from_records(scenario, records)


def censuses(
    context: Context, *, rounded: bool = False, stepwise: bool = False
) -> Iterator[list[Value]]:
    """Yield the stages and then the tallies at each census from year 0 on, without end."""
    scenario = context.scenario
    counts = list(context.start(rounded=rounded))
    events = bind(scenario, context.values)
    while True:
        yield [*counts[: scenario.layout.stage_count], *context.tallies()]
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
    context.now = census
    try:
        with np.errstate(over="raise"):
            for _ in context.steps(census):
                for event in events:
                    if before_each:
                        before_each(event)
                    context.now = happen(event, context)
            return fold(context.scenario, context.now)
    except FloatingPointError:
        raise LimitError(
            f"in year {context.year} the equations grow past the largest number that a computer"
            " holds. Shorten the run, or add density dependence."
        ) from None


def happen(event: BoundEvent, context: Context) -> list[Value]:
    """Return the expected counts after an event, and bring the ledger up to date."""
    after = advance(expected(event, context), context.now, context.ledger)
    event.remember(context)
    return after


def expected(event: BoundEvent, context: Context) -> list[tuple[Operation, Value]]:
    """Return an event's operations and rates, with each exact take as the shares it amounts to."""
    operations: list[tuple[Operation, Value]] = []
    for operation, rate in event.rates(context):
        if isinstance(operation, Take):
            shares = _shares_taken(operation, rate, context.now)
            for source, share in zip(operation.sources, shares, strict=True):
                outcome = operation.exit_from(source)
                operations.append((Fate(source, (outcome,), ()), Chances(1 - share, [share])))
        else:
            operations.append((operation, rate))
    return operations


def _shares_taken(take: Take, quota: Quota, counts: Sequence[Value]) -> list[Value]:
    """Fill the quota from the eligible, rank by rank. Those that are tied lose equal shares."""
    chances = quota.eligible or [1.0] * len(take.sources)
    eligible = [counts[s] * chance for s, chance in zip(take.sources, chances, strict=True)]
    number, shares = take.number(quota.rate, sum(eligible)), []
    for place, chance in enumerate(chances):
        ahead, tied = quota.ahead_and_tied(place, eligible)
        taken = np.minimum(np.maximum(number - ahead, 0.0), tied)
        shares.append(chance * taken / np.where(tied > 0, tied, 1))
    return shares


def advance(
    operations: Sequence[tuple[Operation, Value]], before: Sequence[Value], ledger: Ledger
) -> list[Value]:
    """Return the expected counts after one event, and add what it harvests to the ledger."""
    after = list(before)
    acting = [
        p
        for p in operations
        if isinstance(p[0], Record | Take) or before[p[0].source] is not NOBODY
    ]
    for operation, rate in acting:
        if isinstance(operation, Fate):
            after[operation.source] = before[operation.source] * rate.stay
    for operation, rate in acting:
        if isinstance(operation, Fate):
            for (to, harvest), chance in zip(operation.exits, rate.exits, strict=True):
                if to is not None:
                    after[to] = _plus(after[to], before[operation.source] * chance)
                if harvest is not None:
                    ledger.add_harvest(harvest, operation.source, before[operation.source] * chance)
        elif isinstance(operation, Birth):
            after[operation.to] = _plus(after[operation.to], before[operation.source] * rate)
        elif isinstance(operation, Record):
            ledger[operation.name] = rate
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
