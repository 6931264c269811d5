"""Put words in the place of code names, in figures and in tables."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from lifecycle import stage_words, summarising
from lifecycle.runtime.trajectories import Column
from lifecycle.scenario import Scenario
from wildharvest._pages.page import Page, Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEADINGS = {
    "q05": "5% of replicates below",
    "q95": "95% of replicates below",
    "low": "interval from",
    "high": "interval to",
    "first_low": "first-order: interval from",
    "first_high": "first-order: interval to",
    "final": "final number",
    "prcc": "partial rank correlation",
    "prcc_low": "interval from",
    "prcc_high": "interval to",
    "se": "standard error",
    "sd": "standard deviation",
}
_ENDINGS = {"_low": "{}: interval from", "_high": "{}: interval to"}
_OPENINGS = {"mean_": "{}, individuals", "equations_": "{}, equations"}
_SHARES = ("risk", "risk_low", "risk_high", "below_half")

CHOICE = "the choice"  # heads the column that marks the best; no parameter can have this name


def in_own_words(page: Page, scenario: Scenario | None) -> Page:
    words = _stage_labels(scenario) if scenario else {}

    def labelled(panel: Panel) -> Panel:
        if scenario is None:
            return panel
        x_label, y_label = (axis(scenario, label) for label in (panel.x_label, panel.y_label))
        if x_label == "year" and scenario.step != "year":
            x_label = scenario.step
        if panel.title in words:
            panel = replace(panel, title=words[panel.title], names=(*panel.names, panel.title))
        draw = partial(_draw_with_labels, panel.draw, words)
        return replace(panel, x_label=x_label, y_label=y_label, draw=draw)

    sections = []
    for section in page.sections:
        table = section.table
        if table is not None:
            table = _with_labels(table, scenario)
            table = table.rename(columns=lambda name: _heading(scenario, str(name)))
        sections.append(replace(section, panels=[*map(labelled, section.panels)], table=table))
    return replace(page, sections=sections, other_panels=[*map(labelled, page.other_panels)])


def _stage_labels(scenario: Scenario) -> dict[str, str]:
    found = {}
    for population, stages in scenario.stages.items():
        for stage in stages:
            if (label := stage_words.label(scenario, population, stage)) != stage:
                found[stage] = label
                found[f"{population} {stage}"] = f"{population} {label}"
    return {name: label for name, label in found.items() if name not in scenario.outcomes}


def _draw_with_labels(
    draw: Callable[["Axes"], object], words: Mapping[str, str], axes: "Axes"
) -> None:
    from matplotlib.ticker import FixedLocator

    draw(axes)
    if isinstance(axes.yaxis.get_major_locator(), FixedLocator):
        names = [text.get_text() for text in axes.get_yticklabels()]
        axes.set_yticklabels([words.get(name, name) for name in names])


def _with_labels(table: pd.DataFrame, scenario: Scenario | None) -> pd.DataFrame:
    """Put a column of labels beside one of parameters."""
    if scenario is None or "parameter" not in table or "label" in table:
        return table
    labels = table["parameter"].map(scenario.label_of)
    if labels.equals(table["parameter"]):
        return table
    table = table.copy()
    table.insert(list(table).index("parameter") + 1, "label", labels)
    return table


def series(scenario: Scenario, column: Column) -> str:
    """Name a stage, a total or a harvest, after its population."""
    return _stage_labels(scenario).get(str(column), str(column))


def axis(scenario: Scenario, name: str) -> str:
    """Return a parameter's label and unit. Any other text is left as it is."""
    if name in scenario.outcomes:
        return name
    label, unit = scenario.label_of(name), scenario.unit_of_parameter(name)
    return f"{label} ({unit})" if unit else label


def _heading(scenario: Scenario | None, name: str) -> str:
    if scenario and name in scenario.parameters:
        unit = scenario.unit_of_parameter(name)
        return summarising.named(scenario, name) + (f", {unit}" if unit else "")
    if scenario and (name in scenario.outcomes or name in scenario.factor_names):
        return name
    if name in _HEADINGS:
        return _HEADINGS[name]
    for ending, words in _ENDINGS.items():
        if name.endswith(ending):
            return words.format(_heading(scenario, name.removesuffix(ending)))
    for opening, words in _OPENINGS.items():
        if name.startswith(opening):
            return words.format(_heading(scenario, name.removeprefix(opening)))
    return name.replace("_", " ")


def in_percent(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with its risks as percentages, as the sentences give them."""
    shares = [name for name in _SHARES if name in table]
    names = {name: name.replace("risk", "risk (%)").replace("half", "half (%)") for name in shares}
    return table.assign(**{name: (100 * table[name]).round(2) for name in shares}).rename(
        columns=names
    )
