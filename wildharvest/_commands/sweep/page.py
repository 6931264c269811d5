"""The report of `sweep`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aggregate.long_run.sustainability import LONG_RUN
from lifecycle import stage_words, summarising
from lifecycle.errors import listed
from lifecycle.numbers import counted, number, percent
from lifecycle.scenario import Scenario
from lifecycle.summarising import named
from wildharvest._commands.sweep.figures import BEST, figures
from wildharvest._commands.sweep.result import SweepResult
from wildharvest._pages import description, fates, labels, studies
from wildharvest._pages.headlines import Doubts
from wildharvest._pages.page import Draft, Page, Panel, Section
from wildharvest._studies.intervals import NOTABLE
from wildharvest._studies.measures import Measures

_MOST_ROWS = 60
_THINNED = 0.25  # of the start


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
        found.lead.append(
            "Take care: these yields are for the scenario's average individual, whom a harvest"
            " may change, so the true best may be another. To find it, give `replicates`."
        )
    found.lead += _doubts(details, result)
    panels: list[Panel] = []
    for name, best in result.best.items():  # the one whose harvest is varied comes first
        rows = result.sweep[result.sweep["population"] == name]
        told = found.answer if panels else found.lead
        found.lead.append(_how_many(scenario, details.varied, rows))
        found.doubts += _thinned(scenario, name, rows)
        if best is not None:
            told += _the_best(scenario, details.varied, best, details.as_good[name])
        names = () if panels else details.measures.outcomes
        outcomes = {name: studies.unit_of_mean(scenario, name) for name in names}
        deciding = "" if best is None else best["yield_is"]
        if deciding.startswith("sustained_") and deciding != "sustained_offtake":
            outcomes[deciding] = studies.unit_of_mean(scenario, deciding.removeprefix("sustained_"))
        marked = None if best is None else pd.Series(best)
        panels += figures(
            scenario,
            rows,
            details.varied,
            marked,
            outcomes,
            details.measures.terms.phrase(scenario),
        )
    found.doubts += details.unjudged
    if len(scenario.stages) > 1 and result.sweep["sustainable"].notna().all():
        found.answer.append(
            f"Every population is sustained at {counted(details.sustaining_all, 'setting')}, and no"
            " other can be best."
        )
    if key_stages is not None:
        opening = f"At {summarising.setting(scenario, setting, 4)}, by the equations, the"
        found.answer += fates.sentences(scenario, key_stages, with_chance=False, opening=opening)
        if not details.equations_fall and not details.measures.terms.stages:
            found.doubts += fates.hidden_fall(scenario, key_stages, 0, with_chance=False)
    if details.replicates:
        found.method.append(studies.engine_note(details.engine, details.replicates, result.seed))
    else:
        found.method.append("These results are from the equations alone.")
        found.doubts.append(
            "Chance is left out, so a small stand can be lost even at a sustainable setting. For"
            " the risk, give `replicates`, or use limit."
        )
    panels.sort(key=lambda panel: BEST not in panel.names)
    if details.unjudged:
        panels = [replace(panel, leads="risk" in panel.names) for panel in panels]
    found.sections += [
        Section("The sweep", _caption(result), panels),
        _table(details, result),
        *description.sections(scenario),
    ]
    found.warnings += _warnings(scenario, result.sweep, details.varied)
    return found.page(f"Sweep: {scenario.title}")


def _caption(result: SweepResult) -> str:
    scenario = result.scenario
    said = [
        "A setting is not sustainable if the total, the breeding stages or a harvested stock heads"
        " for zero. That and the sustained offtake follow the equations for"
        f" {counted(max(LONG_RUN, scenario.years), scenario.step)} or more; the rest cover"
        f" {description.horizon(scenario)}."
    ]
    if any(best is not None for best in result.best.values()):
        said.append("The star marks the best sustainable setting.")
    return " ".join(said)


def _table(details: Details, result: SweepResult) -> Section:
    table, step = result.sweep, result.scenario.step
    headings = {
        "final": "final number",
        "offtake": f"offtake per {step}",
        "sustained_offtake": f"sustained offtake per {step}",
    }
    names = ["population", *details.varied, "sustainable", *headings, "risk"]
    names += details.measures.outcomes
    shown = table[[name for name in dict.fromkeys(names) if name in table]]
    shown = shown.dropna(axis="columns", how="all")
    is_best = pd.Series(bool(details.setting), table.index)
    for name, value in details.setting.items():
        is_best &= table[name] == value
    if is_best.any():
        is_as_good = table.index.isin(next(iter(details.as_good.values())).index)
        shown.insert(0, labels.CHOICE, np.select([is_best, is_as_good], ["best", "as good"], ""))
    text, every = "Each setting.", 1 + (len(table) - 1) // _MOST_ROWS
    if every > 1:
        is_marked = shown.get(labels.CHOICE, "") != ""
        shown = shown[is_marked | (table.groupby("population").cumcount() % every == 0)]
        text = f"The best settings, and one in {every} of the others. sweep.csv has them all."
    return Section("The settings", text, table=labels.in_percent(shown).rename(columns=headings))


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
        return doubts.opening(result.scenario, "the setting with the highest yield")
    return replace(doubts, setting=details.setting, ranges=ranges).opening(
        result.scenario, "the best setting"
    )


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


def _thinned(scenario: Scenario, population: str, rows: pd.DataFrame) -> list[str]:
    """A stand can last for ever, and yet be a small part of what it was."""
    start = (rows["final"] / rows["growth"] ** scenario.years).max()
    least = rows["sustained_total"][rows["sustainable"].fillna(False)].min()
    if not least < _THINNED * start:
        return []
    noun = stage_words.noun(scenario, population)
    return [
        f"Sustainable is not the same as safe: one such setting keeps only {number(least, 2)} of"
        f" {number(start, 3)} {noun}."
    ]


def _the_best(
    scenario: Scenario, names: list[str], best: Mapping[str, Any], as_good: pd.DataFrame
) -> list[str]:
    found, which = [], "best"
    if len(as_good) > 1:
        differing = [name for name in names if as_good[name].nunique() > 1]
        where = "The table marks them."
        if len(differing) == 1:
            low, high = map(number, as_good[differing[0]].agg(["min", "max"]))
            where = f"They have {named(scenario, differing[0])} from {low} to {high}."
        which = "highest"
        found.append(
            f"None is clearly best: {len(as_good):,} are within {percent(NOTABLE)} of the highest,"
            f" or within chance of it. {where}"
        )
    where = summarising.setting(scenario, {name: best[name] for name in names}, 4)
    measure, over = best["yield_is"], f"over {description.horizon(scenario)}"
    if measure.startswith("sustained_") and measure not in scenario.outcomes:
        measure = measure.removeprefix("sustained_")
        sooner = number(best[measure])
        is_alike = sooner == number(best["yield"])
        over = "in the long run" + ("" if is_alike else f", but {sooner} {over} from this start")
    if measure != "offtake":
        amount = studies.amount_of(scenario, measure, best["yield"], 4)
        return [*found, f"Among them, '{measure}' is highest at {where}: {amount} {over}."]
    density = ""
    if scenario.area != 1 and scenario.area_unit != "stand":
        density = f" ({number(best['yield'] / scenario.area, 3)} per {scenario.area_unit})"
    said = f"The {which} of them, {where}, yields {number(best['yield'])} individuals"
    return [*found, f"{said} per {scenario.step}{density} {over}."]


def _warnings(scenario: Scenario, table: pd.DataFrame, settings: list[str]) -> list[str]:
    found = []
    for column, text in (
        (
            "cycles",
            "The stand is still cycling in the long run at {}. Its last year is then no"
            " guide; use the"
            " sustained columns.",
        ),
        (
            "depends_on_start",
            "At {} the outcome depends on the start: a stand a tenth the size ends differently.",
        ),
    ):
        if len(rows := table[table[column]]):
            spans = ", ".join(
                f"{named(scenario, n)} from {number(rows[n].min())} to {number(rows[n].max())}"
                for n in settings
            )
            found.append(text.format(f"some settings ({spans})"))
    if table["sustained_total"].isna().any() and table["sustainable"].notna().all():
        found.append("The sustained columns are empty wherever the equations do not level off.")
    if len(empty := table[table["growth"].isna()]):
        found.append(
            f"Growth is undefined where {listed(empty['population'].unique())} starts empty."
        )
    return found
