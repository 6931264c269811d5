"""The posterior of parameters that were fitted to counts.

A series misses its equations by errors of counting, which are new each year, and by the luck of the
stand, which piles up. Both are normal in the log. Their sizes are not known, and are averaged over.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

from aggregate.inference.posterior.walkers import Walked, walk
from lifecycle.formula.values import Array

PRIORS = ("counts",)
_SHARES_OF_LUCK = np.array([0.003, 0.03, 0.15, 0.5, 0.85, 0.97])
_SMALL = 0.05  # of a series's mean, added to it so that a count of zero has a log
_NUDGE = 1e-4


def estimate(
    model: Callable[[Array], Array],
    observed: Array,
    mode: Array,
    usual_miss: float,
    steps: int,
    rng: np.random.Generator,
) -> Walked:
    """Draw points of the unit cube.

    Args:
        model: Gives the counts by point, series, year and site.
        observed: By series, year and site; NaN where nobody counted.
        usual_miss: The prior's guess at a miss in the log, which is worth one count.
    """
    series = _counted_series(observed, usual_miss)

    def log_density(points: Array) -> Array:
        counts = model(points)
        each = [one.log_densities(counts[:, place]) for place, one in series.items()]
        return np.nan_to_num(logsumexp(each, axis=1).sum(axis=0), nan=-np.inf)

    return walk(log_density, mode, precision(model, observed, mode, usual_miss), steps, rng)


def precision(
    model: Callable[[Array], Array], observed: Array, mode: Array, usual_miss: float
) -> Array:
    """Return the inverse of the covariance, in the normal approximation."""
    nudges = _NUDGE * np.where(mode < 0.5, 1, -1)
    counts = model(np.vstack([mode, mode + np.diag(nudges)]))
    series = _counted_series(observed, usual_miss)
    each = (one.precision(counts[:, place], nudges) for place, one in series.items())
    return sum(each, np.zeros((len(mode),) * 2))


def _counted_series(observed: Array, usual_miss: float) -> dict[int, "_Series"]:
    return {
        place: _Series(own, usual_miss)
        for place, own in enumerate(observed)
        if not np.isnan(own[1:]).all()
    }


class _Series:
    def __init__(self, observed: Array, usual_miss: float) -> None:
        self._years, self._sites = np.nonzero(~np.isnan(observed[1:]))
        self._years += 1
        self._observed, self._prior = observed[self._years, self._sites], usual_miss**2
        self._small = _SMALL * (self._observed.mean() or 1)
        is_one_site = self._sites[:, None] == self._sites
        luck = np.minimum(self._years[:, None], self._years) * is_one_site
        errors = np.eye(len(luck)) + is_one_site  # that of the first count shifts all the others
        roots = np.linalg.cholesky(
            [share * luck + (1 - share) * errors for share in _SHARES_OF_LUCK]
        )
        self._whitening = np.linalg.inv(roots).swapaxes(1, 2)
        self._log_sizes = np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)

    def _misses(self, counts: Array) -> Array:
        """Return independent misses, by share of luck, point and count."""
        fitted = np.maximum(counts[:, self._years, self._sites], 0)
        return np.log((self._observed + self._small) / (fitted + self._small)) @ self._whitening

    def log_densities(self, counts: Array) -> Array:
        squares = (self._misses(counts) ** 2).sum(axis=2) + self._prior
        return -(len(self._observed) + 1) / 2 * np.log(squares) - self._log_sizes[:, None]

    def precision(self, counts: Array, nudges: Array) -> Array:
        """`counts` are at the mode, and then with each parameter nudged."""
        at_the_mode, *nudged = self._misses(counts)[self.log_densities(counts)[:, 0].argmax()]
        slopes = (nudged - at_the_mode) / nudges[:, None]
        spare = max(len(at_the_mode) + 1 - len(nudges), 1)
        return slopes @ slopes.T * spare / (at_the_mode @ at_the_mode + self._prior)
