"""What agents are handed in a harvest that takes an exact number: a quota or a threshold."""

from collections.abc import Sequence

import numpy as np

from abm import draws, pools
from abm.draws import Whole
from abm.objects.counted import Pool
from abm.objects.decisions import Decisions, Leaving
from abm.objects.individual import Individual, group_of, key_of
from abm.objects.rules import Rule
from lifecycle.formula.values import Value
from lifecycle.operations import Take


class QuotaRule(Rule):
    def __init__(self, decisions: Decisions, take: Take, size: Value) -> None:
        super().__init__(decisions, *take.sources)
        self._take, self._size, number = take, size, self._reader.number
        self._eligible = dict(zip(take.sources, map(number, take.eligible), strict=False))
        self._ranks = dict(zip(take.sources, map(number, take.ranks), strict=False))
        self.eligibility_salt, self.tie_salt = map(self._reader.occasion.salt, ("eligible", "tie"))
        self._agents_ranks: list[float] = []
        self._from_counts: dict[int, Whole] = {}

    def chance_of_being_eligible(self, one: Individual) -> float:
        return self._eligible[group_of(one).index](one, key_of(one)) if self._eligible else 1.0

    def rank(self, one: Individual) -> float:
        """Ask once for each eligible agent, since those held as counts must compete with it."""
        rank = self._ranks[group_of(one).index](one, key_of(one)) if self._ranks else 0.0
        self._agents_ranks.append(rank)
        return rank

    def number_of_agents(self) -> int:
        """Return how many agents are wanted, after any stages held as counts give their part."""
        holders = [self._state.holders[source] for source in self._take.sources]
        counts = {one.index: self._eligible_in(one) for one in holders if isinstance(one, Pool)}
        eligible = len(self._agents_ranks) + sum(int(own.sum()) for own in counts.values())
        luck = draws.uniform(self._state.key, self._reader.occasion.salt("rounding"))
        wanted = draws.rounded(self._take.number(self._size, eligible), luck).item()
        if not counts:
            return wanted
        ranks = np.hstack([self._ranks_in(source) for source in counts])
        (rng,) = self._state.streams.of(self.event)
        pooled, rivals = np.hstack([*counts.values()]), np.array(self._agents_ranks)
        taken = pools.share_out(rng, wanted, pooled, ranks, rivals)
        self._from_counts = dict(zip(counts, np.split(taken, len(counts)), strict=True))
        return wanted - int(taken.sum())

    def take(self, agents: Sequence[Individual]) -> None:
        taken = set(agents)
        for source in self._take.sources:
            own = [one for one in self._state.holders[source].members if one in taken]
            who = self._from_counts.get(source, own)
            self._decisions.moves.append(Leaving(source, self._take.exit_from(source), who))

    def _eligible_in(self, pool: Pool) -> Whole:
        if not self._eligible:
            return pool.by_patch
        chances = np.array(self._reader.in_each_patch(self._eligible[pool.index], pool.by_patch))
        return pools.binomial(self._state.streams.of(self.event), pool.by_patch[None], chances)[0]

    def _ranks_in(self, source: int) -> list[float]:
        counts = self._state.holders[source].by_patch
        if not self._ranks:
            return [0.0] * len(counts)
        return self._reader.in_each_patch(self._ranks[source], counts)
