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
from scipy.special import ndtri

from lifecycle.formula.values import Array
from wildharvest._studies.risk import Risk

CONFIRMING = 4  # times as many replicates as a setting of the search
_SCANNED = 21
_CLOSER = 4  # times as many replicates, at each look at a setting that is in doubt
_DOUBT = 0.01  # the one-sided error rate at which the search itself takes a setting as settled
_EARLY_SHARE = 0.1
_STEP_BACK = 0.8
_FINEST_GAP = 2e-4  # of the range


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


class Limit(NamedTuple):
    """The true limit lies from `position` to `unsafe`, with 95% confidence."""

    position: float
    risk: Risk  # on the fresh draws that confirmed it
    unsafe: float | None  # None if no heavier setting was shown to be unsafe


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
        found = self.heaviest_safe()
        return found and found._replace(unsafe=self._unsafe_above(found.position))

    def heaviest_safe(self) -> Limit | None:
        """The same, without looking for the far end of its interval."""
        self._look_at(self.snap(np.linspace(0, 1, _SCANNED)))
        failed = math.inf
        for attempt in _TO_SHOW_SAFE:
            aim = self.bound - self._margin(attempt)
            # With few replicates, a setting just under one that failed would look no safer.
            position = self._heaviest(max(aim, 0), failed if aim > 0 else _STEP_BACK * failed)
            if position is None or attempt.caution == math.inf:
                position = self._safest(failed)
            if position is None:
                break
            risk = self._confirm(position, attempt, safe=True)
            if risk:
                return Limit(position, risk, None)
            failed = position
        return None

    def all_unsafe(self) -> bool:
        """Tell whether the risk is clearly over the bound at every setting that was tried."""
        return all(risk.interval[0] > self.bound for risk in self.tried.values())

    def least_risky(self) -> float:
        return min(self.tried, key=lambda position: (self.tried[position].share, position))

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
            # Stopping early would report a lucky risk, so it is done only for one that is far off.
            aim = self.bound if replicates == most else self.bound / 2
            is_safe, is_unsafe = fresh.at_most(rate) <= aim, fresh.at_least(rate) > self.bound
            if is_safe or is_unsafe:
                return fresh if is_safe == safe else None
        return None

    def _look_at(self, positions: Array) -> None:
        wanted, numbers = np.unique(positions), range(min(self.first_look, self.replicates))
        self.tried |= zip(wanted.tolist(), self.measure(wanted, numbers, 0), strict=True)

    def _look_closer(self, position: float) -> None:
        known = self.tried[position]
        numbers = range(known.replicates, min(_CLOSER * known.replicates, self.replicates))
        (more,) = self.measure(np.array([position]), numbers, 0)
        self.tried[position] = known.plus(more)
