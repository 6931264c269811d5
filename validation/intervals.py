"""Confidence bounds for a mean that hold for few replicates, skewed samples and rare events.

Gaffke's bound (2005, Mathematical Methods of Statistics 14:451-467) adds to the sample one point
at the most extreme value that could have come up. It is a quantile of the mean of those points,
with weights drawn from a flat Dirichlet distribution. For data that are 0 or 1, it is Clopper and
Pearson's bound.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainccinv, stdtrit

from lifecycle.formula.values import Array

_LEVELS, _HALVINGS = 256, 24


def upper_bound(sample: ArrayLike, extreme: ArrayLike, rate: float) -> Array:
    """Return a bound that the true mean is above in at most a share `rate` of samples.

    It is never narrower than Student's bound, and is infinite for one replicate.

    Args:
        sample: Independent replicates, along the last axis.
        extreme: The highest value to allow for, though it has not come up. It is broadcast over
            the leading axes. The sample's own highest is used where that is higher.
        rate: The one-sided error rate, such as 0.025.
    """
    values = np.asarray(sample, dtype=float)
    n = values.shape[-1]
    if n < 2:
        return np.full(values.shape[:-1], np.inf)
    mean = values.mean(axis=-1)
    deviations = values - mean[..., None]
    reach = np.maximum(extreme, values.max(axis=-1)) - mean
    squares = np.einsum("...i,...i->...", deviations, deviations)
    cubes = np.einsum("...i,...i,...i->...", deviations, deviations, deviations)

    gaffke = _dirichlet_margin(n, squares, cubes, reach, rate)
    # Three moments miss the far tail when outliers lie on both sides. That tail comes from the
    # weight of the extra point, whose quantile is known exactly.
    unseen = reach * (1 - rate ** (1 / n))
    student = -stdtrit(n - 1, rate) * np.sqrt(squares / (n * (n - 1)))
    return np.asarray(mean + np.maximum(np.maximum(gaffke, unseen), student))


def lower_bound(sample: ArrayLike, extreme: ArrayLike, rate: float) -> Array:
    """Return the mirror image of `upper_bound`; `extreme` is the lowest value to allow for."""
    mirrored = upper_bound(-np.asarray(sample, dtype=float), -np.asarray(extreme, float), rate)
    return np.asarray(0.0 - mirrored)


def closer_upper_bound(sample: Array, extreme: float, rate: float) -> float:
    """Return `upper_bound` for one sample, at more cost and without its one shortfall.

    That is up to a tenth of the margin, where a few outliers lie opposite the extreme. So here only
    the sample is replaced by two values, and the extra point has its exact weight.
    """
    bound, n, mean = float(upper_bound(sample, extreme, rate)), len(sample), sample.mean()
    reach, third = max(extreme, sample.max()) - mean, np.mean((sample - mean) ** 3)
    if not third < 0 < reach:
        return bound
    own = _margin_of_two_values(n, sample.var(), third, (np.arange(_LEVELS) + 0.5) / _LEVELS)
    room = np.maximum(reach - own, 1e-300)
    low, high = 0.0, reach
    for _ in range(_HALVINGS):
        margin = (low + high) / 2
        chance_above = np.mean((np.minimum(reach - margin, room) / room) ** n)
        low, high = (margin, high) if chance_above > rate else (low, margin)
    return max(bound, float(mean + low))


def _dirichlet_margin(n: int, squares: Array, cubes: Array, reach: Array, rate: float) -> Array:
    """Return how far Gaffke's bound lies above the sample's mean.

    The weighted mean's first three moments depend only on those of the points. So the points are
    replaced by two values with the same three, whose weighted mean is a scaled beta variable.

    Args:
        squares: The sum of the squared deviations from the sample's mean; `cubes` likewise.
        reach: How far the extra point lies above that mean.
    """
    points = n + 1
    shift = reach / points
    variance = np.maximum((squares + reach**2) / points - shift**2, 0)
    third = (cubes + reach**3) / points - 3 * shift * variance - shift**3
    return shift + _margin_of_two_values(points, variance, third, rate)


def _margin_of_two_values(points: int, variance: Array, third: Array, rate: ArrayLike) -> Array:
    cubed_spread = variance**1.5
    skew = third / np.where(cubed_spread > 0, cubed_spread, np.inf)
    high_share = np.clip((1 - skew / np.sqrt(skew**2 + 4)) / 2, 1 / points, 1 - 1 / points)
    quantile = betainccinv(points * high_share, points * (1 - high_share), rate)
    distance = np.sqrt(variance / (high_share * (1 - high_share)))
    return np.asarray(distance * (quantile - high_share))
