"""The chance in one event, as axes whose outer products add up to its covariance."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from aggregate.takes import shares_by_stage
from lifecycle.formula.ledger import Key
from lifecycle.formula.values import Counts, Value
from lifecycle.operations import Exit
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import BirthRate, BoundEvent, FateRates, TakeRates

Change: TypeAlias = dict[int | Key, Value]  # in compartments, and in entries of the ledger
_TINY = 1e-300


def axes_of_chance(event: BoundEvent, context: Context) -> list[Change]:
    """Fates are multinomial and births Poisson. A take is of an exact number."""
    found: list[Change] = []
    for rates in event.rates(context):
        if isinstance(rates, BirthRate):
            found.append({rates.birth.to: np.sqrt(context.now[rates.birth.source] * rates.mean)})
        elif isinstance(rates, FateRates):
            source = rates.fate.source
            ends = [{}, *(_leaving(source, way_out) for way_out in rates.fate.exits)]
            numbers = [context.now[source] * chance for chance in (rates.stay, *rates.exits)]
            found += _with_a_fixed_total(ends, numbers)
        elif isinstance(rates, TakeRates):
            found += _of_a_take(rates, context.now)
    return [axis for axis in found if any(map(np.any, axis.values()))]


def _of_a_take(rates: TakeRates, counts: Counts) -> Iterator[Change]:
    take, shares = rates.take, [flow.exits[0] for flow in shares_by_stage(rates, counts)]
    if not shares:
        return
    standing = [counts[source] for source in take.sources]
    ends = [_leaving(source, take.exit_from(source)) for source in take.sources]
    variances = [n * p * (1 - p) for n, p in zip(standing, shares, strict=True)]
    yield from _with_a_fixed_total(ends, variances)
    # The total itself varies by its rounding, and with the number that happen to be eligible.
    chances = list(zip(standing, rates.eligible or [1.0] * len(standing), strict=True))
    eligible = sum(n * p for n, p in chances)
    number = take.number(rates.rate, eligible)
    fraction = np.modf(rates.rate)[0] * ((number > 0) & (number < eligible))
    follows_the_eligible = (number > 0) & (take.leaves | (number >= eligible))
    variance = fraction * (1 - fraction) + follows_the_eligible * sum(
        n * p * (1 - p) for n, p in chances
    )
    scale = np.sqrt(np.maximum(variance, 0)) / (sum(variances) + _TINY)
    yield _weighted_sum(ends, [scale * own for own in variances])


def _leaving(source: int, way_out: Exit) -> Change:
    change: Change = {source: -1.0}
    if way_out.to is not None:
        change[way_out.to] = change.get(way_out.to, 0.0) + 1
    if way_out.harvest is not None:
        change |= {way_out.harvest: 1.0, (way_out.harvest, source): 1.0}
    return change


def _with_a_fixed_total(ends: Sequence[Change], variances: Sequence[Value]) -> Iterator[Change]:
    """Yield the axes of independent counts with these variances, given their sum."""
    shares = [-own / (sum(variances) + _TINY) for own in variances]
    minus_the_mean = _weighted_sum(ends, shares)
    for end, variance in zip(ends, variances, strict=True):
        sd = np.sqrt(np.maximum(variance, 0))
        yield _weighted_sum([end, minus_the_mean], [sd, sd])


def _weighted_sum(changes: Sequence[Change], weights: Sequence[Value]) -> Change:
    found: Change = {}
    for change, weight in zip(changes, weights, strict=True):
        for key, size in change.items():
            found[key] = found.get(key, 0.0) + weight * size
    return found
