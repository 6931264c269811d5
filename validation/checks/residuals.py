"""Hold an engine to the calendar, one event at a time.

Given a replicate's state before an event, the mean and variance of its state afterwards are known
exactly, whatever the scenario and however small the stand. The residuals are then uncorrelated
from year to year, so they can simply be added up. A fault shows in the event and stage that it
touches, not in everything downstream.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from abm.arrays.batch import Batch
from abm.counts import Block
from abm.ensemble import Ensemble
from abm.plan import Plan
from aggregate.projection import advance, expected, fold
from lifecycle import progress
from lifecycle.compile.harvests import yield_name
from lifecycle.formula.ledger import Key
from lifecycle.formula.traits import INDIVIDUALS
from lifecycle.formula.values import Array, Counts, Value
from lifecycle.operations import Birth, Event, Fate, Take
from lifecycle.runtime import conditions
from lifecycle.runtime.conditions import BLOCK
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import bind
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario
from validation.checks.evidence import Check, count_z, guarded_z
from validation.checks.one_step import OneStep


@dataclass
class _Trace:
    """What an engine did, by event and then by step."""

    states: dict[str, list[Array]] = field(default_factory=lambda: defaultdict(list))
    own_chances: dict[str, list[OneStep]] = field(default_factory=lambda: defaultdict(list))


class Residuals:
    """Sums over replicates and years, by event (the census last) and by compartment or tally."""

    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble = ensemble
        self._scenario = scenario = ensemble.scenario
        self._values = {} if scenario.alike else {INDIVIDUALS: 1.0}
        self._events = bind(scenario, self._values)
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
        for first in progress.steps(range(0, replicates, BLOCK)):
            block = range(first, min(first + BLOCK, replicates))
            reported, trace = self._trace(block)
            self._replay(block, Trajectories(self._scenario, reported), trace)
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

    def _trace(self, block: range) -> tuple[Array, _Trace]:
        """Return the results, and the states after each event by row and replicate."""
        ensemble, trace, by_name = self._ensemble, _Trace(), {e.name: e for e in self._events}
        sums = {name: list(event.sums()) for name, event in by_name.items()}
        engine: Block | Batch
        if ensemble.engine == "counts":
            engine = Block(self._scenario, ensemble.seed, block)
        else:
            engine = Batch(Plan(self._scenario, ensemble.agents_from), ensemble.seed, block)

        def before(event: str) -> None:
            own = OneStep(self._checked, len(block), self._ledger_rows)
            if isinstance(engine, Batch):
                own.add_individuals(by_name[event], engine)
                own.leave_out(_decided_by_places(self._scenario, event))
                for node in sums[event]:
                    own.sums |= {
                        (s, id(f)): engine.reader.add_up(s, f) for s, f in node.summands.items()
                    }
            trace.own_chances[event].append(own)

        def after(event: str, counts: Counts, context: Context) -> None:
            state = [counts[c] for c in range(self._size)]
            state += [context.ledger[key] for key in self._ledger_rows]
            trace.states[event].append(np.array(np.broadcast_arrays(*state), float))

        engine.before_event, engine.watcher = before, after
        records = ensemble.live(engine.step, engine.record, len(block))
        return Trajectories.from_records(self._scenario, records).values, trace

    def _replay(self, block: range, reported: Trajectories, trace: _Trace) -> None:
        """Walk the calendar as written, with a clock and a ledger that the engine never saw."""
        scenario, stages = self._scenario, range(self._scenario.layout.stage_count)
        context = Context(scenario, conditions.draw(scenario, self._ensemble.seed, block))
        counts: Sequence[Value] = list(context.start(rounded=True) + np.zeros(len(block)))
        steps = {
            e: zip(trace.own_chances[e], after, strict=True) for e, after in trace.states.items()
        }
        censuses = np.array([reported.count([stage]) for stage in stages])
        for year in progress.steps(range(1, scenario.years + 1)):
            for _ in context.steps(counts):
                for index, event in enumerate(self._events):
                    context.now = counts
                    own, after = next(steps[event.name])
                    self._check_event(index, counts, context, own, after)
                    counts = list(after[: self._size])
            counts = np.broadcast_arrays(*fold(scenario, counts))
            self._add(-1, censuses[:, year], np.array(counts[: len(stages)]), 0 * censuses[:, year])

    def _check_event(
        self, index: int, before: Sequence[Value], context: Context, step: OneStep, after: Array
    ) -> None:
        event = self._events[index]
        context.add_up = lambda source, formula: step.sums[source, id(formula)]
        step.add_stages(event, context)
        counts = advance(expected(event, context), before, context.ledger)
        tallies = context.tallies()
        # A yield follows, without chance, from those that were in fact taken.
        context.ledger.update({key: after[row] for key, row in self._ledger_rows.items()})
        event.remember(context)
        for place, tally in enumerate(self._scenario.tallies):
            if tally.name == yield_name(event.name):
                tallies[place] = context.ledger[tally.name]
        seen = after[: self._checked]
        mean = np.array(np.broadcast_arrays(*counts, *tallies)) + step.change
        self._add(
            index, seen, np.where(np.isnan(step.variance), seen, mean), np.nan_to_num(step.variance)
        )

    def _add(self, event: int, after: Array, mean: Array, variance: Array) -> None:
        residual = after - mean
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


def _decided_by_places(scenario: Scenario, name: str) -> Iterator[int]:
    """Yield the compartments whose change depends on who is near whom, or near an edge."""
    event = next(event for event in scenario.events if event.name == name)
    if scenario.map is None or scenario.map.is_mixed:
        return
    if event.carry:
        yield from (*event.carry.cached_as, *event.carry.cached_as.values())
    elif event.distances and scenario.map.edges == "lose":
        yield from (one.to for one in event.operations if isinstance(one, Birth))
        yield from (one.source for one in event.operations if isinstance(one, Fate))


def _taken_from(event: Event) -> Iterator[Key]:
    for operation in event.operations:
        if isinstance(operation, Take):
            yield from ((operation.harvest, source) for source in operation.sources)
        elif isinstance(operation, Fate):
            yield from ((e.harvest, operation.source) for e in operation.exits if e.harvest)
