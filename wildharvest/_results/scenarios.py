"""The results of `catalogue`, `show` and `new`."""

from typing import Any

import pandas as pd

from lifecycle.scenario import Scenario
from wildharvest._results.base import Result


class CatalogueResult(Result):
    """The scenarios that come with wildharvest.

    Attributes:
        scenarios: The name, title, description and source of each.
    """

    scenarios: pd.DataFrame

    _tables_in_json = ("scenarios",)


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


class NewResult(Result):
    """The scenario that was written to `out`. `plot()` draws its life cycle.

    Attributes:
        stages: Each stage, with its size class and starting count.
        account: For each `file` read, the `columns` that served each role, the `unit` of its sizes,
            where its `rows` went, and the columns left `unused`.
        fits: With `continuous_size`, each fitted parameter and its 95% interval. `plot()` then
            draws the fits.
        set_aside: The increments that were left out of them as impossible.
        increment_correlation: With three censuses, that of a plant's successive increments.
    """

    scenario: Scenario
    stages: pd.DataFrame
    account: list[dict[str, Any]]
    fits: pd.DataFrame | None = None
    set_aside: pd.DataFrame | None = None
    increment_correlation: float | None = None

    _tables_in_json = ("stages", "fits", "set_aside")
