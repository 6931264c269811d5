"""Run a few variants both ways through the same years. `timing` and `compare` share this."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from aggregate.matrix.low_density import cycle_of
from aggregate.mean_rates import mean_model
from lifecycle.errors import InputError
from lifecycle.formula.values import Array
from lifecycle.runtime import conditions
from lifecycle.runtime.trajectories import Column, Trajectories, reported_outcomes, summary_columns
from lifecycle.scenario import Scenario
from validation.intervals import lower_bound, upper_bound
from wildharvest._execution.job import Job
from wildharvest._studies import runner, stage_fates
from wildharvest._studies.measures import MEASURES, Measures


@dataclass(frozen=True)
class Courses:
    """Each series through time, as rows for the individuals' mean and their 5% and 95% points."""

    scenario: Scenario
    series: Mapping[Column, Array]  # outcomes and groups of stages belong to no population


def courses(individuals: Trajectories) -> Courses:
    scenario = individuals.scenario
    series = {column: individuals.series(*column) for column in summary_columns(scenario)}
    series |= {Column("", name): individuals.outcome(name) for name in reported_outcomes(scenario)}
    return Courses(
        scenario,
        {
            column: np.vstack([values.mean(axis=1), np.quantile(values, [0.05, 0.95], axis=1)])
            for column, values in series.items()
        },
    )


@dataclass(frozen=True)
class VariantRun:
    """One variant. The arrays are `Measures`."""

    scenario: Scenario
    equations: Trajectories  # the mean over the replicates' years
    expected: Array
    observed: Array
    courses: Courses
    key_stages: pd.DataFrame
    lowest: Array  # by measure and population, in the equations through many years
    highest: Array
    outcomes: tuple[str, ...]  # the measures after `MEASURES`

    def rate(self, population: str) -> float:
        """Return the yearly growth of the population while it is rare."""
        if self.scenario.is_logistic:
            model, _ = mean_model(self.scenario)
            return float(np.exp(model.settled_rate - model.h_l))
        if self.scenario.remembered:  # no matrix describes it
            return np.nan
        with suppress(InputError):
            return cycle_of(self.scenario, population).rate
        return np.nan


def read_all(
    job: Job,
    scenarios: Mapping[str, Scenario],
    simulation: runner.Simulation,
    replicates: int,
    measures: Measures,
) -> dict[str, VariantRun]:
    variants = {}
    for name, scenario in scenarios.items():
        equations = runner.paired_equations(
            scenario, conditions.draw(scenario, job.seed, range(replicates))
        )
        (values,) = runner.simulate(job, [runner.Variant(scenario)], simulation, replicates)
        individuals = Trajectories(scenario, values)
        line = Trajectories(scenario, equations.values.mean(axis=2, keepdims=True))
        possible = measures(runner.through_many_years(scenario, job.seed))
        variants[name] = VariantRun(
            scenario,
            line,
            measures(equations),
            measures(individuals),
            courses(individuals),
            stage_fates.fates(individuals),
            possible.min(axis=2),
            possible.max(axis=2),
            measures.outcomes,
        )
    return variants


def outcomes(variants: Mapping[str, VariantRun], heading: str) -> pd.DataFrame:
    rows = []
    for name, variant in variants.items():
        for i, population in enumerate(variant.scenario.stages):
            start, final, offtake, _, *expected = variant.expected[:, i].mean(axis=1)
            _, mean_final, mean_offtake, risk, *observed = variant.observed[:, i].mean(axis=1)
            rows.append(
                {heading: name, "population": population, "lambda": variant.rate(population)}
                | {"growth": float(runner.growth(start, final, variant.scenario.years))}
                | {"final": final, "offtake": offtake}
                | {"mean_final": mean_final, "mean_offtake": mean_offtake, "risk": risk}
                | dict(zip(variant.outcomes, expected, strict=True))
                | {f"mean_{n}": mean for n, mean in zip(variant.outcomes, observed, strict=True)}
            )
    return pd.DataFrame(rows)


def key_stages(variants: Mapping[str, VariantRun], heading: str) -> pd.DataFrame:
    tables = {name: variant.key_stages for name, variant in variants.items()}
    table = pd.concat(tables, names=[heading]).reset_index(heading)
    return table.reset_index(drop=True)


def means(variants: Mapping[str, VariantRun], heading: str) -> pd.DataFrame:
    """Return the individuals' mean of each measure, with a 95% interval as in `differences`."""
    rows = []
    for name, variant in variants.items():
        for place, population in enumerate(variant.scenario.stages):
            for m, measure in list(enumerate(MEASURES))[1:]:
                rows.append((name, population, measure, *_mean(variant, m, place)))
        for m, outcome in enumerate(variant.outcomes, start=len(MEASURES)):
            rows.append((name, "", outcome, *_mean(variant, m, 0)))
    return pd.DataFrame(rows, columns=[heading, "population", "measure", "mean", "low", "high"])


def _mean(variant: VariantRun, measure: int, population: int) -> Array:
    values = variant.observed[measure, population]
    if len(values) < 2:
        return np.array([values.mean(), np.nan, np.nan])
    least, most = _extremes(variant, measure, population)
    low, high = lower_bound(values, least, 0.025), upper_bound(values, most, 0.025)
    ceiling = 1 if measure == MEASURES.index("risk") else np.inf
    return np.clip([values.mean(), low, high], 0 if least == 0 else -np.inf, ceiling)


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
            for m, measure in list(enumerate(MEASURES))[1:]:
                estimate = _difference(base, own, variant, other, m)
                if measure == "risk":
                    estimate = np.clip(estimate, -1, 1)
                rows.append((name, theirs[other], measure, *estimate))
        for m, outcome in enumerate(base.outcomes, start=len(MEASURES)):
            rows.append((name, "", outcome, *_difference(base, 0, variant, 0, m)))
    return pd.DataFrame(
        rows, columns=[heading, "population", "measure", "difference", "low", "high"]
    )


def _difference(base: VariantRun, own: int, variant: VariantRun, other: int, measure: int) -> Array:
    """`own` and `other` are the population's places in the two. Return a mean and its interval."""
    paired = variant.observed[measure, other] - base.observed[measure, own]
    if len(paired) < 2:
        return np.array([paired.mean(), np.nan, np.nan])
    ours, theirs = _extremes(base, measure, own), _extremes(variant, measure, other)
    low = lower_bound(paired, theirs[0] - ours[1], 0.025)
    return np.array([paired.mean(), low, upper_bound(paired, theirs[1] - ours[0], 0.025)])


def _extremes(variant: VariantRun, measure: int, population: int) -> tuple[float, float]:
    """Return a measure's range in either reading, from nothing to one individual at the least."""
    scenario, one = variant.scenario, float(measure < len(MEASURES))
    if measure == MEASURES.index("offtake"):
        name = list(scenario.stages)[population]
        killed = any(t.is_harvest and t.lethal and t.population == name for t in scenario.tallies)
        one = 1 / scenario.years if killed else 0.0
    arrays = (variant.observed, variant.expected, variant.lowest, variant.highest)
    seen = np.hstack([0, one, *(values[measure, population] for values in arrays)])
    return float(seen.min()), float(seen.max())
