"""What a map changes: the gap from the equations, and recruitment by the number of animals."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from abm.arrays.batch import Batch
from abm.arrays.tables import Table
from abm.ensemble import Ensemble
from lifecycle import progress
from lifecycle.compile.resolving import load, revised, without_the_pattern
from lifecycle.errors import InputError, LimitError
from lifecycle.formula.values import Array
from lifecycle.operations import Event
from lifecycle.runtime.context import Context
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario
from lifecycle.variants import causes, editing
from wildharvest._commands.run.map_pattern import kinds_drawn
from wildharvest._execution.job import Job
from wildharvest._studies import runner

_MOST_MIXED = 64  # replicates
_MOST_AT_A_DENSITY = 12
_MULTIPLES = np.array([0, 0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 1, 1.25, 1.5, 2])
_RESPONSE = ["population", "animals", "density", "recruits", "error", "assumed"]


@progress.phase("Simulating without the map")
def gap_from_space(
    job: Job, simulation: runner.Simulation, individuals: Trajectories, equations: Trajectories
) -> pd.DataFrame:
    """Split the last year's gaps, by running the same individuals through the same years unmapped.

    `error` is half the width of the 90% interval of the part that is due to space.
    """
    scenario, rows = individuals.scenario, []
    unmapped = without_the_pattern(_without_outcomes(scenario))
    if not simulation.has_own_code and not causes.reads_places(unmapped):
        unmapped = causes.without_kernels(unmapped)
    count = min(individuals.replicates, _MOST_MIXED)
    quickest = simulation.quickest(unmapped)
    [values] = runner.simulate(job, [runner.Variant(unmapped)], quickest, count)
    mixed = Trajectories(unmapped, values)
    for population, name, stages in kinds_drawn(scenario):
        expected = equations.count(stages)[-1] + np.zeros(individuals.replicates)
        gaps = individuals.count(stages)[-1] - expected
        others = mixed.count(stages)[-1] - expected[:count]
        if expected.any() or gaps.any():
            error = np.hypot(_error(gaps), _error(others))
            due = gaps.mean() - others.mean()
            rows.append((population, name, expected.mean(), gaps.mean(), due, error))
    columns = ["population", "series", "equations", "gap", "due_to_space", "error"]
    return pd.DataFrame(rows, columns=columns)


def response(ensemble: Ensemble, replicates: int) -> pd.DataFrame:
    """Return the first year's recruits, had the stand begun with more or fewer carriers.

    A recruit was born in that year, and has since left the stages that animals carry.
    """
    scenario = load(_without_outcomes(ensemble.scenario), years=1)
    events = [event for event in scenario.events if event.carry]
    if not events or ensemble.own_code:
        return pd.DataFrame(columns=_RESPONSE)
    homes = [compartment.home for compartment in scenario.layout.compartments]
    animals = sorted({homes[c] for event in events if event.carry for c in event.carry.carriers})
    start, rows = Context(scenario).start(rounded=False)[:, 0], []
    names = dict.fromkeys(scenario.layout.compartments[stage].population for stage in animals)
    plant, counted = _recruited_stages(scenario, events)
    for multiple in progress.steps(
        _MULTIPLES if start[animals].any() else (), "Varying the animals"
    ):
        counts = {stage: round(multiple * start[stage]) for stage in animals}
        trial = replace(ensemble, scenario=editing.with_start(scenario, counts), agents_from="all")
        work = partial(_first_year, counted)
        try:
            parts = list(trial.in_batches(range(min(replicates, _MOST_AT_A_DENSITY)), work))
        except LimitError:  # stages that the run held as counts are too many to be agents
            break
        except InputError:  # its formulas need not hold for so few animals, or so many
            continue
        recruits, assumed = np.concatenate(parts, axis=1) / scenario.area
        density = sum(counts.values()) / scenario.area
        found = (recruits.mean(), _error(recruits), assumed.mean())
        rows.append((plant, " and ".join(names), density, *found))
    return pd.DataFrame(rows, columns=_RESPONSE).drop_duplicates("density", ignore_index=True)


def _without_outcomes(scenario: Scenario) -> Scenario:
    """An outcome such as a mean need not be defined in a stand that the user never asked for."""
    return revised(scenario, outcomes={})


def _recruited_stages(scenario: Scenario, events: list[Event]) -> tuple[str, list[int]]:
    compartments = scenario.layout.compartments
    carried = {compartments[c].home for e in events if e.carry for c in e.carry.cached_as}
    plant = compartments[min(carried)].population
    stages = scenario.layout.stages_of(plant)
    return plant, [stage for stage in stages if stage not in carried] or stages


def _first_year(counted: list[int], batch: Batch) -> Array:
    """Return each stand's recruits, and the number that its scenario's `assumed` gives."""
    events = {e.name: e.carry.assumed for e in batch.plan.scenario.events if e.carry}
    founders = np.concatenate([h.keys for h in batch.holders if isinstance(h, Table)])
    found = np.array([[0.0], [np.nan]]) + np.zeros(len(batch.replicates))

    def read_assumption(event: str) -> None:
        if formula := events.get(event):
            found[1] = formula.bind({}).evaluate(batch.context)

    batch.before_event = read_assumption
    batch.step()
    for stage in counted:
        table = batch.reader.table(stage)
        found[0] += table.sum_by_stand(1.0 * ~pd.Index(table.keys).isin(founders))
    return found


def _error(values: Array) -> float:
    if len(values) < 2:
        return np.nan
    return float(stdtrit(len(values) - 1, 0.95) * values.std(ddof=1) / np.sqrt(len(values)))
