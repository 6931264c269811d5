"""Where to start a population, and how long to wait, before its long-run growth is measured.

Both functions take the mean matrix of each year of a schedule's cycle.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from aggregate.matrix.matrices import Matrix

_SHORTEST_WAIT = 200  # years
_LONGEST_WAIT = 1000
_SQUARINGS = 14


def cohorts(years: Sequence[Matrix]) -> list[NDArray[np.bool_]]:
    """Return the sets of stages to start from: as a rule one, of all the stages.

    A strict biennial, or any cyclic life history, is several cohorts that never mix. Their sum
    seems for ages to outgrow each of them, because the luckiest leads. So one cohort is followed
    alone, or one for each way in which a cohort can meet the schedule.
    """
    from scipy.sparse.csgraph import connected_components, shortest_path

    mean = np.mean(years, axis=0)
    links = mean.T > 0
    count, labels = connected_components(links, connection="strong")
    rates = np.array([_moduli(mean[np.ix_(labels == c, labels == c)])[0] for c in range(count)])
    main = labels == rates.argmax()
    own = links[np.ix_(main, main)]
    ages = shortest_path(1.0 * np.ascontiguousarray(own), unweighted=True, indices=0).astype(int)
    source, target = np.nonzero(own)
    period = math.gcd(*(ages[source] + 1 - ages[target]).tolist())
    if period < 2:
        return [np.ones(len(mean), dtype=bool)]
    found = []
    for cohort in range(math.gcd(period, len(years))):
        stages = rates[labels] > 0  # any other part that can last by itself is kept
        stages[main] = ages % period == cohort
        found.append(stages)
    return found


def settle(years: Sequence[Matrix], stages: NDArray[np.bool_]) -> tuple[NDArray[np.float64], int]:
    """Return shares of `stages` near their stable ones, and the years to wait from there."""
    whole = np.eye(len(stages))
    for matrix in years:
        whole = _scaled(matrix @ whole)
    moduli = _moduli(whole)
    even = stages / stages.sum()
    if not moduli[0]:
        return even, _SHORTEST_WAIT
    power = whole / moduli[0] + np.eye(len(stages))  # the same stable shares, but it cannot cycle
    for _ in range(_SQUARINGS):
        power = _scaled(power @ power)
    stable = stages * (power @ even)
    # A little of every stage is kept, as random years may favour one that the mean does not.
    start = stable / (stable.sum() or 1) + 1e-3 * even
    fading = moduli[(moduli > 0) & (moduli < moduli[0] * (1 - 1e-9))] / moduli[0]
    wait = -5 * len(years) / math.log(fading[0]) if fading.size else 0
    return start / start.sum(), int(np.clip(wait, _SHORTEST_WAIT, _LONGEST_WAIT))


def _moduli(matrix: Matrix) -> NDArray[np.float64]:
    """Return the sizes of the eigenvalues, largest first."""
    return -np.sort(-abs(np.linalg.eigvals(matrix)))


def _scaled(matrix: Matrix) -> Matrix:
    return matrix / (matrix.max() or 1)
