"""The years that a scenario goes through in the long run: its schedules, and its kinds of year."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from lifecycle.formula.expressions import Clock, Series
from lifecycle.formula.meshed import shared_parts, with_draws
from lifecycle.runtime.context import all_years
from lifecycle.scenario import Scenario

_LONGEST_CYCLE = 200


def repeating_years(scenario: Scenario) -> range:
    """Return one round of the scenario's schedules once they have settled into a rhythm.

    Schedules that never do are taken over the scenario's own years.
    """
    rates = [r.bind({}) for e in scenario.events for o in e.operations for r in o.expressions]
    rates += [with_draws(rule, {}) for rule in scenario.size_rules]
    rates = [part for rate in rates for part in shared_parts(rate)]
    rates += [scenario.bound(name) for name in scenario.parameters]
    timed = [
        rate
        for rate in rates
        if any(isinstance(n, Series) or n in (Clock("year"), Clock("time")) for n in rate.walk())
    ]
    if not timed:
        return range(1, 2)
    first = max(scenario.years, _LONGEST_CYCLE)
    context = all_years(scenario, years=range(first, first + 3 * _LONGEST_CYCLE))
    context.census = context.now = 1e6 + context.start(
        rounded=False
    )  # so that any threshold is passed
    context.add_up = lambda source, summand: 1e6
    with np.errstate(all="ignore"):
        found = [np.asarray(rate.evaluate(context) + 0 * context.time) for rate in timed]
    by_year = np.hstack([values.reshape(3 * _LONGEST_CYCLE, -1) for values in found])
    for length in range(1, _LONGEST_CYCLE + 1):
        if np.allclose(by_year[length:], by_year[:-length], rtol=1e-10, atol=0, equal_nan=True):
            start = first + -first % length + 1
            return range(start, start + length)
    return range(1, scenario.years + 1)


def kind_shares(
    scenario: Scenario, values: Mapping[str, float] | None = None
) -> NDArray[np.float64]:
    """Return the share of years that are of each kind in the long run."""
    if not scenario.year_kinds:
        return np.ones(1)
    (first,), (following,) = scenario.kind_weights.chances(values or {})
    lazy = (np.eye(len(first)) + following) / 2  # the same shares, but it cannot cycle
    shares = first @ np.linalg.matrix_power(lazy, 2**20)
    return shares / shares.sum()
