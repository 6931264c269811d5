"""The result of `compare`."""

from typing import Any

import pandas as pd

from abm.ensemble import Engine
from lifecycle.scenario import Scenario
from wildharvest._result import Result


class CompareResult(Result):
    """Scenarios side by side.

    Attributes:
        seed: The seed, whether given or drawn.
        engine: How the individuals were simulated.
        compare: A row for each scenario and population.
        means: The individuals' means in each scenario, with 95% intervals.
        differences: Each scenario minus the first, replicate by replicate, with 95% intervals.
        key_stages: The fate of the breeding and harvested stages in each scenario.
    """

    scenario: Scenario
    seed: int
    engine: Engine
    compare: pd.DataFrame
    means: pd.DataFrame
    differences: pd.DataFrame
    key_stages: pd.DataFrame

    _tables_in_json = ("differences",)

    @property
    def scenarios(self) -> pd.DataFrame:
        """The table `compare`, under its name in the JSON."""
        return self.compare

    def _keys(self) -> dict[str, Any]:
        return {"scenarios": self.scenarios} | super()._keys()
