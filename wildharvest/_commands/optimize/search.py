"""Find the setting with the best mean objective whose true risk is shown to be within a bound.

Every candidate lives through the same years. The ranges are scanned, the best of the scan are bred
by differential evolution (Storn and Price 1997), and a quadratic through the neighbourhood of the
leader evens out the noise that is left. All that only proposes settings. The claim that one is safe
rests on an exact test with fresh draws, and all the tests share an error rate of 5%.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import combinations_with_replacement
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import differential_evolution, minimize
from scipy.special import ndtri

from aggregate.quasi_random import sobol_points
from lifecycle.formula.values import Array
from wildharvest._studies.risk import Risk

Point: TypeAlias = tuple[float, ...]  # each lever's position in its range, from 0 to 1

CONFIRMING = 4  # times as many replicates as a finalist
# Each test's error rate, and the standard errors by which a setting is expected to pass it.
_ATTEMPTS = ((0.035, 0.7), (0.01, 1.5), (0.003, 3.0), (0.001, math.inf), (0.001, math.inf))
_OVERHANG = 0.1  # past each end of a range, so that evolution can land on the end itself
_STEP_BACK = 0.9
_FRONTIER = 10  # points


class Outlook(NamedTuple):
    """What one setting came to, in each replicate."""

    objectives: Array
    shortfalls: Array  # above zero where it fell too low

    @property
    def mean(self) -> float:
        return float(self.objectives.mean())

    @property
    def risk(self) -> Risk:
        return Risk(int((self.shortfalls > 0).sum()), len(self.shortfalls))

    def is_behind(self, other: "Outlook", errors: float) -> bool:
        """Whether its objective is lower by more than so many paired standard errors."""
        shared = min(len(self.objectives), len(other.objectives))
        paired = other.objectives[:shared] - self.objectives[:shared]
        return bool(paired.mean() > errors * paired.std() / math.sqrt(shared))


@dataclass
class Search:
    """A search of the unit cube.

    Attributes:
        measure: Gives the outlooks at some points, from this many replicates. Its last argument
            counts the fresh seeds that have been asked for; with 0, all share the study's own.
        snap: Moves points, one in each row, to the nearest that the levers allow.
        bound: The greatest risk that is accepted; 1 accepts any.
        glance: The replicates for a first look at a setting, unless a quarter of all is more.
    """

    measure: Callable[[Array, int, int], list[Outlook]]
    snap: Callable[[Array], Array]
    levers: int
    bound: float
    replicates: int
    seed: int
    glance: int = 256
    tried: dict[Point, Outlook] = field(default_factory=dict)
    fresh_seeds: int = 0

    def run(self, hints: Iterable[Point] = ()) -> Point | None:
        """Return the winner, or None if no setting was shown to be safe."""
        leader = self.evolve(hints, generations=1 + 4 * self.levers)
        peak = self._smoothed(leader)
        if self.bound >= 1:
            return self._choose(1, peak, set()) or leader
        failed: set[Point] = set()
        error = math.sqrt(self.bound * (1 - self.bound) / self.replicates)
        for place, (error_rate, caution) in enumerate(_ATTEMPTS, start=1):
            margin = error * (caution - float(ndtri(error_rate)) / math.sqrt(CONFIRMING))
            chosen = None
            if caution < math.inf:
                chosen = self._choose(max(self.bound - margin, 0), peak, failed)
            elif place < len(_ATTEMPTS):  # the last is for the safest setting of all
                chosen = self._best_within(0, self._nearly_as_rich(failed))
            chosen = chosen or self._safest(failed)
            if chosen is None:
                break
            (fresh,) = self.afresh([chosen], CONFIRMING * self.replicates)
            if fresh.risk.at_most(error_rate) <= self.bound:
                return chosen
            failed.add(chosen)
        return None

    def evolve(self, hints: Iterable[Point], generations: int) -> Point:
        """Return the setting that seems best on a few replicates."""
        corners = np.array([[0.0], [1.0]]).repeat(self.levers, axis=1)
        scan = np.vstack([self._design(2 ** min(3 + self.levers, 7)), corners, *hints])
        self._try(scan, self._rough)
        size = max(abs(outlook.mean) for outlook in self.tried.values()) or 1.0

        def energy(point: Point) -> float:
            """Any safe setting beats any other, and of those the less unsafe is the better."""
            outlook = self.tried[point]
            if outlook.risk.share <= self.bound:
                return -math.atan(outlook.mean / size)
            return 2 + outlook.risk.share + float(np.maximum(outlook.shortfalls, 0).mean())

        parents = np.array(sorted(self.tried, key=energy)[: 2 + 6 * self.levers])
        differential_evolution(
            lambda columns: np.array([energy(p) for p in self._try(columns.T, self._rough)]),
            [(-_OVERHANG, 1 + _OVERHANG)] * self.levers,
            init=np.resize(parents, (max(len(parents), 5), self.levers)),
            maxiter=generations,
            recombination=0.9,
            tol=0,
            seed=np.random.default_rng(self.seed),
            polish=False,
            updating="deferred",
            vectorized=True,
        )
        return min(self.tried, key=energy)

    def afresh(self, points: Iterable[Point], replicates: int) -> list[Outlook]:
        """Measure points on draws that have had no part in any choice."""
        self.fresh_seeds += 1
        return self.measure(np.array(list(points)), replicates, self.fresh_seeds)

    def all_unsafe(self) -> bool:
        return all(outlook.risk.interval[0] > self.bound for outlook in self.tried.values())

    def frontier(self, winner: Point | None) -> list[Point]:
        """Return a few settings, evenly spread, that no other beats on both objective and risk.

        They are spread by the root of the risk, since the small risks are those that matter.
        """
        if winner is not None:
            richest = max(self.tried, key=lambda point: self.tried[point].mean)
            self._try(np.linspace(winner, richest, 8), self._rough)
        points = list(self.tried)
        pairs = np.array([(one.risk.share**0.5, one.mean) for one in self.tried.values()])
        kept = unbeaten(*pairs.T)
        steps = np.diff(pairs[kept] / np.maximum(np.ptp(pairs[kept], axis=0), 1e-300), axis=0)
        along = np.concatenate([[0], np.hypot(*steps.T).cumsum()])
        nearest = abs(along - np.linspace(0, along[-1], _FRONTIER)[:, None]).argmin(axis=1)
        chosen = [points[kept[place]] for place in np.unique(nearest)]
        return list(dict.fromkeys([*chosen, *([winner] if winner else [])]))

    @property
    def _rough(self) -> int:
        return max(self.replicates // 4, min(self.replicates, self.glance))

    def _smoothed(self, leader: Point) -> Point:
        """Measure the leader's neighbourhood in full, and return the top of a quadratic there."""
        best = self.tried[leader]
        close = [
            point
            for point, outlook in self.tried.items()
            if outlook.risk.share <= max(self.bound, best.risk.share)
            and not outlook.is_behind(best, errors=6)
        ]
        reach = np.clip(abs(np.array(close) - leader).max(axis=0), 0.02, 0.2)
        low, high = np.maximum(leader - reach, 0), np.minimum(leader + reach, 1)
        design = low + self._design(2 ** min(2 + self.levers, 7)) * (high - low)
        points = self._try(np.vstack([design, leader]), self.replicates)
        scaled = (np.array(points) - low) / (high - low)
        means = np.array([self.tried[point].mean for point in points])
        means = (means - means.mean()) / (means.std() or 1)
        weights = np.linalg.lstsq(_terms(scaled), means)[0]
        top = minimize(
            lambda x: -(_terms(x[None]) @ weights)[0],
            scaled[means.argmax()],
            bounds=[(0, 1)] * self.levers,
        )
        return self._try((low + top.x * (high - low))[None], self.replicates)[0]

    def _choose(self, aim: float, peak: Point, failed: set[Point]) -> Point | None:
        """Return the best finalist whose risk seems within `aim`, moved up to the edge of that."""
        best = self._best_within(aim, failed)
        for _ in range(3):
            if best is None or not self._step_towards_the_edge(best, aim):
                break
            best = self._best_within(aim, failed)
        if best is None or peak in failed or self.tried[peak].risk.share > aim:
            return best
        return best if self.tried[peak].is_behind(self.tried[best], errors=3) else peak

    def _best_within(self, aim: float, failed: set[Point]) -> Point | None:
        """A setting that seems best on a few replicates is first measured in full."""
        while True:
            safe = [p for p, o in self.tried.items() if o.risk.share <= aim and p not in failed]
            safe.sort(key=lambda point: -self.tried[point].mean)
            if not safe or self._is_finalist(safe[0]):
                return safe[0] if safe else None
            self._try(np.array(safe[:4]), self.replicates)

    def _step_towards_the_edge(self, point: Point, aim: float) -> bool:
        """Try settings on the way to the nearest one that is better but too risky, if any is."""
        own = self.tried[point]
        richer = [p for p, o in self.tried.items() if o.risk.share > aim and own.is_behind(o, 2)]
        if richer:
            nearest = min(richer, key=lambda other: math.dist(point, other))
            self._try(np.linspace(point, nearest, 4)[1:-1], self.replicates)
        return bool(richer)

    def _nearly_as_rich(self, failed: set[Point]) -> set[Point]:
        """With few replicates, a setting just short of one that failed would look no safer."""
        least = min(self.tried[point].mean for point in failed)
        poorest = min(outlook.mean for outlook in self.tried.values())
        level = poorest + _STEP_BACK * (least - poorest)
        return {point for point, outlook in self.tried.items() if outlook.mean >= level}

    def _safest(self, failed: set[Point]) -> Point | None:
        """Return the setting of least risk, unless even that is clearly unsafe."""
        hopeful = {
            point: (outlook.risk.share, outlook.shortfalls.mean())
            for point, outlook in self.tried.items()
            if point not in failed and outlook.risk.interval[0] <= self.bound
        }
        return min(hopeful, key=hopeful.__getitem__, default=None)

    def _is_finalist(self, point: Point) -> bool:
        return self.tried[point].risk.replicates >= self.replicates

    def _design(self, count: int) -> Array:
        if self.levers == 1:
            return np.linspace(0, 1, count + 1)[:, None]
        return sobol_points(self.levers, count, self.seed)

    def _try(self, positions: Array, replicates: int) -> list[Point]:
        """Measure whichever of these are not yet known so well, and return them all as points."""
        points = [tuple(row) for row in self.snap(np.clip(positions, 0, 1)).tolist()]
        wanted = [
            point
            for point in dict.fromkeys(points)
            if point not in self.tried or self.tried[point].risk.replicates < replicates
        ]
        if wanted:
            self.tried |= zip(wanted, self.measure(np.array(wanted), replicates, 0), strict=True)
        return points


def unbeaten(risks: Array, means: Array) -> NDArray[np.intp]:
    """Return, by rising risk, the places of those that every safer one falls short of."""
    order = np.lexsort((-means, risks))
    best_so_far = np.maximum.accumulate(np.concatenate([[-np.inf], means[order][:-1]]))
    return order[means[order] > best_so_far]


def _terms(points: Array) -> Array:
    """Return the terms of a quadratic, with a row for each point."""
    columns = [np.ones(len(points)), *points.T]
    return np.column_stack([a * b for a, b in combinations_with_replacement(columns, 2)])
