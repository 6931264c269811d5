"""The result of `sweep`."""

from typing import Any

import pandas as pd

from lifecycle.scenario import Scenario
from wildharvest._result import Result


class SweepResult(Result):
    """Outcomes over a grid.

    Attributes:
        best: For each population, the row with most yield among the settings that sustain every
            population; None if there is none.
        seed: The seed, whether given or drawn.
        sweep: A row for each setting and population.
    """

    scenario: Scenario
    best: dict[str, dict[str, Any] | None]
    seed: int
    sweep: pd.DataFrame
