"""Run variants of a scenario both ways, through the same draws, into a record for each.

`compare`, `timing` and `experiment` differ only in the variants that they give this, and in what
they make of the records.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aggregate.equations import equations_of
from aggregate.variance import chance_variance
from lifecycle import progress
from lifecycle.errors import InputError
from lifecycle.formula.values import Array
from lifecycle.runtime import conditions
from lifecycle.runtime.trajectories import (
    OFFTAKE,
    Column,
    Trajectories,
    reported_outcomes,
    summary_columns,
)
from lifecycle.scenario import Scenario
from validation.comparison import Pairing
from wildharvest._execution.job import Job
from wildharvest._studies import key_stages, rare_outcomes, runner
from wildharvest._studies.decline import RiskTerms
from wildharvest._studies.intervals import RareYear, Sample
from wildharvest._studies.measures import Measure

_SEQUENCES_FOR_A_GUIDE = 32
_MANY_VARIANTS = 8  # enough to keep the workers busy with whole ones
_LIGHT_EQUATIONS = 4000  # years of stages to solve, below which workers are not worth starting


def _nothing() -> Array:
    return np.zeros(0)


@dataclass(frozen=True)
class VariantRecord:
    """What is kept of one variant. Its first three arrays have a row for each measure.

    Attributes:
        failure: Why it could not be run, if it could not.
        observed: By replicate.
        searched: In the equations, by sequence of years.
        rare_changes: What each of `rare_chances` does.
        equations: Every series by year, as the mean over the replicates' years.
        courses: The individuals' mean and their 5% and 95% points, by series and year.
    """

    failure: str = ""
    verdict: str = ""
    observed: Array = field(default_factory=_nothing)
    searched: Array = field(default_factory=_nothing)
    rare_changes: Array = field(default_factory=_nothing)
    rare_chances: dict[str, float] = field(default_factory=dict)
    is_near_a_threshold: bool = False
    equations: Array = field(default_factory=_nothing)
    courses: Array = field(default_factory=_nothing)
    key_stages: list[list[Any]] = field(default_factory=list)


class Courses(NamedTuple):
    """Each series through time, as rows for the individuals' mean and their 5% and 95% points."""

    scenario: Scenario
    series: Mapping[Column, Array]  # outcomes and groups of stages belong to no population


@dataclass(frozen=True, eq=False)
class VariantRun:
    scenario: Scenario
    record: VariantRecord
    samples: Mapping[Measure, Sample]

    @property
    def equations(self) -> Trajectories:
        return Trajectories(self.scenario, self.record.equations)

    @property
    def courses(self) -> Courses:
        by_column = zip(_drawn_columns(self.scenario), self.record.courses, strict=True)
        return Courses(self.scenario, dict(by_column))

    @property
    def key_stages(self) -> pd.DataFrame:
        return pd.DataFrame(self.record.key_stages, columns=key_stages.COLUMNS)

    @cached_property
    def growth_rates(self) -> dict[str, float]:
        """Each population's lambda, which is undefined where no matrix describes it."""
        equations, found = equations_of(self.scenario), {}
        for population in self.scenario.stages:
            try:
                found[population] = equations.growth_rate(population)
            except InputError:
                found[population] = np.nan
        return found


class _Definition(NamedTuple):
    read: Callable[[Trajectories], Array]
    one_individual: float
    is_a_count: bool = True  # so that its mean follows from the stand's
    is_a_risk: bool = False


@dataclass(frozen=True)
class PairedStudy:
    """What is done alike to every variant.

    Attributes:
        outcomes: Those to measure besides each scenario's own.
        tolerance: With one, each variant gets a verdict on its two readings.
        keeps_courses: Keep the series through time, which a page can draw for a few variants.
        skips_failures: Record a variant's error, and go on with the others.
    """

    simulation: runner.Simulation
    replicates: int
    terms: RiskTerms
    outcomes: Sequence[str] = ()
    tolerance: float | None = None
    keeps_courses: bool = True
    skips_failures: bool = False

    def run(self, job: Job, scenarios: Sequence[Scenario]) -> list[VariantRun]:
        """Many variants are shared out among the workers whole, and a few by their replicates."""
        if len(scenarios) < _MANY_VARIANTS:
            steps = progress.steps(scenarios, "Running variants")
            records = [self._attempt(job.seed, job, scenario) for scenario in steps]
        else:
            first = self.simulation.ensemble(scenarios[0], 0, self.simulation.size(scenarios[0]))
            is_light = runner.is_light(first, len(scenarios) * self.replicates)
            solving = sum(one.years * one.layout.stage_count for one in scenarios)
            records = job.kept(
                partial(self._attempt, job.seed, None),
                scenarios,
                "Running variants",
                kind=VariantRecord,
                light=is_light and solving < _LIGHT_EQUATIONS,
            )
        return [
            VariantRun(scenario, record, {} if record.failure else self._samples(scenario, record))
            for scenario, record in zip(scenarios, records, strict=True)
        ]

    def _attempt(self, seed: int, job: Job | None, scenario: Scenario) -> VariantRecord:
        try:
            return self._record(seed, job, scenario)
        except (InputError, ArithmeticError, ValueError) as error:  # as from a user's own class
            if not self.skips_failures:
                raise
            if isinstance(error, InputError):
                return VariantRecord(failure=str(error).removeprefix(f"{scenario.name}: "))
            return VariantRecord(failure=f"{type(error).__name__}: {error}")

    def _record(self, seed: int, job: Job | None, scenario: Scenario) -> VariantRecord:
        """Simulate through the `job` if there is one, and otherwise in this process."""
        watched, simulation = self.terms.watching(scenario), self.simulation
        sequences = range(max(self.replicates, runner.SEQUENCES_SEARCHED))
        drawn = conditions.draw(watched, seed, sequences)
        searched = runner.paired_equations(watched, drawn)
        equations = Trajectories(watched, searched.values[:, :, : self.replicates])
        ensemble = simulation.ensemble(watched, seed, simulation.size(watched))
        runner.check_size(ensemble, equations, self.replicates)
        if job:
            (values,) = runner.simulate(job, [runner.Variant(watched)], simulation, self.replicates)
        else:
            values = ensemble.simulate(range(self.replicates))
        individuals = Trajectories(watched, values)
        definitions = self._definitions(scenario).values()

        def measured(run: Trajectories) -> Array:
            return np.array([definition.read(run) for definition in definitions])

        rare = rare_outcomes.rare_years(watched)
        in_rare_years = measured(rare.paths) if rare else np.zeros((len(definitions), 1))
        chance = Trajectories(watched, individuals.values - equations.values)
        return VariantRecord(
            verdict=self._verdict(individuals, equations, drawn),
            observed=measured(individuals),
            searched=measured(searched),
            rare_changes=in_rare_years[:, 1:] - in_rare_years[:, :1],
            rare_chances=rare.chances if rare else {},
            is_near_a_threshold=rare_outcomes.is_near_a_threshold(watched, chance),
            **(_through_time(scenario, individuals, equations) if self.keeps_courses else {}),
        )

    def _verdict(
        self, individuals: Trajectories, equations: Trajectories, drawn: conditions.Conditions
    ) -> str:
        if self.tolerance is None:
            return ""
        # The variance is exact for a linear scenario. For others it is only a guide.
        scenario = individuals.scenario
        sequences = self.replicates if scenario.is_linear else _SEQUENCES_FOR_A_GUIDE
        variance = chance_variance(scenario, drawn.pick(slice(min(sequences, self.replicates))))
        own_rates = self.simulation.has_own_code
        pairing = Pairing(equations, variance, {})
        return pairing.judge(individuals, self.tolerance, own_rates=own_rates).answer

    def _samples(self, scenario: Scenario, record: VariantRecord) -> dict[Measure, Sample]:
        is_described = not self.simulation.why_not_the_equations(scenario, for_yields=True)
        is_exact = scenario.is_linear and not self.simulation.why_not_the_equations(scenario)
        found = {}
        for row, (measure, definition) in enumerate(self._definitions(scenario).items()):
            rare = zip(record.rare_chances.items(), record.rare_changes[row].tolist(), strict=True)
            found[measure] = Sample(
                record.observed[row],
                record.searched[row],
                {name: RareYear(chance, change) for (name, chance), change in rare},
                definition.one_individual,
                record.is_near_a_threshold,
                is_described,
                is_exact and definition.is_a_count,
                definition.is_a_risk,
            )
        return found

    def _definitions(self, scenario: Scenario) -> dict[Measure, _Definition]:
        """Say how to get each measure from a run. An outcome is measured by its yearly mean."""
        found, once = {}, 1 / scenario.years
        felled = {tally.population for tally in scenario.tallies if tally.lethal}
        for population, rule in self.terms.rules(scenario).items():
            everyone = scenario.layout.stages_of(population)
            taken = partial(_yearly_offtake, population)
            found[Measure(population, "final")] = _Definition(partial(_final, everyone), 1)
            found[Measure(population, OFFTAKE)] = _Definition(taken, once * (population in felled))
            found[Measure(population, "risk")] = _Definition(rule, 1, False, is_a_risk=True)
        for group, stages in key_stages.candidates(scenario).items():
            found[key_stages.final_of(*group)] = _Definition(partial(_final, stages), 1)
        found[Measure("", "risk")] = _Definition(self.terms.any_falls, 1, False, is_a_risk=True)
        for name in (OFFTAKE, *reported_outcomes(scenario), *self.outcomes):
            if name == OFFTAKE and name not in scenario.outcomes:
                least, is_a_count = once * bool(felled), True
            else:
                is_a_count = scenario.layout.knows(name) and name not in scenario.outcomes
                least = once * is_a_count
            found[Measure("", name)] = _Definition(partial(_yearly, name), least, is_a_count)
        return found


def _final(stages: list[int], run: Trajectories) -> Array:
    return run.count(stages)[-1]


def _yearly_offtake(population: str, run: Trajectories) -> Array:
    return run.series(population, OFFTAKE)[1:].mean(axis=0)


def _yearly(outcome: str, run: Trajectories) -> Array:
    return run.outcome(outcome)[1:].mean(axis=0)


def _drawn_columns(scenario: Scenario) -> list[Column]:
    return summary_columns(scenario) + [Column("", name) for name in reported_outcomes(scenario)]


def _through_time(
    scenario: Scenario, individuals: Trajectories, equations: Trajectories
) -> dict[str, Any]:
    courses = []
    for population, name in _drawn_columns(scenario):
        values = individuals.series(population, name) if population else individuals.outcome(name)
        courses.append([values.mean(axis=1), *np.quantile(values, [0.05, 0.95], axis=1)])
    return {
        "equations": equations.values.mean(axis=2, keepdims=True),
        "courses": np.array(courses),
        "key_stages": key_stages.fates(individuals).to_numpy().tolist(),
    }
