"""A run's outcomes and groups of stages, in words and figures."""

from dataclasses import replace

from lifecycle.numbers import number
from wildharvest._commands.run.result import Run
from wildharvest._pages import charts
from wildharvest._pages.page import Panel, Section

_MOST_TOLD = 6
_MOST_DRAWN = 30


def sentences(result: Run) -> list[str]:
    """Tell of the scenario's own outcomes, other than those that stay at zero."""
    scenario, found = result.scenario, []
    for name, rows in result.outcomes.groupby("outcome", sort=False):
        if name in scenario.outcomes and rows["mean"].any():
            last, unit = rows.iloc[-1], scenario.unit_of(name)
            found.append(
                f"The outcome '{name}'{f' ({unit})' if unit else ''} averages"
                f" {number(rows['mean'].iloc[1:].mean(), 3)} over the run, and ends at"
                f" {number(last['mean'], 3)} (90% of replicates: {number(last['q05'], 3)} to"
                f" {number(last['q95'], 3)})."
            )
    return found[:_MOST_TOLD]


def panels(result: Run) -> dict[str, Panel]:
    """Draw each outcome and each group of stages."""
    scenario, found = result.scenario, {}
    for name, rows in result.outcomes.groupby("outcome", sort=False):
        is_own = name in scenario.outcomes
        # Nothing has been harvested by year 0, which is no part of a yield's course.
        shown = rows.iloc[1:] if is_own and not rows["mean"].iloc[0] else rows
        unit = scenario.unit_of(name) if is_own else "individuals"
        found[name] = replace(charts.band(name, unit, shown, legend=False), names=(name,))
    return found


def sections(result: Run) -> list[Section]:
    table, drawn = result.outcomes, panels(result)
    seen = set(table["outcome"][table[["mean", "aggregate"]].any(axis=1)])
    own = [drawn[name] for name in result.scenario.outcomes if name in seen][:_MOST_DRAWN]
    text = (
        "Each of the scenario's outcomes over the whole area, with the band of 90% of replicates."
    )
    return [Section("Outcomes", text, own)] if own else []
