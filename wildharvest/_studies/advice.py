"""How sure an advised setting is, where its doubt comes from, or why none is safe."""

from dataclasses import replace
from typing import Literal, NamedTuple

import pandas as pd

from lifecycle.variants.uncertainty import at_the_estimates
from wildharvest._studies.two_loops import Sureness, TwoLoops

Cause = Literal["too few data", "decline", "chance"]


class Assurance(NamedTuple):
    """Without stated uncertainty there is no `sureness` and there are no `doubts`."""

    sureness: Sureness | None = None
    doubts: pd.DataFrame | None = None
    cause: Cause | None = None  # of there being no safe setting


def assurance(
    loops: TwoLoops, bound: float | None, *, is_safe: bool, is_safe_at_the_estimates: bool
) -> Assurance:
    """`loops` has the advised setting or, if none is safe, that of least risk."""
    found = Assurance()
    if loops.scenario.lasting_draws:
        # With no harvest to advise, a rough sureness is enough.
        sure = loops if is_safe else replace(loops, replicates=loops.replicates // 6)
        found = Assurance(None if bound is None else sure.sureness(bound), loops.doubts())
    if is_safe:
        return found
    if loops.scenario.lasting_draws and is_safe_at_the_estimates:
        return found._replace(cause="too few data")
    held = replace(loops, scenario=at_the_estimates(loops.scenario))
    return found._replace(cause="decline" if held.is_declining() else "chance")
