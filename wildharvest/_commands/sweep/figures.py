"""Draw a sweep: curves for one parameter, and contour maps for two or more."""

import textwrap
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifecycle.numbers import number
from lifecycle.scenario import Scenario
from wildharvest._pages.figures import BLUE, INK, ORANGE
from wildharvest._pages.page import Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

BEST = "yield"  # a name of the panel by which the best setting is chosen
_TITLES = {"final": "final number", "sustained_offtake": "sustained offtake"}
_COUNTS = ("final", "offtake", "sustained_offtake")
_FLAT = 1e-9
_UNSUSTAINABLE = "not sustainable"


def figures(
    scenario: Scenario,
    rows: pd.DataFrame,
    names: list[str],
    best: pd.Series | None,
    outcomes: Mapping[str, str],
    danger: str,
) -> list[Panel]:
    """Beyond two parameters, the map is a slice through the best setting, or the middle one.

    `outcomes` gives the unit of each that is to be drawn, and `danger` what the risk is of.
    """
    step, population = scenario.step, rows["population"].iloc[0]
    units = dict(outcomes)
    units |= dict.fromkeys(("sustained_offtake", "offtake"), f"individuals per {step}")
    units |= {"growth": f"factor per {step}", "final": "individuals"}
    units |= {"risk": f"chance of {danger}"}
    rows = rows.assign(sustainable=rows["sustainable"].fillna(True).astype(bool))  # unknown: bare
    through = rows.iloc[len(rows) // 2] if best is None else best
    held = "".join(f", {scenario.label_of(name)} = {number(through[name])}" for name in names[2:])
    rows = rows[(rows[names[2:]] == through[names[2:]]).all(axis=1)]
    deciding = None if best is None else best["yield_is"]
    shown = [m for m in units if m in rows and rows[m].fillna(0).any()]
    if rows["sustained_offtake"].isna().any() and deciding != "sustained_offtake":
        shown = [measure for measure in shown if measure != "sustained_offtake"]
    is_map = len(names) > 1 and (rows[names[:2]].nunique() > 1).all()
    panels = []
    for measure in shown:
        title = measure if measure in outcomes else f"{population}: {_TITLES.get(measure, measure)}"
        if measure.startswith("sustained_") and measure not in scenario.outcomes:
            title = title.replace("sustained_", "sustained ", 1)
        y_label, draw = units[measure], partial(_curve, rows, names[0], measure, best)
        if is_map:
            y_label, draw = names[1], partial(_map, rows, names, measure, units[measure], best)
        own = (measure, f"{population} {measure}", *([BEST] if measure == deciding else []))
        panels.append(Panel(title + held, names[0], y_label, draw, names=own))
    return panels


def _curve(
    rows: pd.DataFrame, name: str, measure: str, best: pd.Series | None, axes: "Axes"
) -> None:
    axes.plot(rows[name], rows[measure], ".-" if len(rows) <= 12 else "-", color=BLUE)
    if not rows["sustainable"].all():
        fine = np.linspace(rows[name].min(), rows[name].max(), 1000)
        failing = np.interp(fine, rows[name], rows["sustainable"]) < 0.5
        axes.fill_between(
            fine,
            0,
            1,
            failing.tolist(),
            transform=axes.get_xaxis_transform(),
            facecolor="none",
            edgecolor="#c4c4c4",
            hatch="///",
            lw=0,
            label=_UNSUSTAINABLE,
        )
    if best is not None and measure == best["yield_is"]:
        place = best[name], best[measure]
        axes.plot(*place, "*", color=ORANGE, ms=11, label="best sustainable", clip_on=False)
    elif best is not None:
        axes.axvline(best[name], color=ORANGE, linestyle=":", label="best setting", clip_on=False)
    axes.margins(x=0)


def _map(
    rows: pd.DataFrame,
    names: list[str],
    measure: str,
    unit: str,
    best: pd.Series | None,
    axes: "Axes",
) -> None:
    from matplotlib.ticker import Formatter, FuncFormatter, StrMethodFormatter

    values, lasting = (
        rows.pivot(index=names[1], columns=names[0], values=v) for v in (measure, "sustainable")
    )
    x, y, z = values.columns, values.index, values.to_numpy(float)
    if np.nanmax(z) - np.nanmin(z) <= _FLAT * np.nanmax(np.abs(z)):
        said = f"{number(np.nanmax(z))} at every setting\n({unit})"
        plate = {"facecolor": "white", "edgecolor": "none"}
        axes.text(0.5, 0.5, said, ha="center", va="center", transform=axes.transAxes, bbox=plate)
        axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    else:
        levels: int | list[int] = 10
        ticks: Formatter = StrMethodFormatter("{x:,.10g}")
        if measure in _COUNTS and np.nanmax(z) > 100 * max(np.nanmedian(z), 1):
            z = np.log10(np.maximum(z, 0.1))
            levels = list(range(int(np.floor(np.nanmin(z))), int(np.ceil(np.nanmax(z))) + 1))
            ticks = FuncFormatter(lambda power, _: number(10.0**power))
        filled = axes.contourf(x, y, z, levels, cmap=_light_enough_for_hatching())
        axes.figure.colorbar(filled, ax=axes, label=textwrap.fill(unit, 30), format=ticks)
    _mark_the_unsustainable(axes, lasting)
    if best is not None:
        is_deciding = measure == best["yield_is"]
        axes.plot(
            *best[names[:2]],
            "*" if is_deciding else "o",
            color=ORANGE if is_deciding else "none",
            mec="white" if is_deciding else ORANGE,
            mew=1 if is_deciding else 2,
            markersize=13 if is_deciding else 8,
            label="best sustainable" if is_deciding else "best setting",
            clip_on=False,
        )
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper center", bbox_to_anchor=(0.55, -0.25), ncols=2, columnspacing=1)


def _light_enough_for_hatching() -> "Colormap":
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap

    return ListedColormap(colormaps["cividis"](np.linspace(0.2, 1, 64)))


def _mark_the_unsustainable(axes: "Axes", lasting: pd.DataFrame) -> None:
    x, y, lasts = lasting.columns, lasting.index, lasting.to_numpy(float)
    if lasts.all():
        return
    axes.contourf(x, y, lasts, [-0.5, 0.5], colors="none", hatches=["///"])
    axes.fill([], [], facecolor="none", edgecolor=INK, hatch="///", ls="-", label=_UNSUSTAINABLE)
    if lasts.any():
        axes.contour(x, y, lasts, [0.5], colors="white", linewidths=3.5)
        axes.contour(x, y, lasts, [0.5], colors=INK, linewidths=1.2)
