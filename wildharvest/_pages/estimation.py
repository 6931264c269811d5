"""Estimation error, in words."""

import pandas as pd

from lifecycle.limits import RESAMPLES
from lifecycle.numbers import number, percent
from lifecycle.scenario import Scenario
from lifecycle.variants.resampling import DRAWN, LEFT_OUT
from wildharvest._pages import labels
from wildharvest._pages.page import Section
from wildharvest._studies.decline import RiskTerms
from wildharvest._studies.estimation_error import replicates


def of_a_limit(table: pd.DataFrame) -> list[str]:
    return [
        f"{_how(change)}, the limit {_span(rows['limit'])} and the risk {_span(rows['risk'])}."
        for change, rows in table[table["change"] != DRAWN].groupby("change", sort=False)
    ]


def of_a_run(
    table: pd.DataFrame, scenario: Scenario, terms: RiskTerms, population: str
) -> list[str]:
    """The number and the risk are both those of the stages that are counted."""
    who, found = terms.who(scenario, population), []
    is_whole = terms.counts_all(scenario, population)
    group = f"all the stages of {population}" if is_whole else f"the {who}"
    own = table[(table["population"] == population) & (table["change"] != DRAWN)]
    for change, rows in own.groupby("change", sort=False):
        spans = [f"the risk {_span(rows['risk'])}"]
        if is_whole or "counted" in rows:  # which an older folder lacks
            finals = rows["final" if is_whole else "counted"]
            spans.insert(0, f"the final number {_span(finals)}")
        found.append(f"{_how(change)}, and counting {group}, {' and '.join(spans)}.")
    return found


def _how(change: object) -> str:
    if change == LEFT_OUT:
        return "With one year of data left out"
    return f"Over {RESAMPLES} resamplings of the census"


def _span(values: pd.Series) -> str:
    show = percent if values.name == "risk" else lambda value: number(value, 3)
    low = "none" if values.isna().any() else show(values.min())
    high = "none" if values.isna().all() else show(values.max())
    return f"runs from {low} to {high}"


def section(table: pd.DataFrame, scenario: Scenario) -> Section:
    text = (
        "The rates are estimates, and other data would give other answers. Each row is rough, from"
        f" at most {replicates(scenario)} replicates of a setting."
    )
    if scenario.has_a_posterior:
        text += " It takes one draw of the posterior as the truth."
    return Section("How far the data could move the answer", text, table=labels.in_percent(table))
