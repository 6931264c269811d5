"""Commands that find, show, write and run a scenario."""

from pathlib import Path
from typing import Annotated

import typer

import wildharvest
from wildharvest._cli import shared
from wildharvest._cli.shared import app, changes, emit


@app.command("list")
def list_catalogue(json: shared.Json = False) -> None:
    """List the scenarios that come with wildharvest."""
    emit(wildharvest.catalogue(), json)


@app.command()
def show(
    scenario: shared.ScenarioName,
    set: shared.Set = None,
    years: shared.Years = None,
    scale: shared.Scale = None,
    json: shared.Json = False,
) -> None:
    """Show a scenario's life cycle, calendar, parameters and assumptions."""
    emit(wildharvest.show(scenario, **changes(set, years, scale)), json)


@app.command()
def new(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The scenario file to write.")],
    from_: Annotated[str, typer.Option("--from", metavar="NAME", help="A scenario to copy.")],
    json: shared.Json = False,
) -> None:
    """Write an editable, commented scenario."""
    emit(wildharvest.new(file, from_=from_), json)


@app.command()
def run(
    scenario: shared.ScenarioName,
    set: shared.Set = None,
    years: shared.Years = None,
    scale: shared.Scale = None,
    replicates: shared.Replicates = None,
    seed: shared.Seed = None,
    engine: shared.Engine = None,
    agents_from: Annotated[
        list[str] | None,
        typer.Option(metavar="STAGE|all", help="Hold the stages before this one as counts."),
    ] = None,
    tolerance: Annotated[
        float | None, typer.Option(metavar="SHARE", help="The gap that matters; 0.05 by default.")
    ] = None,
    jobs: shared.Jobs = None,
    out: shared.Out = None,
    json: shared.Json = False,
) -> None:
    """Run a scenario as individuals and as equations, and say whether they agree."""
    result = wildharvest.run(
        scenario,
        **changes(set, years, scale),
        replicates=replicates,
        seed=seed,
        engine=engine,
        agents_from=agents_from,
        tolerance=tolerance,
        jobs=jobs,
        out=out,
    )
    emit(result, json)
