"""How far an answer could move with the data that its rates were estimated from."""

from functools import partial

import numpy as np
import pandas as pd

from lifecycle import progress
from lifecycle.formula.values import Array
from lifecycle.limits import RESAMPLES
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario
from lifecycle.variants.resampling import DRAWN, alternatives
from lifecycle.variants.uncertainty import even_levels
from wildharvest._execution.job import Job
from wildharvest._studies import runner, two_loops
from wildharvest._studies.decline import RiskTerms
from wildharvest._studies.measures import Measures

DRAWS_SHOWN = [(DRAWN, str(number)) for number in range(1, RESAMPLES + 1)]


def replicates(scenario: Scenario) -> int:
    """Return the stands for each alternative. Those with a mesh are large, and always agents."""
    if scenario.meshes:
        return 16 if scenario.has_a_posterior else 32
    return 256


@progress.phase("Simulating the estimation error")
def of_a_run(
    job: Job, scenario: Scenario, simulation: runner.Simulation, terms: RiskTerms
) -> pd.DataFrame | None:
    """Return each alternative's final number, offtake and risk, or None if there are none.

    The column `counted` has the final number of those whose risk it is.
    """
    stands, reduce = replicates(scenario), partial(_measured, terms)
    if scenario.has_a_posterior:
        levels = even_levels(scenario, RESAMPLES, job.seed)
        (by_draw,) = two_loops.simulate(job, scenario, simulation, levels, stands, reduce)
        names, runs = DRAWS_SHOWN, list(np.moveaxis(by_draw, -2, 0))
    elif others := alternatives(scenario, job.seed):
        names, cases = list(others), [runner.Variant(other) for other in others.values()]
        runs = runner.simulate(job, cases, simulation.quickest(scenario), stands, reduce)
    else:
        return None
    rows = [
        (*name, population, *means)
        for name, run in zip(names, runs, strict=True)
        for population, means in zip(scenario.stages, run.mean(axis=-1).T, strict=True)
    ]
    columns = ["change", "which", "population", "final", "offtake", "risk", "counted"]
    return pd.DataFrame(rows, columns=columns)


def _measured(terms: RiskTerms, run: Trajectories) -> Array:
    _, final, offtake, risk = Measures(terms)(run)
    counted = [run.count(rule.stages)[-1] for rule in terms.rules(run.scenario).values()]
    return np.array([final, offtake, risk, counted])
