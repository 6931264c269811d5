"""How far an answer could move with the data that its rates were estimated from."""

from dataclasses import replace

import pandas as pd

from lifecycle import progress
from lifecycle.scenario import Scenario
from lifecycle.variants.resampling import alternatives
from wildharvest._execution.job import Job
from wildharvest._studies import runner
from wildharvest._studies.decline import RiskTerms
from wildharvest._studies.measures import Measures


def replicates(scenario: Scenario) -> int:
    """Return the stands for each alternative. Those with a mesh are large, and always agents."""
    return 32 if scenario.meshes else 512


def quickest(scenario: Scenario, simulation: runner.Simulation) -> runner.Simulation:
    """Return the fastest way to simulate the same law as `simulation` does."""
    if simulation.classes:
        return simulation
    return replace(simulation, engine=runner.fastest(scenario).engine)


@progress.phase("Simulating the estimation error")
def of_a_run(
    job: Job, scenario: Scenario, simulation: runner.Simulation, terms: RiskTerms
) -> pd.DataFrame | None:
    """Return each alternative's final number, offtake and risk, or None if there are none."""
    if not (others := alternatives(scenario, job.seed)):
        return None
    cases = [runner.Variant(other) for other in others.values()]
    _, *found = runner.mean_measures(
        runner.simulate(
            job, cases, quickest(scenario, simulation), replicates(scenario), Measures(terms)
        )
    )
    rows = [
        (*name, population, *(measure[p, i] for measure in found))
        for i, name in enumerate(others)
        for p, population in enumerate(scenario.stages)
    ]
    return pd.DataFrame(rows, columns=["change", "which", "population", "final", "offtake", "risk"])
