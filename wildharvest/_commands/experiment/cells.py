"""Run one cell of an experiment both ways, and reduce it to a few numbers for each replicate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, get_args

import numpy as np

from aggregate.variance import chance_variance
from lifecycle.errors import InputError
from lifecycle.formula.values import Array
from lifecycle.runtime import conditions
from lifecycle.runtime.trajectories import Trajectories, reported_outcomes
from lifecycle.scenario import Scenario
from lifecycle.variants.factors import Cell
from validation.comparison import Pairing
from validation.verdict import Answer
from wildharvest._execution.job import Job
from wildharvest._studies import runner
from wildharvest._studies.decline import RiskTerms

FAILED = "failed"
_ANSWERS = get_args(Answer)
_SEQUENCES_FOR_A_GUIDE = 32
_LIGHT_VERDICTS = 4000  # years of stages to judge, below which workers are not worth starting


class Measure(NamedTuple):
    population: str  # empty for an outcome of the whole stand
    name: str

    def __str__(self) -> str:
        return f"{self.name} of {self.population}" if self.population else self.name


class Measured(NamedTuple):
    observed: Array  # by replicate
    expected: float  # the equations' mean through the same years
    lowest: float  # to allow for, though no replicate may have shown it
    highest: float


@dataclass(frozen=True)
class CellRun:
    cell: Cell
    verdict: str
    measures: Mapping[Measure, Measured]
    failure: str = ""


@dataclass(frozen=True)
class Trial:
    """What is done alike in every cell. `extra` are outcomes beyond each scenario's own."""

    simulation: runner.Simulation
    seed: int
    replicates: int
    terms: RiskTerms
    extra: Sequence[str]
    tolerance: float

    def run_all(self, job: Job, cells: Sequence[Cell]) -> list[CellRun]:
        scenarios = [cell.scenario for cell in cells if cell.scenario]
        first = self.simulation.ensemble(
            scenarios[0], self.seed, self.simulation.size(scenarios[0])
        )
        verdicts = sum(one.years * one.layout.stage_count for one in scenarios)
        light = verdicts < _LIGHT_VERDICTS and runner.is_light(
            first, len(scenarios) * self.replicates
        )
        arrays = iter(job.arrays(self._attempt, scenarios, "Running cells", light=light))
        return [
            self._unpacked(cell, cell.scenario, next(arrays))
            if cell.scenario
            else CellRun(cell, FAILED, {}, cell.failure)
            for cell in cells
        ]

    def measures(self, scenario: Scenario) -> list[Measure]:
        outcomes = dict.fromkeys([*reported_outcomes(scenario), *self.extra])
        whole = ["offtake", "risk"] if len(scenario.stages) > 1 else []
        own = [name for name in ("final", "offtake", "risk") if name not in scenario.outcomes]
        if not whole and "offtake" in own:
            outcomes.pop("offtake", None)  # it is that of the one population
        return [
            *(Measure(population, name) for population in scenario.stages for name in own),
            *(Measure("", name) for name in dict.fromkeys([*whole, *outcomes])),
        ]

    def _attempt(self, scenario: Scenario) -> Array:
        """Return a row for each measure or, if the cell fails, the bytes of the reason."""
        try:
            return self._run(scenario)
        except InputError as error:
            reason = str(error).removeprefix(f"{scenario.name}: ")
        except (ArithmeticError, ValueError) as error:  # as from a class of the user's own
            reason = f"{type(error).__name__}: {error}"
        return np.array(list(reason.encode()), dtype=float)

    def _run(self, scenario: Scenario) -> Array:
        watched, measures = self.terms.watching(scenario), self.measures(scenario)
        to_draw = max(self.replicates, runner.SEQUENCES_SEARCHED)
        many = conditions.draw(watched, self.seed, range(to_draw))
        searched = runner.paired_equations(watched, many)
        equations = Trajectories(watched, searched.values[:, :, : self.replicates])
        ensemble = self.simulation.ensemble(watched, self.seed, self.simulation.size(watched))
        runner.check_size(ensemble, equations, self.replicates)
        individuals = ensemble.run(self.replicates)

        # The variance is exact for a linear scenario. For others it is only a guide.
        sequences = self.replicates if scenario.is_linear else _SEQUENCES_FOR_A_GUIDE
        variance = chance_variance(watched, many.pick(slice(min(sequences, self.replicates))))
        verdict = Pairing(equations, variance, {}).judge(
            individuals, self.tolerance, own_rates=bool(self.simulation.classes)
        )
        rows = []
        for measure in measures:
            observed, possible = (self._values(run, measure) for run in (individuals, searched))
            lowest = min(0.0, observed.min(), possible.min())
            highest = max(_one_individual(scenario, measure), observed.max(), possible.max())
            ends = [possible[: self.replicates].mean(), lowest, highest]
            rows.append([_ANSWERS.index(verdict.answer), *ends, *observed])
        return np.array(rows)

    def _values(self, run: Trajectories, measure: Measure) -> Array:
        population, name = measure
        if name == "final":
            return run.series(population, "total")[-1]
        if name == "risk" and population:
            return self.terms.rules(run.scenario)[population](run)
        if name == "risk":
            return self.terms.any_falls(run)
        series = run.series(population, name) if population else run.outcome(name)
        return series[1:].mean(axis=0)

    def _unpacked(self, cell: Cell, scenario: Scenario, array: Array) -> CellRun:
        if array.ndim == 1:
            return CellRun(cell, FAILED, {}, array.astype(np.uint8).tobytes().decode())
        measured = [Measured(row[4:], *row[1:4].tolist()) for row in array]
        by_measure = dict(zip(self.measures(scenario), measured, strict=True))
        return CellRun(cell, _ANSWERS[int(array[0, 0])], by_measure)


def _one_individual(scenario: Scenario, measure: Measure) -> float:
    """Return what a single individual, or a single fall, would make a measure."""
    if measure.name in scenario.outcomes:
        return 0.0
    if measure.name == "offtake":
        owners = {tally.population for tally in scenario.tallies if tally.lethal}
        is_killed = measure.population in owners if measure.population else bool(owners)
        return 1 / scenario.years if is_killed else 0.0
    return 1.0 if measure.population or measure.name == "risk" else 1 / scenario.years
