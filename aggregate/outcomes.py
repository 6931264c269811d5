"""What the equations come to, for many settings at once and without keeping every year.

Results are indexed by population and then by setting.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from aggregate.averaging import mean_censuses, mean_path_is_exact
from aggregate.projection import censuses, expected, record, stepper_of
from lifecycle import progress
from lifecycle.formula.values import Array, Value
from lifecycle.runtime import conditions
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import BirthRate, BoundEvent
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario

SEQUENCES = 64  # of random years, over which the equations are averaged


class Outcome(NamedTuple):
    start: Array
    final: Array
    offtake: Array  # the yearly mean


def context_for(scenario: Scenario, values: Mapping[str, Array], seed: int, years: int) -> Context:
    """Return a moment with a column for each setting and, within it, each sequence of years."""
    if not scenario.is_random_at_its_estimates:
        return Context(scenario, values=values)
    drawn = conditions.for_settings(scenario, seed, range(SEQUENCES), years, values)
    tiled = drawn.at_the_estimates()
    return Context(scenario, tiled, {name: v.repeat(SEQUENCES) for name, v in values.items()})


def expected_paths(
    scenario: Scenario, values: Mapping[str, Array], seed: int, *, rounded: bool = True
) -> Trajectories:
    """Return each setting's mean through random years. If `rounded`, it starts whole."""
    width = Context(scenario, values=values).width
    return record(scenario, _expected_censuses(scenario, values, seed, rounded=rounded), width)


def outcome(scenario: Scenario, values: Mapping[str, Array], seed: int) -> Outcome:
    return outcome_and_means(scenario, values, seed)[0]


def outcome_and_means(
    scenario: Scenario, values: Mapping[str, Array], seed: int
) -> tuple[Outcome, Trajectories]:
    """Return too the yearly mean of every series, from year 1, as a trajectory of one year."""
    width = Context(scenario, values=values).width
    years = _expected_censuses(scenario, values, seed, rounded=False)
    start = last = next(years)
    sums = np.zeros((len(start), width))
    for last in progress.first(scenario.years, years, "Solving the equations"):
        for running, value in zip(sums, last, strict=True):
            running += value
    means = Trajectories.from_records(scenario, sums[None] / scenario.years)
    offtake = np.array([means.series(population, "offtake")[0] for population in scenario.stages])
    return Outcome(totals(scenario, start, width), totals(scenario, last, width), offtake), means


def sampling_error(scenario: Scenario, values: Mapping[str, Array], seed: int) -> float:
    """Return two standard errors of a mean final total, as a share of it, where that is largest.

    It is zero where the mean through random years is exact.
    """
    if mean_path_is_exact(scenario, values):
        return 0.0
    context = context_for(scenario, values, seed, scenario.years)
    *_, last = progress.first(scenario.years + 1, censuses(context), "Solving the equations")
    finals = totals(scenario, last, context.width).reshape(-1, SEQUENCES)
    shares = finals / np.maximum(finals.mean(axis=1, keepdims=True), 1e-300)
    return float(2 * shares.std(axis=1, ddof=1).max() / np.sqrt(SEQUENCES))


def totals(scenario: Scenario, counts: list[Value], width: int) -> Array:
    layout, zero = scenario.layout, np.zeros(width)
    return np.array(
        [sum((counts[s] for s in layout.stages_of(p)), zero) for p in layout.populations]
    )


def _expected_censuses(
    scenario: Scenario, values: Mapping[str, Array], seed: int, *, rounded: bool
) -> Iterator[list[Value]]:
    """Follow the mean path where that is exact, and otherwise average over drawn years."""
    if mean_path_is_exact(scenario, values):
        yield from mean_censuses(scenario, values, rounded=rounded)
        return
    context = context_for(scenario, values, seed, scenario.years)
    zero = np.zeros(context.width)
    for census in censuses(context, rounded=rounded):
        yield [(row + zero).reshape(-1, SEQUENCES).mean(axis=1) for row in census]


def births(scenario: Scenario, seed: int = 0) -> Array:
    """Return the young that the equations expect, by population and year (from 1)."""
    context = context_for(scenario, {}, seed, scenario.years)
    stepper = stepper_of(context, stepwise=True)
    owners = [list(scenario.stages).index(c.population) for c in scenario.layout.compartments]
    born = np.zeros((len(scenario.stages), scenario.years))

    def count_young(event: BoundEvent) -> None:
        for rates in expected(event, context):
            if isinstance(rates, BirthRate):
                young = np.mean(context.now[rates.birth.source] * rates.mean)
                born[owners[rates.birth.source], int(context.year) - 1] += young

    counts = list(context.start(rounded=False))
    for _ in progress.steps(range(scenario.years), "Solving the equations"):
        counts = stepper.next_census(counts, count_young)
    return born
