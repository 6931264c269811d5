"""The counts engine: the agents' law for a block of replicates at once, without the agents."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from abm import draws
from abm.draws import Whole
from abm.sizes import check_count
from lifecycle import limits
from lifecycle.errors import InputError, LimitError, listed
from lifecycle.formula.values import Value
from lifecycle.operations import Exit
from lifecycle.runtime import conditions
from lifecycle.runtime.conditions import BLOCK, stream
from lifecycle.runtime.context import Context, Watcher
from lifecycle.runtime.rates import BirthRate, BoundEvent, FateRates, RecordValue, TakeRates, bind
from lifecycle.scenario import Scenario


def refuse_heterogeneity(scenario: Scenario) -> None:
    if scenario.heterogeneity:
        raise InputError(
            f"the counts engine cannot tell individuals apart, and these differ in"
            f" {listed(scenario.heterogeneity)}. Use `engine='agents'`."
        )


class Block:
    """`BLOCK` replicates of a stand, as a count for each compartment and replicate."""

    def __init__(self, scenario: Scenario, seed: int, index: int) -> None:
        refuse_heterogeneity(scenario)
        self.scenario = scenario
        replicates = range(index * BLOCK, (index + 1) * BLOCK)
        self.context = Context(scenario, conditions.draw(scenario, seed, replicates))
        start = self.context.start(rounded=True)
        check_count(start.max())
        self.counts = np.broadcast_to(start, (len(start), BLOCK)).astype(np.intp)
        self.calendar = [(e, stream(seed, f"event {e.name}", index)) for e in bind(scenario)]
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
        before = self.context.now = self.counts
        self.counts = before.copy()
        every = event.rates(self.context)
        if fates := [rates for rates in every if isinstance(rates, FateRates) and rates.exits]:
            self._draw_fates(fates, before, rng)
        for rates in every:
            match rates:
                case BirthRate(birth, mean):
                    expected = before[birth.source] * mean
                    check_count(expected.max())
                    self.counts[birth.to] += rng.poisson(expected)
                case TakeRates(take):
                    drawn = _taken(rng, rates, [before[source] for source in take.sources])
                    for source, number in zip(take.sources, drawn, strict=True):
                        self._move(source, take.exit_from(source), number)
                case RecordValue(record, value):
                    self.context.ledger[record.name] = value
        event.remember(self.context)

    def _draw_fates(self, fates: list[FateRates], before: Whole, rng: Generator) -> None:
        """Draw every stage's first exit in one call, then every stage's second, and so on."""
        chances = np.zeros((max(len(rates.exits) for rates in fates), len(fates), BLOCK))
        for row, rates in enumerate(fates):
            for turn, chance in enumerate(rates.exits):
                chances[turn, row] = chance
        left, left_over = before[[rates.fate.source for rates in fates]], np.ones(chances.shape[1:])
        for turn, chance in enumerate(chances):
            drawn = rng.binomial(left, (chance / (abs(left_over) + 1e-300)).clip(0, 1))
            left, left_over = left - drawn, left_over - chance
            for (fate, _, _), number in zip(fates, drawn, strict=True):
                if turn < len(fate.exits):
                    self._move(fate.source, fate.exits[turn], number)

    def _move(self, source: int, way_out: Exit, number: Whole) -> None:
        self.counts[source] -= number
        if way_out.to is not None:
            self.counts[way_out.to] += number
        if way_out.harvest is not None:
            self.context.ledger.add_harvest(way_out.harvest, source, number)

    def _take_census(self) -> None:
        for index, compartment in enumerate(self.scenario.layout.compartments):
            if compartment.home != index:
                self.counts[compartment.home] += self.counts[index]
                self.counts[index] = 0
        check_count(self.counts.max())


def _taken(rng: Generator, rates: TakeRates, counts: list[Whole]) -> list[Whole]:
    """Return how many of each count a take removes: the eligible, by rank, and then at random."""
    if rates.eligible:
        counts = [rng.binomial(n, chance) for n, chance in zip(counts, rates.eligible, strict=True)]
    eligible = np.sum(counts, axis=0)
    number = draws.rounded(rates.take.number(rates.rate, eligible), rng.random(BLOCK))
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
