"""The long run of a projection matrix. Caswell (2001), Matrix Population Models, chapters 4 and 9.

Columns are the stage left and rows the stage entered. Rates are per step of the matrix. Whatever
a matrix leaves undefined comes back as NaN.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from aggregate.matrix.matrices import Matrix, product

_TIED = 1e-9


def classes(matrix: Matrix) -> list[NDArray[np.intp]]:
    """Return the sets of stages that can all reach each other. An irreducible matrix has one."""
    count, labels = connected_components(matrix > 0, connection="strong")
    return [np.flatnonzero(labels == label) for label in range(count)]


def leads_to(matrix: Matrix, targets: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Mark the targets, and every stage from which one of them can be reached."""
    marked, latest = targets.copy(), targets
    while latest.any():
        latest = (matrix[latest].sum(axis=0) > 0) & ~marked
        marked |= latest
    return marked


def moduli(matrix: Matrix) -> NDArray[np.float64]:
    """Return the sizes of the eigenvalues, largest first.

    Taking each class apart keeps a repeated eigenvalue from splitting through rounding error.
    """
    blocks = [np.linalg.eigvals(matrix[np.ix_(c, c)]) for c in classes(matrix)]
    return np.sort(np.abs(np.concatenate(blocks)))[::-1]


def growth_rate(matrix: Matrix) -> float:
    """Return lambda. In a cyclic matrix other eigenvalues are as large, but this one is positive.

    >>> round(growth_rate(np.array([[0, 3], [0.4, 0]])), 6)
    1.095445
    """
    return float(moduli(matrix)[0])


def damping_ratio(matrix: Matrix) -> float:
    """Return lambda over the next largest eigenvalue; 1 means that the structure never settles."""
    first, second = [*moduli(matrix), 0.0][:2]
    if first == 0:
        return np.nan
    return (
        np.inf
        if second < 1e-12 * first
        else 1.0
        if second > first * (1 - _TIED)
        else first / second
    )


def stable_stage(matrix: Matrix) -> NDArray[np.float64]:
    """Return the share of each stage in the long run.

    Inverse iteration from just above lambda only ever multiplies by a non-negative matrix, so the
    answer is real and non-negative even where eigenvalues are tied.
    """
    rate = growth_rate(matrix)
    if rate == 0:
        return np.full(len(matrix), np.nan)
    # The long run holds the fastest classes that feed no other as fast, and all that they feed.
    fastest = np.zeros(len(matrix), dtype=bool)
    groups = classes(matrix)
    for members in groups:
        own_rate = growth_rate(matrix[np.ix_(members, members)]) if len(groups) > 1 else rate
        fastest[members] = own_rate >= rate * (1 - _TIED)
    held = np.zeros_like(fastest)
    for members in (members for members in groups if fastest[members[0]]):
        fed = leads_to(matrix.T, np.isin(np.arange(len(matrix)), members))
        held |= fed & ((fed & fastest).sum() == len(members))
    own = matrix[np.ix_(held, held)] / rate
    inverse = np.abs(np.linalg.inv(np.eye(len(own)) * (1 + 10 * _TIED) - own))
    shares = held.astype(np.float64)
    for _ in range(5):
        shares[held] = inverse @ shares[held]
        shares /= shares.sum()
    return shares


def reproductive_value(matrix: Matrix) -> NDArray[np.float64]:
    """Return each stage's worth to the future population, relative to the first stage."""
    worth = stable_stage(matrix.T)
    return worth / worth[0] if worth[0] > 0 else np.full(len(matrix), np.nan)


def sensitivity(matrix: Matrix) -> Matrix:
    """Return the change in lambda for each unit of change in each entry."""
    worth, shares = stable_stage(matrix.T), stable_stage(matrix)
    return np.outer(worth, shares) / (worth @ shares or np.nan)


def periodic_elasticities(matrices: Sequence[Matrix]) -> list[Matrix]:
    """Return the elasticity of a cycle's lambda to the entries of each season or year in it.

    Each sums to one. Caswell and Trevisan (1994), Ecology 75:1299-1303.
    """
    cycle = product(matrices)
    shares, worths = [stable_stage(cycle)], [stable_stage(cycle.T)]
    for early, late in zip(matrices[:-1], matrices[:0:-1], strict=True):
        shares.append(early @ shares[-1])
        worths.append(late.T @ worths[-1])
    flows = [np.outer(v, w) * m for m, v, w in zip(matrices, worths[::-1], shares, strict=True)]
    return [flow / (flow.sum() or np.nan) for flow in flows]


def response_experiment(first: Matrix, second: Matrix) -> Matrix:
    """Return each entry's contribution to the second's lambda minus the first's.

    This is a fixed-design life table response experiment (Caswell, section 10.1).
    """
    return (second - first) * sensitivity((first + second) / 2)


def transients(
    matrix: Matrix, start: NDArray[np.float64], steps: int
) -> tuple[NDArray[np.float64], float]:
    """Return a stand's size at each step, and in the long run (its inertia).

    Both are relative to a stand of the same size that starts at the stable stages. Stott, Townley
    and Hodgson (2011), Ecology Letters 14:959-970.
    """
    rate = growth_rate(matrix)
    if rate == 0 or start.sum() == 0:
        return np.full(steps + 1, np.nan), np.nan
    stands = [start / start.sum()]
    for _ in range(steps):
        stands.append(matrix @ stands[-1] / rate)
    worth = stable_stage(matrix.T)
    return np.sum(stands, axis=1), float(
        worth @ stands[0] / (worth @ stable_stage(matrix) or np.nan)
    )
