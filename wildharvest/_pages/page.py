"""A report as data. The terminal shows its answer and brief sections; the browser shows it all."""

import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from lifecycle.numbers import number
from wildharvest._studies.cautions.caution import Caution, worst_first

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WHOLE_FROM = 1000  # in a table, a number this large loses its decimals and gains separators


@dataclass(frozen=True)
class Panel:
    """One pair of axes, drawn only if somebody asks to see it."""

    title: str
    x_label: str
    y_label: str
    draw: Callable[["Axes"], object]
    wide: bool = False
    names: tuple[str, ...] = ()  # by which `plot()` finds it, besides its title
    legend: bool = True  # False where the figure's first panel has the same one
    top: float | None = None  # of its scale, if that starts at zero and others may share it
    height: float | None = None  # in inches, if not the usual
    curves: tuple[str, ...] = ()  # the things that it draws in the colours of the cycle, in order
    colours: tuple[int, ...] = ()  # their places in that cycle, which the page decides
    leads: bool = False  # it shows the answer, and goes on the first screen


@dataclass(frozen=True)
class Finding:
    """A claim with its status, its labelled numbers, and the title of the section that draws it."""

    claim: str
    status: str
    tone: Literal["good", "qualified", "bad"]
    numbers: pd.DataFrame
    note: str = ""
    figure: str = ""


@dataclass(frozen=True)
class Section:
    """Its panels make one numbered figure. Without a `caption`, its `text` serves as one."""

    title: str
    text: str = ""
    panels: Sequence[Panel] = ()
    table: pd.DataFrame | None = None
    code: str = ""
    brief: bool = False
    caption: str = ""
    findings: Sequence[Finding] = ()  # a browser shows these in place of the table
    minor: bool = False  # part of the section before, and left out of the contents
    folded: bool = False  # background, which a browser shows only when it is opened


@dataclass(frozen=True)
class Page:
    """The first screen has the `lead`, the `doubts` and any serious warnings. All else is below."""

    title: str
    answer: Sequence[str]  # what follows the lead
    sections: Sequence[Section] = ()
    warnings: Sequence[Caution | str] = field(default_factory=list)
    question: str = ""
    setting: Sequence[tuple[str, str]] = ()  # what was run, each part under a short heading
    verdict: Sequence[str] = ()  # how far the individuals and the equations bear each other out
    method: Sequence[str] = ()
    assumptions: Sequence[str] = ()
    other_panels: Sequence[Panel] = ()  # for `plot()` alone
    folds_notes: bool = False  # a terminal only counts the least of its warnings
    lead: Sequence[str] = ()  # the answer in a sentence or two
    doubts: Sequence[str] = ()  # what could reverse it, other than the serious warnings
    states_its_doubt: bool = False  # about the rates, so that the usual sentence is not added

    @property
    def main_panels(self) -> Sequence[Panel]:
        return next((section.panels for section in self.sections if section.panels), ())

    @property
    def sentences(self) -> list[str]:
        return [*self.lead, *self.doubts, *self.answer, *self.verdict, *self.method]

    @property
    def cautions(self) -> list[Caution]:
        return worst_first(self.warnings)

    @property
    def figures(self) -> list[Section]:
        return [section for section in self.sections if section.panels]


@dataclass
class Draft:
    """A page that several functions add to."""

    lead: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    answer: list[str] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    warnings: list[Caution | str] = field(default_factory=list)
    verdict: list[str] = field(default_factory=list)
    method: list[str] = field(default_factory=list)
    setting: list[tuple[str, str]] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)

    def warn_if(self, applies: object, warning: Caution | str) -> None:
        if applies:
            self.warnings.append(warning)

    def page(self, title: str, question: str = "", *, states_its_doubt: bool = False) -> Page:
        return Page(
            title,
            self.answer,
            self.sections,
            self.warnings,
            question,
            verdict=self.verdict,
            method=self.method,
            setting=self.setting,
            assumptions=self.assumptions,
            lead=self.lead,
            doubts=self.doubts,
            states_its_doubt=states_its_doubt,
        )


def cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return f"{value:,}"
    if isinstance(value, float):
        return number(value, 5 if abs(value) < _WHOLE_FROM else 4)
    return "" if value is None else str(value)


def is_numeric(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)
