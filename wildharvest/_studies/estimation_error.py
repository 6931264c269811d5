"""How far an answer could move with the data that its rates were estimated from."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from lifecycle import progress
from lifecycle.formula.values import Array
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario
from lifecycle.variants.resampling import alternatives
from wildharvest._execution.job import Job
from wildharvest._studies import runner
from wildharvest._studies.decline import RiskTerms
from wildharvest._studies.measures import Measures


def replicates(scenario: Scenario) -> int:
    """Return the stands for each alternative. Those with a mesh are large, and always agents."""
    return 32 if scenario.meshes else 256


def quickest(scenario: Scenario, simulation: runner.Simulation) -> runner.Simulation:
    """Return the fastest way to simulate the same law as `simulation` does."""
    if simulation.has_own_code:
        return simulation
    return replace(simulation, engine=runner.fastest(scenario).engine)


@progress.phase("Simulating the estimation error")
def of_a_run(
    job: Job, scenario: Scenario, simulation: runner.Simulation, terms: RiskTerms
) -> pd.DataFrame | None:
    """Return each alternative's final number, offtake and risk, or None if there are none.

    The column `counted` has the final number of those whose risk it is.
    """
    if not (others := alternatives(scenario, job.seed)):
        return None
    cases = [runner.Variant(other) for other in others.values()]
    how, reduce = quickest(scenario, simulation), partial(_measured, terms)
    runs = runner.simulate(job, cases, how, replicates(scenario), reduce)
    rows = [
        (*name, population, *means)
        for name, run in zip(others, runs, strict=True)
        for population, means in zip(scenario.stages, run.mean(axis=-1).T, strict=True)
    ]
    columns = ["change", "which", "population", "final", "offtake", "risk", "counted"]
    return pd.DataFrame(rows, columns=columns)


def _measured(terms: RiskTerms, run: Trajectories) -> Array:
    _, final, offtake, risk = Measures(terms)(run)
    counted = [run.count(rule.stages)[-1] for rule in terms.rules(run.scenario).values()]
    return np.array([final, offtake, risk, counted])
