"""Run a few variants both ways through the same years. `timing` and `compare` share this."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from aggregate.long_run.mean_rates import mean_model
from aggregate.matrix.low_density import cycle_of
from lifecycle.errors import InputError
from lifecycle.formula.values import Array
from lifecycle.runtime import conditions
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario
from validation.intervals import lower_bound, upper_bound
from wildharvest._execution.job import Job
from wildharvest._studies import runner, stage_fates

_SEQUENCES_SEARCHED = 512


@dataclass(frozen=True)
class VariantRun:
    """One variant. The arrays are `runner.measures`; `paths` are the individuals' means."""

    scenario: Scenario
    equations: Trajectories  # the mean over the replicates' years
    expected: Array
    observed: Array
    paths: Trajectories
    key_stages: pd.DataFrame
    highest: Array  # by measure and population, in the equations through many years

    def rate(self, population: str) -> float:
        """Return the yearly growth of the population while it is rare."""
        if self.scenario.is_logistic:
            model, _ = mean_model(self.scenario)
            return float(np.exp(model.settled_rate - model.h_l))
        with suppress(InputError):
            return cycle_of(self.scenario, population).rate
        return np.nan


def read_all(
    job: Job, scenarios: Mapping[str, Scenario], simulation: runner.Simulation, replicates: int
) -> dict[str, VariantRun]:
    variants = {}
    for name, scenario in scenarios.items():
        equations = runner.paired_equations(
            scenario, conditions.draw(scenario, job.seed, range(replicates))
        )
        (values,) = runner.simulate(job, [runner.Variant(scenario)], simulation, replicates)
        individuals = Trajectories(scenario, values)
        line, mean = (
            Trajectories(scenario, t.values.mean(axis=2, keepdims=True))
            for t in (equations, individuals)
        )
        variants[name] = VariantRun(
            scenario,
            line,
            runner.measures(equations),
            runner.measures(individuals),
            mean,
            stage_fates.fates(individuals),
            _highest_expected(scenario, job.seed),
        )
    return variants


def _highest_expected(scenario: Scenario, seed: int) -> Array:
    """A few replicates may all miss a bumper year, which the equations can look for cheaply."""
    drawn = conditions.draw(scenario, seed, range(_SEQUENCES_SEARCHED))
    return runner.measures(runner.paired_equations(scenario, drawn)).max(axis=2)


def outcomes(variants: Mapping[str, VariantRun], heading: str) -> pd.DataFrame:
    rows = []
    for name, variant in variants.items():
        for i, population in enumerate(variant.scenario.stages):
            start, final, offtake, _ = variant.expected[:, i].mean(axis=1)
            _, mean_final, mean_offtake, risk = variant.observed[:, i].mean(axis=1)
            rows.append(
                {heading: name, "population": population, "lambda": variant.rate(population)}
                | {"growth": float(runner.growth(start, final, variant.scenario.years))}
                | {"final": final, "offtake": offtake}
                | {"mean_final": mean_final, "mean_offtake": mean_offtake, "risk": risk}
            )
    return pd.DataFrame(rows)


def key_stages(variants: Mapping[str, VariantRun], heading: str) -> pd.DataFrame:
    tables = {name: variant.key_stages for name, variant in variants.items()}
    table = pd.concat(tables, names=[heading]).reset_index(heading)
    return table.reset_index(drop=True)


def differences(variants: Mapping[str, VariantRun], heading: str) -> pd.DataFrame:
    """Return each variant minus the first, replicate by replicate, with a 95% interval.

    The interval allows for a replicate not yet seen, in which either variant comes to nothing
    while the other is at its highest.
    """
    (_, base), *others = variants.items()
    rows, ours = [], list(base.scenario.stages)
    for name, variant in others:
        theirs = list(variant.scenario.stages)
        # Populations are matched by name, or failing that the first with the first.
        pairs = [(ours.index(p), i) for i, p in enumerate(theirs) if p in ours] or [(0, 0)]
        for own, other in pairs:
            for m, measure in list(enumerate(runner.MEASURES))[1:]:
                paired = variant.observed[m, other] - base.observed[m, own]
                low, high = np.nan, np.nan
                if len(paired) > 1:
                    lowest, highest = -_highest(base, m, own), _highest(variant, m, other)
                    low = float(lower_bound(paired, lowest, 0.025))
                    high = float(upper_bound(paired, highest, 0.025))
                if measure == "risk":
                    low, high = np.clip([low, high], -1, 1)
                rows.append((name, theirs[other], measure, paired.mean(), low, high))
    return pd.DataFrame(
        rows, columns=[heading, "population", "measure", "difference", "low", "high"]
    )


def _highest(variant: VariantRun, measure: int, population: int) -> float:
    """Return a measure's highest in either reading, and at least what one individual makes it."""
    scenario, least = variant.scenario, 1.0
    if runner.MEASURES[measure] == "offtake":
        name = list(scenario.stages)[population]
        killed = any(t.is_harvest and t.lethal and t.population == name for t in scenario.tallies)
        least = 1 / scenario.years if killed else 0.0
    seen = (values[measure, population].max() for values in (variant.observed, variant.expected))
    return float(max(least, variant.highest[measure, population], *seen))
