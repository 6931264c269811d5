"""Reduce a staged scenario to the matrices that a rare population of it follows in the long run."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from aggregate.matrix.asymptotic import growth_rate, periodic_elasticities
from aggregate.matrix.matrices import RARE, Matrix, YearMatrices, product, year_matrices
from aggregate.rhythm import kind_shares, repeating_years
from aggregate.sizes import analysis
from lifecycle.errors import InputError
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import bind
from lifecycle.scenario import Scenario

_NUDGE = 1e-6


@dataclass(frozen=True)
class Cycle:
    """The years that repeat: one, unless something is scheduled. Kinds of year are averaged."""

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
        # Scaling each year keeps the product of a long cycle within range.
        sizes = [growth_rate(matrix) or 1.0 for matrix in self.whole]
        scaled = product([matrix / size for matrix, size in zip(self.whole, sizes, strict=True)])
        return float(growth_rate(scaled) ** (1 / len(sizes)) * np.exp(np.log(sizes).mean()))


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
    years = years or repeating_years(scenario)
    own, events = scenario.layout.stages_of(population), bind(scenario, values)
    stand = Context(scenario, values=values).start(rounded=False)[: scenario.layout.stage_count, 0]
    stand[own] = RARE
    shares, by_kind = kind_shares(scenario, values), []
    for kind in range(len(shares)):
        context = Context(scenario, Conditions(np.array([kind])), values)
        context.year = years.start - 1
        by_kind.append([year_matrices(context, stand, events) for _ in years])

    def mean(part: str) -> list[Matrix]:
        matrices = np.array([[getattr(year, part) for year in kind] for kind in by_kind])
        return list(np.tensordot(shares, matrices, 1)[:, own][:, :, own])

    return Cycle(years, mean("year"), mean("survival"), by_kind[int(shares.argmax())][0])


def parameter_elasticities(scenario: Scenario, population: str) -> dict[str, float]:
    """Return the elasticity of lambda to each parameter that has one finite value other than 0."""
    if scenario.meshes:
        return analysis.parameter_elasticities(scenario, population)
    years = repeating_years(scenario)
    rate, found = cycle_of(scenario, population, years=years).rate, {}
    for name, value in _base_values(scenario).items() if rate else ():
        for nudge in (-_NUDGE, _NUDGE) if 0 < abs(value) < np.inf else ():
            try:
                nudged = cycle_of(scenario, population, {name: value * (1 + nudge)}, years).rate
            except InputError:  # it sits on a bound; try the other side
                continue
            found[name] = round((nudged / rate - 1) / nudge, 7) + 0.0
            break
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
