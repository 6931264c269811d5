"""Which series the page plots, and in what order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifecycle import stage_words
from lifecycle.roles import stocks
from lifecycle.runtime.trajectories import OFFTAKE, Column, columns
from lifecycle.scenario import Scenario

_MOST_STAGES = 8  # in one population; with more, its groups are shown first


class Curve(NamedTuple):
    title: str
    rows: list[int]  # the columns of a result that add up to it
    is_main: bool = True
    first_year: int = 0  # nothing is harvested in year 0


def curves(scenario: Scenario) -> list[Curve]:
    """Return the harvested stages, the totals, the harvests, and then all else."""
    layout, row = scenario.layout, {column: i for i, column in enumerate(columns(scenario))}
    found = []
    for population, stages in dict.fromkeys((s.population, s.stages) for s in stocks(scenario)):
        if len(stages) < len(scenario.stages[population]):
            rows = [row[Column(population, layout.compartments[stage].stage)] for stage in stages]
            found.append(Curve(stage_words.who(scenario, stages), rows))
    harvested = [curve.rows for curve in found]
    found += [Curve(f"{name}, in all", [row[Column(name, "total")]]) for name in scenario.stages]
    for tally in scenario.tallies:
        title = tally.name
        if tally.is_harvest:
            title += f": {OFFTAKE}" if tally.lethal else ": harvested alive"
        found.append(Curve(title, [row[Column(tally.population, tally.label)]], True, 1))
    for population, table in layout.populations.items():
        prefix = f"{population}: " if len(layout.populations) > 1 else ""
        by_group = len(table.stages) > _MOST_STAGES and bool(table.groups)
        for group, members in table.groups.items():
            rows = [row[Column(population, stage)] for stage in dict.fromkeys(members)]
            found.append(Curve(prefix + group, rows, by_group))
        if len(table.stages) > 1:
            is_main = len(table.stages) <= _MOST_STAGES
            for stage in table.stages:
                title = prefix + stage_words.label(scenario, population, stage)
                found.append(Curve(title, [row[Column(population, stage)]], is_main))
    first = len(harvested)
    found[first:] = [curve for curve in found[first:] if curve.rows not in harvested]
    for name in scenario.outcomes:
        words, unit = name.replace("_", " "), scenario.unit_of(name)
        found.append(Curve(f"{words} ({unit})" if unit else words, [row[Column("", name)]], False))
    return found


def values(plotted: list[Curve], series: NDArray[np.float64]) -> list[list[float]]:
    """Return each curve's value by year, from series indexed by column and year."""
    return [series[curve.rows].sum(axis=0).tolist() for curve in plotted]
