"""The report of `sweep`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from aggregate.long_run.sustainability import LONG_RUN
from lifecycle.errors import listed
from lifecycle.numbers import counted, number, percent
from lifecycle.scenario import Scenario
from lifecycle.summarising import named
from wildharvest._commands.sweep.figures import BEST, figures
from wildharvest._commands.sweep.result import SweepResult
from wildharvest._pages import description, fates, studies
from wildharvest._pages.headlines import Doubts
from wildharvest._pages.page import Draft, Page, Panel, Section
from wildharvest._studies.intervals import NOTABLE
from wildharvest._studies.measures import Measures


class Details(NamedTuple):
    varied: list[str]
    engine: str
    replicates: int | None
    sustaining_all: int  # settings
    measures: Measures
    unjudged: list[str]  # why no setting is called sustainable, or not
    yields_are_averaged: bool  # over individuals that differ, and none was simulated
    as_good: Mapping[str, pd.DataFrame]  # by population, the rows not clearly behind its best
    setting: Mapping[str, float]  # the first population's best
    key_stages: pd.DataFrame | None  # their fate there, by the equations
    equations_fall: bool  # too low, there


def page(details: Details, result: SweepResult) -> Page:
    scenario, found = result.scenario, Draft()
    setting, key_stages = details.setting, details.key_stages
    if details.yields_are_averaged:
        found.answer.append(
            "Take care: these yields are for the scenario's average individual, whom a harvest"
            " may change, so the true best may be another. To find it, give `replicates`."
        )
    found.answer += _doubts(details, result)
    panels: list[Panel] = []
    for name, rows in result.sweep.groupby("population", sort=False):
        best = result.best[name]
        found.answer.append(_how_many(scenario, details.varied, rows))
        if best is not None:
            found.answer += _the_best(scenario, details.varied, best, details.as_good[name])
        outcomes = {} if panels else {n: scenario.unit_of(n) for n in details.measures.outcomes}
        deciding = "" if best is None else best["yield_is"]
        if deciding.startswith("sustained_") and deciding != "sustained_offtake":
            outcomes[deciding] = ""
        marked = None if best is None else pd.Series(best)
        panels += figures(
            scenario, rows, details.varied, marked, outcomes, details.measures.terms.phrase
        )
    found.answer += details.unjudged
    if len(scenario.stages) > 1 and result.sweep["sustainable"].notna().all():
        found.answer.append(
            f"Every population is sustained at {counted(details.sustaining_all, 'setting')}, and no"
            " other can be best."
        )
    if key_stages is not None:
        where = ", ".join(f"{name} = {number(value)}" for name, value in setting.items())
        opening = f"At {where}, by the equations, the"
        found.answer += fates.sentences(key_stages, with_chance=False, opening=opening)
    if details.replicates:
        found.method.append(studies.engine_note(details.engine, details.replicates, result.seed))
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
    found.warnings += _warnings(result.sweep, details.varied)
    return found.page(f"Sweep: {scenario.title}")


def _doubts(details: Details, result: SweepResult) -> list[str]:
    if not details.setting:
        return []
    table, varied = result.sweep, details.varied
    there = table[(table[varied] == pd.Series(details.setting)).all(axis=1)]
    danger = details.measures.terms.words(result.scenario)
    ranges = {name: (table[name].min(), table[name].max()) for name in varied}
    protected = there["population"].isin(details.measures.terms.protected(result.scenario))
    if details.replicates:
        doubts = Doubts(there["risk"][protected].max(), danger)
    else:
        doubts = Doubts(float(details.equations_fall), f"{danger}, by the equations,")
    is_level = 1 < details.sustaining_all == len(next(iter(details.as_good.values())))
    if is_level:
        return doubts.opening("the setting with the highest yield")
    return replace(doubts, setting=details.setting, ranges=ranges).opening("the best setting")


def _how_many(scenario: Scenario, names: list[str], rows: pd.DataFrame) -> str:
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
    return f"{opening}."


def _the_best(
    scenario: Scenario, names: list[str], best: Mapping[str, Any], as_good: pd.DataFrame
) -> list[str]:
    found, which = [], "best"
    if len(as_good) > 1:
        spans = [
            f"{name} from {number(as_good[name].min())} to {number(as_good[name].max())}"
            for name in names
            if as_good[name].nunique() > 1
        ]
        which = "highest"
        found.append(
            f"No one of them is clearly best: {len(as_good):,}, with {listed(spans)}, are within"
            f" {percent(NOTABLE)} of the highest yield, or within chance of it."
        )
    where = " and ".join(f"{named(scenario, name)} = {number(best[name])}" for name in names)
    measure, over = best["yield_is"], f"over {description.horizon(scenario)}"
    if measure.startswith("sustained_") and measure not in scenario.outcomes:
        measure = measure.removeprefix("sustained_")
        over = f"in the long run, but {number(best[measure])} {over} from this start"
    if measure != "offtake":
        said = (
            f"At the {which} of them, {where}, the mean of '{measure}' is {number(best['yield'])}"
        )
        return [*found, f"{said} per {scenario.step} {over}."]
    density = ""
    if scenario.area != 1 and scenario.area_unit != "stand":
        density = f" ({number(best['yield'] / scenario.area, 3)} per {scenario.area_unit})"
    said = f"The {which} of them, {where}, yields {number(best['yield'])} individuals"
    return [*found, f"{said} per {scenario.step}{density} {over}."]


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
