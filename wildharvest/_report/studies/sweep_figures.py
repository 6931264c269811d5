"""Draw a sweep: curves for one parameter, and contour maps for two or more."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifecycle.numbers import number
from wildharvest._rendering.figures import BLUE, GREY, INK, ORANGE
from wildharvest._rendering.page import Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNITS = {
    "growth": "factor a year",
    "final": "individuals",
    "offtake": "individuals a year",
    "sustained_offtake": "individuals a year",
}


def figures(
    rows: pd.DataFrame,
    names: list[str],
    best: pd.Series | None,
    outcomes: Mapping[str, str],
    danger: str,
) -> list[Panel]:
    """Beyond two parameters, the map is a slice through the best setting, or the middle one.

    `outcomes` gives the unit of each that is to be drawn, and `danger` what the risk is of.
    """
    units = {name: f"{unit}, yearly mean".lstrip(", ") for name, unit in outcomes.items()}
    units |= _UNITS | {"risk": f"chance of {danger}"}
    rows = rows.assign(
        sustainable=rows["sustainable"].fillna(True).astype(bool)
    )  # unknown: unmarked
    through = rows.iloc[len(rows) // 2] if best is None else best
    held = "".join(f", {name} = {number(through[name])}" for name in names[2:])
    rows = rows[(rows[names[2:]] == through[names[2:]]).all(axis=1)]
    shown = [m for m in units if m in rows and rows[m].fillna(0).any()]
    if rows["sustained_offtake"].isna().any() and "sustained_offtake" in shown:
        shown.remove("sustained_offtake")
    panels = []
    for measure in shown:
        title = f"{rows['population'].iloc[0]}: {measure.replace('_', ' ')}{held}"
        title = f"{measure}{held}" if measure in outcomes else title
        if len(names) > 1 and (rows[names[:2]].nunique() > 1).all():
            panels.append(
                Panel(
                    title,
                    names[0],
                    names[1],
                    partial(_map, rows, names, measure, units[measure], best),
                )
            )
        else:
            panels.append(
                Panel(
                    title, names[0], units[measure], partial(_curve, rows, names[0], measure, best)
                )
            )
    return panels


def _curve(
    rows: pd.DataFrame, name: str, measure: str, best: pd.Series | None, axes: "Axes"
) -> None:
    axes.plot(rows[name], rows[measure], "-", color=BLUE)
    if not rows["sustainable"].all():
        fine = np.linspace(rows[name].min(), rows[name].max(), 1000)
        failing = np.interp(fine, rows[name], rows["sustainable"]) < 0.5
        full_height = axes.get_xaxis_transform()
        axes.fill_between(
            fine,
            0,
            1,
            failing.tolist(),
            transform=full_height,
            color=GREY,
            alpha=0.2,
            lw=0,
            label="not sustainable",
        )
    if best is not None:
        axes.plot(best[name], best[measure], "*", color=ORANGE, markersize=11, label="best yield")
    axes.margins(x=0)


def _map(
    rows: pd.DataFrame,
    names: list[str],
    measure: str,
    unit: str,
    best: pd.Series | None,
    axes: "Axes",
) -> None:
    values, lasting = (
        rows.pivot(index=names[1], columns=names[0], values=v) for v in (measure, "sustainable")
    )
    x, y, z = values.columns, values.index, values.to_numpy(float)
    if measure in _UNITS and measure != "growth" and np.nanmax(z) > 100 * max(np.nanmedian(z), 1):
        z, unit = np.log10(np.maximum(z, 0.1)), f"log10 {unit}"
    filled = axes.contourf(x, y, z, 10, cmap="cividis")
    axes.figure.colorbar(filled, ax=axes, label=unit)
    if 0 < lasting.to_numpy().mean() < 1:
        axes.contour(x, y, lasting.to_numpy(float), [0.5], colors="white", linewidths=3.5)
        axes.contour(x, y, lasting.to_numpy(float), [0.5], colors=INK, linewidths=1.2)
        axes.plot([], [], "-", color=INK, label="edge of sustainable")
    if best is not None:
        axes.plot(
            *best[names[:2]],
            "*",
            color=ORANGE,
            mec="white",
            markersize=13,
            label="best yield",
            clip_on=False,
        )
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper center", bbox_to_anchor=(0.55, -0.2), ncols=2, columnspacing=1)
