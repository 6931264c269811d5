"""A scenario's equations, behind one interface: by stage, on a mesh, or logistic.

`equations_of` chooses among them, so that its callers need not ask what kind a scenario is.
"""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial

import numpy as np

from aggregate.elasticities import Elasticity, elasticities
from aggregate.matrix.low_density import Cycle, cycle_of, rates_by_draw
from aggregate.matrix.matrices import Matrix
from aggregate.mean_rates import mean_model
from aggregate.outcomes import SEQUENCES, expected_paths, sampling_error
from aggregate.sizes import analysis, doubts
from aggregate.sizes.refining import on_the_first_meshes
from lifecycle import progress
from lifecycle.errors import InputError, listed
from lifecycle.formula.values import Array
from lifecycle.numbers import percent
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario
from lifecycle.variants.uncertainty import DRAWS, even_levels

Values = Mapping[str, float] | None

_NOTABLE_ERROR = 0.02
_DRAWS_ONE_BY_ONE = 200


class Equations:
    """Those of a scenario whose individuals are counted by stage."""

    work_for_a_setting = 1  # relative to this kind's
    _has_a_precise_lambda = True

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    def project(self, settings: Mapping[str, Array], seed: int) -> Trajectories:
        """Return each setting's mean through random years, from the individuals' start."""
        return expected_paths(self.scenario, settings, seed)

    def growth_rate(self, population: str, values: Values = None) -> float:
        """Return lambda: a population's growth in a step, in the long run, while it is rare."""
        self.require_a_growth_rate()
        return self.cycle(population, values).rate

    def growth_rate_interval(self, population: str, seed: int) -> list[float]:
        """Return the 95% interval for lambda that the scenario's stated uncertainty gives."""
        if self._has_a_precise_lambda and not self.cycle(population).reads_shares:
            rates = rates_by_draw(
                self.scenario, population, even_levels(self.scenario, DRAWS, seed)
            )
        else:
            levels = even_levels(self.scenario, _DRAWS_ONE_BY_ONE, seed)
            each = [
                dict(zip(levels, row, strict=True)) for row in zip(*levels.values(), strict=True)
            ]
            rates = np.array(
                [
                    self.growth_rate(population, one)
                    for one in progress.steps(each, "Finding lambda's interval")
                ]
            )
        return np.quantile(rates, [0.025, 0.975], method="hazen").tolist()

    def elasticities(self, population: str) -> dict[str, Elasticity]:
        rate_at = partial(self.growth_rate, population)
        return elasticities(self.scenario, rate_at, is_precise=self._has_a_precise_lambda)

    def why_not_valid(self, *, for_yields: bool = False) -> str:
        """Return why they cannot speak for the individuals, or nothing if they can.

        `for_yields` counts also the differences that bear only on amounts and outcomes.
        """
        if self._map_may_matter():
            return "they leave out the map"
        return self._what_is_averaged(for_yields)

    def require_a_growth_rate(self) -> None:
        self.scenario.kind_weights.require_steady()
        if remembered := self.scenario.remembered:
            raise InputError(
                f"its rates read {listed(remembered)}, which the stand remembers from earlier"
                " years, so no matrix describes it. Use run, sweep or project."
            )

    def cycle(self, population: str, values: Values = None) -> Cycle:
        """Return a rare population's matrices, with any others held as they start."""
        return cycle_of(self.scenario, population, values)

    def has_a_life_history(self, population: str) -> bool:
        """Whether the matrices of `cycle` give a population's ages and life spans."""
        return True

    def mean_matrices(self) -> dict[str, tuple[Matrix, Matrix]]:
        """Return survival and fecundity for a mean year, for each population that has them."""
        found = {}
        for population in self.scenario.stages:
            with suppress(InputError):  # formulas need not make sense in so sparse a stand
                cycle = self.cycle(population)
                survival, whole = np.mean(cycle.survival, axis=0), np.mean(cycle.whole, axis=0)
                found[population] = survival, whole - survival
        return found

    def doubts(self) -> list[str]:
        """Say where their solution may be inaccurate."""
        return []

    def doubts_on_lambda(self) -> list[str]:
        return []

    def doubts_on_the_mean(self, settings: Mapping[str, Array], seed: int) -> list[str]:
        """Say how far off the mean of `project` may be, if that is enough to matter."""
        error = sampling_error(self.scenario, settings, seed)
        if error < _NOTABLE_ERROR:
            return []
        return [
            f"These means may be off by {percent(error)}. That is two standard errors of a final"
            f" total, over only {SEQUENCES} sequences of random years and draws, and rare years"
            " could add more. For a surer mean, simulate many `replicates`."
        ]

    def on_averages(self) -> list[str]:
        """Say which differences they leave out, for a result that simulates nobody."""
        if not (differing := self.scenario.heterogeneity_in_rates):
            return []
        return [
            f"Individuals differ here, in {listed(differing)}, and these results are for the"
            " average individual that the scenario declares. Use run to see the gap."
        ]

    def _what_is_averaged(self, for_yields: bool) -> str:
        differing = self.scenario.heterogeneity_in_rates
        if for_yields and not differing:
            differing = self.scenario.heterogeneity
        if not differing:
            return ""
        return f"they follow an average individual, while these differ in {listed(differing)}"

    def _map_may_matter(self) -> bool:
        """Places change nothing while nobody travels and no formula tells individuals apart."""
        scenario = self.scenario
        if scenario.map is None or scenario.map.is_mixed or scenario.alike:
            return False
        travels = any(event.carry or any(event.distances.values()) for event in scenario.events)
        return travels or bool(scenario.heterogeneity)


class MeshedEquations(Equations):
    """An integral projection, which carries the spread of a trait within each stage."""

    work_for_a_setting = 64
    _has_a_precise_lambda = False

    def growth_rate(self, population: str, values: Values = None) -> float:
        self.require_a_growth_rate()
        return analysis.kernel_for(self.scenario, population, values).rate

    def growth_rate_interval(self, population: str, seed: int) -> list[float]:
        """The draws are solved on a coarse mesh, and moved by its error at the estimates."""
        coarse = MeshedEquations(on_the_first_meshes(self.scenario))
        error = coarse.growth_rate(population) - self.growth_rate(population)
        return [end - error for end in Equations.growth_rate_interval(coarse, population, seed)]

    def cycle(self, population: str, values: Values = None) -> Cycle:
        """Each stage is taken at its stable sizes. That keeps lambda and the stable stages."""
        kernel = analysis.kernel_for(self.scenario, population, values)
        whole, survival = analysis.by_stage(kernel, len(self.scenario.stages[population]))
        return Cycle(kernel.years, whole, survival, None)

    def has_a_life_history(self, population: str) -> bool:
        return population not in self.scenario.meshes

    def doubts(self) -> list[str]:
        return doubts.on_meshes(self.scenario)

    def doubts_on_lambda(self) -> list[str]:
        return doubts.on_the_long_run(self.scenario)

    def on_averages(self) -> list[str]:
        if not (averaged := self.scenario.averaged):
            return []
        return [
            f"The equations carry {listed(self.scenario.carried)}, but have only the declared"
            f" average of {listed(averaged)}. Use run to see the gap."
        ]

    def _what_is_averaged(self, for_yields: bool) -> str:
        averaged = self.scenario.averaged
        return f"they have only the average of {listed(averaged)}" if averaged else ""


class LogisticEquations(Equations):
    """The differential equations of a continuous scenario."""

    def growth_rate(self, population: str, values: Values = None) -> float:
        model, _ = mean_model(self.scenario, values)
        return float(np.exp(model.settled_rate - model.h_l))

    def cycle(self, population: str, values: Values = None) -> Cycle:
        raise InputError("a continuous scenario has no matrix.")

    def has_a_life_history(self, population: str) -> bool:
        return False


def equations_of(scenario: Scenario) -> Equations:
    if scenario.is_logistic:
        return LogisticEquations(scenario)
    if scenario.meshes:
        return MeshedEquations(scenario)
    return Equations(scenario)
