"""The result of `show`."""

from typing import Any

import pandas as pd

from lifecycle.scenario import Scenario
from wildharvest._result import Result


class ShowResult(Result):
    """What a scenario says. `plot()` draws its life cycle, and `["scenario"]` is its plain data.

    Attributes:
        title: Its title.
        odd: Its agent model in the ODD form, as Markdown.
        methods: One paragraph on it, for the methods section of a paper.
        stages: Each stage, with its size class and starting count.
        calendar: Its events, in order.
        parameters: Its parameters, with their sources.
        assumptions: Whatever it marks as assumed.
    """

    scenario: Scenario
    title: str
    odd: str
    methods: str
    stages: pd.DataFrame
    calendar: pd.DataFrame
    parameters: pd.DataFrame
    assumptions: pd.DataFrame

    def _keys(self) -> dict[str, Any]:
        return self._given() | {"scenario": self.scenario.to_dict()}
