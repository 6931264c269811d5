"""The posterior of a life cycle of stages. Fates are multinomial, and recruits are Poisson."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from aggregate.inference.posterior import fates, years
from aggregate.inference.posterior.fates import Question
from aggregate.inference.posterior.priors import Priors
from lifecycle.formula.values import Array

_FURTHEST = 7.5  # probits
_LEANINGS = {"survival": 1, "growth": 1, "shrinking": -1}


@dataclass(frozen=True)
class Interval:
    """What one census and the next showed. Those of one name are of the same years.

    Attributes:
        moves: By the years that they were followed, the plants of each fate and stage. The last
            fate is death.
        young: For seed and for clonal reproduction, the young by their stage and their parent's.
            One column holds them all, if their parents are unknown.
        parents: By the years until those were counted, the plants of each stage that stood before.
    """

    name: str
    moves: Mapping[float, Array]
    young: Mapping[str, Array] = field(default_factory=dict)
    parents: Mapping[float, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class Life:
    """The mean matrices of one treatment, and the intervals behind them.

    Attributes:
        fruit_errors: If the parents are unknown, the relative error of each stage's mean fruit.
    """

    survival: Array
    births: Mapping[str, Array]
    intervals: Sequence[Interval]
    fruit_errors: Array | None = None


class Chance(NamedTuple):
    """The draws of one question's chance. `sds` and `links` are None if it does not vary."""

    question: Question
    estimate: float
    draws: Array
    sds: Array | None
    links: Array | None
    is_unsettled: bool
    is_mostly_prior: bool


class Crop(NamedTuple):
    """The draws of the young of some stages, which rise and fall together from year to year."""

    part: str
    parents: list[int]
    draws: Array  # by draw, the young's stage, and each of `parents`
    sds: Array | None
    links: Array | None
    is_unsettled: bool
    seen: float  # young


class Rates(NamedTuple):
    chances: list[Chance]
    crops: list[Crop]


def estimate(lives: Sequence[Life], priors: Priors, rng: np.random.Generator) -> list[Rates]:
    """Return the draws for each treatment. They share their good and bad years."""
    spans: dict[str, float] = {}
    for interval in (one for life in lives for one in life.intervals):
        plants = [counted.sum() for counted in interval.moves.values()]
        spans[interval.name] = max(float(np.average([*interval.moves], weights=plants)), 1.0)
    parts = [_Counts(life, list(spans), priors) for life in lives]
    sampled = years.sample(_AllCounts(parts, np.array([*spans.values()])), rng)
    ends = np.cumsum([len(part.scales) for part in parts])[:-1]
    split = zip(*(np.split(own, ends, axis=-1) for own in sampled), strict=True)
    return [part.rates(years.Sampled(*own), rng) for part, own in zip(parts, split, strict=True)]


def young_found(survival: Array, births: Array, parents: Mapping[float, Array]) -> Array:
    """Return the young that live to be counted. The matrices may be stacked."""
    found = np.zeros(survival.shape[:-2])
    for length, plants in parents.items():
        with_young, without = (_power(own, length) for own in (survival + births, survival))
        found = found + ((with_young - without) @ plants).sum(axis=-1)
    return found


def _power(matrix: Array, length: float) -> Array:
    """An interval of 4.3 years is one of 4 with chance 0.7, and of 5 with 0.3."""
    power, part = np.linalg.matrix_power(matrix, int(length)), length % 1
    return (1 - part) * power + part * matrix @ power


class _Counts:
    """One treatment's rates: the chances, and then a factor on each crop of young."""

    def __init__(self, life: Life, names: list[str], priors: Priors) -> None:
        self._life, self.priors = life, priors
        weights = fates.prior_weights(life.survival, priors)
        self.questions = list(fates.questions_of(weights))
        self.prior_yes, self.prior_no = fates.answers(self.questions, weights)
        self._crops = [
            (part, parents)
            for part, births in life.births.items()
            if births.any() and any(part in one.young for one in life.intervals)
            for parents in self._families(births)
        ]
        self._count_the_moves(names)
        self._count_the_young(names)
        whole = np.vstack([life.survival, np.maximum(1 - life.survival.sum(axis=0), 0)])
        yes, no = fates.answers(self.questions, whole)
        self.estimates = yes / np.maximum(yes + no, 1e-300)
        scales = [
            priors.years * (one.kind == "survival" or (one.past is None and 0 < estimate < 1))
            for one, estimate in zip(self.questions, self.estimates, strict=True)
        ]
        self.scales = np.array([*scales, *[priors.crop_scale] * len(self._crops)])
        leanings = [_LEANINGS[one.kind] for one in self.questions] + [1] * len(self._crops)
        self.leanings = priors.together * np.array(leanings) * (self.scales > 0)
        # Who was in which stage between the censuses is unseen. At first, the estimates guess it.
        followed = np.zeros((len(names), 1, len(life.survival)))
        for one in life.intervals:
            followed[names.index(one.name)] = sum(y * n.sum(axis=0) for y, n in one.moves.items())
        moves = self._seen[1] if self.is_yearly else whole * followed
        self.yes, self.no = (own.T for own in fates.answers(self.questions, moves))

    def _families(self, births: Array) -> list[list[int]]:
        bearing = np.flatnonzero(births.any(axis=0)).tolist()
        return [[stage] for stage in bearing] if self._life.fruit_errors is None else [bearing]

    def _count_the_moves(self, names: list[str]) -> None:
        lengths = {length for one in self._life.intervals for length in one.moves}
        self.is_yearly, size = lengths == {1}, len(self._life.survival) + 1
        self._seen = np.zeros((int(max(lengths)) + 1, len(names), size, size))
        self._parts = np.zeros(self._seen.shape[:2])
        for one in self._life.intervals:
            for length, plants in one.moves.items():
                self._seen[int(length), names.index(one.name), :, :-1] += plants
                self._parts[int(length), names.index(one.name)] += length % 1 * plants.sum()
        self._parts /= np.maximum(self._seen.sum(axis=(2, 3)), 1e-300)

    def _count_the_young(self, names: list[str]) -> None:
        self.young, self.expected = np.zeros((2, len(self._crops), len(names)))
        for row, (part, parents) in enumerate(self._crops):
            for one in (one for one in self._life.intervals if part in one.young):
                expected = young_found(self._life.survival, self._born(part, parents), one.parents)
                if expected > 0:
                    place = row, names.index(one.name)
                    self.young[place] = self._counted(one, part, parents).sum()
                    self.expected[place] = expected

    def _born(self, part: str, parents: list[int]) -> Array:
        births = self._life.births[part]
        return births * np.isin(np.arange(len(births)), parents)

    def _counted(self, interval: Interval, part: str, parents: list[int]) -> Array:
        """Return the young of these parents, by their own stage."""
        young = interval.young[part]
        return (young[:, parents] if self._life.fruit_errors is None else young).sum(axis=1)

    def fill_in(self, chances: Array, rng: np.random.Generator) -> None:
        matrix = fates.matrices(self.questions, chances.swapaxes(1, 2))
        moves = fates.yearly_moves(matrix, self._seen.round().astype(np.int64), self._parts, rng)
        self.yes, self.no = (own.swapaxes(1, 2) for own in fates.answers(self.questions, moves))

    def rates(self, sampled: years.Sampled, rng: np.random.Generator) -> Rates:
        def variation(place: int) -> tuple[Array | None, Array | None, bool]:
            is_unsettled = bool(sampled.is_unsettled[place])
            if not self.scales[place]:
                return None, None, is_unsettled
            return sampled.sds[:, place], sampled.links[:, place], is_unsettled

        count = len(self.questions)
        chances, weight = ndtr(sampled.means[:, :count]), self.prior_yes + self.prior_no
        prior_variance = self.prior_yes * self.prior_no / (weight**2 * (weight + 1))
        is_vague = (chances.var(axis=0) > 0.4 * prior_variance).tolist()
        found = Rates([], [])
        for i, one in enumerate(self.questions):
            estimate = float(self.estimates[i])
            found.chances.append(Chance(one, estimate, chances[:, i], *variation(i), is_vague[i]))
        for row, (part, parents) in enumerate(self._crops):
            factors = np.exp(sampled.means[:, count + row])
            births = self._births(part, parents, factors, chances, rng)[:, :, parents]
            young = float(self.young[row].sum())
            found.crops.append(Crop(part, parents, births, *variation(count + row), young))
        return found

    def _births(
        self,
        part: str,
        parents: list[int],
        factors: Array,
        chances: Array,
        rng: np.random.Generator,
    ) -> Array:
        """Draw how the young are shared among the stages. Their number is that of `factors`."""
        life, estimate = self._life, self._born(part, parents)
        intervals = [one for one in life.intervals if part in one.young]
        counts = sum(self._counted(one, part, parents) for one in intervals) + self.priors.recruits
        counts, size = np.maximum(counts, 0.5), (len(factors), len(estimate))
        births = estimate * (rng.gamma(counts, size=size) / counts)[:, :, None]
        if life.fruit_errors is not None:
            variance = np.maximum(life.fruit_errors, 1e-6) ** 2
            births *= rng.gamma(1 / variance, variance, size)[:, None]
        standing: dict[float, Array] = {}
        for length, plants in (pair for one in intervals for pair in one.parents.items()):
            standing[length] = standing.get(length, 0) + plants
        # Where fewer of the young live until a census, more must have been born.
        survival = fates.matrices(self.questions, chances)[:, :-1, :-1]
        wanted = factors * young_found(life.survival, estimate, standing)
        for power in [1.0] if self.is_yearly else [0.6] * 12:
            found = np.maximum(young_found(survival, births, standing), 1e-300)
            births *= ((wanted / found) ** power)[:, None, None]
        return births


class _AllCounts(years.Evidence):
    def __init__(self, parts: Sequence[_Counts], spans: Array) -> None:
        self._parts, self.spans = parts, spans
        self.is_chance = np.hstack([np.arange(len(p.scales)) < len(p.questions) for p in parts])
        self.is_log = ~self.is_chance
        self.scales = np.hstack([part.scales for part in parts])
        self.leanings = np.hstack([part.leanings for part in parts])
        self._prior_yes = np.hstack([part.prior_yes for part in parts])
        self._prior_no = np.hstack([part.prior_no for part in parts])
        self._prior_young = parts[0].priors.recruits
        self._young = np.vstack([part.young for part in parts])
        self._expected = np.vstack([part.expected for part in parts])
        self._gather_the_answers()
        yes, plants = self._yes[0], self._yes[0] + self._no[0]
        chance = (yes.sum(axis=1) + 0.5) / (plants.sum(axis=1) + 1)
        curvature = np.exp(-(ndtri(chance) ** 2)) / (2 * np.pi * chance * (1 - chance))
        self.guess = np.zeros(len(self.scales))
        self.guess[self.is_chance] = ndtri(chance)
        self.information = np.zeros((len(self.scales), len(spans)))
        self.information[self.is_chance] = plants * curvature[:, None]
        self.information[self.is_log] = np.minimum(self._young + 0.5, 4 * self._expected)

    def _gather_the_answers(self) -> None:
        by_chain = np.zeros((years.CHAINS, 1, 1))
        self._yes = np.concatenate([part.yes + by_chain for part in self._parts], axis=1)
        self._no = np.concatenate([part.no + by_chain for part in self._parts], axis=1)

    def log_likelihood(self, rates: Array) -> Array:
        found = np.empty(rates.shape)
        chance, logs = self._chances(rates), np.minimum(rates[:, self.is_log], 100)
        found[:, self.is_chance] = self._yes * np.log(chance) + self._no * np.log(1 - chance)
        found[:, self.is_log] = self._young * logs - self._expected * np.exp(logs)
        return found

    def _chances(self, rates: Array) -> Array:
        return ndtr(np.clip(rates[:, self.is_chance], -_FURTHEST, _FURTHEST))

    def log_prior(self, means: Array) -> Array:
        """A chance's is a beta distribution, and a crop's a gamma with no rate."""
        found, probits = self._prior_young * means, means[:, self.is_chance]
        of_yes = (self._prior_yes - 1) * log_ndtr(probits)
        found[:, self.is_chance] = (
            of_yes + (self._prior_no - 1) * log_ndtr(-probits) - probits**2 / 2
        )
        return found

    def fill_in(self, rates: Array, rng: np.random.Generator) -> bool:
        if all(part.is_yearly for part in self._parts):
            return False
        ends = np.cumsum([len(part.questions) for part in self._parts])[:-1]
        for part, own in zip(
            self._parts, np.split(self._chances(rates), ends, axis=1), strict=True
        ):
            if not part.is_yearly:
                part.fill_in(own, rng)
        self._gather_the_answers()
        return True
