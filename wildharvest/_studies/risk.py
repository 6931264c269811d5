"""A risk as it was measured, with its exact bounds."""

import math
from typing import NamedTuple

from scipy.special import betaincinv

_MOST_ADDED = 30_000  # replicates that a small bound may call for
_STANDS_FOR_ZERO = 0.001


class Risk(NamedTuple):
    fell: int
    replicates: int

    @property
    def share(self) -> float:
        return self.fell / self.replicates

    @property
    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's exact 95% interval."""
        return self.at_least(0.025), self.at_most(0.025)

    def plus(self, other: "Risk") -> "Risk":
        return Risk(self.fell + other.fell, self.replicates + other.replicates)

    def at_least(self, error_rate: float) -> float:
        k, n = self
        return float(betaincinv(k, n - k + 1, error_rate)) if k else 0.0

    def at_most(self, error_rate: float) -> float:
        k, n = self
        return float(betaincinv(k + 1, n - k, 1 - error_rate)) if k < n else 1.0


def within_reach(bound: float, replicates: int) -> tuple[float, int]:
    """Return a bound and a number of replicates that can show a risk to be within it.

    The replicates are raised first. The bound is raised if it is zero, or would take too many.
    """
    if Risk(0, replicates).at_most(0.05) <= bound:
        return bound, replicates
    needed = math.log(0.05) / math.log1p(-(bound or _STANDS_FOR_ZERO))
    replicates = max(replicates, math.ceil(min(needed, _MOST_ADDED)))
    return max(bound, Risk(0, replicates).at_most(0.05)), replicates
