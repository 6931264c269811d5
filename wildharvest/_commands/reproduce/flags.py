"""`reproduce` on the command line."""

from typing import Annotated, Any, cast

import typer

import wildharvest
from wildharvest._flags import common
from wildharvest._flags.common import emit


def reproduce(
    paper: Annotated[
        str | None,
        typer.Argument(
            metavar="[PAPER]", help="mahogany, palm, brazil-nut, logistic or optimal-harvest."
        ),
    ] = None,
    seed: common.Seed = None,
    out: common.Out = None,
    json: common.Json = False,
) -> None:
    """Recompute the five papers' claims, and redraw their figures."""
    result = wildharvest.reproduce(cast(Any, paper), seed=seed, out=out)
    emit(result, json)
    raise typer.Exit(0 if result.passed else 1)
