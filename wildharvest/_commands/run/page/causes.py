"""Why the individuals and the equations differ, in words and in one figure."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifecycle.errors import listed
from lifecycle.numbers import number
from lifecycle.runtime.trajectories import Column
from lifecycle.variants import causes
from wildharvest._commands.run.result import Run
from wildharvest._pages import labels
from wildharvest._pages.figures import BLUE, GREY, INK, ORANGE
from wildharvest._pages.page import Panel, Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEANINGS = {
    causes.SMALL_NUMBERS: "small numbers (demographic stochasticity)",
    causes.TRAITS: "traits (lasting differences between individuals)",
    causes.PATCHES: "patches (rates or densities differ among them)",
    causes.UNEVEN: "uneven neighbourhoods (even at random, some have more neighbours)",
    causes.PATTERN: "spatial pattern (individuals are not placed at random)",
    causes.OWN_CLASSES: "your own classes or model",
}


def sentences(result: Run) -> list[str]:
    if result.causes is None:
        can_differ = result.relaxed or not result.scenario.is_linear
        wanted = can_differ and result.verdict != "agree"
        return ["To measure the causes of the gap, add `explain=True`."] if wanted else []
    column, parts = _shown(result)
    found, step = [], f"{result.scenario.step} {result.years}"
    clear = parts[_is_clear(parts)]
    if result.scenario.is_linear and len(parts) == 1:
        found.append("No cause is at work: individuals are alike and independent. A gap is chance.")
    elif clear.empty:
        found.append(f"No cause clearly moves the individuals away from the equations in {step}.")
    else:
        main = clear.loc[clear["gap"].abs().idxmax()]
        expected, seen = _ends(result, column)
        found.append(
            f"The main cause is {_MEANINGS[main['cause']]}: it gives {number(main['gap'], 3)}"
            f" ({number(main['low'], 3)} to {number(main['high'], 3)}) in"
            f" {labels.series(result.scenario, column)}, {step}, where all causes together give"
            f" {number(seen - expected, 3)}."
        )
        if others := [name for name in clear["cause"] if name != main["cause"]]:
            found.append(f"There is also a clear part from {listed(others)}.")
    if len(unknown := parts["cause"][parts["gap"].isna()]):
        found.append(f"These parts could not be measured: {listed(unknown)}.")
    return found


def sections(result: Run) -> list[Section]:
    if result.causes is None:
        return []
    column, parts = _shown(result)
    order = listed(parts["cause"][::-1])
    text = (
        "From the equations' value to the individuals' mean, in the last year. Each part is what"
        " goes when the same replicates are run without that cause. They are taken away in this"
        f" order: {order}. The 95% intervals hold all together."
    )
    draw = partial(_draw, parts, *_ends(result, column))
    leads = bool(_is_clear(parts).any())
    panel = Panel(str(column), "individuals", "", draw, names=("causes",), leads=leads)
    return [Section("Why the individuals and the equations differ", text, [panel], result.causes)]


def _is_clear(parts: pd.DataFrame) -> pd.Series:
    return (parts["low"] > 0) | (parts["high"] < 0)


def _ends(result: Run, column: Column) -> tuple[float, float]:
    last = result.summary[result.summary["year"] == result.years]
    row = last.set_index(["population", "series"]).loc[tuple(column)]
    return float(row["aggregate"]), float(row["mean"])


def _shown(result: Run) -> tuple[Column, pd.DataFrame]:
    """Return the series with the largest clear part for its size, or else the first total."""
    table = result.causes
    assert table is not None
    columns = [Column(*names) for names in table[["population", "series"]].to_numpy()]
    sizes = [max(*_ends(result, column), 1 / max(result.tolerance, 0.01)) for column in columns]
    shares = (table["gap"].abs() / sizes).where(_is_clear(table), 0)
    column = columns[shares.argmax()] if shares.any() else Column(columns[0].population, "total")
    return column, table[[own == column for own in columns]]


def _draw(parts: pd.DataFrame, expected: float, seen: float, axes: "Axes") -> None:
    gaps = parts["gap"].to_numpy()
    is_known, places = ~np.isnan(gaps), np.arange(1, len(parts) + 1)
    steps = np.where(is_known, gaps, (seen - expected - np.nansum(gaps)) / max(sum(~is_known), 1))
    starts = expected + np.cumsum(steps) - steps
    known = {"color": ORANGE, "alpha": 0.75, "label": "its part"}
    axes.barh(places[is_known], steps[is_known], 0.6, starts[is_known], **known)  # type: ignore[arg-type]
    low, high = starts + parts["low"], starts + parts["high"]
    axes.hlines(places, low, high, color=INK, linestyle="-", label="95% interval")
    for place in places[~is_known]:
        axes.text(starts[place - 1], place, " not measured", va="center", color=GREY)
    axes.vlines([expected, *(starts + steps)], [0, *places], [*places, len(parts) + 1], GREY, ":")
    axes.plot([expected], [0], "s", color=INK)
    axes.plot([seen], [len(parts) + 1], "o", color=BLUE)
    names = ["equations", *(name.replace(" n", "\nn") for name in parts["cause"]), "individuals"]
    axes.set_yticks(range(len(names)), names)
    axes.use_sticky_edges = False
    axes.margins(0.08)
    axes.invert_yaxis()
