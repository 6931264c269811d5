"""`show` on the command line."""

from typing import Annotated

import typer

import wildharvest
from wildharvest._flags import common
from wildharvest._flags.common import changes, emit


def show(
    scenario: common.ScenarioName,
    set: common.Set = None,
    years: common.Years = None,
    scale: common.Scale = None,
    odd: Annotated[
        bool, typer.Option("--odd", help="Print the ODD description, as Markdown.")
    ] = False,
    methods: Annotated[
        bool, typer.Option("--methods", help="Print one paragraph for a methods section.")
    ] = False,
    json: common.Json = False,
) -> None:
    """Show a scenario's life cycle, calendar, parameters and assumptions."""
    result = wildharvest.show(scenario, **changes(set, years, scale))
    if json or not (odd or methods):
        emit(result, json)
        return
    if methods:
        print(result.methods)
    if odd:
        print(result.odd, end="")
