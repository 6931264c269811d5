"""`sweep` on the command line."""

from typing import Annotated, Any

import wildharvest
from wildharvest._flags import common
from wildharvest._flags.common import option
from wildharvest._flags.studies import reporting_study


@reporting_study
def sweep(
    scenario: common.ScenarioName,
    vary: Annotated[list[str], option("NAME=LOW:HIGH:POINTS", "An axis of the grid. Repeatable.")],
    **shared: Any,
) -> Any:
    """Map outcomes over a grid; by the equations, unless --replicates is given."""
    return wildharvest.sweep(
        scenario, vary=common.ranges("--vary", "NAME=LOW:HIGH:POINTS", vary), **shared
    )
