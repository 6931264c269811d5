"""`experiment` on the command line."""

from typing import Annotated, Any, cast

import wildharvest
from wildharvest._flags import common
from wildharvest._flags.common import option
from wildharvest._flags.studies import reporting_study


@reporting_study
def experiment(
    scenario: common.ScenarioName,
    factor: Annotated[
        list[str] | None, option("NAME=A,B,C", "A factor and its levels. Repeatable.")
    ] = None,
    when: common.When = None,
    tolerance: common.Tolerance = None,
    **shared: Any,
) -> Any:
    """Run every combination of some factors, and measure their effects."""
    return wildharvest.experiment(
        scenario, factors=common.levels(factor), when=cast(Any, when), tolerance=tolerance, **shared
    )
