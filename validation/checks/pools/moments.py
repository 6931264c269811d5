"""Hold repeated draws of a few counts to their exact means, variances and covariances."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from abm.draws import Whole
from lifecycle.formula.values import Array
from validation.checks.evidence import Check, count_z, guarded_z


@dataclass(frozen=True)
class Sample:
    """`drawn` has a row for each stand, all given the same, and a column for each cell."""

    case: str
    cells: Sequence[str]
    drawn: Whole
    mean: Array
    covariance: Array


def moment_check(name: str, samples: Sequence[Sample]) -> Check:
    found = [one for sample in samples for one in (*_means(sample), *_covariances(sample))]
    places, z, by_chance = zip(*found, strict=True)
    return Check.largest(name, z, lambda i: places[i], sum(by_chance))


def exact_check(name: str, wrong: Mapping[str, NDArray[np.bool_]]) -> Check:
    """Count the stands, marked for each case, that did what cannot happen."""
    where = next((case for case, stands in wrong.items() if stands.any()), "")
    return Check(name, "stands wrong", sum(int(one.sum()) for one in wrong.values()), 0, where)


def without_replacement(counts: Whole, among: int, number: int) -> tuple[Array, Array]:
    """Return the multivariate hypergeometric's mean and covariance.

    `number` are picked from `among` individuals, who include the `counts`.
    """
    shares = counts / among
    factor = number * (among - number) / max(among - 1, 1)
    return number * shares, factor * (np.diag(shares) - np.outer(shares, shares))


def _means(sample: Sample) -> Iterator[tuple[str, float, bool]]:
    stands, variance = len(sample.drawn), sample.covariance.diagonal()
    expected = stands * sample.mean
    z = count_z(sample.drawn.sum(axis=0) - expected, stands * variance, expected)
    for i, cell in enumerate(sample.cells):
        yield f"{sample.case}: mean of {cell}", z[i], bool(variance[i] > 0)


def _covariances(sample: Sample) -> Iterator[tuple[str, float, bool]]:
    residuals, covariance = sample.drawn - sample.mean, sample.covariance
    for i, j in combinations_with_replacement(range(len(sample.cells)), 2):
        both = covariance[i, i] * covariance[j, j]
        if i != j and both == 0:
            continue
        excess = residuals[:, i] * residuals[:, j] - covariance[i, j]
        # The variance of a product: exact for Poisson or independent counts, else an upper bound.
        predicted = both + covariance[i, j] ** 2 + abs(covariance[i, j])
        z = guarded_z(excess.sum(), len(excess) * predicted, (excess**2).sum())
        first, second = sample.cells[i], sample.cells[j]
        moment = f"variance of {first}" if i == j else f"covariance of {first} and {second}"
        yield f"{sample.case}: {moment}", float(z), bool(both > 0)
