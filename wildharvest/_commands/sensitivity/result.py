"""The result of `sensitivity`."""

from typing import Literal, TypeAlias

import pandas as pd

from lifecycle.scenario import Scenario
from wildharvest._result import Result

SensitivityMethod: TypeAlias = Literal["sobol", "fast", "prcc"]


class SensitivityResult(Result):
    """Which parameters matter.

    Attributes:
        indices: A row for each population, output and parameter, the most important first.
        method: The method used.
        samples: The base sample.
        seed: The seed, whether given or drawn.
    """

    scenario: Scenario
    indices: pd.DataFrame
    method: str
    samples: int
    seed: int

    _tables_in_json = ("indices",)
