"""Replicates of a stand. Each depends on the seed and its own number, and on nothing else."""

import gc
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from abm.counts import Block
from lifecycle.errors import at
from lifecycle.runtime.conditions import BLOCK
from lifecycle.runtime.context import Watcher
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario

Engine: TypeAlias = Literal["agents", "counts"]
ENGINES = get_args(Engine)
_MOST_STANDS_IN_A_TASK = 32
_VALUES_IN_A_TASK = 1_000_000


@dataclass(frozen=True)
class Ensemble:
    scenario: Scenario
    seed: int
    engine: Engine = "agents"
    agents_from: str | Sequence[str] | None = None
    classes: Mapping[str, Any] | None = None

    def run(self, replicates: int) -> Trajectories:
        """Simulate the first `replicates` replicates, in this process."""
        return Trajectories(self.scenario, self.simulate(range(replicates)))

    def tasks(self, replicates: range, jobs: int) -> list[range]:
        """Cut `replicates` into pieces that keep the workers busy and lose little if one dies."""
        if self.engine == "counts":
            values = BLOCK * self.scenario.years * self.scenario.layout.stage_count
            length = BLOCK * max(1, _VALUES_IN_A_TASK // (values * self.scenario.steps_per_year))
        else:
            length = min(_MOST_STANDS_IN_A_TASK, math.ceil(len(replicates) / (16 * jobs)))
        return [replicates[i : i + length] for i in range(0, len(replicates), length)]

    def simulate(self, replicates: range, watcher: Watcher | None = None) -> NDArray[np.float64]:
        """Return the values of `Trajectories` for these replicates.

        A `watcher` sees every event of one stand, or one block, before those of the next.
        """
        with at(self.scenario.name):
            engine = self._counts if self.engine == "counts" else self._agents
            return Trajectories.from_records(self.scenario, engine(replicates, watcher)).values

    def _agents(self, replicates: range, watcher: Watcher | None) -> NDArray[np.float64]:
        records = []
        for replicate in replicates:
            with _collector_paused():
                records.append(self._one_stand(replicate, watcher))
        return np.stack(records, axis=2)

    def _one_stand(self, replicate: int, watcher: Watcher | None) -> NDArray[np.float64]:
        # Mesa takes a second to import, and the counts engine does without it.
        from abm.stand import UnobservedStand as Stand

        stand = Stand(
            self.scenario,
            self.seed,
            agents_from=self.agents_from,
            replicate=replicate,
            classes=self.classes,
        )
        stand._watcher = watcher
        records = [stand._record()]
        for _ in range(self.scenario.years):
            Stand.step(stand)  # the stand keeps its own clock, so Mesa's can be left to stand
            records.append(stand._record())
        return np.array(records, dtype=float)

    def _counts(self, replicates: range, watcher: Watcher | None) -> NDArray[np.float64]:
        blocks = []
        for index in range(replicates.start // BLOCK, (replicates.stop - 1) // BLOCK + 1):
            block = Block(self.scenario, self.seed, index)
            block.watcher = watcher
            records = [block.record()]
            for _ in range(self.scenario.years):
                block.step()
                records.append(block.record())
            blocks.append(np.array(records))
        skipped = replicates.start % BLOCK
        return np.concatenate(blocks, axis=2)[:, :, skipped : skipped + len(replicates)]


@contextmanager
def _collector_paused() -> Iterator[None]:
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
