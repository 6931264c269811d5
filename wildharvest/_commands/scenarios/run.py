"""The main job: run a scenario as individuals and as equations, and compare the two."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from abm import draws
from abm.ensemble import Engine, Ensemble
from abm.pooling import pooled_stages
from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, at, listed
from lifecycle.file import finding
from lifecycle.runtime import conditions
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario
from validation.comparison import pair
from validation.verdict import TOLERANCE
from wildharvest._commands import arguments
from wildharvest._commands.finishing import finish
from wildharvest._commands.scenarios.concluding import conclude
from wildharvest._execution import storage
from wildharvest._execution.folder import RECORD, read_record
from wildharvest._execution.job import Job, Out
from wildharvest._results.run import Run
from wildharvest._studies import advice, estimation_error, runner


def run(
    scenario: Source,
    *,
    set: Mapping[str, Any] | None = None,
    years: int | None = None,
    scale: float | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    engine: Engine | None = None,
    agents_from: str | Sequence[str] | None = None,
    classes: Mapping[str, type] | None = None,
    tolerance: float | None = None,
    jobs: int | None = None,
    out: Out = None,
    resume: bool = False,
    cluster: str | None = None,
) -> Run:
    """Simulate an ensemble of stands, solve the same scenario as equations, and compare them.

    Args:
        scenario: Anything that `load` accepts. Given a run's `run.json`, that run is repeated.
        set: New values for parameters.
        years: The number of years to run.
        scale: A factor on the area and the starting counts.
        replicates: The number of stands; by default, the scenario's own.
        seed: The seed. Without one, a seed is drawn and recorded.
        engine: "agents" (the default) or "counts".
        agents_from: The first stage whose members are agents, or "all".
        classes: Subclasses of `Tree` or `Disperser`, by the population that they make up.
        tolerance: The gap that matters, as a share of the equations' value; 0.05 by default.
        jobs: Worker processes; by default, one for each core. It never changes the result.
        out: A new or empty folder; None for a new one under `results/`; False to write nothing.
        resume: Finish the interrupted run in `out`, or in the run folder given as `scenario`.
        cluster: The address of a Dask scheduler, to use in place of this machine's cores.
    """
    loaded = load(scenario, set=set, years=years, scale=scale)
    asked = {
        "replicates": replicates,
        "engine": engine,
        "agents_from": agents_from,
        "tolerance": tolerance,
    }
    earlier, folder = _earlier_record(scenario)
    if resume and out and Path(out, RECORD).exists():
        earlier, folder = _earlier_record(Path(out, RECORD))
    out = folder if resume and out is None else out
    options = _settle_options(loaded, asked, earlier.get("options", {}))
    needed = earlier.get("options", {}).get("classes")
    if classes:
        options["classes"] = {population: kind.__qualname__ for population, kind in classes.items()}
    if (needed and not classes) or (classes and options["engine"] == "counts"):
        raise InputError(
            f"the classes {listed(options.get('classes', needed).values())} need the agents engine,"
            " and must be passed to run() from Python."
        )
    job = Job(
        "run",
        loaded,
        options,
        out,
        earlier.get("seed") if seed is None else seed,
        jobs,
        resume,
        cluster,
    )
    ensemble = Ensemble(loaded, job.seed, options["engine"], options["agents_from"], classes)
    drawn = conditions.draw(loaded, job.seed, range(options["replicates"]))
    equations = runner.paired_equations(loaded, drawn)
    check_size(ensemble, equations)
    with job:
        individuals = runner.simulate_and_store(job, ensemble, options["replicates"])
        pairing = pair(individuals, equations, drawn)
        if job.folder:
            job.folder.write(storage.EQUATIONS, storage.pairing_to_parquet(pairing))
        estimation = estimation_error.of_a_run(job, loaded)
        result, report = conclude(individuals, pairing, job.record, estimation)
        return finish(job, result, report, advice.on_scenario(loaded))


def check_size(ensemble: Ensemble, equations: Trajectories) -> None:
    """Refuse at once a run whose equations show that it would outgrow the engine."""
    scenario = ensemble.scenario
    stages = range(scenario.layout.stage_count)
    means = np.array([equations.count([stage]).mean(axis=1) for stage in stages])
    pooled = pooled_stages(scenario, ensemble.agents_from)
    agents = np.delete(means, pooled, axis=0).sum(axis=0) * (ensemble.engine == "agents")
    for year, (most, alive) in enumerate(zip(means.max(axis=0), agents, strict=True)):
        with at(f"{scenario.name}: in year {year} the equations expect"):
            draws.check_agents(alive)
            draws.check_size(most)


def _earlier_record(scenario: Source) -> tuple[dict[str, Any], Path | None]:
    if isinstance(scenario, str | os.PathLike):
        path = finding.locate(os.fspath(scenario))
        if path.suffix.lower() == ".json" and (record := read_record(path))["command"] == "run":
            return record, path.parent
    return {}, None


def _settle_options(
    scenario: Scenario, asked: Mapping[str, Any], earlier: Mapping[str, Any]
) -> dict[str, Any]:
    defaults = {
        "replicates": scenario.default_replicates,
        "engine": "agents",
        "agents_from": None,
        "tolerance": TOLERANCE,
    }
    chosen = {**defaults, **earlier, **{k: v for k, v in asked.items() if v is not None}}
    first = chosen["agents_from"]
    return {
        "replicates": arguments.replicate_count(chosen["replicates"], scenario),
        "engine": arguments.engine_for(chosen["engine"], scenario),
        "agents_from": [first] if isinstance(first, str) else first and list(first),
        "tolerance": arguments.share("tolerance", chosen["tolerance"]),
    }
