"""The counts engine: the agents' law for a block of replicates at once, without the agents."""

from collections.abc import Callable, Mapping
from copy import copy

import numpy as np
from numpy.random import Generator

from abm import draws
from abm.draws import Whole
from abm.sizes import check_count
from lifecycle import limits
from lifecycle.errors import InputError, LimitError, listed
from lifecycle.formula.expressions import Call, Clock, Constant, Expression, walk
from lifecycle.formula.values import Array, Value
from lifecycle.operations import Birth, Exit, Fate, Operation
from lifecycle.runtime import conditions
from lifecycle.runtime.conditions import BLOCK, stream
from lifecycle.runtime.context import Context, Watcher
from lifecycle.runtime.rates import (
    BirthRate,
    BoundEvent,
    FateRates,
    Rates,
    RecordValue,
    TakeRates,
    bind,
    is_idle,
)
from lifecycle.scenario import Scenario

_WIDEST = 8 * BLOCK
_KIND = Clock("kind")


def refuse_heterogeneity(scenario: Scenario) -> None:
    if scenario.heterogeneity:
        raise InputError(
            f"the counts engine cannot tell individuals apart, and these differ in"
            f" {listed(scenario.heterogeneity)}. Use `engine='agents'`."
        )


def blocks_holding(replicates: range) -> list[range]:
    """Return the fixed blocks in which these replicates are drawn.

    The blocks double in width, so that a small run wastes little and a large one is quick.
    """
    blocks, start = [], 0
    while start < replicates.stop:
        stop = start + min(max(start, BLOCK), _WIDEST)
        if stop > replicates.start:
            blocks.append(range(start, stop))
        start = stop
    return blocks


class Block:
    """Replicates of a stand side by side, as a count for each compartment and column.

    With `settings`, each setting has a column for every replicate. They share their years.
    """

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        replicates: range,
        settings: Mapping[str, Array] | None = None,
    ) -> None:
        refuse_heterogeneity(scenario)
        self.scenario, settings = scenario, settings or {}
        drawn = conditions.for_settings(scenario, seed, replicates, scenario.years, settings)
        values = {name: own.repeat(len(replicates)) for name, own in settings.items()}
        self.context = Context(scenario, drawn, values)
        start = self.context.start(rounded=True)
        check_count(start.max())
        self.width = max(self.context.width, len(replicates))
        self.counts = np.broadcast_to(start, (len(start), self.width)).astype(np.intp)
        events = bind(scenario, values)
        self.calendar = [(e, stream(seed, f"event {e.name}", replicates.start)) for e in events]
        self._by_kind = {event.name: _rates_by_kind(event, self.context) for event in events}
        self.before_event: Callable[[str], None] | None = None
        self.watcher: Watcher | None = None

    def step(self) -> None:
        """Run one year."""
        try:
            for _ in self.context.steps(self.counts):
                for event, rng in self.calendar:
                    if self.before_event:
                        self.before_event(event.name)
                    self._happen(event, rng)
                    if self.watcher:
                        self.watcher(event.name, self.counts, self.context)
            self._take_census()
        except LimitError as error:
            raise LimitError(f"in year {self.context.year}, {error}") from None

    def record(self) -> list[Value]:
        return self.context.record(self.counts.copy())

    def _happen(self, event: BoundEvent, rng: Generator) -> None:
        standing = self.context.now = self.counts
        self.counts = standing.copy()
        by_kind = self._by_kind[event.name]
        if by_kind is None:
            self._draw(event.rates(self.context), standing, self.counts, rng)
        for kind, rates in (by_kind or {}).items():
            columns = np.flatnonzero(self.context.kind == kind)
            before = self.counts.take(columns, axis=1)
            after = before.copy()
            self._draw(rates, before, after, rng)
            self.counts[:, columns] = after
        event.remember(self.context)

    def _draw(self, every: list[Rates], before: Whole, after: Whole, rng: Generator) -> None:
        """Make an event's changes to `after`, each drawn from the stand as it was `before`."""
        if fates := [rates for rates in every if isinstance(rates, FateRates) and rates.exits]:
            self._draw_fates(fates, before, after, rng)
        for rates in every:
            match rates:
                case BirthRate(birth, mean):
                    expected = before[birth.source] * mean
                    check_count(expected.max(initial=0))
                    after[birth.to] += rng.poisson(expected)
                case TakeRates(take):
                    drawn = _taken(rng, rates, [before[source] for source in take.sources])
                    for source, number in zip(take.sources, drawn, strict=True):
                        self._move(after, source, take.exit_from(source), number)
                case RecordValue(record, value):
                    self.context.ledger[record.name] = value

    def _draw_fates(
        self, fates: list[FateRates], before: Whole, after: Whole, rng: Generator
    ) -> None:
        """Draw every stage's first exit in one call, then every stage's second, and so on."""
        fates = sorted(fates, key=lambda rates: -len(rates.exits))
        left = before[[rates.fate.source for rates in fates]]
        left_over: list[Value] = [1.0] * len(fates)
        for turn in range(len(fates[0].exits)):
            fates = [rates for rates in fates if turn < len(rates.exits)]
            shares = np.empty((len(fates), left.shape[1]))
            for row, rates in enumerate(fates):
                shares[row] = _share_of_the_rest(rates.exits[turn], left_over[row])
                left_over[row] = left_over[row] - rates.exits[turn]
            drawn = rng.binomial(left[: len(fates)], shares)
            left = left[: len(fates)] - drawn
            for rates, number in zip(fates, drawn, strict=True):
                self._move(after, rates.fate.source, rates.fate.exits[turn], number)

    def _move(self, counts: Whole, source: int, way_out: Exit, number: Whole) -> None:
        counts[source] -= number
        if way_out.to is not None:
            counts[way_out.to] += number
        if way_out.harvest is not None:
            self.context.ledger.add_harvest(way_out.harvest, source, number)

    def _take_census(self) -> None:
        for index, compartment in enumerate(self.scenario.layout.compartments):
            if compartment.home != index:
                self.counts[compartment.home] += self.counts[index]
                self.counts[index] = 0
        check_count(self.counts.max())


def _share_of_the_rest(chance: Value, left_over: Value) -> Value:
    share = chance / (np.abs(left_over) + 1e-300)
    return share.clip(0, 1) if isinstance(share, np.ndarray) else min(max(share, 0), 1)


def _rates_by_kind(event: BoundEvent, context: Context) -> dict[int, list[Rates]] | None:
    """Return an event's rates in each kind of year in which it acts, if nothing else moves them.

    A scenario from a census has events for each year of it, and most are idle in any one stand.
    """
    nodes = list(walk([formula for one in event.operations for formula in one.expressions]))
    is_plain = all(map(_is_birth_or_unharvested_fate, event.operations))
    if not is_plain or _KIND not in nodes or not all(map(_is_fixed_within_a_kind, nodes)):
        return None
    if context.conditions.kinds is None:
        return None
    found, in_one_kind = {}, copy(context)
    in_one_kind.now = np.ones(len(context.scenario.layout.compartments))
    for kind in range(len(context.scenario.year_kinds)):
        in_one_kind.kind = kind
        if rates := [one for one in event.rates(in_one_kind) if not is_idle(one)]:
            found[kind] = rates
    return found


def _is_birth_or_unharvested_fate(operation: Operation) -> bool:
    if isinstance(operation, Fate):
        return not any(way_out.harvest for way_out in operation.exits)
    return isinstance(operation, Birth)


def _is_fixed_within_a_kind(node: Expression) -> bool:
    if isinstance(node, Constant):
        return np.ndim(node.value) == 0
    return isinstance(node, Call) or node == _KIND


def _taken(rng: Generator, rates: TakeRates, counts: list[Whole]) -> list[Whole]:
    """Return how many of each count a take removes: the eligible, by rank, and then at random."""
    if rates.eligible:
        counts = [rng.binomial(n, chance) for n, chance in zip(counts, rates.eligible, strict=True)]
    eligible = np.sum(counts, axis=0)
    number = draws.rounded(rates.take.number(rates.rate, eligible), rng.random(len(eligible)))
    if len(counts) == 1:
        return [number]
    what = "individuals under a threshold or quota on several stages"
    limits.enforce(eligible.max(), limits.EXACT_TAKE, what, "Harvest by share instead.")
    drawn: list[Whole] = []
    for place, count in enumerate(counts):
        ahead, _ = rates.ahead_and_tied(place, counts)
        _, tied_and_gone = rates.ahead_and_tied(place, [*drawn, *[0] * len(counts[place:])])
        _, tied_to_come = rates.ahead_and_tied(place, [*[0] * (place + 1), *counts[place + 1 :]])
        wanted = np.clip(number - ahead - tied_and_gone, 0, count + tied_to_come)
        drawn.append(rng.hypergeometric(count, np.asarray(tied_to_come), wanted))
    return drawn
