"""`validate` on the command line."""

from typing import Annotated

import typer

import wildharvest
from wildharvest._flags import common
from wildharvest._flags.common import changes, emit


def validate(
    scenario: Annotated[
        str | None, typer.Argument(metavar="[SCENARIO]", help="By default, the whole catalogue.")
    ] = None,
    set: common.Set = None,
    years: common.Years = None,
    scale: common.Scale = None,
    no_uncertainty: common.NoUncertainty = False,
    quick: Annotated[bool, typer.Option("--quick", help="Fewer and smaller stands.")] = False,
    seed: common.Seed = None,
    jobs: common.Jobs = None,
    out: common.Out = None,
    json: common.Json = False,
) -> None:
    """Check the simulation against exact results and the papers."""
    result = wildharvest.validate(
        scenario,
        **changes(set, years, scale),
        uncertainty=not no_uncertainty,
        quick=quick,
        seed=seed,
        jobs=jobs,
        out=out,
    )
    emit(result, json)
    raise typer.Exit(0 if result.passed else 1)
