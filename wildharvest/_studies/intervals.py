"""The one rule for the 95% interval of a mean, or of a paired difference between means.

It is Student's interval, made a little longer on the side of any skew (Johnson 1978, Journal of the
American Statistical Association 73:536-544). That fails where a few rare replicates carry the mean.
So where the data or the scenario show that they may, the interval is Gaffke's, which allows for one
outcome that has not come up. The estimate then says why.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from lifecycle.formula.values import Array
from validation.intervals import closer_upper_bound, upper_bound
from wildharvest._studies.risk import Risk

NOTABLE = 0.05  # of the larger value, or of certainty for a risk
ERROR_RATE = 0.025  # on each side

# The reasons for allowing for an outcome that has not come up.
NEAR_A_THRESHOLD = "a rate jumps at a density that chance could reach"
RARE_YEARS = "rare years or draws can move it a long way"
NEARLY_CONSTANT = "nearly all the replicates gave the same value"
OUTLIERS = "a few replicates lie far from the rest"
FAR_FROM_EXACT = "the replicates missed outcomes that the exact mean includes"

_COCHRAN = 25  # times the squared skewness: the replicates that Student's interval needs
_CLEAR_SKEW = 3.3  # standard errors, which a normal sample passes once in a thousand
_FEWEST_THAT_DIFFER = 10
_ROUNDING = 1e-9
_FAR = 5  # standard errors
_MOST_LENGTHENING = 0.3  # of one side


class RareYear(NamedTuple):
    """A year or a draw that is too rare to count on meeting, and what it does to a measure."""

    chance: float
    change: float


@dataclass(frozen=True, eq=False)
class Sample:
    """One measure in each replicate, and what the scenario says of its rare values.

    Attributes:
        searched: The equations' value through many sequences of years, beginning with the
            replicates' own. It has one value if no year is random, and none if it is not known.
        one_individual: What a single individual would make it.
        is_described: The equations know of all that acts on the individuals.
        is_exact: They also give the individuals' true mean.
        is_a_risk: Each value is 0 or 1.
    """

    observed: Array
    searched: Array = field(default_factory=lambda: np.zeros(0))
    rare_years: Mapping[str, RareYear] = field(default_factory=dict)
    one_individual: float = 0.0
    is_near_a_threshold: bool = False
    is_described: bool = False
    is_exact: bool = False
    is_a_risk: bool = False

    @property
    def mean(self) -> float:
        return float(self.observed.mean())

    @property
    def expected(self) -> Array:
        """The equations through the replicates' own years."""
        return self.searched[: len(self.observed)]

    @property
    def extremes(self) -> tuple[float, float]:
        """Its range in either reading, from nothing to one individual at the least."""
        seen = np.hstack([0, self.one_individual, self.observed, self.searched])
        return float(seen.min()), float(seen.max())


Terms = Sequence[tuple[float, Sample]]  # each with its weight


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
    widened_because: str = ""


def mean_of(sample: Sample) -> Estimate:
    if sample.is_a_risk and len(sample.observed) > 1:
        risk = Risk(int(sample.observed.sum()), len(sample.observed))
        return Estimate(risk.share, *risk.interval)
    found = contrast([(1, sample)])
    return found._replace(low=max(found.low, 0.0)) if sample.extremes[0] == 0 else found


def difference(one: Sample, other: Sample, error_rate: float = ERROR_RATE) -> Estimate:
    """Return the first minus the second, replicate by replicate."""
    if one is other and len(one.observed) > 1:
        return Estimate(0.0, 0.0, 0.0)
    return contrast([(1, one), (-1, other)], error_rate)


def is_notable(share: float) -> bool:
    """Whether a difference matters in practice. It is judged to the nearest whole per cent."""
    return round(share, 2) > NOTABLE


def is_clearly_ahead(one: Sample, other: Sample, comparisons: int = 1) -> bool:
    """Whether one mean is the higher by enough to matter, and by more than chance.

    The chance of a false alarm is shared among so many `comparisons`.
    """
    size = 1.0 if one.is_a_risk else max(abs(one.mean), abs(other.mean))
    if not is_notable((one.mean - other.mean) / (size or 1)):
        return False
    return difference(one, other, ERROR_RATE / comparisons).low > 0


def contrast(terms: Terms, error_rate: float = ERROR_RATE) -> Estimate:
    """Return a weighted sum of means whose replicates are paired."""
    values = _weighted_sum([(weight, sample.observed) for weight, sample in terms])
    mean = float(values.mean())
    if len(values) < 2:
        return Estimate(mean, np.nan, np.nan)
    least, most = np.sort([[w * end for end in sample.extremes] for w, sample in terms]).sum(axis=0)
    reason, unseen = _reason_to_widen(terms, values, (least, most))
    if reason == NEARLY_CONSTANT and not terms[0][1].is_a_risk and _changes_nothing(terms, values):
        reach = max(sample.one_individual for _, sample in terms)
        margin = float(upper_bound(values, reach, error_rate))
        return Estimate(mean, 0.0 - margin, margin)
    if reason:
        low = 0.0 - closer_upper_bound(-values, -unseen[0], error_rate)
        high = closer_upper_bound(values, unseen[1], error_rate)
    else:
        low, high = _student(values, error_rate)
    if (exact := _missed_exact_mean(terms, values)) is not None:
        low, high, reason = min(low, exact), max(high, exact), reason or FAR_FROM_EXACT
    if terms[0][1].is_a_risk:
        low, high = max(low, least), min(high, most)
    return Estimate(mean, low, high, reason if low < high else "")


def _student(values: Array, error_rate: float) -> tuple[float, float]:
    count = len(values)
    t = -stdtrit(count - 1, error_rate)
    lengthening = _skewness(values) * (2 * t**2 + 1) / (6 * np.sqrt(count))
    below, above = t + np.clip([-lengthening, lengthening], 0, _MOST_LENGTHENING * t)
    error = _standard_error(values)
    return float(values.mean() - below * error), float(values.mean() + above * error)


def _reason_to_widen(
    terms: Terms, values: Array, whole_range: tuple[float, float]
) -> tuple[str, tuple[float, float]]:
    """Return any reason, and the lowest and highest values to allow for."""
    count, is_a_risk = len(values), terms[0][1].is_a_risk
    if not is_a_risk and any(sample.is_near_a_threshold for _, sample in terms):
        return NEAR_A_THRESHOLD, whole_range
    possible, chances = _in_the_equations(terms)
    within_reach = (float(possible.min()), float(possible.max()))
    commonest = np.unique(values, return_counts=True)[1].max()
    if 2 * commonest >= count and count - commonest < _FEWEST_THAT_DIFFER:
        ends = (*whole_range, *within_reach)
        return NEARLY_CONSTANT, whole_range if is_a_risk else (min(ends), max(ends))
    deviations = possible - chances @ possible
    variance = max(chances @ deviations**2, values.var())
    if not is_a_risk and count * variance**3 < _COCHRAN * (chances @ deviations**3) ** 2:
        shift = values.mean() - chances @ possible  # the individuals need not follow the equations
        return RARE_YEARS, (within_reach[0] + min(shift, 0), within_reach[1] + max(shift, 0))
    skewness = abs(_skewness(values))
    if skewness > _CLEAR_SKEW * np.sqrt(6 / count) and count < _COCHRAN * skewness**2:
        return OUTLIERS, (float(values.min()), float(values.max()))
    return "", whole_range


def _changes_nothing(terms: Terms, values: Array) -> bool:
    """Whether a difference is zero in every replicate, and in the equations whatever the years."""
    if len(terms) < 2 or values.any() or not all(sample.is_described for _, sample in terms):
        return False
    size = max(np.abs(sample.searched).max() for _, sample in terms)
    return bool(np.abs(_in_the_equations(terms)[0]).max() <= _ROUNDING * size)


def _in_the_equations(terms: Terms) -> tuple[Array, Array]:
    """Return the values that random years and draws can give a contrast, with their chances."""
    if not all(sample.searched.size for _, sample in terms):
        return np.zeros(1), np.ones(1)
    searched = _weighted_sum([(weight, sample.searched) for weight, sample in terms])
    rare: dict[str, RareYear] = {}
    for weight, sample in terms:
        for name, year in sample.rare_years.items():
            chance, change = rare.get(name, (0.0, 0.0))
            rare[name] = RareYear(max(chance, year.chance), change + weight * year.change)
    possible = np.append(searched, [searched.mean() + year.change for year in rare.values()])
    chances = np.full(len(searched), 1 / len(searched))
    chances = np.append(chances, [year.chance for year in rare.values()])
    return possible, chances / chances.sum()


def _missed_exact_mean(terms: Terms, values: Array) -> float | None:
    """Return the true mean for these years, if it is known and the replicates are far from it."""
    if not all(sample.is_exact for _, sample in terms):
        return None
    expected = _weighted_sum([(weight, sample.expected) for weight, sample in terms])
    rounding = _ROUNDING * max(abs(sample.mean) for _, sample in terms)
    gaps = values - expected
    is_far = abs(gaps.mean()) > _FAR * _standard_error(gaps) + rounding
    return float(expected.mean()) if is_far else None


def _weighted_sum(parts: Sequence[tuple[float, Array]]) -> Array:
    """Summing each side apart leaves exactly zero where a factor changes nothing."""
    added = sum(weight * values for weight, values in parts if weight > 0)
    taken_away = sum(-weight * values for weight, values in parts if weight < 0)
    return np.asarray(added - taken_away)


def _skewness(values: Array) -> float:
    spread = values.std()
    return float(np.mean(((values - values.mean()) / spread) ** 3)) if spread else 0.0


def _standard_error(values: Array) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values)))
