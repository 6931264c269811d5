"""Do the individuals and the equations agree, to within a tolerance that matters?

Each replicate is paired with the equations run along its own years, so the gap between them is
due to individual chance alone. Every series is judged in every year after the start.

- agree: each gap's 90% interval lies inside the tolerance. This is the two one-sided tests
  procedure at 5% (Schuirmann 1987). All must pass, so it needs no allowance for their number
  (Berger and Hsu 1996, Statistical Science 11:283-319).
- differ: some gap's interval lies outside the tolerance, with the 5% shared among all the
  comparisons (Bonferroni).

Each interval allows for an outcome too rare to have come up. Downward, that is the loss of the
whole series. Upward no sample can set a bound, so it is the larger of a doubling and the size of
the lucky replicates that carry the mean, as the scenario's own rates give it.
"""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from lifecycle.formula.values import Array
from lifecycle.runtime.trajectories import Column, Trajectories, columns, summary_columns
from validation.intervals import lower_bound, upper_bound

Answer: TypeAlias = Literal["agree", "differ", "cannot tell"]

ERROR_RATE = 0.05
TOLERANCE = 0.05
# How far the worst of many correlated gaps strays, in standard errors, in most runs.
_STRAY = 2.5
_MOST_NEEDED = 1e9


@dataclass(frozen=True)
class Verdict:
    """The answer, with the evidence for it. Arrays are indexed by column and year."""

    answer: Answer
    columns: list[Column]
    equations: Array
    gap: Array  # the individuals' mean minus the equations
    low: Array  # the ends of the gap's 90% interval
    high: Array
    allowed: Array
    largest: tuple[int, int]  # the column and year whose gap is largest for its tolerance
    replicates_needed: int | None


def unseen_chance(replicates: int) -> float:
    """Return the chance of the commonest outcome that may well not have come up (about 3 / n)."""
    return 1 - ERROR_RATE ** (1 / replicates)


def judge(
    individuals: Trajectories,
    equations: Trajectories,
    tolerance: float,
    variance: Array | None = None,
    *,
    is_exact: bool = False,
) -> Verdict:
    """Compare an ensemble with its equations. No gap under one individual ever counts.

    Args:
        variance: What individual chance should give each series, by column and year.
        is_exact: Whether that variance is exact, and the true gap therefore zero.
    """
    judged = summary_columns(individuals.scenario)
    evidence = _Evidence(individuals, equations, variance, is_exact)
    allowed = np.maximum(tolerance * np.abs(evidence.expected), 1.0)
    strict_rate = ERROR_RATE / (2 * allowed[:, 1:].size)
    low, high = evidence.bounds(ERROR_RATE)
    lowest, highest = evidence.bounds(strict_rate)
    outside = (lowest > allowed) | (highest < -allowed)

    answer: Answer = "cannot tell"
    if outside.any():
        answer = "differ"
    elif np.all((low >= -allowed) & (high <= allowed)) and _sees_enough(evidence.n, tolerance):
        answer = "agree"
    needed = _needed(evidence, allowed, tolerance, strict_rate) if answer == "cannot tell" else None
    largest = largest_gap(evidence.gap, allowed, outside)
    return Verdict(
        answer, judged, evidence.expected, evidence.gap, low, high, allowed, largest, needed
    )


def largest_gap(gap: Array, allowed: Array, outside: NDArray[np.bool_]) -> tuple[int, int]:
    """Return the place of the largest gap for its tolerance, among any that are surely outside."""
    relative = np.abs(gap) / allowed * (outside if outside.any() else 1)
    first = 0 if outside.any() and not outside[:, 1:].any() else 1  # a user's code may plant some
    column, year = np.unravel_index(np.argmax(relative[:, first:]), relative[:, first:].shape)
    return int(column), int(year) + first


def _sees_enough(replicates: int, tolerance: float) -> bool:
    """Even a stand of one or two plants cannot agree while a common outcome may be unseen."""
    return unseen_chance(replicates) <= max(tolerance, TOLERANCE)


class _Evidence:
    """The paired gaps, and how far each could lie from its mean unseen."""

    def __init__(
        self,
        individuals: Trajectories,
        equations: Trajectories,
        variance: Array | None,
        is_exact: bool,
    ) -> None:
        kept = len(summary_columns(individuals.scenario))
        self._pairs = list(zip(individuals.values[:kept], equations.values, strict=False))
        self.n, self.is_exact = individuals.replicates, is_exact
        self.expected = equations.values[:kept].mean(axis=2)
        self.gap = individuals.values[:kept].mean(axis=2) - self.expected
        variance = np.zeros_like(self.gap) if variance is None else variance
        self.exact_sd = np.sqrt(variance) if is_exact else np.zeros_like(variance)
        # A replicate picked in proportion to its size is above the mean by variance / mean.
        lucky = variance / np.where(self.expected > 0, self.expected, np.inf)
        self.loss, self.windfall = self.expected, np.maximum(self.expected, lucky)

    def bounds(self, rate: float) -> tuple[Array, Array]:
        """Return the bounds that each true gap passes at this error rate, on either side."""
        low, high = np.empty_like(self.gap), np.empty_like(self.gap)
        for i, (seen, expected) in enumerate(self._pairs):
            paired = seen - expected
            low[i] = lower_bound(paired, -self.loss[i], rate)
            with np.errstate(over="ignore", invalid="ignore"):
                high[i] = upper_bound(paired, self.windfall[i], rate)
        margin = -ndtri(rate) * self.exact_sd / math.sqrt(self.n)
        low = np.minimum(low, self.gap - margin)
        high = np.maximum(np.nan_to_num(high, nan=np.inf, posinf=np.inf), self.gap + margin)
        low[:, 0] = high[:, 0] = self.gap[:, 0]  # both readings are given the same start
        return low, high

    def sd(self) -> Array:
        seen = [(individuals - expected).std(axis=1) for individuals, expected in self._pairs]
        return np.maximum(seen, self.exact_sd)


def _needed(evidence: _Evidence, allowed: Array, tolerance: float, strict_rate: float) -> int:
    """Estimate the replicates that would settle the question, to two significant figures."""
    size, sd, unseen = np.abs(evidence.gap), evidence.sd(), evidence.windfall

    def to_fit(room: Array, errors: float, rate: float) -> Array:
        """Solve errors * sd / sqrt(n) - log(rate) * unseen / n = room, for n."""
        noise, rare = errors * sd, -math.log(rate) * unseen
        with np.errstate(all="ignore"):
            root = (noise + np.sqrt(noise**2 + 4 * rare * room)) / (2 * room)
            return np.where(room > 0, root**2, np.inf)

    # The part of each gap that chance does not explain is taken to be real.
    real = np.maximum(size - _STRAY * sd / math.sqrt(evidence.n), 0) * (not evidence.is_exact)
    needed = to_fit(allowed - real, _STRAY - ndtri(ERROR_RATE), ERROR_RATE).max()
    if (real > 0.8 * allowed).any():
        needed = min(needed, to_fit(size - allowed, 1 - ndtri(strict_rate), strict_rate).min())
    least = max(2 * evidence.n, -math.log(ERROR_RATE) / max(tolerance, TOLERANCE))
    return int(float(f"{np.clip(1.05 * needed, 1.05 * least, _MOST_NEEDED):.2g}"))


def differing_harvests(
    individuals: Trajectories, equations: Trajectories, tolerance: float
) -> list[tuple[Column, float, float]]:
    """Return each harvest whose take or yield, over all the years, surely differs between readings.

    The verdict judges only the stand and its offtake. Each column comes with the individuals' mean
    and the equations' value.
    """
    every = columns(individuals.scenario)
    first, found = len(summary_columns(individuals.scenario)), []
    for place in range(first, len(every)):
        seen, expected = (run.values[place].sum(axis=0) for run in (individuals, equations))
        size, rate = abs(expected.mean()), ERROR_RATE / (2 * (len(every) - first))
        allowed = max(tolerance * size, 1.0 * every[place].series.startswith("taken: "), 1e-9)
        low = lower_bound(seen - expected, -size, rate)
        high = upper_bound(seen - expected, size, rate)
        if low > allowed or high < -allowed:
            found.append((every[place], float(seen.mean()), float(expected.mean())))
    return found
