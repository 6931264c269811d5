"""The stochastic growth rate: how a population grows, almost surely, through random years.

It is the long-run mean of the log of each year's growth (Caswell 2001, section 14.3.6), found here
by following many populations at once. With independent years it is never above the lambda of the
mean matrix.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import cycle
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aggregate.equations import equations_of
from aggregate.long_run.settling import cohorts, settle
from aggregate.matrix.matrices import RARE, Matrix
from aggregate.mean_year import kind_shares
from aggregate.projection import stepper_of
from aggregate.sizes.analysis import kernel_for
from aggregate.sizes.seam import sizes_of
from lifecycle import progress
from lifecycle.formula.values import Array
from lifecycle.runtime.conditions import Conditions, stream
from lifecycle.runtime.context import Context
from lifecycle.scenario import Scenario

_GROUPS = 24
_MESHED_REPLICATES = 64
_ROUNDING = 1e-9


class StochasticGrowth(NamedTuple):
    """The rate, with the 95% interval of the simulation that found it."""

    rate: float
    low: float
    high: float


def of_matrices(matrices: Sequence[Matrix], seed: int, years: int = 3000) -> StochasticGrowth:
    """Return the rate when each year is one of `matrices`, independently and with equal chance."""
    mean = [np.mean(matrices, axis=0)]
    return _fastest(partial(_follow_matrices, matrices, seed), mean, cohorts(mean), years)


def of_scenario(
    scenario: Scenario, population: str, seed: int, years: int = 1000, replicates: int = 512
) -> StochasticGrowth:
    """Return a population's rate while it is rare, with any others held as they start."""
    mean = equations_of(scenario).cycle(population)
    starts = cohorts(mean.whole)
    if _kinds_take_turns(scenario):  # which cohort does best then varies among replicates
        starts = [np.ones_like(starts[0])]
    if scenario.meshes:  # each replicate is then as much work as a hundred
        replicates = min(replicates, _MESHED_REPLICATES)
    follow = partial(_follow_scenario, scenario, population, mean.years, seed, replicates)
    return _fastest(follow, mean.whole, starts, years)


def _follow_matrices(matrices: Sequence[Matrix], seed: int, start: Array) -> Iterator[Array]:
    """Yield each group's mean log growth, year by year, until a population dies out.

    Every year the populations of a group are dealt evenly among the matrices. Each one still meets
    them at random, but the luck of the draw largely cancels within the group.
    """
    rng, steps = np.random.default_rng(seed), np.array(matrices).swapaxes(1, 2)
    kinds, stages = len(steps), steps.shape[1]
    members = kinds * max(1, 600 // (kinds * stages))
    shares = np.tile(start, (_GROUPS, members, 1))
    groups = np.arange(_GROUPS)[:, None]
    while True:
        order = rng.random((_GROUPS, members)).argsort(axis=1)
        dealt = shares[groups, order].reshape(_GROUPS, kinds, -1, stages)
        shares = (dealt @ steps).reshape(shares.shape)
        growth = shares @ np.ones(stages)
        if not growth.all():
            return
        shares /= growth[..., None]
        yield np.log(growth).mean(axis=1)


def _follow_scenario(
    scenario: Scenario, population: str, years: range, seed: int, replicates: int, start: Array
) -> Iterator[Array]:
    """Yield each replicate's log growth through `years`, over and over, until one dies out."""
    drawn = _random_years(scenario, seed, replicates)
    context = Context(scenario, next(drawn))
    stepper = stepper_of(context)
    own, stand = scenario.layout.stages_of(population), context.start(rounded=False)
    shares = start[:, None]
    others: dict[int, Array] = {}
    if scenario.meshes:
        sizes = sizes_of(context)
        others = {c: numbers for c, numbers in enumerate(sizes.numbers) if c not in own}
        stable = np.split(kernel_for(scenario, population).stable, len(own))
        for stage, part in zip(own, stable, strict=True):
            sizes.numbers[stage] = np.outer(part, np.ones(context.width))
    for year in cycle(years):
        for compartment, numbers in others.items():
            sizes_of(context).numbers[compartment] = numbers
        context.year, context.conditions = year - 1, next(drawn)
        stand[own] = RARE * shares
        shares = np.array(stepper.next_census(list(stand))[: own[-1] + 1])[own] / RARE
        growth = shares.sum(axis=0)
        if not growth.all():
            return
        shares /= growth
        yield np.log(growth)


def _random_years(scenario: Scenario, seed: int, replicates: int) -> Iterator[Conditions]:
    """Yield one year's conditions at a time. Kinds have their long-run shares from the first."""
    rng, shares = stream(seed, "stochastic growth", 0), kind_shares(scenario)
    kinds = rng.choice(len(shares), size=(1, replicates), p=shares)
    lasting = {n.name: rng.random((1, replicates)) for n in scenario.averaged_draws if not n.yearly}
    following = scenario.kind_chances[1] if len(shares) > 1 else np.ones((1, 1))
    edges = np.cumsum(following, axis=1)[:, :-1]
    while True:
        yearly = {
            n.name: rng.random((1, replicates)) for n in scenario.environment_draws if n.yearly
        }
        yield Conditions(kinds if len(shares) > 1 else None, lasting | yearly)
        kinds = (rng.random((1, replicates, 1)) >= edges[kinds]).sum(axis=2)


def _kinds_take_turns(scenario: Scenario) -> bool:
    """Tell whether the kinds of year come round with a fixed period."""
    if len(scenario.year_kinds) < 2:
        return False
    roots = np.linalg.eigvals(scenario.kind_chances[1])
    return bool((np.isclose(abs(roots), 1) & ~np.isclose(roots, 1)).any())


def _fastest(
    follow: Callable[[Array], Iterator[Array]],
    mean: Sequence[Matrix],
    starts: Sequence[NDArray[np.bool_]],
    years: int,
) -> StochasticGrowth:
    """Return the rate of the cohort that grows fastest, since it comes to outnumber the rest."""
    found = []
    for stages in starts:
        start, settling = settle(mean, stages)
        log_growth = follow(start)
        list(progress.first(settling, log_growth, "Letting the stages settle"))
        found.append(_long_run(log_growth, len(mean), years))
    return StochasticGrowth(*np.max(found, axis=0).tolist())


def _long_run(log_growth: Iterator[Array], period: int, years: int) -> StochasticGrowth:
    """Average over a window of years or, if growth drifts within it, over a later, longer one."""
    for length in (years, 3 * years):
        half = math.ceil(length / 2) + period - 1
        window = np.array(
            list(progress.first(length + period - 1, log_growth, "Following random years"))
        )
        if len(window) < length + period - 1:
            return StochasticGrowth(0.0, 0.0, 0.0)
        drift = _average(window[-half:], period) - _average(window[:half], period)
        settled = abs(drift.mean()) <= _margin(drift, 0.001) + _ROUNDING
        if settled:
            break
    rates = _average(window, period)
    # The last term allows for more of a rare disaster than happened to come up.
    margin = _margin(rates, 0.025) + 2.5 * abs(rates - rates.mean()).max() / len(rates)
    if not settled:  # a bias that fades as slowly as one over the root of time is under 5 drifts
        margin += 5 * abs(drift.mean())
    margin += _ROUNDING
    return StochasticGrowth(*np.exp(rates.mean() + np.array([0, -margin, margin])).tolist())


def _average(window: Array, period: int) -> Array:
    """Average over years, giving each year of a schedule with this period the same weight.

    The weights fade at both ends, so that a swing of any other period cancels too.
    """
    taper = np.hanning(len(window) - period + 3)[1:-1]
    return np.average(window, axis=0, weights=np.convolve(taper, np.ones(period)))


def _margin(sample: Array, rate: float) -> float:
    from scipy.special import stdtrit

    return float(-stdtrit(len(sample) - 1, rate) * sample.std(ddof=1) / len(sample) ** 0.5)
