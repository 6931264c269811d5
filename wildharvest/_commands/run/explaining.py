"""Split the last year's gaps among their causes, by running again with one fewer each time."""

from itertools import pairwise

import numpy as np
import pandas as pd

from abm.plan import pooled_stages
from lifecycle import progress
from lifecycle.errors import InputError
from lifecycle.formula.values import Array
from lifecycle.runtime.trajectories import Trajectories, summary_columns
from lifecycle.variants import causes
from wildharvest._execution.job import Job
from wildharvest._studies import runner
from wildharvest._studies.intervals import ERROR_RATE, Sample, difference


@progress.phase("Taking the causes away")
def causes_of_the_gap(
    job: Job, simulation: runner.Simulation, individuals: Trajectories, equations: Trajectories
) -> pd.DataFrame:
    """Return each cause's part. Why any could not be measured is added to the job's record.

    The intervals hold together with 95% confidence, so one that leaves out zero names a cause.
    """
    scenario = individuals.scenario
    names = [causes.OWN_CLASSES] * simulation.has_own_code + causes.causes_in(scenario)
    expected = _last_year(equations) + np.zeros(individuals.replicates)
    steps, failures = [_last_year(individuals)], {}
    for count in range(1, len(names) + 1):
        if count == len(names) and scenario.is_linear:  # then the equations are the exact mean
            steps.append(expected)
            break
        try:
            steps.append(_simulated_without(names[:count], job, simulation, individuals))
        except InputError as error:
            failures[names[count - 1]] = str(error).removeprefix(f"{scenario.name}: ")
            steps.append(np.nan * expected)
    job.add_to_record({"unmeasured": failures})
    parts = list(zip([*names, causes.SMALL_NUMBERS], pairwise([*steps, expected]), strict=True))
    columns, rows = summary_columns(scenario), []
    error_rate = ERROR_RATE / (len(columns) * len(parts))
    for place, column in enumerate(columns):
        for cause, (with_it, without_it) in reversed(parts):
            if np.isnan(with_it).any() or np.isnan(without_it).any():
                part = (np.nan, np.nan, np.nan)
            elif with_it is without_it:
                part = (0.0, 0.0, 0.0)
            else:
                part = difference(Sample(with_it[place]), Sample(without_it[place]), error_rate)[:3]
            rows.append((*column, cause, *part))
    return pd.DataFrame(rows, columns=["population", "series", "cause", "gap", "low", "high"])


def _simulated_without(
    gone: list[str], job: Job, simulation: runner.Simulation, individuals: Trajectories
) -> Array:
    """Each individual keeps its own draws. Arrays give the same ones as Mesa agents."""
    scenario = individuals.scenario
    pooled = pooled_stages(scenario, simulation.ensemble(scenario, 0).agents_from)
    agents = [stage for stage in range(scenario.layout.stage_count) if stage not in pooled]
    variant = runner.Variant(causes.without(scenario, gone, agents))
    arrays = runner.Simulation("agents", simulation.agents_from)
    return runner.simulate(job, [variant], arrays, individuals.replicates, _last_year)[0]


def _last_year(run: Trajectories) -> Array:
    return run.values[: len(summary_columns(run.scenario)), -1]
