"""Many replicates of a stand, living through the calendar side by side."""

from collections.abc import Callable

import numpy as np

from abm import draws, founding
from abm.arrays.event_run import EventRun
from abm.arrays.formulas import FormulaReader
from abm.arrays.newcomers import Newcomers
from abm.arrays.tables import EATEN, HANDLED, Holder, Pool, Snapshot, Table
from abm.draws import Occasion
from abm.plan import Plan, PlannedEvent
from abm.pools import PoolStreams
from abm.sizes import check_agents, check_count
from lifecycle.errors import LimitError
from lifecycle.formula.traits import InPatch
from lifecycle.formula.values import Value
from lifecycle.runtime import conditions
from lifecycle.runtime.context import Context, Watcher

MOST_STANDS = 4096
_MOST_ROWS = 4_000_000  # unless the batch is a single stand


class BatchTooLargeError(Exception):
    """These stands have outgrown one batch, and must be run in smaller ones."""


class Batch:
    """Stands as tables and pools, with a context that has a column for each.

    Args:
        in_full: Keep every trait and each individual's history, though no formula reads them.
    """

    def __init__(self, plan: Plan, seed: int, replicates: range, *, in_full: bool = False) -> None:
        _keep_freed_memory()
        scenario = plan.scenario
        self.plan, self.replicates = plan, replicates
        self.context = Context(scenario, conditions.draw(scenario, seed, replicates), plan.values)
        self.stand_keys = draws.stand_keys(seed, replicates)
        self.streams = PoolStreams(seed, replicates)
        self.reader = FormulaReader(self.context)
        self.context.add_up = self.reader.add_up
        self.newcomers = Newcomers(plan, self.reader, self.stand_keys, in_full=in_full)
        self.before_event: Callable[[str], None] | None = None
        self.watcher: Watcher | None = None
        self.on_death: Callable[[int, Table, str], None] | None = None
        self._reads_patches = any(isinstance(node, InPatch) for node in plan.nodes)
        self._rows = 0
        self.holders: list[Holder] = []
        with np.errstate(all="ignore"):
            self._found()

    def step(self) -> None:
        """Run one year, from census to census."""
        try:
            with np.errstate(all="ignore"):
                self._forget_the_year()
                for _ in self.context.steps(self.context.census):
                    for event in self.plan.events:
                        self._happen(event)
                self._join_recruits()
                self._take_census()
        except LimitError as error:
            raise LimitError(f"in year {self.context.year}, {error}") from None

    def record(self) -> list[Value]:
        return self.context.record(self.context.census)

    def label(self, compartment: int) -> str:
        return self.plan.scenario.layout.label(compartment)

    def make_room(self, newcomers: float) -> None:
        self._rows += int(newcomers)
        if len(self.stand_keys) == 1:
            check_agents(self._rows, as_objects=False)
        elif self._rows > _MOST_ROWS:
            raise BatchTooLargeError

    def fitted_to(self, compartment: int, arrivals: Table) -> Table:
        """One that moved up by chance is at least as large as its new class."""
        if "diameter" not in arrivals.columns:
            return arrivals
        smallest, _ = self.plan.scenario.layout.size_range(compartment)
        return arrivals.with_columns(
            {"diameter": np.maximum(arrivals.columns["diameter"], smallest)}
        )

    def _happen(self, event: PlannedEvent) -> None:
        self._look(event.name)
        if self.before_event:
            self.before_event(event.name)
        if event.due.is_individual or np.count_nonzero(event.due.evaluate(self.context)):
            self.holders = EventRun(self, event).run()
        else:
            event.bound.pass_over(self.context)
        if self.watcher:
            self.watcher(event.name, Snapshot(self.holders), self.context)

    def _look(self, event: str) -> None:
        """Let formulas read the stands as they are now."""
        self.reader.occasion = Occasion(event, int(self.context.year), self.context.step)
        self.reader.searched.clear()
        self.reader.holders, self.context.now = self.holders, Snapshot(self.holders)
        self._rows = sum(len(holder) for holder in self.holders if isinstance(holder, Table))

    def _found(self) -> None:
        scenario, keys = self.plan.scenario, self.stand_keys
        start = self.context.start(rounded=True) + np.zeros(len(keys))
        occasions = [founding.occasion_for(scenario, index) for index in range(len(start))]
        numbers = [
            founding.by_patch(scenario, o, keys, n) for o, n in zip(occasions, start, strict=True)
        ]
        self.holders = [Pool(own) for own in numbers]  # the founders' traits may read densities
        self._take_census()
        founders = list(self.holders)
        for index, own in enumerate(numbers):
            if not self.plan.is_pooled[index]:
                self.make_room(own.sum())
                self.reader.occasion = occasions[index]
                founders[index] = self.newcomers.from_counts(own, index, "founders", founders=True)
        self.holders = founders
        self._take_census()

    def _join_recruits(self) -> None:
        holders = self.holders = list(self.holders)
        for index, home in self.plan.joining:
            waiting, residents = holders[index], holders[home]
            if isinstance(waiting, Pool):
                holders[home] = Pool(residents.by_patch + waiting.by_patch)
                holders[index] = Pool(np.zeros_like(waiting.by_patch))
            elif isinstance(residents, Table) and len(waiting):
                joined = residents.joined(None, [self.fitted_to(home, waiting)])
                holders[home] = joined.counted_as(residents.counts + waiting.counts)
                holders[index] = waiting.rows(np.zeros(0, np.intp))
        for holder in holders:
            if isinstance(holder, Pool):
                check_count(holder.counts.max())

    def _forget_the_year(self) -> None:
        """Clear what individuals remember from one census to the next."""
        blank = dict.fromkeys(self.newcomers.chance_columns, np.nan) | {HANDLED: 0.0, EATEN: 0.0}
        self.holders = list(self.holders)
        for index, holder in enumerate(self.holders):
            if isinstance(holder, Table) and (names := [n for n in blank if n in holder.columns]):
                self.holders[index] = holder.with_columns(
                    {n: np.full(len(holder), blank[n]) for n in names}
                )
        for memory in (self.reader.faced, self.reader.expected, self.reader.stumps):
            memory.clear()

    def _take_census(self) -> None:
        self._look("census")
        self.context.census = [holder.counts for holder in self.holders]
        if self._reads_patches:
            self.reader.census_by_patch = [holder.by_patch for holder in self.holders]


def _keep_freed_memory() -> None:
    """Spare a third of the time, which glibc would spend handing memory back and fetching it again.

    It keeps freed memory up to twice the largest block yet freed (mallopt(3), M_MMAP_THRESHOLD).
    """
    np.empty(30_000_000, np.uint8)
