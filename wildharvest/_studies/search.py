"""Find the heaviest setting whose simulated risk is within a bound.

Risk need not rise steadily with harvest, so the whole range is scanned before any of it is refined.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv

Array = NDArray[np.float64]
_SCANNED = 21
_REFINED = 5  # points between two neighbours
_ROUNDS = 3


class Risk(NamedTuple):
    fell: int
    replicates: int

    @property
    def share(self) -> float:
        return self.fell / self.replicates

    @property
    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's exact 95% interval."""
        k, n = self
        return (
            betaincinv(k, n - k + 1, 0.025) if k else 0.0,
            betaincinv(k + 1, n - k, 0.975) if k < n else 1.0,
        )


@dataclass
class Search:
    """Settings are positions along the range, from 0 (the lightest harvest) to 1 (the heaviest).

    Attributes:
        measure: Gives the risks at some positions, from this many replicates. Its last argument
            counts the fresh seeds that have been asked for; with 0, all share the study's own.
        snap: Moves positions to the nearest that the parameter allows.
    """

    measure: Callable[[Array, int, int], list[Risk]]
    snap: Callable[[Array], Array]
    bound: float
    replicates: int
    tried: dict[float, Risk] = field(default_factory=dict)

    def run(self) -> tuple[float, Risk] | None:
        """Return the limit with its risk on fresh seeds, or None if nothing is safe."""
        self._try(np.linspace(0, 1, _SCANNED), max(self.replicates // 4, min(self.replicates, 256)))
        # The scan is rough, so any point that might be the last safe one is measured in full.
        while doubtful := [p for p, risk in self.tried.items() if self._is_doubtful(p, risk)]:
            self._try(np.array([max(doubtful)]), self.replicates)
        for _ in range(_ROUNDS):
            if self._safe() and (above := [p for p in self.tried if p > self._safe()[0]]):
                self._try(
                    np.linspace(self._safe()[0], min(above), _REFINED + 2)[1:-1], self.replicates
                )
        candidates = self._safe()
        for attempt in range(1, len(candidates) + 1):
            if not candidates:
                break
            (confirmed,) = self.measure(np.array(candidates[:1]), 2 * self.replicates, attempt)
            if confirmed.share <= self.bound:
                return candidates[0], confirmed
            # Step back far enough for the search's own estimate to be clearly lower.
            wanted = self.tried[candidates[0]].share - (confirmed.share - self.bound)
            candidates = [p for p in candidates[1:] if self.tried[p].share <= wanted] or candidates[
                1:
            ]
        return None

    def interval(self, limit: float) -> tuple[float, float]:
        """Return the positions at which each end of the risk's 95% interval meets the bound."""
        positions = np.array(sorted(self.tried))
        low, high = np.array([self.tried[p].interval for p in positions]).T
        surely = np.flatnonzero((high <= self.bound) & (positions <= limit))
        maybe = np.flatnonzero(low <= self.bound)

        def crossing(curve: Array, i: int) -> float:
            if i + 1 == len(positions) or curve[i + 1] <= self.bound:
                return float(positions[i])
            return float(np.interp(self.bound, curve[i : i + 2], positions[i : i + 2]))

        return min(crossing(high, surely[-1]), limit) if surely.size else 0.0, crossing(
            low, maybe[-1]
        )

    def unsafe_below(self, limit: float) -> list[float]:
        """Return the lighter settings whose risk is clearly over the bound."""
        return sorted(p for p, r in self.tried.items() if p < limit and r.interval[0] > self.bound)

    def _safe(self) -> list[float]:
        return sorted((p for p, r in self.tried.items() if r.share <= self.bound), reverse=True)

    def _is_doubtful(self, position: float, risk: Risk) -> bool:
        beyond = position >= max(self._safe(), default=0)
        return beyond and risk.replicates < self.replicates and risk.interval[0] <= self.bound

    def _try(self, positions: Array, replicates: int) -> None:
        wanted = np.unique(self.snap(positions)).tolist()
        new = [p for p in wanted if p not in self.tried or self.tried[p].replicates < replicates]
        if new:
            self.tried |= zip(new, self.measure(np.array(new), replicates, 0), strict=True)
