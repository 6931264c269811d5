"""The individuals and the equations at the end of each season."""

import numpy as np
import pandas as pd

from lifecycle import progress
from lifecycle.compile import seasons
from lifecycle.formula.values import Array
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.trajectories import Trajectories, observe
from lifecycle.scenario import Scenario
from wildharvest._commands.run import summaries
from wildharvest._execution.job import Job
from wildharvest._studies import runner


@progress.phase("Counting each season")
def table(
    job: Job,
    simulation: runner.Simulation,
    drawn: Conditions,
    individuals: Trajectories,
    equations: Trajectories,
) -> pd.DataFrame:
    """Live the same replicates again. The last season ends with the census."""
    scenario = individuals.scenario
    every, counting = seasons.seasons_of(scenario), seasons.counted(scenario)
    ends = [(individuals, equations)]
    if len(every) > 1:
        variant, replicates = runner.Variant(counting), individuals.replicates
        (values,) = runner.simulate(job, [variant], simulation, replicates)
        both = Trajectories(counting, values), runner.paired_equations(counting, drawn)
        ends[:0] = zip(*(_at_each_end(scenario, run) for run in both), strict=True)
    blocks = []
    for season, pair in zip(every, ends, strict=True):
        blocks.append(summaries.summarise(*pair)[0].query("year > 0"))
        blocks[-1].insert(1, "season", season.name)
    return pd.concat(blocks).sort_values("year", kind="stable", ignore_index=True)


def _at_each_end(scenario: Scenario, run: Trajectories) -> list[Trajectories]:
    """Return each season but the last. Its offtake is that since the census."""
    every, found, over = seasons.seasons_of(scenario)[:-1], [], set()
    counts: Array = run.values[-len(run.scenario.outcomes) :]
    for season, stages in zip(every, np.split(counts, len(every)), strict=True):
        over.update(season.events)
        tallies = [run.series(t.population, t.label) * (t.name in over) for t in scenario.tallies]
        found.append(Trajectories(scenario, observe(scenario, np.array([*stages, *tallies]))))
    return found
