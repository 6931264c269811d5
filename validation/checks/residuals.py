"""Hold an engine to the calendar, one event at a time.

Given a replicate's state before an event, the mean and variance of its state afterwards are known
exactly, whatever the scenario and however small the stand. The residuals are then uncorrelated
from year to year, so they can simply be added up. A fault shows in the event and stage that it
touches, not in everything downstream.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.ensemble import Ensemble
from aggregate.projection import advance, expected, fold
from lifecycle.compile.harvests import yield_name
from lifecycle.formula.expressions import Value
from lifecycle.formula.ledger import Key
from lifecycle.operations import Birth, Event, Fate, Take
from lifecycle.runtime import conditions
from lifecycle.runtime.conditions import BLOCK
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import BoundEvent, Quota, bind
from lifecycle.runtime.trajectories import Trajectories
from validation.checks.evidence import Check, count_z, guarded_z


class Residuals:
    """Sums over replicates and years, by event (the census last) and by compartment or tally."""

    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble = ensemble
        self._scenario = scenario = ensemble.scenario
        self._events = bind(scenario)
        self._size = len(scenario.layout.compartments)

        # After the compartments and tallies come the numbers taken from each compartment.
        keys: list[Key] = [tally.name for tally in scenario.tallies]
        keys += [key for event in scenario.events for key in _taken_from(event)]
        self._ledger_rows = {key: self._size + i for i, key in enumerate(dict.fromkeys(keys))}
        self._checked = self._size + len(scenario.tallies)
        shape = (len(self._events) + 1, self._checked)
        self._sums: dict[str, NDArray[np.float64]] = defaultdict(lambda: np.zeros(shape))

    def watch(self, replicates: int) -> Trajectories:
        """Simulate replicates, adding up their residuals, and return what the engine reported."""
        parts = []
        for first in range(0, replicates, BLOCK):
            block = range(first, min(first + BLOCK, replicates))
            reported, states = self._trace(block)
            self._replay(block, Trajectories(self._scenario, reported), states)
            parts.append(reported)
        return Trajectories(self._scenario, np.concatenate(parts, axis=2))

    def checks(self, engine: str) -> list[Check]:
        sums = self._sums
        counted = int((sums["variance"] > 0).sum())
        means = count_z(sums["residual"], sums["variance"], sums["size"])
        spreads = guarded_z(sums["excess"], sums["excess variance"], sums["excess squared"])
        return [
            Check.largest(f"one-step means, {engine}", means, self._place, counted),
            Check.largest(f"one-step variances, {engine}", spreads, self._place, counted),
        ]

    def _place(self, event: int, row: int) -> str:
        scenario = self._scenario
        when = f"event '{self._events[event].name}'" if event < len(self._events) else "the census"
        if row >= self._size:
            return f"{when}, {scenario.tallies[row - self._size].label}"
        return f"{when}, stage {scenario.layout.label(row)}"

    def _trace(self, block: range) -> tuple[NDArray[np.float64], dict[str, NDArray[np.float64]]]:
        """Return the results, and the states after each event by step, row and replicate."""
        seen: dict[str, list[Any]] = defaultdict(list)
        by_block = self._ensemble.engine == "counts"

        def note(event: str, counts: Any, context: Context) -> None:
            state = [*counts, *(context.ledger[key] for key in self._ledger_rows)]
            seen[event].append(np.array(np.broadcast_arrays(*state)) if by_block else state)

        reported = self._ensemble.simulate(block, note)
        states = {event: np.array(found, dtype=float) for event, found in seen.items()}
        if by_block:
            return reported, {event: s[:, :, : len(block)] for event, s in states.items()}
        shape = (len(block), -1, self._size + len(self._ledger_rows))
        return reported, {event: s.reshape(shape).transpose(1, 2, 0) for event, s in states.items()}

    def _replay(
        self, block: range, reported: Trajectories, states: dict[str, NDArray[np.float64]]
    ) -> None:
        """Walk the calendar as written, with a clock and a ledger that the engine never saw."""
        scenario, stages = self._scenario, range(self._scenario.layout.stage_count)
        context = Context(scenario, conditions.draw(scenario, self._ensemble.seed, block))
        context.now = list(context.start(rounded=True) + np.zeros(len(block)))
        after_each = {event: iter(found) for event, found in states.items()}
        censuses = np.array([reported.count([stage]) for stage in stages])
        for year in range(1, scenario.years + 1):
            for _ in context.steps(context.now):
                for index, event in enumerate(self._events):
                    self._check_event(index, event, context, next(after_each[event.name]))
            context.now = list(np.broadcast_arrays(*fold(scenario, context.now)))
            if reported.replicates == len(block):
                self._add(-1, censuses[:, year], context.now[: len(stages)], 0 * censuses[:, year])
            else:
                self._sums["residual"][-1] = np.inf  # replicates have gone missing

    def _check_event(
        self, index: int, event: BoundEvent, context: Context, after: NDArray[np.float64]
    ) -> None:
        variance = self._variance(event, context, after.shape[1])
        counts = advance(expected(event, context), context.now, context.ledger)
        tallies = context.tallies()
        # A yield follows, without chance, from the numbers that were in fact taken.
        context.ledger.update({key: after[row] for key, row in self._ledger_rows.items()})
        event.remember(context)
        for place, tally in enumerate(self._scenario.tallies):
            if tally.name == yield_name(event.name):
                tallies[place] = context.ledger[tally.name]
        seen = after[: self._checked]
        mean = np.where(np.isnan(variance), seen, np.broadcast_arrays(*counts, *tallies))
        self._add(index, seen, mean, np.nan_to_num(variance))
        context.now = list(after[: self._size])

    def _add(self, event: int, after: Value, mean: Value, variance: Value) -> None:
        residual = after - np.array(mean)
        residual[np.abs(residual) < 1e-9] = 0
        excess = np.where(variance > 0, residual**2 - variance, 0)
        terms = {
            "residual": residual,
            "variance": variance,
            "size": np.abs(after),
            "excess": excess,
            "excess squared": excess**2,
            "excess variance": variance + 2 * variance**2,  # exact for Poisson, else an upper bound
        }
        for name, term in terms.items():
            self._sums[name][event, : len(term)] += term.sum(axis=1)

    def _variance(self, event: BoundEvent, context: Context, width: int) -> NDArray[np.float64]:
        """Return the variance that an event adds to each row; NaN where it is not known."""
        variance = np.zeros((self._checked, width))
        for operation, rate in event.rates(context):
            match operation:
                case Fate(source):
                    ends: dict[int | None, Value] = defaultdict(float, {source: rate.stay})
                    for (to, harvest), chance in zip(operation.exits, rate.exits, strict=True):
                        for row in (to, self._ledger_rows[harvest] if harvest else None):
                            ends[row] = ends[row] + chance
                    for row, chance in ends.items():
                        if row is not None:
                            variance[row] += context.now[source] * chance * (1 - chance)
                case Birth(source, to):
                    variance[to] += context.now[source] * rate
                case Take():
                    self._add_variance_of_take(variance, operation, rate, context)
        return np.maximum(variance, 0)

    def _add_variance_of_take(
        self, variance: NDArray[np.float64], take: Take, quota: Quota, context: Context
    ) -> None:
        """Those tied at the last rank reached are drawn without replacement."""
        chances = quota.eligible or [1.0] * len(take.sources)
        eligible = [context.now[s] * p for s, p in zip(take.sources, chances, strict=True)]
        number = take.number(quota.rate, sum(eligible))
        # Where eligibility is itself a matter of chance, the mean take has no closed form.
        unknown = np.where(sum(p * (1 - p) for p in chances) > 0, np.nan, 0.0)
        variance[self._ledger_rows[take.harvest]] += number % 1 * (1 - number % 1) + unknown
        for place, source in enumerate(take.sources if take.lethal else ()):
            ahead, tied = quota.ahead_and_tied(place, eligible)
            own, pool = np.clip(number - ahead, 0, tied), np.maximum(tied, 1)
            rounding, share = own % 1 * (1 - own % 1), eligible[place] / pool
            sampling = (own * (pool - own) - rounding) / np.maximum(pool - 1, 1)
            variance[source] += share * (1 - share) * sampling + share**2 * rounding + unknown


def _taken_from(event: Event) -> Iterator[Key]:
    for operation in event.operations:
        if isinstance(operation, Take):
            yield from ((operation.harvest, source) for source in operation.sources)
        elif isinstance(operation, Fate):
            yield from ((e.harvest, operation.source) for e in operation.exits if e.harvest)
