"""What the equations come to, for many settings at once and without keeping every year.

Results are indexed by population and then by setting.
"""

from collections.abc import Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aggregate import ode
from aggregate.projection import advance_year, censuses
from lifecycle import conditions
from lifecycle.expressions import Value
from lifecycle.moment import Moment
from lifecycle.rates import bind
from lifecycle.scenario import Scenario
from lifecycle.trajectories import offtake_of

Array = NDArray[np.float64]
SEQUENCES = 64  # of random years, over which the equations are averaged
LONG_RUN = 1000  # years
_CEILING = 1e12  # times the start


class Outcome(NamedTuple):
    start: Array
    final: Array
    offtake: Array  # the yearly mean


class Sustained(NamedTuple):
    """Means over the end of a long run. A population that grows without limit has NaN."""

    total: Array
    offtake: Array
    lasts: Array  # 1 if it is no longer declining
    cycles: Array  # 1 if it still swings up and down


def moment_for(scenario: Scenario, values: Mapping[str, Array], seed: int, years: int) -> Moment:
    """Return a moment with a column for each setting and, within it, each sequence of years."""
    if not scenario.is_random:
        return Moment(scenario, values=values)
    settings = max(map(len, values.values()), default=1)
    drawn = conditions.draw(scenario, seed, range(SEQUENCES), years)
    tiled = drawn.pick(np.tile(np.arange(SEQUENCES), settings))
    return Moment(scenario, tiled, {name: v.repeat(SEQUENCES) for name, v in values.items()})


def by_setting(scenario: Scenario, columns: Value) -> Array:
    """Average the last axis over the sequences of years."""
    sequences = SEQUENCES if scenario.is_random else 1
    return columns.reshape(*columns.shape[:-1], -1, sequences).mean(axis=-1)


def outcome(scenario: Scenario, values: Mapping[str, Array], seed: int) -> Outcome:
    moment = moment_for(scenario, values, seed, scenario.years)
    stages, years = scenario.layout.stage_count, censuses(moment)
    start = last = next(years)
    taken = np.zeros((len(scenario.tallies), moment.width))
    for last in islice(years, scenario.years):
        for running, tally in zip(taken, last[stages:], strict=True):
            running += tally
    found = (
        _totals(moment, start),
        _totals(moment, last),
        offtake_of(scenario, taken) / scenario.years,
    )
    return Outcome(*by_setting(scenario, np.array(found)))


def sustained(
    scenario: Scenario, values: Mapping[str, Array], seed: int, thinned: float = 1
) -> Sustained:
    """Follow each setting for a long time, from its start times `thinned`.

    The last two quarters are averaged under a bell-shaped (Hann) weight, which gives the mean over
    any lasting cycle without the need to know its length.
    """
    quarter = max(LONG_RUN, scenario.years) // 4
    moment = moment_for(scenario, values, seed, 4 * quarter)
    events = bind(scenario, moment.values)
    stages, start = scenario.layout.stage_count, moment.start(whole=False)
    start[stages:] += (1 - thinned) * start[:stages].sum(axis=0) * scenario.is_continuous
    start[:stages] *= thinned
    counts, first = list(start), _totals(moment, list(start))
    weights = np.hanning(quarter) / np.hanning(quarter).sum()
    means, offtake = np.zeros((2, *first.shape)), np.zeros_like(first)
    low, high, turns = np.full_like(first, np.inf), np.zeros_like(first), np.zeros_like(first)
    total, rising, unbounded = first, first > 0, first < 0
    for year in range(4 * quarter):
        counts = (
            ode.advance_year(counts, moment)
            if scenario.is_continuous
            else advance_year(events, counts, moment)
        )
        before, total = total, _totals(moment, counts)
        if (over := total > _CEILING * (first + 1)).any():
            unbounded |= over
            for name, factor in zip(
                scenario.stages,
                np.where(over, (first + 1) * _CEILING / (total + 1), 1),
                strict=True,
            ):
                for stage in scenario.layout.stages_of(name):
                    counts[stage] = counts[stage] * factor
        if year >= 2 * quarter:
            means[year // quarter - 2] += weights[year % quarter] * total
        if year >= 3 * quarter:
            taken = np.array([tally + 0 * total[0] for tally in moment.tallies()]).reshape(
                -1, moment.width
            )
            offtake += weights[year % quarter] * offtake_of(scenario, taken)
            low, high = np.minimum(low, total), np.maximum(high, total)
            turns += rising != (rising := total > before)
    earlier, later, offtake, first = by_setting(scenario, np.array([*means, offtake, first]))
    unbounded = by_setting(scenario, unbounded * 1.0) > 0
    # With density dependence a stand may still be easing down to its equilibrium.
    slack = 1e-9 if scenario.is_linear else 0.03
    lasts = unbounded | (later >= (1 - slack) * earlier) & (later > 1e-6 * first)
    unbounded |= later > (1 + (1e-9 if scenario.is_linear else 0.25)) * earlier
    swings = by_setting(scenario, (turns > 3) & (high > 1.05 * low)) * (not scenario.is_random)
    later, offtake = np.where(unbounded, np.nan, [later, offtake])
    return Sustained(later, offtake, lasts * 1.0, swings * lasts)


def _totals(moment: Moment, counts: list[Value]) -> Array:
    layout, zero = moment.scenario.layout, np.zeros(moment.width)
    return np.array(
        [sum((counts[s] for s in layout.stages_of(p)), zero) for p in layout.populations]
    )
