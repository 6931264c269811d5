"""The main job: run a scenario as individuals and as equations, and compare the two."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

from abm.ensemble import Ensemble
from abm.plan import Plan
from abm.sizes import check_neighbours
from aggregate.averaging import rough_path
from lifecycle import limits
from lifecycle.compile import seasons
from lifecycle.compile.resolving import Source
from lifecycle.errors import InputError, at, listed, whole_number
from lifecycle.file import finding
from lifecycle.runtime import conditions
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario
from validation import twins
from validation.comparison import pair
from validation.verdict import TOLERANCE
from wildharvest._commands.finishing import finish
from wildharvest._commands.run import map_tables, size_table, third_line
from wildharvest._commands.run.by_season import table as season_table
from wildharvest._commands.run.concluding import cautions_of_a_run, conclude, terms_of
from wildharvest._commands.run.explaining import causes_of_the_gap
from wildharvest._commands.run.result import Run
from wildharvest._execution import followed_files, storage
from wildharvest._execution.folder import RECORD, read_record
from wildharvest._studies import (
    arguments,
    chance_alone,
    estimation_error,
    outcome_arguments,
    runner,
)
from wildharvest._studies.cautions import readings
from wildharvest._studies.cautions.situation import Situation
from wildharvest._studies.options import (
    Options,
    choose_simulation,
    load_scenario,
    replicate_count,
    start_job,
)

_MANY_AGENTS = 200_000  # in one stand
_MANY_REPLICATES = 10_000  # whose equations take too long to wait for before refusing a run


def run(
    scenario: Source,
    *,
    replicates: int | None = None,
    follow: int | None = None,
    tolerance: float | None = None,
    stages: str | Sequence[str] | None = None,
    floor: float | None = None,
    explain: bool = False,
    by_season: bool = False,
    **options: Unpack[Options],
) -> Run:
    """Simulate an ensemble of stands, solve the same scenario as equations, and compare them.

    Args:
        scenario: Anything that `load` accepts. Given a run's `run.json`, that run is repeated.
        set: New values for parameters.
        years: The number of years to run.
        scale: A factor on the area and the starting counts.
        uncertainty: False holds each parameter that has a posterior or `each_replicate` at its
            value.
        replicates: The number of stands; by default, the scenario's own.
        seed: The seed. Without one, a seed is drawn and recorded.
        engine: "agents" (the default), "mesa" or "counts". The first two give the same numbers.
            Where some draws of a posterior grow a huge stand, the default is "counts".
        agents_from: The first stage whose members are agents, or "all".
        classes: Subclasses of `Tree` or `Disperser`, by the population that they make up.
        model: A subclass of `Stand`, which may hold agents of your own. With this or `classes`,
            the engine is "mesa".
        follow: Record the individuals of this many replicates, as `individuals` and `deaths`.
        tolerance: The gap that matters, as a share of the equations' value; 0.05 by default.
        stages: Whose decline is the risk. A population of which none is named is counted whole.
        floor: The share of the start below which they must not fall; a half by default.
        explain: Split the last year's gaps among their causes, in the table `causes`.
        by_season: Compare the two at the end of each season too, in the table `seasons`.
        jobs: Worker processes; by default, one for each core. It never changes the result.
        out: A new or empty folder; None for a new one under `results/`; False to write nothing.
        resume: Finish the interrupted run in `out`, or in the run folder given as `scenario`.
        cluster: The address of a Dask scheduler, to use in place of this machine's cores.
    """
    loaded = load_scenario(scenario, options)
    asked = {
        "replicates": replicates,
        "engine": options.get("engine"),
        "agents_from": options.get("agents_from"),
        "follow": follow,
        "tolerance": tolerance,
        "stages": stages,
        "floor": floor,
        "explain": explain or None,
        "by_season": by_season or None,
    }
    earlier, folder = _earlier_record(scenario)
    out = options.get("out")
    if options.get("resume") and out is None:
        options["out"] = folder
    elif options.get("resume") and out and Path(out, RECORD).exists():
        earlier, _ = _earlier_record(Path(out, RECORD))
    if options.get("seed") is None:
        options["seed"] = earlier.get("seed")
    simulation, decisive = _settle_options(loaded, asked, earlier.get("options", {}), options)
    job = start_job("run", loaded, decisive, options)
    ensemble = simulation.ensemble(loaded, job.seed, simulation.size(loaded))
    sizes_asked = decisive["replicates"], decisive.get("follow", 0)
    if loaded.meshes:  # refining can take minutes, so refuse first what is clearly too large
        _refuse_if_far_too_large(ensemble, *sizes_asked)
    if loaded.is_random and decisive["replicates"] > _MANY_REPLICATES:
        _check_size(ensemble, runner.through_many_years(loaded, job.seed), *sizes_asked)
    drawn = conditions.draw(loaded, job.seed, range(decisive["replicates"]))
    equations = runner.paired_equations(loaded, drawn)
    _check_size(ensemble, equations, *sizes_asked)
    with job:
        individuals = runner.simulate_and_store(job, ensemble, decisive["replicates"])
        job.add_to_record(twins.replay(ensemble, individuals)._asdict())
        if unseen := readings.unseen_behaviour_of_classes(Situation(loaded, simulation)):
            job.add_to_record({"unseen_behaviour": unseen})
        pairing, followed = pair(individuals, equations, drawn), None
        if decisive.get("follow"):
            followed = followed_files.write(ensemble, range(decisive["follow"]), job.path)
        if job.folder:
            for name, content in storage.pairing_files(pairing).items():
                job.folder.write(name, content)
        estimation = estimation_error.of_a_run(job, loaded, simulation, terms_of(decisive))
        of_the_map = map_tables.of_a_run(job, simulation, ensemble, individuals, equations)
        chance = chance_alone.bands(job, loaded, simulation, decisive["replicates"])
        tables = {**of_the_map, "estimation": estimation, "chance": chance}
        if decisive.get("explain"):
            tables["causes"] = causes_of_the_gap(job, simulation, individuals, equations)
        if decisive.get("by_season"):
            tables["seasons"] = season_table(job, simulation, drawn, individuals, equations)
        if not simulation.has_own_code:
            tables["corrected"] = third_line.table(equations, drawn)
        result, report = conclude(individuals, pairing, job.record, tables)
        result._followed = followed
        if (table := size_table.side_by_side(ensemble, drawn, decisive["replicates"])) is not None:
            result.sizes = table
        return finish(job, result, report, cautions_of_a_run(loaded, job.record))


def _refuse_if_far_too_large(ensemble: Ensemble, replicates: int, followed: int) -> None:
    scenario = ensemble.scenario
    try:
        rough = rough_path(scenario)
    except InputError:  # the refined mesh will say whether that is so
        return
    with at("on a coarse mesh, and at half its numbers"):
        _check_size(ensemble, Trajectories(scenario, rough.values / 2), replicates, followed)


def _check_size(
    ensemble: Ensemble, equations: Trajectories, replicates: int, followed: int
) -> None:
    runner.check_size(ensemble, equations, replicates)
    if ensemble.engine == "agents" and ensemble.scenario.map:
        with at(ensemble.scenario.name):
            check_neighbours(Plan(ensemble.scenario, ensemble.agents_from), equations)
    agents = twins.agents_by_year(ensemble, equations).mean(axis=1)
    way_out = "Follow fewer stands, or hold the small stages as counts."
    limits.enforce(followed * agents.sum(), limits.FOLLOWED_ROWS, "rows to `follow`", way_out)


def _earlier_record(scenario: Source) -> tuple[dict[str, Any], Path | None]:
    if isinstance(scenario, str | os.PathLike):
        path = finding.locate(os.fspath(scenario))
        if path.suffix.lower() == ".json" and (record := read_record(path))["command"] == "run":
            return record, path.parent
    return {}, None


def _settle_options(
    scenario: Scenario,
    asked: Mapping[str, Any],
    earlier: Mapping[str, Any],
    given: Options,
) -> tuple[runner.Simulation, dict[str, Any]]:
    """Take each option as it is asked for, or as an earlier run had it, or by default."""
    classes, model = given.get("classes"), given.get("model")
    if earlier.get("model") and not model:
        raise InputError(f"the model {earlier['model']} must be passed to run() from Python.")
    if earlier.get("classes") and not classes:
        raise InputError(
            f"the classes {listed(earlier['classes'].values())} must be passed to run() from"
            " Python."
        )
    defaults = {
        "replicates": scenario.default_replicates,
        "engine": "agents",
        "tolerance": TOLERANCE,
    }
    wants_agents = any(asked[name] for name in ("engine", "agents_from", "follow"))
    if not (wants_agents or earlier or classes or model) and _some_draws_outgrow_agents(scenario):
        defaults["engine"] = "counts"
    chosen = {**defaults, **earlier, **{k: v for k, v in asked.items() if v is not None}}
    how = Options(
        engine=chosen["engine"], agents_from=chosen.get("agents_from"), classes=classes, model=model
    )
    simulation = choose_simulation(how, scenario)
    options = {
        "replicates": replicate_count(chosen["replicates"], scenario),
        **simulation.options,
        "tolerance": arguments.share("tolerance", chosen["tolerance"]),
    }
    terms = outcome_arguments.risk_terms(chosen.get("stages"), chosen.get("floor"), scenario)
    if terms != terms_of({}):
        options |= {"stages": terms.stages, "floor": terms.floor}
    options |= {name: True for name in ("explain", "by_season") if chosen.get(name)}
    if "by_season" in options:
        if scenario.is_logistic:
            raise InputError("`by_season`: a continuous scenario has no seasons. Leave that out.")
        replicate_count(options["replicates"], seasons.counted(scenario))
    followed = min(whole_number("`follow`", chosen.get("follow", 0), 0), options["replicates"])
    if followed and simulation.engine == "counts":
        raise InputError("the counts engine has no individuals to `follow`. Use `engine='agents'`.")
    return simulation, options | ({"follow": followed} if followed else {})


def _some_draws_outgrow_agents(scenario: Scenario) -> bool:
    """With no crowding, a high draw of the rates may grow a stand of many millions."""
    if not scenario.has_a_posterior or scenario.heterogeneity or scenario.map:
        return False
    ensemble = runner.Simulation("agents").ensemble(scenario, 0)
    agents = twins.agents_by_year(ensemble, runner.through_many_years(scenario, 0))
    return bool(agents.max() > _MANY_AGENTS)
