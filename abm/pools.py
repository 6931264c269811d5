"""Chance for a stage held as counts. Each stand draws for it from a numpy stream of its own.

Arrays have a row for each stand and a column for each patch.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from abm.draws import Whole
from abm.sizes import check_count
from lifecycle import limits
from lifecycle.formula.values import Array, Value
from lifecycle.runtime.conditions import stream


class PoolStreams:
    """The generators of some stands, made for each event when it first needs them."""

    def __init__(self, seed: int, replicates: range) -> None:
        self._seed, self._replicates = seed, replicates
        self._by_event: dict[str, list[Generator]] = {}

    def of(self, event: str) -> list[Generator]:
        if event not in self._by_event:
            purpose = f"event {event}"
            self._by_event[event] = [stream(self._seed, purpose, r) for r in self._replicates]
        return self._by_event[event]


def binomial(streams: Sequence[Generator], counts: Whole, chances: Value) -> Whole:
    chances = np.clip(chances + np.zeros(counts.shape), 0, 1)
    if counts.shape[1] > 1:
        return np.array([*map(Generator.binomial, streams, counts, chances)])
    # numpy draws one number many times faster than an array of one.
    pairs = counts[:, 0].tolist(), chances[:, 0].tolist()
    return np.array([*map(Generator.binomial, streams, *pairs)])[:, None]


def leavers(streams: Sequence[Generator], counts: Whole, chances: Sequence[Value]) -> list[Whole]:
    """Return how many take each exit: a multinomial draw, one exit at a time."""
    drawn = []
    left_over: Value = 1.0
    for chance in chances:
        drawn.append(binomial(streams, counts, chance / (np.abs(left_over) + 1e-300)))
        counts, left_over = counts - drawn[-1], left_over - chance
    return drawn


def young(streams: Sequence[Generator], means: NDArray[Any], carried: float) -> Whole:
    """Return Poisson numbers of young, of which a share is carried to patches picked at random."""
    check_count(means.max())
    patches = means.shape[1]
    if patches == 1:
        return np.array([*map(Generator.poisson, streams, means[:, 0].tolist())])[:, None]
    landing = (1 - carried) * means + carried * means.mean(axis=1, keepdims=True)
    return np.array([*map(Generator.poisson, streams, landing)])


def share_out(rng: Generator, number: int, counts: Whole, ranks: Array, agents: Array) -> Whole:
    """Return how many of each count a take of `number` removes from one stand.

    The highest ranks go first. `agents` holds the ranks of the eligible agents, who compete with
    the counts and make up the rest of the number.
    """
    what = "individuals under a threshold or quota on several stages"
    taken = np.zeros_like(counts)
    for rank in np.unique(ranks[counts > 0])[::-1]:
        wanted = number - taken.sum() - (agents > rank).sum()
        tied, rivals = np.where(ranks == rank, counts, 0), (agents == rank).sum()
        if wanted <= 0:
            break
        if wanted >= tied.sum() + rivals:
            taken += tied
        elif np.count_nonzero(tied) == 1 and not rivals:
            taken += np.minimum(tied, wanted)
        else:
            limits.enforce(
                tied.sum() + rivals, limits.EXACT_TAKE, what, "Harvest by share instead."
            )
            taken += rng.multivariate_hypergeometric(np.append(tied, rivals), wanted)[:-1]
    return taken
