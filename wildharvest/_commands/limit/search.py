"""Find the heaviest setting whose true risk is shown to be within a bound.

Risk need not rise steadily with harvest, so the whole range is scanned before any of it is refined.
The search only proposes settings. Each claim about one rests on an exact test with fresh draws,
and all the tests that a search may make share an error rate of 5%.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri

from lifecycle.formula.values import Array

CONFIRMING = 4  # times as many replicates as a setting of the search
_SCANNED = 21
_DOUBT = 0.01  # the one-sided error rate at which the search itself takes a setting as settled
_EARLY_SHARE = 0.1
_FINEST_GAP = 2e-4  # of the range
_MOST_ADDED = 30_000  # replicates that a small bound may call for
_STANDS_FOR_ZERO = 0.001


class Attempt(NamedTuple):
    error_rate: float
    caution: float  # standard errors by which the setting is expected to pass its test


# The error rates of the two lists add up to 5%.
_TO_SHOW_SAFE = (
    Attempt(0.025, 0.3),
    Attempt(0.01, 0.8),
    Attempt(0.003, 1.5),
    Attempt(0.001, 3),
    Attempt(0.001, math.inf),
)
_TO_SHOW_UNSAFE = (Attempt(0.007, 1), Attempt(0.002, 2), Attempt(0.001, 4))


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


class Limit(NamedTuple):
    """The true limit lies from `position` to `unsafe`, with 95% confidence."""

    position: float
    risk: Risk  # on the fresh draws that confirmed it
    unsafe: float | None  # None if no heavier setting was shown to be unsafe


def within_reach(bound: float, replicates: int) -> tuple[float, int]:
    """Return a bound and a number of replicates that can show a risk to be within it.

    The replicates are raised first. The bound is raised if it is zero, or would take too many.
    """
    if Risk(0, replicates).at_most(0.05) <= bound:
        return bound, replicates
    needed = math.log(0.05) / math.log1p(-(bound or _STANDS_FOR_ZERO))
    replicates = max(replicates, math.ceil(min(needed, _MOST_ADDED)))
    return max(bound, Risk(0, replicates).at_most(0.05)), replicates


@dataclass
class Search:
    """Settings are positions along the range, from 0 (the lightest harvest) to 1 (the heaviest).

    Attributes:
        measure: Gives the risks at some positions, from these replicates. Its last argument
            counts the fresh seeds that have been asked for; with 0, all share the study's own.
        snap: Moves positions to the nearest that the parameter allows.
        replicates: The most to spend on a setting, which only one that stays in doubt gets.
        first_look: The replicates that every setting starts with.
    """

    measure: Callable[[Array, range, int], list[Risk]]
    snap: Callable[[Array], Array]
    bound: float
    replicates: int
    first_look: int = 256
    tried: dict[float, Risk] = field(default_factory=dict)
    fresh_seeds: int = 0

    def run(self) -> Limit | None:
        """Return the limit, or None if no setting was shown to be safe."""
        self._look_at(self.snap(np.linspace(0, 1, _SCANNED)))
        failed = math.inf
        for attempt in _TO_SHOW_SAFE:
            position = self._heaviest(max(self.bound - self._margin(attempt), 0), failed)
            if position is None or attempt.caution == math.inf:
                position = self._safest(failed)
            if position is None:
                break
            risk = self._confirm(position, attempt, safe=True)
            if risk:
                return Limit(position, risk, self._unsafe_above(position))
            failed = position
        return None

    def all_unsafe(self) -> bool:
        """Tell whether the risk is clearly over the bound at every setting that was tried."""
        return all(risk.interval[0] > self.bound for risk in self.tried.values())

    def unsafe_below(self, limit: float) -> list[float]:
        """Return the lighter settings whose risk is clearly over the bound."""
        lighter = {p: risk for p, risk in self.tried.items() if p < limit}
        return sorted(p for p, r in lighter.items() if r.at_least(0.05 / len(lighter)) > self.bound)

    def _unsafe_above(self, limit: float) -> float | None:
        """Return a setting that is shown to be unsafe, beyond all that might be safe."""
        passed = limit
        for attempt in _TO_SHOW_UNSAFE:
            passed = max(passed, self._heaviest(self.bound + self._margin(attempt)) or 0)
            heavier = [p for p in self.tried if p > passed]
            if not heavier:
                break
            passed = min(heavier)
            if self._confirm(passed, attempt, safe=False):
                return passed
        return None

    @property
    def _error(self) -> float:
        """The standard error of a searched setting's risk, near the bound."""
        return math.sqrt(self.bound * (1 - self.bound) / self.replicates)

    def _margin(self, attempt: Attempt) -> float:
        """Return how far from the bound a setting's risk should seem, for its test to pass."""
        if not self._error:
            return 0.0
        test = -float(ndtri(attempt.error_rate)) / math.sqrt(CONFIRMING)
        return self._error * (test + attempt.caution)

    def _heaviest(self, aim: float, below: float = math.inf) -> float | None:
        """Return the heaviest setting under `below` whose risk seems within `aim`, by bisection."""
        while True:
            lighter = {p: risk for p, risk in self.tried.items() if p < below}
            best = max((p for p, risk in lighter.items() if risk.share <= aim), default=None)
            # Any setting that might be the last one within the aim gets more replicates.
            doubtful = [
                p
                for p, risk in lighter.items()
                if p >= (best or 0)
                and risk.replicates < self.replicates
                and risk.at_least(_DOUBT) <= max(aim, self.bound)
                and risk.at_most(_DOUBT) > aim
            ]
            if doubtful:
                self._look_closer(max(doubtful))
            elif best is None or not self._halve_gap_above(best):
                return best

    def _halve_gap_above(self, position: float) -> bool:
        """Try halfway to the next setting, unless the two are too close to tell apart."""
        above = min((p for p in self.tried if p > position), default=position)
        rise = self.tried[above].share - self.tried[position].share
        (middle,) = self.snap(np.array([(position + above) / 2])).tolist()
        if above - position < _FINEST_GAP or rise <= self._error / 2 or middle in self.tried:
            return False
        self._look_at(np.array([middle]))
        return True

    def _safest(self, below: float) -> float | None:
        """Return the setting of least risk under `below`, unless even that is clearly unsafe."""
        hopeful = [p for p, r in self.tried.items() if p < below and r.interval[0] <= self.bound]
        return min(hopeful, key=lambda p: (self.tried[p].share, p), default=None)

    def _confirm(self, position: float, attempt: Attempt, *, safe: bool) -> Risk | None:
        """Test on fresh draws alone that a setting is safe, or unsafe. Return its risk if it is.

        A first look, at a small share of the attempt's error rate, settles a clear case early.
        """
        self.fresh_seeds += 1
        most, fresh = CONFIRMING * self.replicates, Risk(0, 0)
        looks = ((max(most // 16, 1), _EARLY_SHARE), (most, 1 - _EARLY_SHARE))
        for replicates, share in looks:
            numbers = range(fresh.replicates, replicates)
            (more,) = self.measure(np.array([position]), numbers, self.fresh_seeds)
            fresh, self.tried[position] = fresh.plus(more), self.tried[position].plus(more)
            rate = share * attempt.error_rate
            is_safe, is_unsafe = (
                fresh.at_most(rate) <= self.bound,
                fresh.at_least(rate) > self.bound,
            )
            if is_safe or is_unsafe:
                return fresh if is_safe == safe else None
        return None

    def _look_at(self, positions: Array) -> None:
        wanted, numbers = np.unique(positions), range(min(self.first_look, self.replicates))
        self.tried |= zip(wanted.tolist(), self.measure(wanted, numbers, 0), strict=True)

    def _look_closer(self, position: float) -> None:
        known = self.tried[position]
        numbers = range(known.replicates, min(2 * known.replicates, self.replicates))
        (more,) = self.measure(np.array([position]), numbers, 0)
        self.tried[position] = known.plus(more)
