"""The result of `timing`."""

from typing import Any

import pandas as pd

from abm.ensemble import Engine
from lifecycle.scenario import Scenario
from wildharvest._result import Result


class TimingResult(Result):
    """How far the answer rests on the order of events.

    Attributes:
        orderings: For each ordering, its events and its outcomes for the harvested population.
        seed: The seed, whether given or drawn.
        engine: How the individuals were simulated.
        timing: A row for each ordering and population.
        means: The individuals' means in each ordering, with 95% intervals.
        differences: Each ordering minus the first, replicate by replicate, with 95% intervals.
        key_stages: The fate of the breeding and harvested stages in each ordering.
    """

    scenario: Scenario
    orderings: list[dict[str, Any]]
    seed: int
    engine: Engine
    timing: pd.DataFrame
    means: pd.DataFrame
    differences: pd.DataFrame
    key_stages: pd.DataFrame
