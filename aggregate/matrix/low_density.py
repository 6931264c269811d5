"""Reduce a staged scenario to the matrices that a rare population of it follows in the long run."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from aggregate.matrix.asymptotic import growth_rate, periodic_elasticities
from aggregate.matrix.matrices import RARE, Matrix, YearMatrices, mean_of_the_year, year_matrices
from aggregate.mean_year import kind_shares, possible_years
from aggregate.rhythm import repeating_years
from lifecycle import progress
from lifecycle.errors import InputError
from lifecycle.formula.values import Array
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import bind
from lifecycle.scenario import Scenario

_MOST_WORK = 3e7  # products, over all the draws that stand for the mean year
_MOST_VALUES = 2e6  # in the matrices that are worked out at once
_FEWEST_DRAWS = 64
_YEARS_TO_SETTLE, _ROUNDS_COMPARED = 300, 8
_LEAST_SHARE = 1e-3  # of the mean stage, so that an empty one can be divided by


@dataclass(frozen=True)
class Cycle:
    """The years that repeat: one, unless something is scheduled. Each is a mean year."""

    years: range
    whole: list[Matrix]
    survival: list[Matrix]
    first: YearMatrices | None  # the events of its first year, of the commonest kind, if no mesh
    reads_shares: bool = False  # some rate reads one stage's share of another

    @property
    def breeds(self) -> bool:
        return bool((np.array(self.whole) - np.array(self.survival) > 1e-14).any())

    @property
    def rate(self) -> float:
        """Lambda for one year."""
        # Scaling after each year keeps the product of a long cycle within range.
        scaled, log_size = np.eye(len(self.whole[0])), 0.0
        for matrix in self.whole:
            scaled = matrix @ scaled
            size = scaled.max() or 1.0
            scaled, log_size = scaled / size, log_size + np.log(size)
        years = len(self.whole)
        return float(growth_rate(scaled) ** (1 / years) * np.exp(log_size / years))


def cycle_of(
    scenario: Scenario, population: str, values: Mapping[str, float] | None = None
) -> Cycle:
    """Return a population's matrices while it is rare, with any others held as they start."""
    values = values or {}
    years = repeating_years(scenario, values)
    own, events = scenario.layout.stages_of(population), bind(scenario, values)
    stand = Context(scenario, values=values).start(rounded=False)[: scenario.layout.stage_count, 0]
    start, stand[own] = stand[own], RARE
    work = len(years) * len(own) * sum(len(event.operations) + 1 for event in events)
    possible = possible_years(scenario, values, years, max(_MOST_WORK / work, _FEWEST_DRAWS))
    commonest = Conditions(np.array([kind_shares(scenario, values).argmax()]))
    ordinary = Context(scenario, commonest, values)
    ordinary.year = years.start - 1

    def a_round(*, follows_the_stand: bool) -> Array:
        context, found = Context(scenario, possible.conditions, values), []
        context.year = years.start - 1
        for _ in progress.steps(years, "Working out the mean year"):
            found.append(mean_of_the_year(context, possible.chances, stand, events, own))
            if not follows_the_stand:
                continue
            following = found[-1][0] @ (stand[own] / RARE)
            if following.any():
                stand[own] = RARE * following / following.mean()
        return np.array(found)

    means = at_equal_shares = a_round(follows_the_stand=False)
    if not scenario.is_linear_at(values):
        if start.any():
            stand[own] = RARE * np.maximum(start / start.mean(), _LEAST_SHARE)
        means = _once_settled(means, partial(a_round, follows_the_stand=True))
    whole, survival = map(list, zip(*means, strict=True))
    first = year_matrices(ordinary, stand, events)
    return Cycle(years, whole, survival, first, means is not at_equal_shares)


def rates_by_draw(scenario: Scenario, population: str, levels: Mapping[str, Array]) -> Array:
    """Return lambda under each of these lasting draws, if no rate reads the stages' shares."""
    years, own = repeating_years(scenario, {}), scenario.layout.stages_of(population)
    stand = Context(scenario).start(rounded=False)[: scenario.layout.stage_count, 0]
    stand[own], events = RARE, bind(scenario)
    possible, chances = possible_years(scenario, {}, years, _FEWEST_DRAWS)
    at_once = max(int(_MOST_VALUES / (len(chances) * len(own) * len(scenario.initial))), 1)
    found: list[float] = []
    for first in range(0, max(map(len, levels.values())), at_once):
        some = {name: drawn[first : first + at_once] for name, drawn in levels.items()}
        count = max(map(len, some.values()))
        tiled = possible.pick(np.tile(np.arange(len(chances)), count))
        lasting = {name: drawn.repeat(len(chances))[None] for name, drawn in some.items()}
        context = Context(scenario, Conditions(tiled.kinds, {**tiled.uniforms, **lasting}))
        context.year, by_draw = years.start - 1, np.tile(chances, (count, 1))
        whole = [mean_of_the_year(context, by_draw, stand, events, own)[0] for _ in years]
        found += [Cycle(years, list(one), [], None).rate for one in zip(*whole, strict=True)]
    return np.array(found)


def _once_settled(at_equal_shares: Array, next_round: Callable[[], Array]) -> Array:
    """Return the matrices at the shares of its stages on which a stand settles, from its start.

    Even among the rare, a rate may read one stage's share of another.
    """
    rounds = deque([next_round(), next_round()], maxlen=_ROUNDS_COMPARED)
    if all(np.allclose(one, at_equal_shares, rtol=1e-10, atol=1e-14) for one in rounds):
        return at_equal_shares
    for _ in range(max(_YEARS_TO_SETTLE // len(at_equal_shares), _ROUNDS_COMPARED)):
        rounds.append(next_round())
    if not all(np.allclose(one, rounds[-1], rtol=1e-3, atol=1e-6) for one in rounds):
        raise InputError(
            "its rates read one stage's share of another, and those shares do not settle, so no"
            " matrix describes it. Use run, sweep or project."
        )
    return rounds[-1]


def seasonal_elasticities(year: YearMatrices, own: list[int]) -> list[tuple[str | None, Matrix]]:
    """Return the elasticities among some compartments, by season or, without seasons, by event."""
    seasonal = any(season for season, _ in year.seasons)
    parts = year.seasons if seasonal else [(event.name, event.whole) for event in year.events]
    census = np.zeros_like(parts[0][1])
    census[: len(year.census)] = year.census
    matrices = [matrix[np.ix_(own, own)] for matrix in (*(m for _, m in parts), census)]
    return list(zip([name for name, _ in parts], periodic_elasticities(matrices), strict=False))
