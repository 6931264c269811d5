"""Replicates of a stand. Each depends on the seed and its own number, and on nothing else."""

import gc
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar, get_args

import numpy as np

from abm.arrays.batch import MOST_STANDS, Batch, BatchTooLargeError
from abm.counts import Block, blocks_holding
from abm.plan import Plan
from abm.subclasses import UnseenBehaviourWarning
from lifecycle import progress
from lifecycle.errors import at
from lifecycle.formula.values import Array, Value
from lifecycle.runtime.conditions import BLOCK
from lifecycle.runtime.context import Context
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario

if TYPE_CHECKING:
    from abm.stand import Stand

Engine: TypeAlias = Literal["agents", "mesa", "counts"]
ENGINES = get_args(Engine)

_Outcome = TypeVar("_Outcome")
_ROWS_IN_A_BATCH = 400_000  # enough to hide Python's overhead, and few enough for the cache
_VALUES_IN_A_TASK = 1_000_000
_AGENT_YEARS_IN_A_TASK = {"agents": 100_000_000, "mesa": 500_000}


@dataclass(frozen=True)
class Ensemble:
    """With `classes` or a `model`, the engine must be "mesa".

    Attributes:
        size: About how many agents a stand will hold, if known. It only sizes the pieces of work.
    """

    scenario: Scenario
    seed: int
    engine: Engine = "agents"
    agents_from: str | Sequence[str] | None = None
    classes: Mapping[str, Any] | None = None
    size: float | None = None
    model: Any = None  # a subclass of `Stand`

    @property
    def own_code(self) -> list[str]:
        """The names of the user's classes, of which the other engines know nothing."""
        kinds = [self.model, *(self.classes or {}).values()]
        return [kind.__name__ for kind in kinds if kind]

    def run(self, replicates: int) -> Trajectories:
        """Simulate the first `replicates` replicates, in this process."""
        return Trajectories(self.scenario, self.simulate(range(replicates)))

    def tasks(self, replicates: range, jobs: int) -> list[range]:
        """Cut `replicates` into pieces that keep the workers busy and lose little if one dies."""
        if self.engine == "counts":
            ends = [block.stop for block in blocks_holding(replicates)[:-1]]
            return [range(*pair) for pair in pairwise([replicates.start, *ends, replicates.stop])]
        steps = self.scenario.years * self.scenario.steps_per_year
        blocks = _VALUES_IN_A_TASK // (BLOCK * steps * self.scenario.layout.stage_count)
        affordable = _AGENT_YEARS_IN_A_TASK[self.engine] / (steps * self.expected_size())
        length = math.ceil(min(BLOCK * max(blocks, 1), affordable, len(replicates) / jobs))
        return [replicates[i : i + length] for i in range(0, len(replicates), length)]

    def simulate(self, replicates: range) -> Array:
        """Return the values of `Trajectories` for these replicates."""
        engines = {"agents": self._as_arrays, "mesa": self._as_objects, "counts": self._as_counts}
        with at(self.scenario.name):
            records = np.concatenate(list(engines[self.engine](replicates)), axis=2)
        return Trajectories.from_records(self.scenario, records).values

    def simulate_settings(self, settings: Mapping[str, Array], replicates: range) -> Array:
        """As `simulate`, for many settings in one batch of counts: by setting, then replicate.

        They share their years. Unlike those of `simulate`, their other draws depend on the batch.
        """
        with at(self.scenario.name):
            block = Block(self.scenario, self.seed, replicates, settings)
            records = self.live(block.step, block.record, block.width)
        return Trajectories.from_records(self.scenario, records).values

    def stand(self, replicate: int) -> "Stand":
        # Mesa takes a second to import, and the other engines do without it.
        from abm.own_model import stand_of

        # A command gives these warnings once, with its result.
        with warnings.catch_warnings(action="ignore", category=UnseenBehaviourWarning):
            options = {"agents_from": self.agents_from, "classes": self.classes}
            return stand_of(self.model, self.scenario, self.seed, replicate, options)

    def live(
        self, step: Callable[[], None], record: Callable[[], list[Value]], width: int
    ) -> Array:
        """Return an engine's records by year, series and replicate."""
        first = record()
        records = np.empty((self.scenario.years + 1, len(first), width))
        _keep(records[0], first)
        for kept in progress.steps(records[1:], "Simulating"):
            step()
            _keep(kept, record())
        return records

    def in_batches(
        self,
        replicates: range,
        work: Callable[[Batch], _Outcome],
        *,
        in_full: bool = False,
        widest: float = MOST_STANDS,
    ) -> Iterator[_Outcome]:
        """Do some work on as many stands at a time as fit. Too many start again, as fewer."""
        plan = Plan(self.scenario, self.agents_from)
        width = math.ceil(min(_ROWS_IN_A_BATCH / self.expected_size(), widest, MOST_STANDS))
        while replicates:
            width = math.ceil(len(replicates) / math.ceil(len(replicates) / width))
            batches = [replicates[i : i + width] for i in range(0, len(replicates), width)]
            try:
                for batch in progress.steps(batches):
                    yield work(Batch(plan, self.seed, batch, in_full=in_full))
                    replicates = replicates[width:]
            except BatchTooLargeError:
                width = math.ceil(width / 8)

    def expected_size(self) -> float:
        if self.size is not None:
            return max(self.size, 1)
        start = Context(self.scenario).start(rounded=False)[:, 0]
        return max(start[~np.array(Plan(self.scenario, self.agents_from).is_pooled)].sum(), 1)

    def _as_arrays(self, replicates: range) -> Iterator[Array]:
        return self.in_batches(
            replicates, lambda batch: self.live(batch.step, batch.record, len(batch.replicates))
        )

    def _as_objects(self, replicates: range) -> Iterator[Array]:
        from abm.own_model import step_a_year
        from abm.stand import state_of

        for replicate in progress.steps(replicates):
            with collector_paused():
                stand = self.stand(replicate)
                records = self.live(partial(step_a_year, stand), state_of(stand).record, 1)
                del stand
            yield records

    def _as_counts(self, replicates: range) -> Iterator[Array]:
        for numbers in progress.steps(blocks_holding(replicates)):
            block, first = Block(self.scenario, self.seed, numbers), numbers.start
            records = self.live(block.step, block.record, block.width)
            yield records[:, :, max(replicates.start - first, 0) : replicates.stop - first]


def _keep(rows: Array, census: list[Value]) -> None:
    for row, value in zip(rows, census, strict=True):
        row[:] = value


@contextmanager
def collector_paused() -> Iterator[None]:
    """Spare the garbage collector from walking every living agent again and again.

    Dead agents are freed at once regardless. Only the finished stand needs collecting, and since
    nothing has been collected meanwhile it lies wholly in the youngest generation.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.collect(0)
        if was_enabled:
            gc.enable()
