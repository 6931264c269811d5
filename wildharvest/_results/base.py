"""What every command returns."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pandas.api.typing import NAType

from wildharvest._rendering import figures
from wildharvest._rendering.page import Page

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from lifecycle.scenario import Scenario


class Result:
    """An answer in words, with its tables and figures.

    Each key of the command's `--json` output, and each of its tables, is also an attribute.
    `lambda` is spelled `lambda_`, or `result["lambda"]`.

    Attributes:
        answer: The answer in plain words.
        warnings: Reasons to take care with it.
        tables: Its pandas tables by name, each written as a CSV file of that name.
        out: The folder or file that was written, if any.
        scenario: The scenario that the command made or worked on, if any.
    """

    def __init__(
        self,
        page: Page,
        facts: Mapping[str, Any],
        tables: Mapping[str, pd.DataFrame],
        out: Path | None = None,
        scenario: "Scenario | None" = None,
    ) -> None:
        self._page = page
        self._facts = dict(facts)
        self.answer = " ".join(page.answer)
        self.warnings = list(page.warnings)
        self.tables = dict(tables)
        self.out = out
        self.scenario = scenario

    @property
    def table(self) -> pd.DataFrame:
        """The main table."""
        return next(iter(self.tables.values()))

    def plot(self) -> "Figure":
        """Draw the main figure, and return it as a matplotlib figure."""
        for section in self._page.sections:
            if section.panels:
                return figures.grid(section.panels)
        raise ValueError("this result has tables only, and nothing to plot")

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints. Undefined and unbounded values become None."""
        common = {"answer": self.answer, "warnings": self.warnings, "out": self.out}
        return plain(self._facts | common)

    def __getitem__(self, key: str) -> Any:
        return self._facts[key]

    def __getattr__(self, name: str) -> Any:
        for source in ("tables", "_facts"):
            found = self.__dict__.get(source, {})
            if (key := name.removesuffix("_")) in found:
                return found[key]
        raise AttributeError(f"this result has no '{name}'")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables, *self._facts]

    def __repr__(self) -> str:
        return "\n".join([self._page.title, *self._page.answer])


def plain(value: Any) -> Any:
    """Reduce a value to what JSON can hold."""
    match value:
        case pd.DataFrame():
            return plain(value.to_dict("records"))
        case np.ndarray() | np.generic() | pd.Series():
            return plain(value.tolist())
        case Mapping():
            return {str(key): plain(item) for key, item in value.items()}
        case list() | tuple():
            return [plain(item) for item in value]
        case float():
            return value if math.isfinite(value) else None
        case NAType():
            return None
        case Path():
            return str(value)
    return value
