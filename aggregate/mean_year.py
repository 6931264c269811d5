"""The years that could come up, with their chances. The mean year is the mean of their matrices.

That is not a year in which every draw is at its mean, unless the rates are linear in the draws.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from operator import eq
from typing import NamedTuple

import numpy as np

from lifecycle.formula import quadrature
from lifecycle.formula.distributions import ParameterDraw
from lifecycle.formula.expressions import Call, EnvironmentDraw, Expression, added, choose, pick
from lifecycle.formula.meshed import shared_parts
from lifecycle.formula.traits import SumOver, times
from lifecycle.formula.values import Array, Value
from lifecycle.formula_list import Formula
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.context import all_years
from lifecycle.scenario import Scenario

_LEVELS = 2**14
_MOST_GROUPS = 256
_YEARS_COMPARED = 100


class PossibleYears(NamedTuple):
    """`conditions` has a column for each year that could come up."""

    conditions: Conditions
    chances: Array


def kind_shares(scenario: Scenario, values: Mapping[str, Value] | None = None) -> Array:
    """Return the share of years that are of each kind in the long run."""
    if not scenario.year_kinds:
        return np.ones(1)
    (first,), (following,) = scenario.kind_weights.chances(values or {})
    lazy = (np.eye(len(first)) + following) / 2  # the same shares, but it cannot cycle
    shares = first @ np.linalg.matrix_power(lazy, 2**20)
    return shares / shares.sum()


def shares_in_the_run(scenario: Scenario) -> Array:
    """Return the usual share of each kind. In a changing climate, it is that of the run's years."""
    if scenario.kind_weights.is_changing:
        return scenario.kind_weights.shares_by_year().mean(axis=0)
    return kind_shares(scenario)


def possible_years(
    scenario: Scenario, values: Mapping[str, Value], years: range, most: float
) -> PossibleYears:
    """Return each kind of year with a spread of its draws, of which there are at `most` so many.

    A draw is left at its mean if that gives the same matrix, or if it lasts for a whole replicate.
    """
    shares, names = kind_shares(scenario, values), bent_draws(scenario, values)
    kinds = np.flatnonzero(shares > 0)
    if not names:
        return PossibleYears(Conditions(kinds[None]), shares[kinds])
    levels = quadrature.even_levels(len(names), _LEVELS)
    picked, of_kind, chances = [], [], []
    for kind in kinds.tolist():
        members, weights = np.arange(_LEVELS), np.full(_LEVELS, 1 / _LEVELS)
        if most < _LEVELS:
            drawn = dict(zip(names, levels, strict=True))
            met = {row.tobytes(): row for row in _rates_met(scenario, values, years, kind, drawn)}
            rates = np.reshape([*met.values()], (-1, _LEVELS))
            members, weights = _typical(rates, min(most, _MOST_GROUPS))
        picked.append(members)
        of_kind.append(np.full(len(members), kind))
        chances.append(shares[kind] * weights)
    uniforms = dict(zip(names, levels[:, None, np.hstack(picked)], strict=True))
    return PossibleYears(Conditions(np.hstack(of_kind)[None], uniforms), np.hstack(chances))


def bent_draws(scenario: Scenario, values: Mapping[str, Value]) -> list[str]:
    """Return the yearly draws in which the year's matrix is not linear."""
    formulas = scenario.dynamics(values)
    yearly = [draw for draw in scenario.environment_draws if draw.yearly]
    return [draw.name for draw in yearly if degree_in(draw, formulas) > 1]


def degree_in(draw: EnvironmentDraw, formulas: Iterable[Formula]) -> float:
    """Return the power to which a year raises a draw, as one event follows another."""
    by_step: dict[tuple[str | None, str], float] = {}
    for one in formulas:
        own = degree(one.expression, partial(eq, draw))
        if own and one.use not in ("rate", "amount", "outcome"):
            return math.inf  # it is kept in a size or in the ledger, for other formulas to read
        by_step[one.event, one.use] = max(own, by_step.get((one.event, one.use), 0))
    return sum(by_step.values())


def degree(rate: Expression, is_random: Callable[[Expression], bool]) -> float:
    """Return the power to which a rate raises what is random; infinite if it is no polynomial."""
    if isinstance(rate, SumOver):
        return is_random(rate) + max(degree(part, is_random) for part in rate.summands.values())
    if not isinstance(rate, Call):
        return 1 if is_random(rate) else 0
    degrees = [degree(argument, is_random) for argument in rate.arguments]
    if not any(degrees):
        return 0
    if rate.function in (np.add, np.subtract, np.negative, np.positive, added):
        return max(degrees)
    if rate.function in (np.multiply, times):
        return sum(degrees)
    if rate.function is np.divide and not degrees[1]:
        return degrees[0]
    if rate.function in (choose, pick) and not degrees[0]:
        return max(degrees)
    if isinstance(rate.function, ParameterDraw) and not any(degrees[1:]):
        return 1
    return math.inf


def _rates_met(
    scenario: Scenario,
    values: Mapping[str, Value],
    years: range,
    kind: int,
    drawn: Mapping[str, Array],
) -> Iterator[Array]:
    """Yield the values, by draw, of each part of a formula that the draws change."""
    first = years.start - 1
    context = all_years(scenario, values, range(first, first + min(len(years), _YEARS_COMPARED)))
    context.kind, context.uniforms = kind, drawn
    context.add_up = lambda source, summand: 1.0
    for one in scenario.dynamics(values):
        for part in shared_parts(one.expression):
            with np.errstate(all="ignore"):
                found = np.asarray(part.evaluate(context))
            if one.use == "update" and one.sets is not None:
                context.ledger[one.sets] = found
            if found.ndim and found.shape[-1] == _LEVELS:
                rows = np.nan_to_num(found.reshape(-1, _LEVELS), posinf=0, neginf=0)
                yield from (row for row in rows if np.ptp(row))


def _typical(rates: Array, most: float) -> tuple[np.ndarray, Array]:
    """Split the draws into groups with like rates. Return a member of each, and its share.

    The group whose rates vary most is split each time. So a rate that jumps is soon exact.
    """
    rates = rates / rates.std(axis=1, keepdims=True)

    def scatter(group: np.ndarray) -> Array:
        return rates[:, group].var(axis=1) * len(group)

    groups = [np.arange(_LEVELS)]
    scatters = [scatter(groups[0])]
    while len(groups) < most and np.max(scatters, initial=0) > 1e-9:
        widest, row = np.unravel_index(np.argmax(scatters), np.shape(scatters))
        group = groups.pop(widest)
        del scatters[widest]
        is_high = rates[row, group] > rates[row, group].mean()
        groups += [group[is_high], group[~is_high]]
        scatters += map(scatter, groups[-2:])
    members = []
    for group in groups:
        offsets = rates[:, group] - rates[:, group].mean(axis=1, keepdims=True)
        members.append(group[np.argmin((offsets**2).sum(axis=0))])
    return np.array(members), np.array([len(group) / _LEVELS for group in groups])
