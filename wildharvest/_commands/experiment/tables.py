"""Lay out an experiment's cells and its replicates as tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from wildharvest._commands.experiment.cells import CellRun
from wildharvest._commands.experiment.result import FAILED
from wildharvest._studies.measures import Measure
from wildharvest._studies.risk import Risk

OWN_COLUMNS = ("replicate", "population", "final", "offtake", "fell", "risk", "verdict", "failure")


def column_of(measure: Measure, populations: int) -> str:
    """Return the heading of a measure in the table of cells."""
    is_plain = populations == 1 or not measure.population
    return measure.name if is_plain else f"{measure.name}_{measure.population}"


def populations_in(runs: Sequence[CellRun]) -> list[str]:
    named = (measure.population for run in runs for measure in run.measures)
    return [name for name in dict.fromkeys(named) if name]


def cells(runs: Sequence[CellRun]) -> pd.DataFrame:
    """Return a row for each cell: the individuals' means, and then the equations'."""
    populations, rows = len(populations_in(runs)), []
    for run in runs:
        row: dict[str, Any] = {**run.cell.levels, "verdict": run.verdict or FAILED}
        by_column = {column_of(m, populations): part for m, part in run.measures.items()}
        row |= {column: part.observed.mean() for column, part in by_column.items()}
        if "risk" in by_column:
            fell = by_column["risk"].observed
            row["risk_low"], row["risk_high"] = Risk(int(fell.sum()), len(fell)).interval
        for measure, part in run.measures.items():
            if measure.name != "risk":
                row[f"equations_{column_of(measure, populations)}"] = part.expected.mean()
        rows.append(row)
    return pd.DataFrame(rows).assign(failure=[run.failure for run in runs])


def replicates(runs: Sequence[CellRun]) -> pd.DataFrame:
    """Return a row for each cell, replicate and population. A cell that failed has none."""
    blocks = []
    for place, run in enumerate(runs):
        outcomes = {m.name: part.observed for m, part in run.measures.items() if not m.population}
        outcomes.pop("risk", None)
        for population in populations_in([run]):
            own = {
                m.name: p.observed for m, p in run.measures.items() if m.population == population
            }
            fell = own.pop("risk") > 0
            labels = {"replicate": np.arange(len(fell)), "population": population}
            rest = {name: values for name, values in outcomes.items() if name not in own}
            block = pd.DataFrame({**run.cell.levels, **labels, **own, **rest, "fell": fell})
            blocks.append(block.set_axis(place * len(fell) + block.index))
    return pd.concat(blocks).sort_index(kind="stable").reset_index(drop=True)
