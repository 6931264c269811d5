"""A run's outcomes and groups of stages, in words and figures."""

from lifecycle.numbers import number
from wildharvest._rendering import charts
from wildharvest._rendering.page import Panel, Section
from wildharvest._results.run import Run

_MOST_TOLD = 6
_MOST_DRAWN = 30


def sentences(result: Run) -> list[str]:
    """Tell of the scenario's own outcomes, other than those that stay at zero."""
    scenario, found = result.scenario, []
    for name, rows in result.outcomes.groupby("outcome", sort=False):
        if name in scenario.outcomes and rows["mean"].any():
            last, unit = rows.iloc[-1], scenario.unit_of(name)
            found.append(
                f"{name}{f' ({unit})' if unit else ''}: {number(rows['mean'].iloc[1:].mean(), 3)}"
                f" in an average {scenario.step}, and {number(last['mean'], 3)} in the last (90% of"
                f" replicates: {number(last['q05'], 3)} to {number(last['q95'], 3)})."
            )
    return found[:_MOST_TOLD]


def sections(result: Run) -> list[Section]:
    scenario = result.scenario
    panels: list[Panel] = []
    for name, rows in result.outcomes.groupby("outcome", sort=False):
        if rows["mean"].any() or rows["aggregate"].any():
            unit = scenario.unit_of(name) if name in scenario.outcomes else "individuals"
            # Nothing has been harvested by year 0, which is no part of a yield's course.
            shown = rows if rows["mean"].iloc[0] else rows.iloc[1:]
            panels.append(charts.band(name, unit, shown, legend=not panels))
    text = "Each outcome and each group of stages, over the whole area."
    return [Section("Outcomes", text, panels[:_MOST_DRAWN])] if panels else []
