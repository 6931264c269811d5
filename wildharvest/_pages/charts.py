"""The figures that several reports share."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from wildharvest._pages.figures import BLUE, GREY, INK, ORANGE, whole_years
from wildharvest._pages.page import Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INTERVAL = "95% interval"
_MOST_FLATTENING = 4  # times
_MOST_WRAPPED = 7  # bars, beyond which a name has room for one line only


def band(title: str, y_label: str, rows: pd.DataFrame, *, legend: bool) -> Panel:
    """Draw one series of a summary: the individuals' band and mean under any line of the equations.

    The columns `chance_q05` and `chance_q95` give a second band, for chance alone.
    """

    def draw(axes: "Axes") -> None:
        years, dot = rows["year"], "o" if len(rows) == 1 else ""
        low, high = rows["q05"], rows["q95"]
        label = "90%, with all doubt" if "chance_q05" in rows else "90% of replicates"
        axes.fill_between(years, low, high, color=BLUE, alpha=0.2, lw=0, label=label)
        if "chance_q05" in rows:
            low, high, label = rows["chance_q05"], rows["chance_q95"], "90%, by chance alone"
            axes.fill_between(years, low, high, color=BLUE, alpha=0.35, lw=0, label=label)
        axes.plot(years, rows["mean"], f"{dot}-", color=BLUE, lw=2.6, label="individuals' mean")
        if "aggregate" in rows:
            axes.plot(years, rows["aggregate"], f"{dot}--", color=INK, lw=1.2, label="equations")
        if "corrected" in rows:
            axes.plot(years, rows["corrected"], ":", color=ORANGE, label="corrected equations")
        whole_years(axes)

    top = _top(rows.filter(["q05", "mean", "q95", "aggregate", "chance_q95"]).to_numpy())
    return Panel(title, "year", y_label, draw, legend=legend, top=top)


def bands(
    title: str, y_label: str, years: ArrayLike, courses: Mapping[str, NDArray[np.float64]]
) -> Panel:
    """Draw named means, each in its band. A course has rows for its mean, low and high."""

    def draw(axes: "Axes") -> None:
        drawn = []
        for mean, low, high in courses.values():
            drawn += axes.plot(years, mean, marker="o" if np.size(years) < 3 else "")
            axes.fill_between(years, low, high, color=drawn[-1].get_color(), alpha=0.13, lw=0)
        for line, name in zip(drawn, courses, strict=True):
            # Matplotlib would leave a label that starts with _ out of the legend.
            line.set_label(textwrap.fill(f" {name}" if name[:1] == "_" else name, 34, max_lines=2))
        whole_years(axes)

    top = _top(np.array(list(courses.values())))
    return Panel(title, "year", y_label, draw, top=top, curves=tuple(courses))


def _top(values: NDArray[np.float64]) -> float | None:
    """Return the top of a scale from zero; None if some values are negative or undefined."""
    return (
        (float(values.max()) or 1.0)
        if values.size and 0 <= values.min() <= values.max() < np.inf
        else None
    )


def with_lasting_colours(panels: Sequence[Panel]) -> list[Panel]:
    """Give each named curve one colour in all the panels, and no two in a panel the same."""
    places: dict[str, int] = {}
    for name in dict.fromkeys(name for panel in panels for name in panel.curves):
        beside = {other for panel in panels if name in panel.curves for other in panel.curves}
        taken = {places[other] for other in beside if other in places}
        places[name] = min(set(range(len(taken) + 1)) - taken)
    return [replace(panel, colours=tuple(places[n] for n in panel.curves)) for panel in panels]


def on_shared_scales(panels: Sequence[Panel]) -> list[Panel]:
    """Give one scale to panels of one unit, except where that would flatten the smaller."""
    shared, scales = list(panels), dict[str, float]()
    tops = {place: panel.top for place, panel in enumerate(panels) if panel.top}
    for place in sorted(tops, key=lambda place: -tops[place]):
        unit = panels[place].y_label
        if unit not in scales or scales[unit] > _MOST_FLATTENING * tops[place]:
            scales[unit] = tops[place]
        shared[place] = replace(panels[place], top=scales[unit])
    return shared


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

    return Panel(title, x_label, y_label, draw, curves=tuple(curves) if len(curves) > 1 else ())


def bars(
    title: str,
    x_label: str,
    names: Iterable[str],
    values: ArrayLike,
    interval: tuple[ArrayLike, ArrayLike] | None = None,
    limits: tuple[float, float] | None = None,
) -> Panel:
    """Draw one bar for each name, from the top down. The scale reaches at least to `limits`."""

    labels = list(names)

    def draw(axes: "Axes") -> None:
        places = np.arange(len(labels))
        axes.barh(places, values, color=BLUE, alpha=0.7)
        if interval:
            axes.hlines(places, *interval, INK, "solid", label=_INTERVAL)
        axes.axvline(0, color=GREY, linewidth=0.8)
        if limits:
            low, high = axes.get_xlim()
            axes.set_xlim(min(low, limits[0]), max(high, limits[1]))
        _name_rows(axes, labels)

    return Panel(title, x_label, "", draw)


def dots(
    title: str,
    x_label: str,
    names: Sequence[str],
    values: ArrayLike,
    interval: tuple[ArrayLike, ArrayLike] | None = None,
    least_span: float = 0.1,
) -> Panel:
    """Draw one point for each name, from the top down, on a scale that need not start at zero.

    The scale covers at least `least_span` of the values' size, so that a trifle looks like one.
    """

    def draw(axes: "Axes") -> None:
        axes.plot(values, np.arange(len(names)), "o", color=BLUE)
        if interval:
            axes.hlines(np.arange(len(names)), *interval, BLUE, "solid", label=_INTERVAL)
        axes.grid(axis="y", color="#e4e4e4")
        axes.margins(0.12)
        low, high = axes.get_xlim()
        middle = (low + high) / 2
        reach = max(high - low, least_span * abs(middle)) / 2
        axes.set_xlim(middle - reach, middle + reach)
        _name_rows(axes, names)

    return Panel(title, x_label, "", draw)


def _name_rows(axes: "Axes", names: Sequence[str]) -> None:
    from matplotlib.ticker import MaxNLocator

    labels = [_fitted(name, 2 if len(names) <= _MOST_WRAPPED else 1) for name in names]
    every, size = 1 + len(labels) // 20, 7.5 if len(labels) > 10 else 8.5
    axes.set_yticks(np.arange(len(labels))[::every], labels[::every], fontsize=size)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.invert_yaxis()


def _fitted(name: str, lines: int) -> str:
    wrapped = textwrap.wrap(name, 24 if lines > 1 else 32)
    return "\n".join(wrapped[:lines]) + ("\u2026" if len(wrapped) > lines else "")
