"""A report as data. The terminal shows its answer and brief sections; the browser shows it all."""

import math
import numbers
import os
import re
import shlex
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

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


def number(value: float, figures: int = 4) -> str:
    """Write a number for a reader: few figures, separated thousands, rarely an exponent."""
    if math.isnan(value):
        return "\u2013"
    if math.isinf(value):
        return "unbounded"
    if 10 ** (figures - 1) <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:.{figures}g}"


def percent(share: float) -> str:
    """Write a share, without rounding it to a certainty that it is not."""
    for decimals in (0, 1, 2):
        shown = round(100 * share, decimals)
        if share in (0, 1) or (10 ** (1 - decimals) <= abs(shown) and shown != 100):
            break
    return f"{100 * share:,.{decimals}f}%"


def shell_word(path: str | os.PathLike[str]) -> str:
    """Write a path for a command that the reader can paste, in quotes only if it needs them."""
    text = os.fspath(path)
    if sys.platform == "win32":
        # cmd and PowerShell both take double quotes, which no Windows path can hold.
        return text if re.fullmatch(r"[\w.:/\\-]+", text) else f'"{text}"'
    return text if re.fullmatch(r"[\w./-]+", text) else shlex.quote(text)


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
