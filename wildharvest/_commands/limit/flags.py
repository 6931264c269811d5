"""`limit` on the command line."""

from typing import Annotated, Any, cast

import wildharvest
from wildharvest._flags import common
from wildharvest._flags.common import option
from wildharvest._flags.studies import study


@study
def limit(
    scenario: common.ScenarioName,
    vary: Annotated[list[str], option("NAME=LOW:HIGH", "The harvest parameter and its range.")],
    risk: Annotated[
        float, option("SHARE", "The greatest accepted chance of falling below the floor.")
    ] = 0.05,
    floor: Annotated[float, option("SHARE", "The share of the start to stay above.")] = 0.5,
    stages: Annotated[
        list[str] | None, option("A,B", "Who is counted; by default all plants.")
    ] = None,
    when: common.When = "ever",
    outcome: Annotated[str | None, option("NAME", "An outcome to protect instead.")] = None,
    minimum: Annotated[
        float | None, option("LEVEL", "A level to keep, in place of a share of the start.")
    ] = None,
    **shared: Any,
) -> Any:
    """Find the largest harvest that keeps risk within a bound."""
    ranges = common.ranges("--vary", "NAME=LOW:HIGH", vary)
    return wildharvest.limit(
        scenario,
        vary=ranges,
        risk=risk,
        floor=floor,
        stages=stages,
        outcome=outcome,
        minimum=minimum,
        when=cast(Any, when),  # the function checks it
        **shared,
    )
