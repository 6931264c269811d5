"""Maximise a likelihood that is a sum over plants, and say how sure the answer is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from lifecycle.errors import InputError
from lifecycle.formula.values import Array

Named: TypeAlias = Mapping[str, Any]  # each a number, or an array of draws

_STEP = 1e-4
_Z = 1.959964


@dataclass(frozen=True)
class Estimates:
    """Coefficients by name, and their covariance in the same order."""

    values: dict[str, float]
    covariance: Array

    @property
    def precision(self) -> Array:
        """A little is added to each variance, since very regular data can make one zero."""
        return np.asarray(np.linalg.inv(self.covariance + 1e-10 * np.eye(len(self.values))))

    def interval(self, name: str) -> tuple[float, float]:
        """Return a coefficient's 95% interval."""
        place = list(self.values).index(name)
        margin = _Z * float(np.sqrt(self.covariance[place, place]))
        return self.values[name] - margin, self.values[name] + margin

    def draws(self, rng: np.random.Generator, count: int) -> dict[str, Array]:
        """Return coefficients that are jointly normal about the estimates."""
        means = list(self.values.values())
        drawn = rng.multivariate_normal(means, self.covariance, count, method="eigh")
        return dict(zip(self.values, drawn.T, strict=True))


def maximise(
    what: str, by_plant: Callable[[Named], Array], start: Named, *, trust_variance: bool = False
) -> Estimates:
    """Fit the coefficients in `start`, given each plant's log likelihood.

    Unless `trust_variance`, the covariance is the sandwich (White 1982), which holds where the
    errors are not as the likelihood supposes, or one plant's records are alike.
    """
    from scipy.optimize import minimize

    def each(point: Array) -> Array:
        with np.errstate(all="ignore"):
            return by_plant(dict(zip(start, point.tolist(), strict=True)))

    def scores(point: Array) -> Array:
        nudges = _STEP * np.eye(len(point))
        return np.array([each(point + d) - each(point - d) for d in nudges]) / (2 * _STEP)

    def cost(point: Array) -> float:
        mean = float(each(point).mean())
        return -mean if np.isfinite(mean) else 1e12

    first = np.array(list(start.values()))
    best = minimize(cost, first, method="BFGS", jac="3-point", options={"gtol": 1e-7}).x
    slopes = [scores(best - d) - scores(best + d) for d in _STEP * np.eye(len(best))]
    information = np.sum(slopes, axis=2) / (2 * _STEP)
    information = (information + information.T) / 2
    own = scores(best)
    if np.isfinite(information).all() and np.linalg.eigvalsh(information).min() > 1e-3:
        inverse, slope = np.linalg.inv(information), own.sum(axis=1)
        if slope @ inverse @ slope < 0.01:  # within a tenth of a standard error of the top
            covariance = inverse if trust_variance else inverse @ own @ own.T @ inverse
            return Estimates(dict(zip(start, best.tolist(), strict=True)), covariance)
    raise InputError(
        f"{what} cannot be fitted as a function of size: there are too few plants, or their sizes"
        " vary too little. Use size classes instead, with `size_limits`."
    )
