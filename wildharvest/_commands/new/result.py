"""The result of `new`."""

from typing import Any

import pandas as pd

from lifecycle.scenario import Scenario
from wildharvest._result import Result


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

    def _kept_as_null(self) -> list[str]:
        return [] if self.fits is None else ["increment_correlation"]
