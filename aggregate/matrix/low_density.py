"""Reduce a staged scenario to the matrices that a rare population of it follows in the long run."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from aggregate.matrix.asymptotic import growth_rate, periodic_elasticities
from aggregate.matrix.matrices import RARE, Matrix, YearMatrices, mean_of_the_year, year_matrices
from aggregate.mean_year import bent_draws, kind_shares, possible_years
from aggregate.rhythm import repeating_years
from aggregate.sizes import analysis
from lifecycle import progress
from lifecycle.errors import InputError
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import bind
from lifecycle.scenario import Scenario

_NUDGE = 1e-6
_NUDGE_ON_A_MESH = 0.005
_NUDGE_OF_DRAWS = 0.02
_MOST_WORK = 3e7  # products, over all the draws that stand for the mean year
_FEWEST_DRAWS = 64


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
    scenario: Scenario,
    population: str,
    values: Mapping[str, float] | None = None,
    years: range | None = None,
) -> Cycle:
    """Return a population's matrices while it is rare, with any others held as they start.

    With a mesh, each stage is taken at its stable sizes. That keeps lambda and the stable stages.
    """
    if scenario.meshes:
        kernel = analysis.kernel_for(scenario, population, values)
        whole, survival = analysis.by_stage(kernel, len(scenario.stages[population]))
        return Cycle(kernel.years, whole, survival, None)
    values = values or {}
    years = years or repeating_years(scenario, values)
    own, events = scenario.layout.stages_of(population), bind(scenario, values)
    stand = Context(scenario, values=values).start(rounded=False)[: scenario.layout.stage_count, 0]
    stand[own] = RARE
    work = len(years) * len(own) * sum(len(event.operations) + 1 for event in events)
    possible = possible_years(scenario, values, years, max(_MOST_WORK / work, _FEWEST_DRAWS))
    context = Context(scenario, possible.conditions, values)
    commonest = Conditions(np.array([kind_shares(scenario, values).argmax()]))
    ordinary = Context(scenario, commonest, values)
    context.year = ordinary.year = years.start - 1
    means = [
        mean_of_the_year(context, possible.chances, stand, events, own)
        for _ in progress.steps(years, "Working out the mean year")
    ]
    whole, survival = map(list, zip(*means, strict=True))
    return Cycle(years, whole, survival, year_matrices(ordinary, stand, events))


def parameter_elasticities(scenario: Scenario, population: str) -> dict[str, float]:
    """Return the elasticity of lambda to each parameter that has one finite value other than 0."""
    if scenario.meshes:
        rate = analysis.kernel_for(scenario, population).rate
        return _wide_elasticities(
            scenario, rate, lambda values: analysis.kernel_for(scenario, population, values).rate
        )
    years = repeating_years(scenario)
    rate, found = cycle_of(scenario, population, years=years).rate, {}
    if bent_draws(scenario, {}):
        return _wide_elasticities(scenario, rate, lambda v: cycle_of(scenario, population, v).rate)
    for name, value in _base_values(scenario).items() if rate else ():
        for nudge in (-_NUDGE, _NUDGE) if 0 < abs(value) < np.inf else ():
            try:
                nudged = cycle_of(scenario, population, {name: value * (1 + nudge)}, years).rate
            except InputError:  # it sits on a bound; try the other side
                continue
            found[name] = round((nudged / rate - 1) / nudge, 7) + 0.0
            break
    return found


def _wide_elasticities(
    scenario: Scenario, rate: float, rate_at: Callable[[dict[str, float]], float]
) -> dict[str, float]:
    """Nudge both ways, by enough to move a threshold across a part of a cell or some draws."""
    draws, found = bent_draws(scenario, {}), {}
    width = _NUDGE_OF_DRAWS if draws else _NUDGE_ON_A_MESH
    for name, value in _base_values(scenario).items():
        if not rate or not 0 < abs(value) < np.inf or scenario.counts_years(name):
            continue
        if bent_draws(scenario, {name: value}) != draws:  # a uniform draw has no value to nudge
            continue
        rates = {0.0: rate}
        for nudge in (-width, width):
            with suppress(InputError):  # it sits on a bound
                rates[nudge] = rate_at({name: value * (1 + nudge)})
        if (span := max(rates) - min(rates)) > 0:
            found[name] = round((rates[max(rates)] - rates[min(rates)]) / rate / span, 5) + 0.0
    return found


def seasonal_elasticities(year: YearMatrices, own: list[int]) -> list[tuple[str | None, Matrix]]:
    """Return the elasticities among some compartments, by season or, without seasons, by event."""
    seasonal = any(season for season, _ in year.seasons)
    parts = year.seasons if seasonal else [(event.name, event.whole) for event in year.events]
    census = np.zeros_like(parts[0][1])
    census[: len(year.census)] = year.census
    matrices = [matrix[np.ix_(own, own)] for matrix in (*(m for _, m in parts), census)]
    return list(zip([name for name, _ in parts], periodic_elasticities(matrices), strict=False))


def mean_matrices(scenario: Scenario) -> dict[str, tuple[Matrix, Matrix]]:
    """Return survival and fecundity for a mean year, for each population that has them."""
    found = {}
    for population in () if scenario.is_logistic else scenario.stages:
        with suppress(InputError):  # formulas need not make sense in so sparse a stand
            cycle = cycle_of(scenario, population)
            survival, whole = np.mean(cycle.survival, axis=0), np.mean(cycle.whole, axis=0)
            found[population] = survival, whole - survival
    return found


def _base_values(scenario: Scenario) -> dict[str, float]:
    """Return each parameter's own number, before any schedule, draw or kind of year acts on it."""
    return {k: v for k, v in scenario.parameter_values.items() if isinstance(v, float)}
