"""Reduce a staged scenario to the matrices that a rare population of it follows in the long run."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from aggregate.matrix.asymptotic import growth_rate, periodic_elasticities
from aggregate.matrix.matrices import RARE, Matrix, YearMatrices, mean_of_the_year, year_matrices
from aggregate.mean_year import kind_shares, possible_years
from aggregate.rhythm import repeating_years
from lifecycle import progress
from lifecycle.formula.values import Array
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import bind
from lifecycle.scenario import Scenario

_MOST_WORK = 3e7  # products, over all the draws that stand for the mean year
_FEWEST_DRAWS = 64
_YEARS_TO_SETTLE = 300


@dataclass(frozen=True)
class Cycle:
    """The years that repeat: one, unless something is scheduled. Each is a mean year."""

    years: range
    whole: list[Matrix]
    survival: list[Matrix]
    first: YearMatrices | None  # the events of its first year, of the commonest kind, if no mesh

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
    stand[own] = RARE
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
            following = found[-1][0] @ (stand[own] / RARE)
            if follows_the_stand and following.any():
                stand[own] = RARE * following / following.mean()
        return np.array(found)

    means = a_round(follows_the_stand=False)
    if not scenario.is_linear_at(values):
        # Even among the rare, a rate may read one stage's share of another. Then the matrices are
        # those at the shares on which the stand settles.
        stand[own] = RARE * np.geomspace(0.3, 3, len(own))
        for _ in range(1 + _YEARS_TO_SETTLE // len(years)):
            earlier, means = means, a_round(follows_the_stand=True)
            if np.allclose(earlier, means, rtol=1e-10, atol=1e-14):
                break
    whole, survival = map(list, zip(*means, strict=True))
    return Cycle(years, whole, survival, year_matrices(ordinary, stand, events))


def seasonal_elasticities(year: YearMatrices, own: list[int]) -> list[tuple[str | None, Matrix]]:
    """Return the elasticities among some compartments, by season or, without seasons, by event."""
    seasonal = any(season for season, _ in year.seasons)
    parts = year.seasons if seasonal else [(event.name, event.whole) for event in year.events]
    census = np.zeros_like(parts[0][1])
    census[: len(year.census)] = year.census
    matrices = [matrix[np.ix_(own, own)] for matrix in (*(m for _, m in parts), census)]
    return list(zip([name for name, _ in parts], periodic_elasticities(matrices), strict=False))
