"""The figures that several reports share."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wildharvest._rendering.figures import BLUE, GREY, INK, whole_years
from wildharvest._rendering.page import Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def band(title: str, y_label: str, rows: pd.DataFrame, *, legend: bool) -> Panel:
    """Draw one series of a summary: the individuals' band and mean under the equations' line."""

    def draw(axes: "Axes") -> None:
        years, dot = rows["year"], "o" if len(rows) == 1 else ""
        axes.fill_between(years, rows["q05"], rows["q95"], color=BLUE, alpha=0.2, linewidth=0)
        axes.plot(years, rows["mean"], f"{dot}-", color=BLUE, linewidth=2.6)
        axes.plot(years, rows["aggregate"], f"{dot}--", color=INK, linewidth=1.2)
        axes.set_ylim(bottom=min(0, rows["q05"].min()))
        whole_years(axes)
        if legend:
            axes.legend(["90% of replicates", "individuals' mean", "equations"])

    return Panel(title, "year", y_label, draw)


def lines(
    title: str,
    x_label: str,
    y_label: str,
    x: ArrayLike,
    curves: Mapping[str, ArrayLike],
    *,
    from_zero: bool = True,
    level: float | None = None,
) -> Panel:
    """Draw named curves over one axis, with an optional level to read them against."""

    def draw(axes: "Axes") -> None:
        marker = "o" if np.size(x) < 3 else ""
        drawn = [axes.plot(x, y, marker=marker)[0] for y in curves.values()]
        if level is not None:
            axes.axhline(level, color=GREY, linewidth=0.8, linestyle="-", zorder=0)
        if from_zero:
            top = axes.get_ylim()[1] if any(np.any(y) for y in curves.values()) else 1
            axes.set_ylim(-0.02 * top, top * 1.03)
        if x_label == "year":
            whole_years(axes)
        if len(curves) > 1:
            axes.legend(drawn, list(curves), ncols=1 + len(curves) // 7)

    return Panel(title, x_label, y_label, draw)


def bars(
    title: str,
    x_label: str,
    names: Iterable[str],
    values: ArrayLike,
    interval: tuple[ArrayLike, ArrayLike] | None = None,
) -> Panel:
    """Draw one bar for each name, from the top down, with an optional interval."""

    def draw(axes: "Axes") -> None:
        labels = [name if len(name) <= 28 else f"{name[:27]}\u2026" for name in names]
        places = np.arange(len(labels))
        axes.barh(places, values, color=BLUE, alpha=0.7)
        if interval:
            axes.hlines(places, *interval, color=INK, linestyle="-")
        every = 1 + len(labels) // 20
        axes.set_yticks(places[::every], labels[::every], fontsize=8 if len(labels) > 10 else 9.5)
        axes.axvline(0, color=GREY, linewidth=0.8)
        axes.locator_params(axis="x", nbins=5)
        axes.invert_yaxis()

    return Panel(title, x_label, "", draw)
