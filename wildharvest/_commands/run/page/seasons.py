"""Where in the year a gap opens, in words and figures."""

import textwrap
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from lifecycle.compile.seasons import seasons_of
from lifecycle.numbers import number
from lifecycle.runtime.trajectories import Column
from wildharvest._commands.run.result import Run
from wildharvest._pages import labels
from wildharvest._pages.figures import BLUE, GREY, INK, ORANGE
from wildharvest._pages.page import Panel, Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS = 9


def sentences(result: Run) -> list[str]:
    if result.seasons is None:
        return []
    widest = _widest(result, result.seasons)
    if widest is None:
        return ["No season ends with a clear gap of one individual or more."]
    column = Column(widest["population"], widest["series"])
    rows = _of(result.seasons, column)
    rows = rows[rows["year"] <= widest["year"]]
    relative = (rows["mean"] - rows["aggregate"]) / rows["aggregate"].clip(lower=1)
    widening = relative.diff().fillna(relative) * np.sign(widest["mean"] - widest["aggregate"])
    return [
        f"The gap in {labels.series(result.scenario, column)} opens most during"
        f" '{widening.groupby(rows['season']).sum().idxmax()}'. It is widest at the end of"
        f" '{widest['season']}' in {result.scenario.step} {widest['year']}: the individuals"
        f" average {number(widest['mean'])}, and the equations give {number(widest['aggregate'])}."
    ]


def sections(result: Run) -> list[Section]:
    if result.seasons is None:
        return []
    table, widest = result.seasons, _widest(result, result.seasons)
    names = table[["population", "series"]].drop_duplicates().to_numpy()
    columns = [Column(*own) for own in names if own[1] != "offtake"]
    taken = result.harvests[result.harvests["series"].str.startswith("taken: ")]
    taken = taken[taken["mean"] > 0]
    year = taken["year"].max() if len(taken) else result.years
    if widest is not None:
        year, first = widest["year"], Column(widest["population"], widest["series"])
        columns.sort(key=lambda column: column != first)
    harvests, panels = taken[taken["year"] == year], []
    for column in columns[:_MOST_PANELS]:
        start = _of(result.summary, column).query(f"year == {year - 1}").assign(season="start")
        rows = pd.concat([start, _of(table, column).query(f"year == {year}")])
        own = set(harvests["series"][harvests["population"] == column.population])
        marks = {
            place + (turn + 0.5) / len(season.events): event
            for place, season in enumerate(seasons_of(result.scenario))
            for turn, event in enumerate(season.events)
            if f"taken: {event}" in own
        }
        title = f"{labels.series(result.scenario, column)}, {result.scenario.step} {year}"
        panels.append(Panel(title, "at the end of", "individuals", partial(_draw, rows, marks)))
    text = (
        "The stand at the end of each season, with each harvest marked. The young that wait for the"
        " census are counted from their birth."
    )
    return [Section("The course of a year", text, panels)]


def _of(table: pd.DataFrame, column: Column) -> pd.DataFrame:
    return table[(table["population"] == column.population) & (table["series"] == column.series)]


def _widest(result: Run, table: pd.DataFrame) -> pd.Series | None:
    """Return the row whose gap is the largest for its size, among those beyond chance."""
    gap, count = (table["mean"] - table["aggregate"]).abs(), result.replicates
    errors = -stdtrit(max(count - 1, 1), 0.025 / len(table))
    is_clear = (gap > errors * table["sd"] / np.sqrt(count)) & (gap >= 1)
    if not is_clear.any():
        return None
    return table.iloc[(gap / table["aggregate"].clip(lower=20)).where(is_clear, 0).argmax()]


def _draw(rows: pd.DataFrame, harvests: dict[float, str], axes: "Axes") -> None:
    places = np.arange(len(rows))
    band = {"color": BLUE, "alpha": 0.2, "linewidth": 0, "label": "90% of replicates"}
    axes.fill_between(places, rows["q05"], rows["q95"], **band)  # type: ignore[arg-type]
    axes.plot(places, rows["mean"], "o-", color=BLUE, linewidth=2, label="individuals' mean")
    axes.plot(places, rows["aggregate"], ".--", color=INK, linewidth=1.2, label="equations")
    for place, name in harvests.items():
        label = "a harvest" if place == min(harvests) else None
        axes.axvline(place, color=ORANGE, linestyle=":", label=label)
        where = axes.get_xaxis_transform()
        axes.text(place, 0.02, name, transform=where, rotation=90, ha="right", color=GREY)
    names = [textwrap.fill(name, 12, max_lines=2) for name in rows["season"]]
    slant = 30 if len(names) > 4 else 0
    axes.set_xticks(places, names, rotation=slant, ha="right" if slant else "center")
