"""Choose an exact number from one stand: the highest ranks first, and then the lowest draws."""

from typing import TYPE_CHECKING

import numpy as np

from abm import draws, pools
from abm.agents import Organism
from abm.draws import Whole
from abm.objects.groups import Pool, StageGroup
from lifecycle.formula.values import Value
from lifecycle.operations import Take

if TYPE_CHECKING:
    from abm.stand import Stand


def choose(stand: "Stand", take: Take, size: Value) -> dict[int, list[Organism] | Whole]:
    """Return, by source, the agents taken or the number taken from each patch of a pool."""
    salt = stand._reader.occasion.salt
    ranks: dict[Organism, float] = {}  # of the eligible agents
    counts: dict[int, tuple[Whole, list[float]]] = {}
    for place, source in enumerate(take.sources):
        holder = stand._holders[source]
        if isinstance(holder, Pool):
            counts[source] = _in_a_pool(stand, take, place, holder)
        else:
            ranks |= _among_agents(stand, take, place, holder)
    eligible = len(ranks) + sum(int(pool.sum()) for pool, _ in counts.values())
    level = draws.uniform(stand._key, salt("rounding"))
    wanted = draws.rounded(take.number(size, eligible), level).item()
    chosen: dict[int, list[Organism] | Whole] = {}
    if counts:
        pooled, their_ranks = (np.hstack(part) for part in zip(*counts.values(), strict=True))
        (rng,) = stand._streams.of(take.harvest)
        taken = pools.share_out(rng, wanted, pooled, their_ranks, np.array([*ranks.values()]))
        chosen |= zip(counts, np.split(taken, len(counts)), strict=True)
        wanted -= int(taken.sum())
    tie = salt("tie")
    best = set(sorted(ranks, key=lambda one: (-ranks[one], draws.uniform(one._key, tie)))[:wanted])
    for source in take.sources:
        chosen.setdefault(
            source, [one for one in ranks if one in best and one._group.index == source]
        )
    return chosen


def _among_agents(
    stand: "Stand", take: Take, place: int, group: StageGroup
) -> dict[Organism, float]:
    reader, eligible = stand._reader, list(group.members)
    if take.eligible:
        chance, salt = reader.number(take.eligible[place]), reader.occasion.salt("eligible")
        eligible = [
            one for one in eligible if draws.uniform(one._key, salt) < chance(one, one._key)
        ]
    if not take.ranks:
        return dict.fromkeys(eligible, 0.0)
    rank = reader.number(take.ranks[place])
    return {one: rank(one, one._key) for one in eligible}


def _in_a_pool(stand: "Stand", take: Take, place: int, pool: Pool) -> tuple[Whole, list[float]]:
    reader, eligible, ranks = stand._reader, pool.by_patch, [0.0] * len(pool.by_patch)
    if take.eligible:
        chances = np.array(reader.in_each_patch(reader.number(take.eligible[place]), pool.by_patch))
        (eligible,) = pools.binomial(stand._streams.of(take.harvest), eligible[None], chances)
    if take.ranks:
        ranks = reader.in_each_patch(reader.number(take.ranks[place]), pool.by_patch)
    return eligible, ranks
