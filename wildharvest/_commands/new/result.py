"""The result of `new`."""

from pathlib import Path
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
        tidy: The file that holds the tidy table of the census or, without one, the inventory.
        censuses: For each census: the plants `alive`, the `deaths` since the one before, those
            `lost` for good with no known fate, and those that are `new` in a plot visited before.
        fits: Each estimated rate, and the 95% interval of its posterior. With `continuous_size`,
            `plot()` draws the fits.
        priors: The priors that were used, by name.
        set_aside: The increments that were left out of them as impossible.
        increment_correlation: With three censuses, that of a plant's successive increments.
    """

    scenario: Scenario
    stages: pd.DataFrame
    account: list[dict[str, Any]]
    tidy: Path | None = None
    censuses: pd.DataFrame | None = None
    fits: pd.DataFrame | None = None
    priors: dict[str, float] | None = None
    set_aside: pd.DataFrame | None = None
    increment_correlation: float | None = None

    _tables_in_json = ("stages", "censuses", "fits", "set_aside")

    def _kept_as_null(self) -> list[str]:
        return [] if self.set_aside is None else ["increment_correlation"]
