"""`recovery` on the command line."""

from typing import Annotated, Any

import wildharvest
from wildharvest._flags import common
from wildharvest._flags.common import option
from wildharvest._flags.studies import study


@study
def recovery(
    scenario: common.ScenarioName,
    diameters: Annotated[str | None, option("50,60", "Felling diameters to try, in cm.")] = None,
    cycles: Annotated[str | None, option("25,30", "Cutting cycles to try, in years.")] = None,
    **shared: Any,
) -> Any:
    """Find the share of the felled stock that is back at the next cut."""
    return wildharvest.recovery(
        scenario,
        diameters=None if diameters is None else common.numbers("--diameters", diameters, ","),
        cycles=None if cycles is None else common.numbers("--cycles", cycles, ","),
        **shared,
    )
