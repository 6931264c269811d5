"""The spread that a stand would have if its estimates were exact."""

import numpy as np
import pandas as pd

from lifecycle import progress
from lifecycle.formula.values import Array
from lifecycle.runtime.trajectories import Trajectories, stand_columns
from lifecycle.scenario import Scenario
from lifecycle.variants.uncertainty import at_the_estimates
from wildharvest._execution.job import Job
from wildharvest._studies import runner, two_loops


@progress.phase("Simulating chance alone")
def bands(
    job: Job, scenario: Scenario, simulation: runner.Simulation, replicates: int
) -> pd.DataFrame | None:
    """Return the band that holds 90% of stands, by year and series; None if nothing is in doubt."""
    if not scenario.lasting_draws:
        return None
    held = at_the_estimates(scenario)
    stands = min(replicates, 1024 if simulation.quickest(held).engine == "counts" else 128)
    values = two_loops.simulate(job, held, simulation, {}, stands, _everything)[0, :, :, 0]
    blocks = []
    for place, column in enumerate(stand_columns(held)):
        low, high = np.quantile(values[place], [0.05, 0.95], axis=1)
        band = {"chance_q05": low, "chance_q95": high}
        blocks.append(pd.DataFrame({"year": range(len(low)), **column._asdict(), **band}))
    return pd.concat(blocks).sort_values("year", kind="stable", ignore_index=True)


def _everything(run: Trajectories) -> Array:
    return run.values
