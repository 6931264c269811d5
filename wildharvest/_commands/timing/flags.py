"""`timing` on the command line."""

from typing import Annotated, Any

import wildharvest
from wildharvest._flags import common
from wildharvest._flags.common import option
from wildharvest._flags.studies import reporting_study


@reporting_study
def timing(
    scenario: common.ScenarioName,
    harvest: Annotated[str | None, option("NAME", "The harvest to move.")] = None,
    reorder: Annotated[
        list[str] | None, option("A,B,C", "Try these events in every order.")
    ] = None,
    spread: Annotated[str | None, option("1,3", "Also try it in parts at these places.")] = None,
    **shared: Any,
) -> Any:
    """Try a harvest at every place in the order of events."""
    places = None if spread is None else common.numbers("--spread", spread, ",")
    return wildharvest.timing(
        scenario, harvest=harvest, reorder=common.names(reorder), spread=places, **shared
    )
