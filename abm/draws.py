"""Chance for individuals that are alike, and so can be held as a count.

Each function takes one count or an array of them, one for each replicate.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from lifecycle import limits
from lifecycle.formula.expressions import Value
from lifecycle.operations import Take
from lifecycle.runtime.rates import Quota


def leavers(rng: Generator, count: Value, chances: Value) -> list[Value]:
    """Return how many of `count` take each exit: a multinomial draw, one exit at a time."""
    drawn: list[Value] = []
    left_over = 1.0
    for chance in chances:
        count = count - drawn[-1] if drawn else count
        given_the_rest = chance / (abs(left_over) + 1e-300)
        if isinstance(given_the_rest, np.ndarray):
            drawn.append(rng.binomial(count, given_the_rest.clip(0, 1)))
        else:
            drawn.append(rng.binomial(count, min(max(given_the_rest, 0), 1)))
        left_over = left_over - chance
    return drawn


def young(rng: Generator, mean: Value) -> Value:
    """Return a Poisson number of young."""
    check_size(mean.max() if isinstance(mean, np.ndarray) else mean)
    return rng.poisson(mean)


def rounded(rng: Generator, number: Value) -> Value:
    """Round a fraction up as often as keeps its mean."""
    whole = np.floor(number)
    return (whole + (rng.random(np.shape(number)) < number - whole)).astype(np.int64)


def taken(rng: Generator, take: Take, quota: Quota, counts: Sequence[Value]) -> list[Value]:
    """Return how many of each count a take removes: the eligible, by rank, and then at random."""
    if quota.eligible:
        counts = [rng.binomial(n, chance) for n, chance in zip(counts, quota.eligible, strict=True)]
    number = rounded(rng, take.number(quota.rate, sum(counts)))
    if len(counts) == 1:
        return [number]
    what = "individuals under a threshold or quota on several stages"
    limits.enforce(np.max(sum(counts)), limits.EXACT_TAKE, what, "Harvest by share instead.")
    drawn: list[Value] = []
    for place, count in enumerate(counts):
        ahead, _ = quota.ahead_and_tied(place, counts)
        _, tied_and_gone = quota.ahead_and_tied(place, [*drawn, *[0] * len(counts[place:])])
        _, tied_to_come = quota.ahead_and_tied(place, [*[0] * (place + 1), *counts[place + 1 :]])
        wanted = np.clip(number - ahead - tied_and_gone, 0, count + tied_to_come)
        drawn.append(rng.hypergeometric(count, tied_to_come, wanted))
    return drawn


def check_size(count: float) -> None:
    way_out = "Shorten the run, lower the scale, or add density dependence."
    limits.enforce(count, limits.INDIVIDUALS, "individuals in one stage", way_out)


def check_agents(count: float) -> None:
    way_out = "Hold small stages as counts (`agents_from`), use `engine='counts'`, or run less."
    limits.enforce(count, limits.AGENTS, "agents at once", way_out)
