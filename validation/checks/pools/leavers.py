"""Those who leave a count are multinomial in each patch, and the patches are independent."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.linalg import block_diag

from abm import pools
from abm.draws import Whole
from validation.checks.evidence import Check
from validation.checks.pools.moments import Sample, exact_check, moment_check


class _Case(NamedTuple):
    name: str
    counts: list[int]  # by patch
    chances: list[list[float]]  # by patch and exit


# The cases of a batch are drawn side by side, so that a mix-up among stands shows.
_BATCHES = (
    (
        _Case("a few in one patch", [7], [[0.2, 0.3, 0.1]]),
        _Case("many in one patch", [20_000], [[0.5, 0.02, 0.3]]),
        _Case("chances that sum to one", [60], [[0.1, 0.2, 0.7]]),
        _Case("an exit after all have left", [9], [[0.25, 0.75, 0]]),
        _Case("a certain exit", [5], [[0, 1, 0]]),
        _Case("nobody", [0], [[0.2, 0.3, 0.1]]),
    ),
    (
        _Case("unlike patches", [12, 0, 20_000], [[0.6, 0.4], [0.3, 0.3], [0.15, 0.5]]),
        _Case("like patches", [0, 30, 30], [[0, 0], [0.4, 0.2], [0.4, 0.2]]),
    ),
)


def leaver_checks(rng: Generator, stands: int) -> list[Check]:
    samples, wrong = [], {}
    for cases in _BATCHES:
        for case, drawn in zip(cases, _draw(rng, stands, cases), strict=True):
            samples.append(_sample(case, drawn))
            wrong[case.name] = _impossible(case, drawn)
    return [moment_check("multinomial leavers", samples), exact_check("totals of leavers", wrong)]


def _draw(rng: Generator, stands: int, cases: Sequence[_Case]) -> list[Whole]:
    """Return each case's leavers by stand, patch and exit."""
    counts = np.tile([case.counts for case in cases], (stands, 1))
    chances = np.tile([case.chances for case in cases], (stands, 1, 1))
    by_exit = pools.leavers([rng] * len(counts), counts, list(np.moveaxis(chances, 2, 0)))
    drawn = np.stack(by_exit, axis=2)
    return [drawn[first :: len(cases)] for first in range(len(cases))]


def _sample(case: _Case, drawn: Whole) -> Sample:
    patches = list(zip(case.counts, np.array(case.chances, float), strict=True))
    mean = np.concatenate([n * p for n, p in patches])
    covariance = block_diag(*(n * (np.diag(p) - np.outer(p, p)) for n, p in patches))
    cells = [f"exit {way + 1} in patch {patch + 1}" for patch, way in np.ndindex(drawn.shape[1:])]
    return Sample(case.name, cells, drawn.reshape(len(drawn), -1), mean, covariance)


def _impossible(case: _Case, drawn: Whole) -> NDArray[np.bool_]:
    staying = case.counts - drawn.sum(axis=2)
    all_leave = np.isclose(np.sum(case.chances, axis=1), 1)
    return ((drawn < 0).any(axis=2) | (staying < 0) | (all_leave & (staying > 0))).any(axis=1)
