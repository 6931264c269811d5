"""Draw from any posterior on the unit cube, whose prior is flat there.

A crowd of walkers starts from the normal approximation. Each then steps by the difference between
two others (ter Braak 2006), which follows skew, bounds and curved ridges.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri

from lifecycle import progress
from lifecycle.formula.values import Array
from lifecycle.variants.uncertainty import DRAWS

_WALKERS = 200
_MOST_ROUNDS = 3
_GATHERINGS = 3
_FLAT = 4  # the precision that stands for the prior, in the normal approximation
_DRIFT = 0.4  # in a mean, as a share of the sd; or in the log of an sd
_NEARLY_FLAT = 0.8  # of the prior's sd


class Walked(NamedTuple):
    draws: Array  # by draw and parameter
    is_unsettled: NDArray[np.bool_]

    @property
    def is_mostly_prior(self) -> NDArray[np.bool_]:
        return np.asarray(self.draws.std(axis=0) > _NEARLY_FLAT / np.sqrt(12))


def walk(
    log_density: Callable[[Array], Array],
    mode: Array,
    precision: Array,
    steps: int,
    rng: np.random.Generator,
    *,
    has_jumps: bool = False,
) -> Walked:
    """`log_density` takes a row for each point. With no `steps`, the approximation is returned.

    The approximation knows nothing of jumps, so walkers would start on low steps and stay there.
    """
    start = _normal_within(mode, precision, rng)
    if not steps:
        return Walked(start, np.zeros(len(mode), dtype=bool))
    walkers = start[:_WALKERS].copy()
    for _ in range(_GATHERINGS if has_jumps else 0):
        _a_round(log_density, walkers, steps // _GATHERINGS, rng)
        _gather_the_stranded(log_density(walkers), walkers, rng)
    for _ in range(_MOST_ROUNDS):
        walked = _a_round(log_density, walkers, steps, rng)
        if not walked.is_unsettled.any():
            break
    return walked


def paired_with_others(draws: Array, precision: Array, deviations: Array) -> Array:
    """Move each draw as far as its best fit moves, to first order, under one draw of the others.

    If the data fix the sum of two rates, a low draw of one must go with a high draw of the other.
    The others are not updated, since their draws may have come from the same data.

    Args:
        precision: Of the parameters that were drawn, and then of the others.
        deviations: Of the others from their estimates, by draw.
    """
    own = draws.shape[1]
    slopes = np.linalg.solve(precision[:own, :own] + _FLAT * np.eye(own), precision[:own, own:])
    return np.asarray(np.clip(draws - deviations @ slopes.T, 0, 1))


def _a_round(
    log_density: Callable[[Array], Array], walkers: Array, steps: int, rng: np.random.Generator
) -> Walked:
    """Move the walkers on, and keep them at some times in the later half of their walk."""
    density, kept = log_density(walkers), []
    halves = np.arange(_WALKERS).reshape(2, -1)
    for step in progress.steps(range(steps), "Estimating the uncertainty"):
        for own, others in (halves, halves[::-1]):
            first = rng.permutation(others)
            stride = 1.7 / np.sqrt(walkers.shape[1]) * np.exp(rng.normal(-0.3, 0.7, (len(own), 1)))
            tried = walkers[own] + stride * (walkers[first] - walkers[np.roll(first, 1)])
            is_inside, found = ((tried >= 0) & (tried <= 1)).all(axis=1), np.full(len(own), -np.inf)
            if is_inside.any():
                found[is_inside] = log_density(tried[is_inside])
            with np.errstate(invalid="ignore"):
                moves = -rng.standard_exponential(len(own)) < found - density[own]
            walkers[own[moves]], density[own[moves]] = tried[moves], found[moves]
        if step in np.linspace(steps // 2, steps - 1, DRAWS // _WALKERS).astype(int):
            kept.append(walkers.copy())
    draws, (earliest, *_, latest) = np.vstack(kept), kept
    shift = (latest.mean(axis=0) - earliest.mean(axis=0)) / draws.std(axis=0)
    widening = np.log(latest.std(axis=0) / earliest.std(axis=0))
    return Walked(draws, np.maximum(abs(shift), abs(widening)) > _DRIFT)


def _gather_the_stranded(density: Array, walkers: Array, rng: np.random.Generator) -> None:
    """Move each walker that lies far lower than the posterior allows, to the place of another."""
    is_stranded = density < density.max() - chdtri(walkers.shape[1], 0.01) / 2
    others = rng.choice(np.flatnonzero(~is_stranded), is_stranded.sum())
    jitter = 0.01 * walkers.std(axis=0) * rng.standard_normal((len(others), walkers.shape[1]))
    walkers[is_stranded] = np.clip(walkers[others] + jitter, 0, 1)


def _normal_within(mode: Array, precision: Array, rng: np.random.Generator) -> Array:
    sizes, axes = np.linalg.eigh(precision)
    drawn = (
        mode
        + rng.standard_normal((40 * DRAWS, len(mode))) / np.sqrt(sizes.clip(0) + _FLAT) @ axes.T
    )
    outside = np.maximum(abs(drawn - 0.5) - 0.5, 0).sum(axis=1)
    return np.clip(drawn[np.argsort(outside, kind="stable")[:DRAWS]], 0, 1)
