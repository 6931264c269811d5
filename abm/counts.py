"""The counts engine: the agents' law for a block of replicates at once, without the agents."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from abm import draws
from lifecycle.errors import InputError, LimitError, listed
from lifecycle.operations import Birth, Exit, Fate, Record, Take
from lifecycle.runtime import conditions
from lifecycle.runtime.conditions import BLOCK, stream
from lifecycle.runtime.context import Context, Watcher
from lifecycle.runtime.rates import BoundEvent, Chances, bind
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
        draws.check_size(start.max())
        self.counts = np.broadcast_to(start, (len(start), BLOCK)).astype(np.int64)
        self.calendar = [(e, stream(seed, f"event {e.name}", index)) for e in bind(scenario)]
        self.watcher: Watcher | None = None

    def step(self) -> None:
        """Run one year."""
        try:
            for _ in self.context.steps(self.counts):
                for event, rng in self.calendar:
                    self._happen(event, rng)
                    if self.watcher:
                        self.watcher(event.name, self.counts, self.context)
            self._take_census()
        except LimitError as error:
            raise LimitError(f"in year {self.context.year}, {error}") from None

    def record(self) -> NDArray[np.float64]:
        """Return the stages and then the tallies, by replicate."""
        stages = self.scenario.layout.stage_count
        record = np.empty((stages + len(self.scenario.tallies), BLOCK))
        record[:stages] = self.counts[:stages]
        for row, tally in zip(record[stages:], self.context.tallies(), strict=True):
            row[:] = tally
        return record

    def _happen(self, event: BoundEvent, rng: Generator) -> None:
        before = self.context.now = self.counts
        self.counts = before.copy()
        rates = event.rates(self.context)
        if fates := [(o, rate) for o, rate in rates if isinstance(o, Fate) and o.exits]:
            self._draw_fates(fates, before, rng)
        for operation, rate in rates:
            match operation:
                case Birth(source, to):
                    self.counts[to] += draws.young(rng, before[source] * rate)
                case Take(sources):
                    drawn = draws.taken(rng, operation, rate, [before[s] for s in sources])
                    for source, number in zip(sources, drawn, strict=True):
                        self._move(source, operation.exit_from(source), number)
                case Record(name):
                    self.context.ledger[name] = rate
        event.remember(self.context)

    def _draw_fates(
        self, fates: list[tuple[Fate, Chances]], before: NDArray[np.int64], rng: Generator
    ) -> None:
        """Draw every stage's first exit in one call, then every stage's second, and so on."""
        chances = np.zeros((max(len(fate.exits) for fate, _ in fates), len(fates), BLOCK))
        for row, (_, rate) in enumerate(fates):
            for turn, chance in enumerate(rate.exits):
                chances[turn, row] = chance
        drawn = draws.leavers(rng, before[[fate.source for fate, _ in fates]], chances)
        for row, (fate, _) in enumerate(fates):
            for way_out, numbers in zip(fate.exits, drawn, strict=False):
                self._move(fate.source, way_out, numbers[row])

    def _move(self, source: int, way_out: Exit, number: NDArray[np.int64]) -> None:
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
        draws.check_size(self.counts.max())
