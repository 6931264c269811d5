"""Choose an exact number from each stand: the highest ranks first, and then the lowest draws."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from abm import draws, pools
from abm.arrays.formulas import FormulaReader
from abm.arrays.tables import Holder, Pool, Table
from abm.draws import Keys, Whole
from abm.pools import PoolStreams
from lifecycle.formula.values import Array, Value
from lifecycle.operations import Take


class _Candidates(NamedTuple):
    """The eligible rows of one source."""

    places: Whole
    stands: Whole
    keys: Keys
    ranks: Array


def choose(
    take: Take, size: Value, reader: FormulaReader, stand_keys: Keys, streams: PoolStreams
) -> dict[int, Whole]:
    """Return, by source, the rows taken from a table or the numbers taken from a pool."""
    rows: dict[int, _Candidates] = {}
    counts: dict[int, tuple[Whole, Array]] = {}
    for place, source in enumerate(take.sources):
        holder: Holder = reader.holders[source]
        if isinstance(holder, Pool):
            # Where nobody is wanted nothing is drawn, whatever other stands of the batch do.
            asked = Pool(holder.by_patch * np.reshape(take.wants_any(size), (-1, 1)))
            counts[source] = _in_a_pool(take, place, asked, reader, streams)
        else:
            rows[source] = _in_a_table(take, place, holder, reader)
    none = _Candidates(np.zeros(0, np.intp), np.zeros(0, np.intp), stand_keys[:0], np.zeros(0))
    agents = _Candidates(*map(np.concatenate, zip(none, *rows.values(), strict=True)))
    eligible = np.bincount(agents.stands, minlength=len(stand_keys))
    eligible = eligible + sum(pool.sum(axis=1) for pool, _ in counts.values())
    level = draws.uniforms(stand_keys, reader.occasion.salt("rounding"))
    wanted = draws.rounded(take.number(size, eligible), level)
    chosen = {}
    if counts:
        from_pools = _from_pools(wanted, list(counts.values()), agents, streams.of(take.harvest))
        chosen = dict(zip(counts, from_pools, strict=True))
        wanted = wanted - sum(taken.sum(axis=1) for taken in from_pools)
    is_taken, first = _best(agents, wanted, reader.occasion.salt("tie")), 0
    for source, own in rows.items():
        chosen[source] = own.places[is_taken[first : first + len(own.places)]]
        first += len(own.places)
    return chosen


def _in_a_table(take: Take, place: int, table: Table, reader: FormulaReader) -> _Candidates:
    source, places = take.sources[place], np.arange(len(table))
    if take.eligible:
        chances = reader.numbers(take.eligible[place], table, source)
        places = np.flatnonzero(
            draws.uniforms(table.keys, reader.occasion.salt("eligible")) < chances
        )
        table = table.rows(places)
    ranks = reader.numbers(take.ranks[place], table, source) if take.ranks else np.zeros(len(table))
    return _Candidates(places, table.stands, table.keys, ranks)


def _in_a_pool(
    take: Take, place: int, pool: Pool, reader: FormulaReader, streams: PoolStreams
) -> tuple[Whole, Array]:
    source, eligible, ranks = take.sources[place], pool.by_patch, np.zeros(pool.by_patch.shape)
    if take.eligible:
        chances = pool.spread(reader.numbers(take.eligible[place], pool.occupied, source))
        eligible = pools.binomial(streams.of(take.harvest), eligible, chances)
    if take.ranks:
        ranks = pool.spread(reader.numbers(take.ranks[place], pool.occupied, source))
    return eligible, ranks


def _from_pools(
    wanted: Whole,
    eligible: Sequence[tuple[Whole, Array]],
    agents: _Candidates,
    streams: Sequence[Generator],
) -> list[Whole]:
    counts, ranks = (np.hstack(part) for part in zip(*eligible, strict=True))
    by_stand = np.argsort(agents.stands, kind="stable")
    ends = np.cumsum(np.bincount(agents.stands, minlength=len(wanted)))
    rivals = np.split(agents.ranks[by_stand], ends[:-1])
    taken = np.zeros_like(counts)
    for s in np.flatnonzero(wanted).tolist():
        taken[s] = pools.share_out(streams[s], wanted[s], counts[s], ranks[s], rivals[s])
    return np.hsplit(taken, len(eligible))


def _best(agents: _Candidates, wanted: Whole, salt: int) -> np.ndarray:
    """Mark the `wanted` best of each stand. Only those tied at the last rank taken need a draw."""
    if not wanted.any():
        return np.zeros(len(agents.ranks), dtype=bool)
    last_rank = -_kth_lowest(-agents.ranks, agents.stands, wanted).take(agents.stands)
    reached = (wanted > 0).take(agents.stands)
    is_taken = (agents.ranks > last_rank) & reached
    tied = np.flatnonzero((agents.ranks == last_rank) & reached)
    stands = agents.stands.take(tied)
    short = wanted - np.bincount(agents.stands[is_taken], minlength=len(wanted))
    order, firsts = _sorted_by_stand(
        draws.uniforms(agents.keys.take(tied), salt), stands, len(wanted)
    )
    is_early = np.arange(len(tied)) < (firsts + short).take(stands.take(order))
    is_taken[tied.take(order[is_early])] = True
    return is_taken


def _kth_lowest(values: Array, stands: Whole, k: Whole) -> Array:
    """Return the kth lowest value in each stand, or any value where k is 0."""
    if values.min() == values.max():
        return np.full(len(k), values[0])
    order, firsts = _sorted_by_stand(values, stands, len(k))
    return values.take(order.take(firsts + k - 1, mode="clip"))


def _sorted_by_stand(values: Array, stands: Whole, count: int) -> tuple[Whole, Whole]:
    """Return the order of rows by stand and then by value, and where each stand's rows begin."""
    order = np.argsort(values)
    if count > 1:  # numpy sorts 16-bit numbers in one pass
        order = order.take(np.argsort(stands.astype(np.uint16).take(order), kind="stable"))
    sizes = np.bincount(stands, minlength=count)
    return order, np.cumsum(sizes) - sizes
