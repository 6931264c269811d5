"""`sensitivity` on the command line."""

from typing import Annotated, Any, cast

import wildharvest
from wildharvest._flags import common
from wildharvest._flags.common import option
from wildharvest._flags.studies import reporting_study


@reporting_study
def sensitivity(
    scenario: common.ScenarioName,
    vary: Annotated[list[str], option("NAME=LOW:HIGH", "A parameter and its range. Repeatable.")],
    method: Annotated[str, option("fast|sobol|prcc", "How to measure.")] = "sobol",
    output: Annotated[
        list[str] | None,
        option("A,B", "final, log_final, growth, offtake, risk, objective, profit."),
    ] = None,
    samples: Annotated[int | None, option("N", "The base sample size.")] = None,
    **shared: Any,
) -> Any:
    """Rank the parameters by their effect."""
    ranges = common.ranges("--vary", "NAME=LOW:HIGH", vary)
    return wildharvest.sensitivity(
        scenario,
        vary=ranges,
        method=cast(Any, method),
        output=common.names(output),
        samples=samples,
        **shared,
    )
