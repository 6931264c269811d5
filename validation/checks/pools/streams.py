"""Each replicate has a stream of its own for each event, which runs on from year to year."""

import numpy as np
from numpy.random import Generator

from abm import pools
from abm.draws import Whole
from validation.checks.evidence import Check
from validation.checks.pools.moments import Sample, exact_check, moment_check

_COUNT, _CHANCE = 1000, 0.4
_REPLAYED = 8  # replicates


def stream_checks(rng: Generator, stands: int) -> list[Check]:
    seed = int(rng.integers(2**62))
    return [_independence(seed, stands), _replays(seed)]


def _independence(seed: int, stands: int) -> Check:
    """Draw for replicates in pairs, since each stream may enter the sample only once."""
    first, later = range(2 * stands), range(2 * stands, 4 * stands)
    streams = pools.PoolStreams(seed, first)
    draws = _draw(streams, "drought")
    cells = {
        "a draw": draws[::2],
        "the next replicate's": draws[1::2],
        "another event's": _draw(streams, "logging")[::2],
        "the next year's": _draw(streams, "drought")[::2],
        "the next batch's": _draw(pools.PoolStreams(seed, later), "drought")[::2],
        "the next seed's": _draw(pools.PoolStreams(seed + 1, first), "drought")[::2],
    }
    mean = np.full(len(cells), _COUNT * _CHANCE)
    drawn = np.column_stack([*cells.values()])
    sample = Sample("one count", [*cells], drawn, mean, np.diag(mean * (1 - _CHANCE)))
    return moment_check("independent streams", [sample])


def _draw(streams: pools.PoolStreams, event: str) -> Whole:
    own = streams.of(event)
    return pools.binomial(own, np.full((len(own), 1), _COUNT), _CHANCE)[:, 0]


def _replays(seed: int) -> Check:
    """Draws from one stream that all share are independent too, but change with their company."""
    wrong, replicates = {}, range(_REPLAYED)
    for case, patches in (("one patch", 1), ("several patches", 3)):
        batch = pools.PoolStreams(seed, replicates)
        _draw(batch, "logging")
        together = _leavers_and_young(batch, patches)
        singles = [pools.PoolStreams(seed, range(r, r + 1)) for r in replicates]
        alone = np.vstack([_leavers_and_young(single, patches) for single in singles])
        wrong[case] = (together != alone).any(axis=1)
    return exact_check("same draws alone as in a batch", wrong)


def _leavers_and_young(streams: pools.PoolStreams, patches: int) -> Whole:
    own = streams.of("drought")
    counts = np.full((len(own), patches), _COUNT)
    leavers = pools.leavers(own, counts, [_CHANCE, _CHANCE])
    return np.hstack([*leavers, pools.young(own, _CHANCE * counts, carried=0.5)])
