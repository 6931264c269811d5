"""`compare` on the command line."""

from typing import Annotated, Any

import typer

import wildharvest
from wildharvest._flags.studies import reporting_study


@reporting_study
def compare(
    scenarios: Annotated[list[str], typer.Argument(metavar="SCENARIO SCENARIO...")], **shared: Any
) -> Any:
    """Put scenarios side by side, with paired differences."""
    return wildharvest.compare(*scenarios, **shared)
