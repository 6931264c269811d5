"""The stochastic growth rate: how a population grows, almost surely, through random years.

It is the long-run mean of the log of each year's growth (Caswell 2001, section 14.3.6), found here
by following many populations at once. It is never above the lambda of the mean matrix.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aggregate.matrices import RARE, Matrix
from aggregate.projection import advance_year
from lifecycle import conditions
from lifecycle.moment import Moment
from lifecycle.rates import bind
from lifecycle.scenario import Scenario

_SETTLING = 200  # years before growth is counted
_GROUPS = 24


class StochasticGrowth(NamedTuple):
    """The rate, with the 95% interval of the simulation that found it."""

    rate: float
    low: float
    high: float


def of_matrices(matrices: Sequence[Matrix], seed: int, years: int = 3000) -> StochasticGrowth:
    """Return the rate when each year is one of `matrices`, independently and with equal chance.

    Every year the populations of a group are dealt evenly among the matrices. Each one still meets
    them at random, but the luck of the draw largely cancels within the group.
    """
    rng, steps = np.random.default_rng(seed), np.array(matrices).swapaxes(1, 2)
    kinds, stages = len(steps), steps.shape[1]
    members = kinds * max(1, 600 // (kinds * stages))
    shares = np.full((_GROUPS, members, stages), 1 / stages)
    log_growth = np.zeros(_GROUPS)
    for year in range(-_SETTLING, years):
        order = rng.random((_GROUPS, members, 1)).argsort(axis=1)
        dealt = np.take_along_axis(shares, order, axis=1).reshape(_GROUPS, kinds, -1, stages)
        shares = (dealt @ steps).reshape(shares.shape)
        growth = shares @ np.ones(stages)
        if not growth.all():
            return StochasticGrowth(0.0, 0.0, 0.0)
        shares /= growth[..., None]
        log_growth += np.log(growth).mean(axis=1) * (year >= 0)
    return _with_interval(log_growth / years)


def of_scenario(
    scenario: Scenario, population: str, seed: int, years: int = 1000, replicates: int = 512
) -> StochasticGrowth:
    """Return a population's rate while it is rare, with any others held as they start."""
    drawn = conditions.draw(scenario, seed, range(replicates), _SETTLING + years)
    moment, events = Moment(scenario, drawn), bind(scenario)
    own, start = scenario.layout.stages_of(population), moment.start(whole=False)
    shares = np.full((len(own), moment.width), 1 / len(own))
    log_growth = np.zeros(moment.width)
    for year in range(-_SETTLING, years):
        start[own] = RARE * shares
        shares = np.array(advance_year(events, list(start), moment)[: own[-1] + 1])[own] / RARE
        growth = shares.sum(axis=0)
        if not growth.all():
            return StochasticGrowth(0.0, 0.0, 0.0)
        shares /= growth
        log_growth += np.log(growth) * (year >= 0)
    return _with_interval(log_growth / years)


def _with_interval(log_rates: NDArray[np.float64]) -> StochasticGrowth:
    from scipy.special import stdtrit

    margin = stdtrit(len(log_rates) - 1, 0.975) * log_rates.std(ddof=1) / len(log_rates) ** 0.5
    return StochasticGrowth(*np.exp(log_rates.mean() + np.array([0, -margin, margin])).tolist())
