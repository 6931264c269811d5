"""The main job: run a scenario as individuals and as equations, and compare the two."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm import draws
from abm.counts import refuse_heterogeneity
from abm.ensemble import Ensemble
from abm.pooling import pooled_stages
from aggregate.projection import project
from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, at, listed
from lifecycle.file import finding
from lifecycle.runtime import conditions
from lifecycle.runtime.trajectories import Trajectories, columns
from lifecycle.scenario import Scenario
from validation.comparison import Pairing, pair
from validation.verdict import TOLERANCE, Verdict
from wildharvest._commands import arguments
from wildharvest._execution import format_1, storage
from wildharvest._execution.folder import RECORD, read_record
from wildharvest._execution.job import Job, Out
from wildharvest._rendering.page import shell_word
from wildharvest._report.scenarios.run import RunReport
from wildharvest._results.base import Result
from wildharvest._studies import estimation_error, stage_fates, summaries

# Below these many replicate-years, starting worker processes costs more than it saves.
_LIGHT_WORK = {"agents": 200, "counts": 2_000_000}


class Run(Result):
    """An ensemble, its equations and the verdict on the two.

    Attributes:
        verdict: "agree", "differ" or "cannot tell".
        scenario: The scenario that was run.
        seed: The seed, whether given or drawn.
        replicates: The number of replicates.
        summary: Each stage, total and offtake by year: the equations, and the individuals' mean,
            sd and quantiles.
        harvests: The same for what each harvest took.
        gaps: The gap between the two readings, with its 90% interval and its tolerance.
        risk: The chance, by year, of having fallen below half the start, and of having died out.
    """

    def __init__(
        self,
        individuals: Trajectories,
        pairing: Pairing,
        record: Mapping[str, Any],
        out: Path | None,
        estimation: pd.DataFrame | None,
        stored: Verdict | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        scenario = individuals.scenario
        self._individuals = individuals
        options = record["options"]
        verdict = stored or pairing.judge(
            individuals, options["tolerance"], own_rates="classes" in options
        )
        summary, harvests = summaries.summarise(individuals, pairing.equations)
        tables = {
            "summary": summary,
            "harvests": harvests,
            "gaps": summaries.gaps(verdict),
            "risk": summaries.risks(individuals),
            "key_stages": stage_fates.fates(individuals),
        }
        tables |= {} if estimation is None else {"estimation": estimation}
        report = RunReport(individuals, verdict, pairing, tables, record, out, notes)
        super().__init__(report.page(), report.facts(), tables, out, scenario)

    @property
    def trajectories(self) -> pd.DataFrame:
        """Every replicate, in the columns replicate, year, population, series and value."""
        values = self._individuals.values
        return storage.to_table(
            self._individuals.scenario, values, range(values.shape[2])
        ).to_pandas()


def run(
    scenario: Source,
    *,
    set: Mapping[str, Any] | None = None,
    years: int | None = None,
    scale: float | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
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
    named = {population: kind.__qualname__ for population, kind in (classes or {}).items()}
    if named or (needed := earlier.get("options", {}).get("classes")):
        if not named or options["engine"] == "counts":
            raise InputError(
                f"the classes {listed((named or needed).values())} need the agents engine, and must"
                " be passed to run() from Python."
            )
        options["classes"] = named
    if options["engine"] == "counts":
        with at(loaded.name):
            refuse_heterogeneity(loaded)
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
    equations = _equations(loaded, drawn)
    check_size(ensemble, equations)
    with job:
        individuals = _simulate(job, ensemble, options["replicates"])
        pairing = pair(individuals, equations, drawn)
        if job.folder:
            job.folder.write(storage.EQUATIONS, storage.pairing_to_parquet(pairing))
        result = Run(
            individuals, pairing, job.record, job.path, estimation_error.of_a_run(job, loaded)
        )
        job.save(result)
    return result


def open_run(folder: str | os.PathLike[str]) -> Run:
    """Load a finished run from its folder, without simulating anything."""
    path = Path(folder)
    record = read_record(path)
    path = path if path.is_dir() else path.parent
    if record["command"] != "run":
        raise InputError(f"{path}: this is a {record['command']} study. Read its CSV files.")
    scenario, replicates = load(record["scenario"]), record["options"]["replicates"]
    values = np.empty((len(columns(scenario)), scenario.years + 1, replicates))
    finish = f"Finish it with `wildharvest run {shell_word(path)} --resume`."
    if missing := int((~storage.read_parts(path, values)).sum()):
        raise InputError(
            f"{path}: {missing:,} of {replicates:,} replicates are missing or damaged. {finish}"
        )
    individuals, saved = Trajectories(scenario, values), path / "estimation.csv"
    estimation = pd.read_csv(saved, dtype={"which": str}) if saved.exists() else None
    if record["format"] == 1:
        pairing, verdict, note = _pairing_of_format_1(path, individuals, record["seed"])
        return Run(individuals, pairing, record, path, estimation, verdict, [note])
    stored = storage.read_pairing(path, scenario, replicates)
    if stored is None:
        raise InputError(f"{path}: {storage.EQUATIONS} is missing or damaged. {finish}")
    return Run(individuals, stored, record, path, estimation)


def _pairing_of_format_1(
    folder: Path, individuals: Trajectories, seed: int
) -> tuple[Pairing, Verdict | None, str]:
    """Return the pairing, the verdict that the folder had, and a note on how they were found."""
    scenario, replicates = individuals.scenario, individuals.replicates
    drawn = conditions.draw(scenario, seed, range(replicates))
    again = pair(individuals, _equations(scenario, drawn), drawn)
    stored = format_1.read(folder, scenario, replicates)
    if stored is None:
        return again, None, format_1.RECOMPUTED
    mean, verdict = stored
    same_years = np.allclose(again.equations.values.mean(axis=2, keepdims=True), mean.values)
    return Pairing(mean, None, again.spread if same_years else {}), verdict, format_1.NOTE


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
        "replicates": scenario.document.run.replicates,
        "engine": "agents",
        "agents_from": None,
        "tolerance": TOLERANCE,
    }
    chosen = {**defaults, **earlier, **{k: v for k, v in asked.items() if v is not None}}
    first = chosen["agents_from"]
    return {
        "replicates": arguments.replicate_count(chosen["replicates"], scenario),
        "engine": arguments.engine_name(chosen["engine"]),
        "agents_from": [first] if isinstance(first, str) else first and list(first),
        "tolerance": arguments.share("tolerance", chosen["tolerance"]),
    }


def _equations(scenario: Scenario, drawn: conditions.Conditions) -> Trajectories:
    with at(scenario.name):
        return project(scenario, drawn, rounded=True)


def _simulate(job: Job, ensemble: Ensemble, replicates: int) -> Trajectories:
    scenario = ensemble.scenario
    values = np.empty((len(columns(scenario)), scenario.years + 1, replicates))
    light = replicates * scenario.years * scenario.steps_per_year < _LIGHT_WORK[ensemble.engine]
    found = (
        storage.read_parts(job.path, values, discard_damaged=True)
        if job.path
        else np.zeros(replicates, dtype=bool)
    )
    edges = np.flatnonzero(np.diff(found, prepend=True, append=True)).reshape(-1, 2).tolist()
    tasks = [task for start, stop in edges for task in ensemble.tasks(range(start, stop), job.jobs)]
    for task, part in job.each(ensemble.simulate, tasks, "Simulating", light=light):
        values[:, :, task.start : task.stop] = part
        if job.folder:
            job.folder.write(storage.part_name(task), storage.to_parquet(scenario, part, task))
    return Trajectories(scenario, values)
