"""Choose the checks that a scenario allows, and size them to run in seconds."""

from dataclasses import dataclass, replace
from itertools import combinations, islice

import numpy as np
from numpy.typing import NDArray
from scipy.stats import ks_2samp

from abm.ensemble import Engine, Ensemble
from aggregate.projection import censuses
from lifecycle.compile.resolving import load
from lifecycle.errors import at
from lifecycle.runtime.conditions import BLOCK, stream
from lifecycle.runtime.context import Context
from lifecycle.runtime.trajectories import Trajectories, summary_columns
from lifecycle.scenario import Scenario
from validation.checks.area import AreaScaling, area_checks
from validation.checks.evidence import Check, z_of
from validation.checks.linear import extinction_check, moment_checks
from validation.checks.published import paper_checks
from validation.checks.residuals import Residuals

_MOST_TRACED_VALUES = 30_000_000
_MOST_COUNTED = 1e9
_MOST_GROWTH = 30  # times the start, in the runs on agents


@dataclass(frozen=True)
class Effort:
    stands: int  # replicates on agents
    individuals: int  # the mean size of those stands, at most
    years: int  # their horizon, at most
    counts: int  # replicates on the counts engine
    settings: int  # drawn for comparison with the paper


FULL = Effort(stands=160, individuals=700, years=20, counts=8 * BLOCK, settings=40)
QUICK = Effort(stands=40, individuals=300, years=6, counts=BLOCK, settings=4)


@dataclass(frozen=True)
class Findings:
    checks: list[Check]
    scaling: AreaScaling | None = None


@dataclass(frozen=True)
class Trial:
    """The checks of one scenario. `published` says that it is a catalogue entry, unchanged."""

    scenario: Scenario
    seed: int
    effort: Effort = FULL
    published: bool = False

    def run(self) -> Findings:
        with at(self.scenario.name):
            checks = (
                paper_checks(self.scenario.name, self.seed, self.effort.settings)
                if self.published
                else []
            )
            totals = _totals(self.scenario)
            checks += self._at_full_size(totals)
            brief = load(
                self.scenario, years=_horizon(totals, _MOST_GROWTH * totals[0], self.effort.years)
            )
            checks += self._between_engines(brief, totals[: brief.years + 1].mean())
            scaling = None
            if self.scenario.is_linear:
                sizes: dict[Engine, int] = {
                    "agents": 4 * self.effort.stands,
                    "counts": self.effort.counts,
                }
                for engine, count in sizes.items():
                    checks.append(extinction_check(brief, engine, self._seed("extinction"), count))
            elif totals[0] > 0:
                found, scaling = area_checks(brief, self._seed("area"), self.effort.counts)
                checks += found
        return Findings([replace(check, scenario=self.scenario.name) for check in checks], scaling)

    def _seed(self, purpose: str) -> int:
        """Give each run its own seed, so that runs which are compared are independent."""
        return int(stream(self.seed, f"{self.scenario.name} {purpose}", 0).integers(2**62))

    def _watched(
        self, ensemble: Ensemble, replicates: int, label: str
    ) -> tuple[list[Check], Trajectories]:
        residuals = Residuals(ensemble)
        individuals = residuals.watch(replicates)
        checks = residuals.checks(label)
        if ensemble.scenario.is_linear:
            checks += moment_checks(individuals, ensemble.seed, label)
        return checks, individuals

    def _at_full_size(self, totals: NDArray[np.float64]) -> list[Check]:
        scenario = self.scenario
        rows = len(scenario.layout.compartments) + len(scenario.tallies)
        traced_in_a_year = BLOCK * rows * len(scenario.events) * scenario.steps_per_year
        years = _horizon(totals, _MOST_COUNTED, _MOST_TRACED_VALUES // traced_in_a_year)
        ensemble = Ensemble(load(scenario, years=years), self._seed("counts"), "counts")
        return self._watched(ensemble, max(BLOCK, self.effort.counts // 2), "counts")[0]

    def _between_engines(self, brief: Scenario, mean_size: float) -> list[Check]:
        small = load(brief, scale=min(1.0, self.effort.individuals / max(mean_size, 1)))
        readings: dict[str, list[str]] = {"agents": ["all"]}
        if middles := [f"{p}.{s[len(s) // 2]}" for p, s in small.stages.items() if len(s) > 1]:
            readings["pooled agents"] = middles
        checks, samples = [], {}
        for label, first_agents in readings.items():
            ensemble = Ensemble(small, self._seed(label), "agents", first_agents)
            found, samples[label] = self._watched(ensemble, self.effort.stands, label)
            checks += found
        samples["counts"] = Ensemble(small, self._seed("small"), "counts").run(self.effort.counts)
        return checks + [
            _same_law(a, samples[a], b, samples[b]) for a, b in combinations(samples, 2)
        ]


def _same_law(first: str, one: Trajectories, second: str, other: Trajectories) -> Check:
    """Compare the last year by Kolmogorov and Smirnov's test, which ties can only make cautious."""
    columns = summary_columns(one.scenario)
    z = [
        z_of(ks_2samp(one.values[i, -1], other.values[i, -1], method="asymp").pvalue)
        for i in range(len(columns))
    ]
    name = f"same distribution, {first} and {second}"
    return Check.largest(name, z, lambda i: f"{columns[i]}, year {one.scenario.years}", len(z))


def _totals(scenario: Scenario) -> NDArray[np.float64]:
    """Return the equations' total by year, stopping before it grows out of all reach."""
    totals = []
    for census in islice(censuses(Context(scenario), rounded=True), scenario.years + 1):
        totals.append(float(np.sum(census[: scenario.layout.stage_count])))
        if len(totals) > 1 and totals[-1] > _MOST_COUNTED:
            break
    return np.array(totals)


def _horizon(totals: NDArray[np.float64], largest: float, longest: int) -> int:
    """Return the years, one at least, for which the total stays within `largest`."""
    within = int(np.logical_and.accumulate(totals <= largest).sum()) - 1
    return max(1, min(within, longest))
