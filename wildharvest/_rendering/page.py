"""A report as data. The terminal shows its answer and brief sections; the browser shows it all."""

import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from lifecycle.numbers import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Panel:
    """One pair of axes, drawn only if somebody asks to see it."""

    title: str
    x_label: str
    y_label: str
    draw: Callable[["Axes"], object]
    wide: bool = False


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    panels: Sequence[Panel] = ()
    table: pd.DataFrame | None = None
    code: str = ""
    brief: bool = False


@dataclass(frozen=True)
class Page:
    title: str
    answer: Sequence[str]  # the first sentence is the headline
    sections: Sequence[Section] = ()
    warnings: Sequence[str] = field(default_factory=list)

    @property
    def main_panels(self) -> Sequence[Panel]:
        return next((section.panels for section in self.sections if section.panels), ())


@dataclass
class Draft:
    """A page that several functions add to."""

    answer: list[str] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def warn_if(self, applies: object, warning: str) -> None:
        if applies:
            self.warnings.append(warning)

    def page(self, title: str) -> Page:
        return Page(title, self.answer, self.sections, self.warnings)


def cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return f"{value:,}"
    if isinstance(value, float):
        return number(value, 5)
    return "" if value is None else str(value)


def is_numeric(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)
