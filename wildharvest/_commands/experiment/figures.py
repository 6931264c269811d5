"""Draw an experiment: one factor along the axis, one as lines, and the others as panels."""

import textwrap
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifecycle.scenario import Scenario
from lifecycle.variants.factors import Level, written
from wildharvest._commands.experiment.result import ExperimentResult
from wildharvest._pages import labels
from wildharvest._pages.figures import BLUE, COLOURS, GREY, INK, ORANGE
from wildharvest._pages.page import Panel
from wildharvest._studies.measures import Measure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS = 24
_MOST_EFFECTS = 14
_MOST_TICKS = 8
_PLATE = {"facecolor": "white", "edgecolor": "none", "pad": 0}
_MARKERS = "osD^v<>"


def facets(result: ExperimentResult, measure: Measure, column: str, label: str) -> list[Panel]:
    """Return panels that share their scale. The factor with most levels goes along the axis."""
    factors, points = result.factors, _points(result, measure, column)
    along, *rest = sorted(factors, key=lambda name: -len(factors[name]))
    lines = next((name for name in rest if len(factors[name]) <= len(COLOURS)), None)
    apart = [name for name in rest if name != lines]
    drawn = points.drop(columns=[f"factor {name}" for name in factors])
    low, high = np.nanmin(drawn), np.nanmax(drawn)
    margin = 0.05 * (high - low) or 0.05 * abs(high) or 1
    label_of = result.scenario.label_of
    panels: list[Panel] = []
    for levels in product(*(factors[name] for name in apart)):
        rows = points
        for name, level in zip(apart, levels, strict=True):
            rows = rows[rows[f"factor {name}"] == level]
        title = ", ".join(
            f"{label_of(n)} = {written(v)}" for n, v in zip(apart, levels, strict=True)
        )
        key = labels.axis(result.scenario, lines) if lines else ""
        draw = partial(_draw, rows, factors, along, lines, (low - margin, high + margin), key)
        panels.append(
            Panel(title, along, label, draw, names=(measure.name, column), legend=not panels)
        )
    return panels[:_MOST_PANELS]


def _points(result: ExperimentResult, measure: Measure, column: str) -> pd.DataFrame:
    """Return each cell's levels, its mean, the ends of its bar, and the equations' value."""
    cells, names = result.cells, list(result.factors)
    points = cells[names].add_prefix("factor ").assign(mean=cells[column])
    if measure.name == "risk":
        ends = {end: 100 * cells[f"risk_{end}"] for end in ("low", "high")}
        return points.assign(mean=100 * cells[column], **ends, equations=np.nan)
    runs = result.runs
    if measure.population:
        runs = runs[runs["population"] == measure.population]
    elif measure.name == "offtake" and "offtake" not in result.scenario.outcomes:
        runs = runs.groupby([*names, "replicate"], sort=False)["offtake"].sum().reset_index()
    by_cell = runs.groupby(names, sort=False)[measure.name]
    for end, level in (("low", 0.05), ("high", 0.95)):
        ends_of = cells[names].merge(by_cell.quantile(level).reset_index(), how="left", on=names)
        points[end] = ends_of[measure.name].to_numpy()
    return points.assign(equations=cells[f"equations_{column}"])


def _draw(
    rows: pd.DataFrame,
    factors: Mapping[str, Sequence[Level]],
    along: str,
    lines: str | None,
    limits: tuple[float, float],
    key: str,
    axes: "Axes",
) -> None:
    """`key` is the legend's name for the factor `lines`."""
    levels = factors[along]
    is_numeric = not any(isinstance(level, str) for level in levels)
    places = np.array(levels, dtype=float) if is_numeric else np.arange(len(levels))
    order, names = np.argsort(places), factors[lines] if lines else [""]
    step = 0.12 * min(np.diff(places[order]), default=1) / len(names) ** 0.5
    for i, name in enumerate(names):
        own = (rows[rows[f"factor {lines}"] == name] if lines else rows).iloc[order]
        x = places[order] + step * (i - (len(names) - 1) / 2)
        axes.vlines(x, own["low"], own["high"], color=COLOURS[i], linestyle="-", alpha=0.45, lw=2.5)
        style = _MARKERS[i] + ("-" if is_numeric else ":")
        label = f"{key} = {written(name)}" if key else "individuals' mean"
        axes.plot(x, own["mean"], style, color=COLOURS[i], markersize=5, label=label)
        if own["equations"].notna().any():
            label = "equations" if i == len(names) - 1 else ""
            axes.plot(x, own["equations"], "x", color=INK, ms=4, markeredgewidth=0.8, label=label)
    is_spaced = min(np.diff(places[order]), default=1) >= np.ptp(places) / _MOST_TICKS
    if is_spaced or not is_numeric:
        ticks = [written(level) for level in levels]
        is_crowded = sum(map(len, ticks)) > 36
        axes.set_xticks(
            places, ticks, rotation=30 * is_crowded, ha="right" if is_crowded else "center"
        )
    axes.set_ylim(*limits)
    axes.margins(x=0.12)


def forest(scenario: Scenario, label: str, rows: pd.DataFrame) -> Panel:
    """Draw the largest effects and interactions, each with its interval."""
    rows = rows.sort_values("difference", key=abs, ascending=False, kind="stable")[:_MOST_EFFECTS]
    names = [
        f"{scenario.label_of(row.factor)} = {row.level}"
        + (f" with {scenario.label_of(row.by)} = {row.by_level}" if row.by else "")
        for row in rows.itertuples()
    ]

    def draw(axes: "Axes") -> None:
        places = np.arange(len(rows))
        axes.axvline(0, color=GREY, linewidth=0.8)
        axes.hlines(places, rows["low"], rows["high"], INK, "solid", label="95% interval")
        for effect, colour, marker in (("main", BLUE, "o"), ("interaction", ORANGE, "s")):
            if (own := (rows["effect"] == effect).to_numpy()).any():
                axes.plot(rows["difference"][own], places[own], marker, color=colour, label=effect)
        for place, name in enumerate(names):  # over each point, so that a phone shows both
            shown = textwrap.shorten(name, 62, placeholder="\u2026")
            where = axes.get_yaxis_transform()
            axes.text(0.01, place - 0.22, shown, transform=where, fontsize=7, bbox=_PLATE)
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
        axes.set_ylim(len(rows) - 0.5, -0.8)

    return Panel("", f"change in the {label}", "", draw, height=0.8 + 0.3 * len(rows))
