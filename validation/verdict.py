"""Do the individuals and the equations agree, to within a tolerance that matters?

Each replicate is paired with the equations run along its own years, so the gap between them is
due to individual chance alone. Every series is judged in every year after the start.

- agree: each gap's 90% interval lies inside the tolerance. This is the two one-sided tests
  procedure at 5% (Schuirmann 1987). All must pass, so it needs no allowance for their number
  (Berger and Hsu 1996, Statistical Science 11:283-319).
- differ: some gap's interval lies outside the tolerance, with the 5% shared among all the
  comparisons (Bonferroni).
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from lifecycle.trajectories import Column, Trajectories, summary_columns

ERROR_RATE = 0.05
TOLERANCE = 0.05
# How far the worst of many correlated gaps strays, in standard errors, in most runs.
_STRAY = 2.5


@dataclass(frozen=True)
class Verdict:
    """The answer, with the evidence for it. Arrays are indexed by column and year."""

    answer: Literal["agree", "differ", "cannot tell"]
    columns: list[Column]
    equations: NDArray[np.float64]
    gap: NDArray[np.float64]  # the individuals' mean minus the equations
    margin: NDArray[np.float64]  # half the width of the gap's 90% interval
    allowed: NDArray[np.float64]
    largest: tuple[int, int]  # the column and year whose gap is largest for its tolerance
    replicates_needed: int | None


def judge(individuals: Trajectories, equations: Trajectories, tolerance: float) -> Verdict:
    """Compare an ensemble with its equations. No gap under one individual ever counts."""
    columns = summary_columns(individuals.scenario)
    n = individuals.replicates
    expected = equations.values[: len(columns)].mean(axis=2)
    gap, sd = np.zeros_like(expected), np.zeros_like(expected)
    for i in range(len(columns)):
        paired = individuals.values[i] - equations.values[i]
        gap[i] = paired.mean(axis=1)
        sd[i] = paired.std(axis=1, ddof=1) if n > 1 else 0.0
    size, allowed = np.abs(gap), np.maximum(tolerance * np.abs(expected), 1.0)

    strict_rate = ERROR_RATE / (2 * size[:, 1:].size)
    margin = _margin(size, sd, n, ERROR_RATE)
    outside = size - _margin(size, sd, n, strict_rate) > allowed
    relative = size / allowed * (outside if outside.any() else 1)
    column, year = np.unravel_index(np.argmax(relative[:, 1:]), relative[:, 1:].shape)
    evidence = (columns, expected, gap, margin, allowed, (int(column), int(year) + 1))
    if outside.any():
        return Verdict("differ", *evidence, None)
    if np.all(size + margin <= allowed):
        return Verdict("agree", *evidence, None)
    linear = individuals.scenario.is_linear
    return Verdict("cannot tell", *evidence, _needed(size, sd, allowed, n, strict_rate, linear))


def _margin(
    size: NDArray[np.float64], sd: NDArray[np.float64], n: int, rate: float
) -> NDArray[np.float64]:
    """Return how far the true gap may lie from the one seen, on one side, at this error rate.

    Where the replicates hardly vary, an outcome as likely as -log(rate) / n may simply not have
    come up yet (the "rule of three"), and is allowed to undo that share of the gap.
    """
    if n == 1:
        return np.full_like(sd, np.inf)
    return np.maximum(-stdtrit(n - 1, rate) * sd / math.sqrt(n), -math.log(rate) / n * size)


def _needed(
    size: NDArray[np.float64],
    sd: NDArray[np.float64],
    allowed: NDArray[np.float64],
    n: int,
    strict_rate: float,
    linear: bool,
) -> int:
    """Estimate the replicates that would settle the question, to two significant figures."""
    if n == 1:
        return 100
    # The part of each gap that chance does not explain is taken to be real.
    real = 0 * size if linear else np.maximum(size - _STRAY * sd / math.sqrt(n), 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        to_agree = ((_STRAY - ndtri(ERROR_RATE)) * sd / np.maximum(allowed - real, 0)) ** 2
        to_differ = ((1 - ndtri(strict_rate)) * sd / (size - allowed)) ** 2
    needed = np.nanmax(to_agree)
    if (real > 0.8 * allowed).any() and (size > allowed).any():
        needed = min(needed, to_differ[size > allowed].min())
    return int(float(f"{np.clip(needed, max(2 * n, 20), 1e9):.2g}"))
