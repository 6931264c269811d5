"""Find which end of a range is the heavier: the riskier, or else the one that harvests more."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr

from lifecycle.formula.values import Array
from lifecycle.numbers import number, percent
from lifecycle.operations import Tally
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario
from wildharvest._commands.limit.harvest_range import Range, equations_at
from wildharvest._execution.job import Job
from wildharvest._studies import runner
from wildharvest._studies.decline import DeclineRule

_ERROR_RATE = 0.005  # for each end, of calling it the riskier by chance
_FIRST_LOOK = 64


class Orientation(NamedTuple):
    span: Range
    harvest: Tally | None  # the one that the parameter bears on most
    doubt: str  # empty if one end was shown to be the safer


def oriented(
    job: Job,
    scenario: Scenario,
    simulation: runner.Simulation,
    name: str,
    ends: tuple[float, float],
    rule: DeclineRule,
    replicates: int,
) -> Orientation:
    """Simulate both ends through the same years, with up to so many replicates."""
    harvests = sorted((t for t in scenario.tallies if t.is_harvest), key=lambda t: not t.lethal)
    studies, reduce = [(scenario, {name: np.array(ends)})], partial(_kept, rule, harvests)
    for count in sorted({min(_FIRST_LOOK, replicates), replicates}):
        runs = runner.simulate_settings(job, studies, simulation, range(count), reduce)
        low, high = (run[0] > 0 for run in runs)
        if riskier := _riskier(low, high):
            break
    if simulation.why_not_the_equations(scenario):
        takes = np.stack([run[1:].mean(axis=1) for run in runs], axis=-1)
    else:
        takes = _takes(harvests, equations_at(scenario, name, np.array(ends), job.seed))
    takes_more, harvest = _first_difference(
        harvests, takes.reshape(len(harvests), scenario.years, 2)
    )
    lightest, heaviest = ends if (riskier or takes_more) >= 0 else reversed(ends)
    doubt = ""
    if not riskier:
        doubt = (
            f"Neither end of the range is shown to be safer: the risk is {percent(low.mean())} at"
            f" the low end, and {percent(high.mean())} at the high end."
        )
        if takes_more:
            doubt += f" The value {number(heaviest)} takes more at first, so it is the heavier."
        else:
            doubt += " They harvest alike too, so the limit's direction is only assumed."
    return Orientation(Range(scenario, name, lightest, heaviest), harvest, doubt)


def _kept(rule: DeclineRule, harvests: Sequence[Tally], run: Trajectories) -> Array:
    return np.vstack([rule(run), _takes(harvests, run)])


def _takes(harvests: Sequence[Tally], run: Trajectories) -> Array:
    """Return a row for each harvest and, within it, each year."""
    takes = [run.series(tally.population, tally.label)[1:] for tally in harvests]
    return np.reshape(takes, (-1, run.replicates))


def _riskier(low: Array, high: Array) -> int:
    """Return 1 for the high end, -1 for the low and 0 for neither, by a sign test on the pairs."""
    only_low, only_high = int((low > high).sum()), int((high > low).sum())
    if only_low == only_high:
        return 0
    if bdtr(min(only_low, only_high), only_low + only_high, 0.5) > _ERROR_RATE:
        return 0
    return 1 if only_high > only_low else -1


def _first_difference(harvests: Sequence[Tally], takes: Array) -> tuple[int, Tally | None]:
    """Tell which end harvests more, and by which harvest, in the first year that they differ."""
    for taken in takes.swapaxes(0, 1):
        changes = [(high - low) / (high + low + 1e-12) for low, high in taken]
        largest = max(changes, key=lambda change: round(abs(change), 6), default=0.0)
        if abs(largest) > 1e-9:
            return int(np.sign(largest)), harvests[changes.index(largest)]
    return 0, next(iter(harvests), None)
