"""Estimation error, in words."""

import pandas as pd

from lifecycle.limits import RESAMPLES
from lifecycle.numbers import number, percent
from lifecycle.scenario import Scenario
from lifecycle.variants.resampling import LEFT_OUT
from wildharvest._pages import labels
from wildharvest._pages.page import Section
from wildharvest._studies.estimation_error import replicates


def sentences(table: pd.DataFrame) -> list[str]:
    found = []
    for change, rows in table.groupby("change", sort=False):
        spans = []
        for name in ("limit", "final", "risk"):
            if name in rows:
                show = percent if name == "risk" else lambda value: number(value, 3)
                low = "none" if rows[name].isna().any() else show(rows[name].min())
                high = "none" if rows[name].isna().all() else show(rows[name].max())
                spans.append(
                    f"the {'final number' if name == 'final' else name} runs from {low} to {high}"
                )
        how = (
            "With one year of data left out"
            if change == LEFT_OUT
            else f"Over {RESAMPLES} resamplings of the census"
        )
        found.append(f"{how}, {' and '.join(spans)}.")
    return found


def section(table: pd.DataFrame, scenario: Scenario) -> Section:
    text = (
        "The rates are estimates, and other data would give other answers. Each row is from"
        f" {replicates(scenario)} replicates."
    )
    return Section("How far the data could move the answer", text, table=labels.in_percent(table))
