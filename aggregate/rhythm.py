"""The years that a scenario goes through in the long run, once its schedules repeat."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from lifecycle.formula.expressions import (
    Count,
    Entry,
    Expression,
    reads_the_clock,
)
from lifecycle.formula.program import Program
from lifecycle.formula.values import Array, Value
from lifecycle.runtime.context import all_years
from lifecycle.scenario import Scenario

LONGEST_ROUND = 2000  # years
_USUAL_ROUND = 200
_YEARS_TO_SETTLE = 1000
_SAME = 1e-10


class Rhythm(NamedTuple):
    """The years over which a growth rate is taken.

    Attributes:
        years: One round of the schedules, if they repeat. If their round is too long to follow,
            its first years. If they have none, the scenario's own years.
        first_year: The first year from which the rates repeat; None if they never do.
    """

    years: range
    first_year: int | None


def repeating_years(scenario: Scenario, values: Mapping[str, Value] | None = None) -> range:
    return rhythm_of(scenario, values).years


def rhythm_of(scenario: Scenario, values: Mapping[str, Value] | None = None) -> Rhythm:
    timed = [part for one in scenario.dynamics(values) for part in _timed_parts(one.expression)]
    if not timed:
        return Rhythm(range(1, 2), 1)
    stated = whole_round(scenario, values or {})
    longest = int(np.clip(stated, _USUAL_ROUND, LONGEST_ROUND))
    waited = max(scenario.years, _YEARS_TO_SETTLE)
    marks = _mark_of_each_year(scenario, timed, waited + 3 * longest)
    for length in range(1, longest + 1):
        differs = np.flatnonzero(np.abs(marks[length:] - marks[:-length]) > _SAME)
        settled = int(differs[-1]) + 1 if len(differs) else 0
        if settled <= waited:
            start = settled + -settled % length + 1
            return Rhythm(range(start, start + length), settled + 1)
    years = max(scenario.years, LONGEST_ROUND) if stated > LONGEST_ROUND else scenario.years
    return Rhythm(range(1, years + 1), None)


def whole_round(scenario: Scenario, values: Mapping[str, Value]) -> int:
    """Return the years after which all the cycles that a scenario states begin together again."""
    lengths = [Fraction(years).limit_denominator(400) for years in scenario.cycles(values)]
    return math.lcm(*(length.numerator or 1 for length in lengths))


def _timed_parts(formula: Expression) -> Iterator[Expression]:
    """Yield the largest parts of a bound formula that follow the years, whatever the stand does."""
    if not reads_the_clock(formula):
        return
    if formula.is_individual or formula.reads(Count, Entry):
        for part in formula.parts:
            yield from _timed_parts(part)
    else:
        yield formula


def _mark_of_each_year(scenario: Scenario, timed: list[Expression], years: int) -> Array:
    """Return a number for each year, which is the same for two years only if their rates are."""
    context = all_years(scenario, years=range(years))
    levels = np.linspace(1e-4, 1 - 1e-4, 257 if scenario.steps_per_year == 1 else 5)
    context.uniforms = dict.fromkeys((draw.name for draw in scenario.environment_draws), levels)
    marks, rng = np.zeros(years), np.random.default_rng(0)
    program = Program()  # it knows which formulas are the same
    for part in {program.add(part): part for part in timed}.values():
        with np.errstate(all="ignore"):
            values = np.asarray(part.evaluate(context) + 0 * context.time).reshape(years, -1)
        values = np.arcsinh(np.nan_to_num(values, nan=-np.pi, posinf=1e300, neginf=-1e300))
        marks += values @ rng.uniform(1, 2, values.shape[1])
    return marks
