"""Hold the animals that carry seeds to their chances, worked out from every pair in the stand."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from abm.arrays.batch import Batch
from abm.arrays.mapped import moving
from abm.arrays.mapped.pairs import Points
from abm.ensemble import Ensemble
from lifecycle.formula.expressions import Constant
from lifecycle.formula.values import Array
from lifecycle.operations import Carry
from validation.checks.evidence import Check, count_z

_PAIRS_AT_ONCE = 1_000_000
_MOST_PAIRS = 30_000_000  # of each event; after that it is left alone


def carrying_checks(ensemble: Ensemble, replicates: int) -> list[Check]:
    """Check the seeds found, those handled within each animal's capacity, and those eaten."""
    tally = _Tally()
    for _ in ensemble.in_batches(range(replicates), tally.watch):
        pass
    places = list(tally.sums)
    if not places:
        return []
    seen, mean, variance = np.array(list(tally.sums.values())).T
    z = count_z(seen - mean, variance, seen)
    return [Check.largest("seeds found, handled and eaten", z, places.__getitem__, len(places))]


class _Tally:
    def __init__(self) -> None:
        self.sums: dict[str, Array] = defaultdict(lambda: np.zeros(3))
        self._pairs: dict[str, int] = defaultdict(int)

    def watch(self, batch: Batch) -> None:
        rules = {event.bound.name: event.carry for event in batch.plan.events}

        def before(event: str) -> None:
            if (rule := rules[event]) and self._pairs[event] < _MOST_PAIRS:
                self._check(event, rule, batch)

        batch.before_event = before
        for _ in range(batch.plan.scenario.years):
            batch.step()

    def _check(self, event: str, rule: Carry, batch: Batch) -> None:
        reader = batch.reader
        reach, find, capacity, eaten = np.hstack(
            [
                [reader.numbers(formula, reader.table(source), source) for formula in carrier[:4]]
                for source, carrier in rule.carriers.items()
            ]
        )
        insatiable = {
            s: one._replace(capacity=Constant(np.inf)) for s, one in rule.carriers.items()
        }
        found = moving.carry(reader, replace(rule, carriers=insatiable))
        self._add(event, "found", len(found.seeds), self._chances(event, rule, batch, reach, find))

        handled = moving.carry(reader, rule)
        room = np.minimum(np.bincount(found.animals, minlength=len(capacity)), capacity)
        self._add(event, "handled", len(handled.seeds) - np.floor(room).sum(), room % 1)
        self._add(event, "eaten", handled.is_eaten.sum(), eaten[handled.animals])

    def _chances(self, event: str, rule: Carry, batch: Batch, reach: Array, find: Array) -> Array:
        """Return each seed's chance of being found by some animal."""
        seeds, animals = (
            Points.of([batch.reader.table(source) for source in sources])
            for sources in (rule.cached_as, rule.carriers)
        )
        missed = np.ones(len(seeds.x))
        for stand in np.unique(animals.stands):
            near, theirs = np.flatnonzero(animals.stands == stand), seeds.stands == stand
            x, y = seeds.x[theirs, None], seeds.y[theirs, None]
            self._pairs[event] += len(near) * len(x)
            for some in np.array_split(near, 1 + len(near) * len(x) // _PAIRS_AT_ONCE):
                apart = batch.reader.map.between(x, y, animals.x[some], animals.y[some])
                missed[theirs] *= np.prod(1 - find[some] * (apart <= reach[some]), axis=1)
        return 1 - missed

    def _add(self, event: str, what: str, seen: float, chances: Array) -> None:
        moments = [seen, chances.sum(), (chances * (1 - chances)).sum()]
        self.sums[f"event '{event}', seeds {what}"] += moments
