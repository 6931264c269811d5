"""A take removes all who outrank the last one taken, and draws lots among that one's equals."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from abm import pools
from abm.draws import Whole
from validation.checks.evidence import Check
from validation.checks.pools.moments import Sample, exact_check, moment_check, without_replacement


class _Case(NamedTuple):
    name: str
    number: int
    counts: list[int]
    ranks: list[float]  # of the counts
    agents: list[float]  # their ranks


_BY_CHANCE = (
    _Case("a few tied", 9, [6, 0, 3, 5], [0, 0, 0, 0], []),
    _Case("many tied", 12_000, [20_000, 9000, 1000], [0, 0, 0], []),
    _Case("ranks, ties and agents", 14, [5, 4, 7, 6], [1, 3, 1, -2], [4, 3, 2, 1, 1, 1, 1, 0]),
    _Case("one count tied with agents", 5, [6], [0], [0, 0, 0, 0]),
)
_CERTAIN = (
    _Case("no ties", 10, [8, 4, 5], [0.5, 2.5, -1], [3, 1, 0]),
    _Case("a take that ends with a rank", 9, [3, 4, 5], [2, 2, 1], [2, 2, 1]),
    _Case("agents that fill the take", 2, [3, 4], [1, 0], [2, 2, 2]),
    _Case("more wanted than there are", 30, [3, 0, 4], [1, 2, 0], [1, 0]),
    _Case("nobody wanted", 0, [3, 4], [0, 0], [0]),
    _Case("empty counts", 1, [0, 0], [0, 0], [0, 0]),
)
_CERTAIN_STANDS = 8


def take_checks(rng: Generator, stands: int) -> list[Check]:
    drawn = [(case, _draw(rng, stands, case)) for case in _BY_CHANCE]
    drawn += [(case, _draw(rng, _CERTAIN_STANDS, case)) for case in _CERTAIN]
    samples = [_sample(case, taken) for case, taken in drawn]
    wrong = {case.name: _impossible(case, taken) for case, taken in drawn}
    return [moment_check("takes by rank and lot", samples), exact_check("totals of takes", wrong)]


def _draw(rng: Generator, stands: int, case: _Case) -> Whole:
    given = np.array(case.counts), np.array(case.ranks, float), np.array(case.agents, float)
    return np.array([pools.share_out(rng, case.number, *given) for _ in range(stands)])


class _Cut(NamedTuple):
    """Where the take ends, when everyone is lined up by rank."""

    rank: float
    tied: int  # individuals of that rank
    lots: int  # those of them who are taken


def _cut(case: _Case) -> _Cut:
    line = np.sort(np.append(np.repeat(case.ranks, case.counts), case.agents))[::-1]
    taken = line[: case.number]
    rank = taken[-1] if len(taken) else line[0]
    return _Cut(rank, int((line == rank).sum()), int((taken == rank).sum()))


def _sample(case: _Case, taken: Whole) -> Sample:
    cut, counts, ranks = _cut(case), np.array(case.counts), np.array(case.ranks)
    by_lot, covariance = without_replacement(counts * (ranks == cut.rank), cut.tied, cut.lots)
    cells = [f"count {place + 1}" for place in range(len(counts))]
    return Sample(case.name, cells, taken, counts * (ranks > cut.rank) + by_lot, covariance)


def _impossible(case: _Case, taken: Whole) -> NDArray[np.bool_]:
    """Mark the stands where a count is overdrawn, or the agents cannot make up the exact number."""
    cut, agents = _cut(case), np.array(case.agents)
    rest = min(case.number, sum(case.counts) + len(agents)) - taken.sum(axis=1)
    overdrawn = ((taken < 0) | (taken > case.counts)).any(axis=1)
    return overdrawn | (rest < (agents > cut.rank).sum()) | (rest > (agents >= cut.rank).sum())
