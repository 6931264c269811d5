"""Merge stages of a matrix: add their rows, and take a weighted mean of their columns.

The two ways to weigh them are those that Phillips, Gaoue, Lenhart and Strickland (2023) compare.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aggregate.matrix.asymptotic import growth_rate, stable_stage
from aggregate.matrix.matrices import Matrix

SHORT_RUN = 5  # steps


class Merged(NamedTuple):
    matrix: Matrix
    weights: NDArray[np.float64]  # of the merged stages, before they are scaled to sum to one
    adding: Matrix  # turns counts of the old stages into counts of the new


def merge(matrix: Matrix, stages: Sequence[int], method: Literal["hooley", "spears"]) -> Merged:
    """Merge `stages` into the place of the first of them.

    Hooley's weights are the stable shares, which keeps lambda and the stable stages exactly.
    Spears's are the flows into each stage (the sums of its row), which aims at the short run.
    """
    members = sorted(stages)
    weights = (stable_stage(matrix) if method == "hooley" else matrix.sum(axis=1))[members]
    kept = [stage for stage in range(len(matrix)) if stage not in members[1:]]
    adding, spreading = np.eye(len(matrix))[kept], np.eye(len(matrix))[:, kept]
    adding[members[0], members] = 1
    spreading[members, members[0]] = (
        weights / weights.sum() if weights.sum() > 0 else 1 / len(members)
    )
    return Merged(adding @ matrix @ spreading, weights, adding)


def short_run_shares(matrix: Matrix, start: NDArray[np.float64]) -> NDArray[np.float64]:
    counts = np.linalg.matrix_power(matrix, SHORT_RUN) @ start
    return counts / (counts.sum() or np.nan)


def errors(matrix: Matrix, merged: Merged, start: NDArray[np.float64]) -> tuple[float, float]:
    """Return the relative error of lambda, and the largest one in a stage's short-run share."""
    true = merged.adding @ short_run_shares(matrix, start)
    found = short_run_shares(merged.matrix, merged.adding @ start)
    short_run = np.abs(found - true) / np.where(true > 0, true, np.inf)
    return growth_rate(merged.matrix) / (growth_rate(matrix) or np.nan) - 1, float(short_run.max())
