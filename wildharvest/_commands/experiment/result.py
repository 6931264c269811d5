"""The result of `experiment`."""

import pandas as pd

from abm.ensemble import Engine
from lifecycle.scenario import Scenario
from wildharvest._result import Result

FAILED = "failed"  # the verdict of a cell that could not be run


class ExperimentResult(Result):
    """Every combination of some factors' levels.

    Attributes:
        factors: The levels of each factor.
        failed: The number of cells that failed.
        replicates: The stands in each cell.
        seed: The seed, whether given or drawn.
        engine: How the individuals were simulated.
        cells: A row for each combination: its verdict, the individuals' means, the equations'
            and, if it failed, the reason.
        runs: A row for each combination, replicate and population: the final number, each
            outcome's yearly mean, and whether it fell too low.
        effects: Main effects and two-way interactions, paired by replicate, with 95% intervals.
    """

    scenario: Scenario
    factors: dict[str, list[float | str]]
    failed: int
    replicates: int
    seed: int
    engine: Engine
    cells: pd.DataFrame
    runs: pd.DataFrame
    effects: pd.DataFrame

    _tables_in_json = ("cells", "effects")
