"""The report of `sweep`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from aggregate.long_run.sustainability import LONG_RUN
from lifecycle.errors import listed
from lifecycle.numbers import counted, number
from lifecycle.scenario import Scenario
from lifecycle.summarising import named
from wildharvest._commands.sweep.figures import BEST, figures
from wildharvest._commands.sweep.result import SweepResult
from wildharvest._pages import description, fates, studies
from wildharvest._pages.page import Draft, Page, Panel, Section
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
        deciding = "" if best is None else best["yield_is"]
        if deciding.startswith("sustained_") and deciding != "sustained_offtake":
            outcomes[deciding] = ""
        marked = None if best is None else pd.Series(best)
        panels += figures(
            scenario, rows, method.varied, marked, outcomes, method.measures.terms.phrase
        )
    found.answer += method.unjudged
    if len(scenario.stages) > 1 and result.sweep["sustainable"].notna().all():
        found.answer.append(
            f"Every population is sustained at {counted(method.sustaining_all, 'setting')}, and no"
            " other can be best."
        )
    if key_stages is not None:
        where = ", ".join(f"{name} = {number(value)}" for name, value in setting.items())
        opening = f"At {where}, by the equations, the"
        found.answer += fates.sentences(key_stages, with_chance=False, opening=opening)
    if method.replicates:
        found.method.append(studies.engine_note(method.engine, method.replicates, result.seed))
    else:
        found.method.append("These results are from the equations alone.")
    text = (
        "Hatched settings are not sustainable: the total, the breeding stages or a harvested stock"
        f" heads for zero. That and the sustained offtake follow the equations for"
        f" {counted(max(LONG_RUN, scenario.years), scenario.step)} or more; the rest cover"
        f" {description.horizon(scenario)}. A star marks the greatest sustainable yield, and a"
        " dotted line or a ring marks that setting in the other panels."
    )
    panels.sort(key=lambda panel: BEST not in panel.names)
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
        f" settings {'is' if rows['sustainable'].sum() == 1 else 'are'} sustainable"
    )
    if len(names) == 1 and len(lasting := rows[names[0]][rows["sustainable"]]):
        ends = " to ".join(dict.fromkeys(map(number, (lasting.min(), lasting.max()))))
        opening += (
            f", with {named(scenario, names[0])} {'from' if len(lasting) > 1 else 'at'} {ends}"
        )
    if best is None:
        return f"{opening}."
    where = " and ".join(f"{named(scenario, name)} = {number(best[name])}" for name in names)
    over = f"over {description.horizon(scenario)}"
    measure = best["yield_is"]
    if measure.startswith("sustained_") and measure not in scenario.outcomes:
        measure, over = measure.removeprefix("sustained_"), "in the long run"
    if measure != "offtake":
        return (
            f"{opening}. At the best of them, {where}, the mean of '{measure}' is"
            f" {number(best['yield'])} per {scenario.step} {over}."
        )
    density = ""
    if scenario.area != 1:
        density = f" ({number(best['yield'] / scenario.area, 3)} per {scenario.area_unit})"
    return (
        f"{opening}. The best of them, {where}, yields {number(best['yield'])} individuals per"
        f" {scenario.step}{density} {over}."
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
