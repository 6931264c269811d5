"""Run an experiment's cells, and keep the measures that its tables have."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from lifecycle.runtime.trajectories import reported_outcomes
from lifecycle.scenario import Scenario
from lifecycle.variants.factors import Cell
from wildharvest._execution.job import Job
from wildharvest._studies.intervals import Sample
from wildharvest._studies.measures import Measure
from wildharvest._studies.paired import PairedStudy


@dataclass(frozen=True)
class CellRun:
    """A cell that failed has no verdict and no measures."""

    cell: Cell
    verdict: str
    measures: Mapping[Measure, Sample]
    failure: str = ""


def run_cells(job: Job, study: PairedStudy, cells: Sequence[Cell]) -> list[CellRun]:
    variants = iter(study.run(job, [cell.scenario for cell in cells if cell.scenario]))
    found = []
    for cell in cells:
        if cell.scenario is None:
            found.append(CellRun(cell, "", {}, cell.failure))
            continue
        variant = next(variants)
        wanted = [] if variant.record.failure else _measures(cell.scenario, study.outcomes)
        measures = {measure: variant.samples[measure] for measure in wanted}
        found.append(CellRun(cell, variant.record.verdict, measures, variant.record.failure))
    return found


def _measures(scenario: Scenario, asked: Sequence[str]) -> list[Measure]:
    outcomes = dict.fromkeys([*reported_outcomes(scenario), *asked])
    whole = ["offtake", "risk"] if len(scenario.stages) > 1 else []
    own = [name for name in ("final", "offtake", "risk") if name not in scenario.outcomes]
    if not whole and "offtake" in own:
        outcomes.pop("offtake", None)  # it is that of the one population
    return [
        *(Measure(population, name) for population in scenario.stages for name in own),
        *(Measure("", name) for name in dict.fromkeys([*whole, *outcomes])),
    ]
