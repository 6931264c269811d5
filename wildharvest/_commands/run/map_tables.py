"""The tables that a run on a map adds to its result and to its folder."""

from contextlib import suppress

import pandas as pd

from abm.ensemble import Ensemble
from abm.subclasses import changes_carrying
from lifecycle.errors import InputError
from lifecycle.runtime.trajectories import Trajectories
from wildharvest._commands.run import map_effects, map_pattern
from wildharvest._execution.job import Job
from wildharvest._studies import runner


def of_a_run(
    job: Job,
    simulation: runner.Simulation,
    ensemble: Ensemble,
    individuals: Trajectories,
    equations: Trajectories,
) -> dict[str, pd.DataFrame]:
    stand = ensemble.scenario.map
    if stand is None or ensemble.engine == "counts":
        return {}
    tables = map_pattern.of_the_first_stand(ensemble)._asdict()
    if not stand.is_mixed:
        needs_the_map = ensemble.model or changes_carrying(ensemble.classes or {})
        if not ensemble.scenario.mixing_errors and not needs_the_map:
            with suppress(InputError):  # its formulas need not hold in a well-mixed stand
                gaps = map_effects.gap_from_space(job, simulation, individuals, equations)
                tables["gap_from_space"] = gaps
        tables["response"] = map_effects.response(ensemble, individuals.replicates)
    return {name: table for name, table in tables.items() if len(table)}
