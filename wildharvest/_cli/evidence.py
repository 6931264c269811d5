"""Commands that pass or fail."""

from typing import Annotated, Any, cast

import typer

import wildharvest
from wildharvest._cli import shared
from wildharvest._cli.shared import app, changes, emit


@app.command()
def validate(
    scenario: Annotated[
        str | None, typer.Argument(metavar="[SCENARIO]", help="By default, the whole catalogue.")
    ] = None,
    set: shared.Set = None,
    years: shared.Years = None,
    scale: shared.Scale = None,
    quick: Annotated[bool, typer.Option("--quick", help="Fewer and smaller stands.")] = False,
    seed: shared.Seed = None,
    jobs: shared.Jobs = None,
    out: shared.Out = None,
    json: shared.Json = False,
) -> None:
    """Check the simulation against exact results and the papers."""
    result = wildharvest.validate(
        scenario, **changes(set, years, scale), quick=quick, seed=seed, jobs=jobs, out=out
    )
    emit(result, json)
    raise typer.Exit(0 if result.passed else 1)


@app.command()
def reproduce(
    paper: Annotated[
        str | None,
        typer.Argument(
            metavar="[PAPER]", help="mahogany, palm, brazil-nut, logistic or optimal-harvest."
        ),
    ] = None,
    seed: shared.Seed = None,
    out: shared.Out = None,
    json: shared.Json = False,
) -> None:
    """Recompute the five papers' claims, and redraw their figures."""
    result = wildharvest.reproduce(cast(Any, paper), seed=seed, out=out)
    emit(result, json)
    raise typer.Exit(0 if result.passed else 1)
