"""`optimize` on the command line."""

from typing import Annotated, Any, cast

import wildharvest
from wildharvest._flags import common
from wildharvest._flags.common import option
from wildharvest._flags.studies import study


@study
def optimize(
    scenario: common.ScenarioName,
    vary: Annotated[
        list[str] | None, option("NAME=LOW:HIGH", "A parameter to search. Repeatable.")
    ] = None,
    maximize: Annotated[str | None, option("OUTCOME", "By default, offtake.")] = None,
    discount: Annotated[
        float | None, option("RATE", "Maximise a discounted sum, not the yearly mean.")
    ] = None,
    end_value: Annotated[
        str | None, option("OUTCOME", "What the stand that is left at the end is worth.")
    ] = None,
    risk: Annotated[
        float | None, option("SHARE", "The greatest accepted chance of falling below the floor.")
    ] = None,
    stages: common.Stages = None,
    floor: common.Floor = None,
    when: common.When = None,
    outcome: Annotated[str | None, option("NAME", "An outcome to protect instead.")] = None,
    **shared: Any,
) -> Any:
    """Find the best setting within a risk, or a continuous scenario's best schedule."""
    return wildharvest.optimize(
        scenario,
        vary=common.ranges("--vary", "NAME=LOW:HIGH", vary),
        maximize=maximize,
        discount=discount,
        end_value=end_value,
        risk=risk,
        stages=stages,
        floor=floor,
        when=cast(Any, when),
        outcome=outcome,
        **shared,
    )
