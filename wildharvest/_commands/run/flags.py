"""`run` on the command line."""

from typing import Annotated, Any, cast

import typer

import wildharvest
from wildharvest._flags import common
from wildharvest._flags.common import changes, emit, option


def run(
    scenario: common.ScenarioName,
    set: common.Set = None,
    years: common.Years = None,
    scale: common.Scale = None,
    no_uncertainty: common.NoUncertainty = False,
    replicates: common.Replicates = None,
    seed: common.Seed = None,
    engine: common.Engine = None,
    agents_from: common.AgentsFrom = None,
    follow: Annotated[
        int | None, option("N", "Record the individuals of the first N stands.")
    ] = None,
    tolerance: common.Tolerance = None,
    stages: common.Stages = None,
    floor: common.Floor = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Split the gap from the equations among its causes.")
    ] = False,
    by_season: Annotated[
        bool, typer.Option("--by-season", help="Compare the two at the end of each season too.")
    ] = False,
    jobs: common.Jobs = None,
    out: common.Out = None,
    resume: common.Resume = False,
    cluster: common.Cluster = None,
    json: common.Json = False,
) -> None:
    """Run a scenario as individuals and as equations, and say whether they agree."""
    result = wildharvest.run(
        scenario,
        **changes(set, years, scale),
        uncertainty=not no_uncertainty,
        replicates=replicates,
        seed=seed,
        engine=cast(Any, engine),  # the function checks it
        agents_from=agents_from,
        follow=follow,
        tolerance=tolerance,
        stages=common.names(stages),
        floor=floor,
        explain=explain,
        by_season=by_season,
        jobs=jobs,
        out=out,
        resume=resume,
        cluster=cluster,
    )
    emit(result, json)
