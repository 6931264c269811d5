"""What a check finds, and how many checks share one false-alarm rate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, ndtri

FALSE_ALARM_RATE = 0.01
_ROUNDING = 1e-7
_LARGEST_Z = 1e6  # stands for an outcome that cannot happen


@dataclass(frozen=True)
class Check:
    """A number that passes when it is no greater than its limit.

    A statistical check gives the largest z among its `comparisons`, and gets its limit from
    `share_false_alarms`, once all the checks of a call are known.
    """

    name: str
    measure: str
    value: float
    limit: float = np.nan
    where: str = ""
    comparisons: int = 0
    scenario: str = ""

    @property
    def passed(self) -> bool:
        return bool(self.value <= self.limit)

    @classmethod
    def largest(cls, name: str, z: ArrayLike, place: Callable[..., str], counted: int) -> Self:
        """Report the worst of an array of z values; `place` puts its indices into words."""
        size = np.nan_to_num(np.abs(z), nan=_LARGEST_Z, posinf=_LARGEST_Z)
        worst = np.unravel_index(np.argmax(size), size.shape)
        return cls(name, "largest z", float(size[worst]), np.nan, place(*worst), max(counted, 1))


def share_false_alarms(checks: Sequence[Check], rate: float = FALSE_ALARM_RATE) -> list[Check]:
    """Set the limits so that a correct engine fails any check in at most `rate` of calls.

    Bonferroni's rule holds however the comparisons are correlated.
    """
    limit = float(z_of(rate / max(1, sum(check.comparisons for check in checks))))
    return [replace(check, limit=limit) if check.comparisons else check for check in checks]


def strictest_rate_failed(checks: Sequence[Check]) -> float:
    """Return the lowest false-alarm rate at which these checks would raise an alarm."""
    if not all(check.passed for check in checks if not check.comparisons):
        return 0.0
    worst = max(check.value for check in checks if check.comparisons)
    return min(1.0, 2 * ndtr(-worst) * sum(check.comparisons for check in checks))


def z_of(p_value: ArrayLike) -> NDArray[np.float64]:
    """Return the z that is as surprising as a two-sided p-value."""
    return np.abs(ndtri(np.divide(p_value, 2)))


def count_z(excess: ArrayLike, variance: ArrayLike, size: ArrayLike = 1.0) -> NDArray[np.float64]:
    """Return z for a sum of single individuals' fates, allowing for a Poisson tail.

    This is the root of Bennett's (1962) exponent. It is the usual z when many events are
    expected, and stays modest when one event happens where a hundredth was expected.
    """
    gap, variance = _beyond_rounding(excess, size), np.maximum(variance, 1e-300)
    excess = np.maximum(gap - 0.5, 0)  # counts move in whole steps
    ratio = np.minimum(excess / variance, 1e300)
    exponent = (variance + excess) * np.log1p(ratio) - excess
    z = np.where(ratio < 1e-4, excess / np.sqrt(variance), np.sqrt(2 * np.maximum(exponent, 0)))
    return np.where((variance <= 1e-300) & (gap != 0), _LARGEST_Z, z)


def guarded_z(
    excess: ArrayLike, predicted: ArrayLike, observed: ArrayLike, size: ArrayLike = 1.0
) -> NDArray[np.float64]:
    """Return z for a sum of skewed terms, by the larger of its predicted and observed variance.

    The first guards against a rare large term that failed to come up, and the second against one
    that did.
    """
    variance = np.maximum(np.maximum(predicted, observed), 1e-300)
    return np.minimum(_beyond_rounding(excess, size) / np.sqrt(variance), _LARGEST_Z)


def _beyond_rounding(excess: ArrayLike, size: ArrayLike) -> NDArray[np.float64]:
    magnitude = np.abs(excess)
    return np.where(magnitude <= _ROUNDING + 1e-12 * np.abs(size), 0.0, magnitude)
