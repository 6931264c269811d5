"""The equations corrected for small numbers, for a run to draw beside the plain ones."""

import numpy as np
import pandas as pd

from aggregate.corrected import why_not_corrected
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.trajectories import Trajectories, summary_columns
from wildharvest._studies import small_numbers

_MOST_SEQUENCES = 16
_MOST_WORK = 500  # events of a small stand: about a third of a second


def table(equations: Trajectories, drawn: Conditions) -> pd.DataFrame | None:
    """Return them for as long as they can be trusted. A linear scenario needs none."""
    scenario = equations.scenario
    if scenario.is_linear or why_not_corrected(scenario):
        return None
    drawn = drawn.pick(slice(_MOST_SEQUENCES))
    size = max(scenario.layout.stage_count / 10, 1) * max(drawn.replicates / 4, 1)
    if scenario.years * len(scenario.events) * size > _MOST_WORK:
        return None
    shift, _, doubts = small_numbers.correction(scenario, drawn)
    years = np.arange(doubts[0].year if doubts else scenario.years + 1)
    if len(years) < 2:
        return None
    blocks = []
    for place, column in enumerate(summary_columns(scenario)):
        corrected = (equations.values[place].mean(axis=1) + shift[place])[years].clip(min=0)
        blocks.append(pd.DataFrame({"year": years, **column._asdict(), "corrected": corrected}))
    return pd.concat(blocks).sort_values("year", kind="stable", ignore_index=True)
