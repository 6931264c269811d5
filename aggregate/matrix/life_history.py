"""An individual's life, from survival and growth (U) and reproduction (F) given apart.

Caswell (2001), Matrix Population Models, chapter 5. Times are in steps of the matrix.
"""

import numpy as np
from numpy.typing import NDArray

from aggregate.matrix.asymptotic import classes, growth_rate, leads_to, stable_stage
from aggregate.matrix.matrices import Matrix

_CERTAIN = 1 - 1e-12


def immortal(survival: Matrix) -> NDArray[np.bool_]:
    """Mark the stages in which nobody ever dies, or leaves for a stage where they could."""
    marked = np.zeros(len(survival), dtype=bool)
    for members in classes(survival):
        marked[members] = growth_rate(survival[np.ix_(members, members)]) >= _CERTAIN
    return marked


def life_expectancy(survival: Matrix) -> NDArray[np.float64]:
    """Return the censuses at which an individual of each stage will be counted, this one included.

    >>> life_expectancy(np.array([[0, 0], [0.25, 0.5]])).tolist()
    [1.5, 2.0]
    """
    mortal = ~leads_to(survival, immortal(survival))
    expectancy = np.full(len(survival), np.inf)
    expectancy[mortal] = _visits(survival, mortal).sum(axis=0)
    return expectancy


def net_reproductive_rate(survival: Matrix, fecundity: Matrix) -> float:
    """Return R0, the growth of the population from one generation to the next."""
    born = leads_to(survival.T, (fecundity.sum(axis=1) > 0))
    counted = born & leads_to(survival, (fecundity.sum(axis=0) > 0))
    if not counted.any():
        return 0.0
    if (immortal(survival) & counted).any():
        return np.inf
    lifetime_young = fecundity[np.ix_(counted, counted)] @ _visits(survival, counted)
    return growth_rate(lifetime_young)


def generation_time(survival: Matrix, fecundity: Matrix) -> float:
    """Return log R0 / log lambda: the time in which the population grows by a factor of R0.

    At lambda = 1 that is 0/0, and its limit is taken: the mean age of parents (Bienvenu and
    Legendre 2015, American Naturalist 185:834-843).
    """
    matrix = survival + fecundity
    rate, per_generation = growth_rate(matrix), net_reproductive_rate(survival, fecundity)
    if per_generation in (0, np.inf):
        return np.inf if per_generation else np.nan
    if abs(rate - 1) > 1e-8:
        return float(np.log(per_generation) / np.log(rate))
    worth, shares = stable_stage(matrix.T), stable_stage(matrix)
    return float(rate * worth @ shares / (worth @ fecundity @ shares or np.nan))


def age_at_maturity(survival: Matrix, fecundity: Matrix) -> float:
    """Return the mean age on first reaching a stage that reproduces, among those that do.

    Young are one step old on entering a stage, and enter each in the numbers that a population at
    its stable stages bears.
    """
    mature = fecundity.sum(axis=0) > 0
    young = ~mature & leads_to(survival, mature)
    if immortal(survival * np.outer(young, young)).any():
        return np.nan
    newborn = fecundity @ np.nan_to_num(stable_stage(survival + fecundity))
    if not newborn.any():  # the long run belongs to stages that do not breed
        newborn = fecundity.sum(axis=1)
    visits = _visits(survival, young)
    matures = survival[np.ix_(mature, young)].sum(axis=0) @ visits
    maturing = newborn[mature].sum() + matures @ newborn[young]
    return float(1 + matures @ visits @ newborn[young] / maturing) if maturing > 0 else np.nan


def _visits(survival: Matrix, stages: NDArray[np.bool_]) -> Matrix:
    """Return the fundamental matrix: the steps spent in each stage, by the stage started from."""
    return np.abs(np.linalg.inv(np.eye(stages.sum()) - survival[np.ix_(stages, stages)]))
