"""What every result has: an answer in words, tables, a figure, and keys for JSON."""

import inspect
import keyword
from collections.abc import Callable, Collection, Sequence
from dataclasses import MISSING, dataclass, fields, replace
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, dataclass_transform

import pandas as pd

from lifecycle.scenario import Scenario
from lifecycle.users_text import visible
from wildharvest._execution.plain import plain
from wildharvest._pages import figures, named_panels
from wildharvest._pages.page import Page
from wildharvest._spelling import for_the_caller
from wildharvest._studies.cautions.caution import Caution, worst_first

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass_transform(kw_only_default=True, eq_default=False)
class _Dataclass:
    """Makes each subclass a dataclass, whose attributes are given by keyword."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        dataclass(kw_only=True, eq=False, repr=False)(cls)
        for name in inspect.get_annotations(cls):
            if keyword.iskeyword(name.removesuffix("_")):  # getattr(result, "lambda") works too
                setattr(cls, name[:-1], property(attrgetter(name)))


class Result(_Dataclass):
    """An answer in words, with its tables and figures. Each command has a subclass of its own.

    A subclass is a dataclass of the command's tables and the keys of its JSON. Each can also be had
    as `result["name"]`. One that does not apply is None, and is left out of the JSON. A pickled
    result is for its own version of wildharvest only.

    Attributes:
        scenario: The scenario that the command made or worked on, if any.
        out: The folder or file that was written, if any.
    """

    scenario: Scenario | None = None
    out: Path | None = None

    _tables_in_json: ClassVar[tuple[str, ...]] = ()

    def _explain(
        self, report: Callable[[Any], Page], cautions: Sequence[Caution | str] = ()
    ) -> None:
        """Give the result its report, and cautions to join the report's own."""
        self._report, self._cautions = report, list(cautions)

    @cached_property
    def _page(self) -> Page:
        page = self._report(self)
        cautions = worst_first([*page.warnings, *self._cautions])
        return replace(
            page,
            lead=[*map(for_the_caller, page.lead)],
            doubts=[*map(for_the_caller, page.doubts)],
            answer=[*map(for_the_caller, page.answer)],
            verdict=[*map(for_the_caller, page.verdict)],
            method=[*map(for_the_caller, page.method)],
            warnings=[replace(one, text=for_the_caller(one.text)) for one in cautions],
        )

    @cached_property
    def answer(self) -> str:
        """The answer in plain words."""
        return " ".join(self._page.sentences)

    @cached_property
    def warnings(self) -> list[str]:
        """Reasons to take care with the answer, the most serious first."""
        return [caution.text for caution in self._page.cautions]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The pandas tables by name, each written as a CSV file of that name."""
        return {k: v for k, v in self._given().items() if isinstance(v, pd.DataFrame)}

    @property
    def table(self) -> pd.DataFrame:
        """The main table."""
        return next(iter(self.tables.values()))

    def plot(
        self, series: str | Sequence[str] | None = None, *, ax: "Axes | None" = None
    ) -> "Figure":
        """Draw the main figure, or some series, and return the matplotlib figure.

        Args:
            series: What to draw: a stage, group, harvest or outcome, or the title of any panel or
                figure in the report. Several names give a panel each.
            ax: Axes to draw one panel on. Without `series`, that is the main figure's first.

        Raises:
            InputError: Nothing has that name, or `ax` is given several panels. The message lists
                the choices.
        """
        if not self._page.main_panels:
            raise ValueError("this result has tables only, and nothing to plot")
        if ax is None:
            return figures.grid(named_panels.panels(self._page, series))
        return figures.onto(ax, named_panels.one_panel(self._page, series))

    def to_dict(self) -> dict[str, Any]:
        """Return what the command prints as JSON. Undefined and unbounded values become None."""
        common = {"answer": self.answer, "warnings": self.warnings, "out": self.out}
        return plain(self._keys() | common)

    def _given(self) -> dict[str, Any]:
        """Return the subclass's attributes that apply, in the order of their declaring."""
        found = {}
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name in ("scenario", "out") or field.name.startswith("_"):
                continue
            if value is not None or field.default is MISSING or field.name in self._kept_as_null():
                found[field.name.removesuffix("_")] = value
        return found

    def _kept_as_null(self) -> Collection[str]:
        """Name the optional attributes that apply here even when they are None."""
        return ()

    def _keys(self) -> dict[str, Any]:
        hidden = self.tables.keys() - self._tables_in_json
        return {name: value for name, value in self._given().items() if name not in hidden}

    def __getitem__(self, name: str) -> Any:
        found = self.tables | self._keys()
        if name in ("answer", "warnings", "out"):
            return getattr(self, name)
        if name not in found:
            raise KeyError(f"this result has no '{name}'. It has: {', '.join(found)}.")
        return found[name]

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the page, whose figures are functions. It is made again when it is needed."""
        return {name: value for name, value in vars(self).items() if name != "_page"}

    def __repr__(self) -> str:
        return visible("\n".join([self._page.title, *self._page.sentences]))

    def _print(self) -> None:
        from wildharvest._pages import terminal

        terminal.show(self._page)
        if self.out and self.out.is_dir():
            print(visible(f"\nReport: {self.out / 'report.html'}"))

    def _repr_html_(self) -> str:
        from wildharvest._pages import html

        return html.for_a_notebook(self._page, next(iter(self.tables.values()), None))
