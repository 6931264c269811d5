"""An exact take, such as a quota or a threshold, as the shares that the equations remove."""

from collections.abc import Sequence

import numpy as np

from lifecycle.formula.values import Array, Counts
from lifecycle.operations import Fate
from lifecycle.runtime.rates import FateRates, TakeRates


def shares_by_size(rates: TakeRates, numbers: Sequence[Array]) -> list[FateRates]:
    """Fill the quota from the eligible, rank by rank. Those that are tied lose equal shares.

    `numbers` has an array for each of the take's sources, by size and column.
    """
    take = rates.take
    if not np.any(take.wants_any(rates.rate)):
        return []
    chances = rates.eligible or [1.0] * len(take.sources)
    eligible = np.vstack([own * chance for own, chance in zip(numbers, chances, strict=True)])
    wanted = eligible.sum(axis=0) - rates.rate if take.leaves else rates.rate
    if rates.ranks:
        rows = np.zeros((len(numbers[0]), 1))
        ranks = np.vstack(np.broadcast_arrays(*(rank + rows for rank in rates.ranks)))
        ahead, tied = _ahead_and_tied(ranks, eligible)
    else:
        ahead, tied = np.zeros_like(eligible), eligible.sum(axis=0)
    left = wanted - ahead
    shares = np.where(left >= tied, left > 0, np.clip(left, 0, tied) / np.where(tied > 0, tied, 1))
    flows = []
    by_source = np.split(shares, len(chances))
    for source, chance, own in zip(take.sources, chances, by_source, strict=True):
        fate = Fate(source, (take.exit_from(source),), ())
        flows.append(FateRates(fate, 1 - chance * own, [chance * own]))
    return flows


def shares_by_stage(rates: TakeRates, counts: Counts) -> list[FateRates]:
    """Treat each stage as having a single size."""
    standing = [counts[source] for source in rates.take.sources]
    shape = max(map(np.shape, (*standing, rates.rate, *rates.eligible, *rates.ranks)))
    one_row = np.zeros((1, *(shape or (1,))))
    flows = shares_by_size(rates, [count + one_row for count in standing])
    return [
        FateRates(fate, np.reshape(stay, shape), [np.reshape(taken, shape)])
        for fate, stay, (taken,) in flows
    ]


def _ahead_and_tied(ranks: Array, numbers: Array) -> tuple[Array, Array]:
    """Return how many outrank each row, and how many rank with it, in each column."""
    order = np.argsort(-ranks, axis=0, kind="stable")
    ranks = np.take_along_axis(ranks, order, axis=0)
    so_far = np.take_along_axis(numbers, order, axis=0).cumsum(axis=0)
    before = np.vstack([np.zeros_like(so_far[:1]), so_far[:-1]])
    edge = np.ones_like(ranks[:1], dtype=bool)
    rank_changes = np.vstack([edge, ranks[1:] != ranks[:-1], edge])
    ahead = np.maximum.accumulate(np.where(rank_changes[:-1], before, 0))
    up_to_the_next = np.minimum.accumulate(np.where(rank_changes[1:], so_far, np.inf)[::-1])[::-1]
    back = np.argsort(order, axis=0)
    tied = np.take_along_axis(up_to_the_next - ahead, back, axis=0)
    return np.take_along_axis(ahead, back, axis=0), tied
