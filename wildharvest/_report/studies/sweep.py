"""The report of `sweep`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from aggregate.long_run.sustainability import LONG_RUN
from lifecycle.errors import listed
from lifecycle.numbers import number
from lifecycle.scenario import Scenario
from wildharvest._rendering.page import Draft, Page, Panel, Section
from wildharvest._report import fates
from wildharvest._report.scenarios import description
from wildharvest._report.studies import shared
from wildharvest._report.studies.sweep_figures import figures
from wildharvest._results.studies import SweepResult
from wildharvest._studies.measures import Measures


class Method(NamedTuple):
    varied: list[str]
    engine: str
    replicates: int | None
    sustaining_all: int  # settings
    measures: Measures
    unjudged: list[str]  # why no setting is called sustainable, or not


def page(
    method: Method,
    setting: Mapping[str, float],
    key_stages: pd.DataFrame | None,
    result: SweepResult,
) -> Page:
    """`key_stages` gives their fate at `setting`, the best one."""
    scenario, found = result.scenario, Draft()
    panels: list[Panel] = []
    for name, rows in result.sweep.groupby("population", sort=False):
        best = result.best[name]
        found.answer.append(_sentence(scenario, method.varied, rows, best))
        outcomes = {} if panels else {n: scenario.unit_of(n) for n in method.measures.outcomes}
        if best is not None and best["yield_is"].startswith("sustained_"):
            outcomes[best["yield_is"]] = ""
        marked = None if best is None else pd.Series(best)
        panels += figures(rows, method.varied, marked, outcomes, method.measures.terms.phrase)
    found.answer += method.unjudged
    if len(scenario.stages) > 1 and result.sweep["sustainable"].notna().all():
        found.answer.append(
            f"{method.sustaining_all:,} settings sustain every population, and only these can be"
            " best."
        )
    if key_stages is not None:
        where = ", ".join(f"{name} = {number(value)}" for name, value in setting.items())
        said = fates.sentences(key_stages, with_chance=False)
        found.answer += [f"At {where}, by the equations: {sentence}" for sentence in said]
    if method.replicates:
        found.answer.append(shared.engine_note(method.engine, method.replicates, result.seed))
    else:
        found.answer.append("These results are from the equations alone.")
    text = (
        f"Final, growth and offtake cover {scenario.years} years. The other columns follow the"
        f" equations for {max(LONG_RUN, scenario.years):,} years or more. A setting is"
        " sustainable if neither the total, nor the breeding stages, nor a harvested stock"
        " heads for zero."
    )
    found.sections += [Section("The sweep", text, panels), *description.sections(scenario)]
    found.warnings += _warnings(result.sweep, method.varied)
    return found.page(f"Sweep: {scenario.title}")


def _sentence(
    scenario: Scenario, names: list[str], rows: pd.DataFrame, best: Mapping[str, Any] | None
) -> str:
    if rows["sustainable"].isna().any():
        return f"For {rows['population'].iloc[0]}, we cannot tell which settings are sustainable."
    opening = (
        f"For {rows['population'].iloc[0]}, {rows['sustainable'].sum():,} of {len(rows):,}"
        " settings are sustainable"
    )
    if len(names) == 1 and len(lasting := rows[names[0]][rows["sustainable"]]):
        opening += f", with {names[0]} from {number(lasting.min())} to {number(lasting.max())}"
    if best is None:
        return f"{opening}."
    where = ", ".join(f"{name} = {number(best[name])}" for name in names)
    over = f"over {scenario.years} years"
    measure = best["yield_is"]
    if measure.startswith("sustained_") and measure not in scenario.outcomes:
        measure, over = measure.removeprefix("sustained_"), "in the long run"
    if measure != "offtake":
        return (
            f"{opening}. At the best of them, {where}, the yearly mean of {measure} is"
            f" {number(best['yield'])} {over}."
        )
    density = ""
    if scenario.area != 1:
        density = f" ({number(best['yield'] / scenario.area, 3)} per {scenario.area_unit})"
    return (
        f"{opening}. The best of them, {where}, yields {number(best['yield'])} individuals a"
        f" year{density} {over}."
    )


def _warnings(table: pd.DataFrame, settings: list[str]) -> list[str]:
    found = []
    for column, text in (
        (
            "cycles",
            "The stand is still cycling after many centuries at {}. Its last year is then no"
            " guide; use the"
            " sustained columns.",
        ),
        (
            "depends_on_start",
            "At {} the outcome depends on the start: a stand a tenth the size fares otherwise.",
        ),
    ):
        if len(rows := table[table[column]]):
            spans = ", ".join(
                f"{n} from {number(rows[n].min())} to {number(rows[n].max())}" for n in settings
            )
            found.append(text.format(f"some settings ({spans})"))
    if table["sustained_total"].isna().any() and table["sustainable"].notna().all():
        found.append("The sustained columns are empty wherever the equations do not level off.")
    if len(empty := table[table["growth"].isna()]):
        found.append(
            f"Growth is undefined where {listed(empty['population'].unique())} starts with nobody."
        )
    return found
