"""The report of `experiment`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from lifecycle.errors import listed
from lifecycle.numbers import counted, number, percent
from lifecycle.scenario import Scenario
from lifecycle.summarising import named
from lifecycle.variants.factors import Level, written
from wildharvest._commands.experiment import figures as figures
from wildharvest._commands.experiment.result import FAILED, ExperimentResult
from wildharvest._pages import description, labels, studies
from wildharvest._pages.page import Draft, Page, Section
from wildharvest._studies.measures import Measure

_MOST_TOLD = 8  # effects in a sentence, or failures in the warnings
_MOST_PRINTED = 48  # cells


@dataclass(frozen=True)
class Details:
    """`leading` are the measures to tell of, each with its column in the table of cells."""

    leading: Mapping[Measure, str]
    danger: str
    tolerance: float


def page(details: Details, result: ExperimentResult) -> Page:
    factors, cells, draft = result.factors, result.cells, Draft()
    design = " by ".join(
        f"{result.scenario.label_of(name)} ({len(levels)})" for name, levels in factors.items()
    )
    draft.method += [
        f"{counted(len(cells), 'cell')} of {design}, all through the same years.",
        studies.engine_note(result.engine, result.replicates, result.seed),
    ]
    forests, shown_effects = [], []
    for measure, column in details.leading.items():
        rows = result.effects.query(
            "population == @measure.population and measure == @measure.name"
        )
        if measure.name == "risk":
            rows = rows.assign(**{end: 100 * rows[end] for end in ("difference", "low", "high")})
        label = _label(result, measure)
        if len(rows):
            changed = "risk (in percentage points)" if measure.name == "risk" else label
            largest, *others = _effects(result, changed, rows)
            (draft.answer if draft.lead else draft.lead).append(largest)
            draft.answer += [" ".join(others)] if others else []
            shown_effects.append(rows.assign(measure=changed))
            forests.append(figures.forest(result.scenario, changed, rows))
        text = _figure_note(details, measure)
        panels = figures.facets(result, measure, column, label)
        draft.sections.append(Section(label[0].upper() + label[1:], text, panels))
    if not draft.lead:
        draft.lead.append("No effect can be given, because too few cells ran.")
    draft.lead.append(_the_riskiest(details, result))
    draft.answer.append(
        "Each effect is against the factor's first level, averaged over the other factors, with its"
        " 95% interval."
    )
    draft.verdict.append(_verdicts(details, cells))
    shown = cells[[*factors, *details.leading.values(), "verdict"]]
    shown = labels.in_percent(shown)
    text = (
        "An interaction is how much an effect changes with a second factor. Each interval holds by"
        " itself, so among many, about one in twenty may miss. effects.csv has every measure."
    )
    draft.sections += [
        Section("Effects", "", forests, _table(result.scenario, shown_effects), caption=text),
        Section("Cells", "The individuals' means.", table=shown, brief=len(shown) <= _MOST_PRINTED),
        *description.sections(result.scenario),
    ]
    draft.warnings += _failures(cells, list(factors))
    draft.warnings += studies.on_widening(result.effects)
    draft.warn_if(result.replicates == 1, "One replicate gives no interval.")
    return draft.page(f"Experiment: {result.scenario.title}")


def _the_riskiest(details: Details, result: ExperimentResult) -> str:
    """An effect is a mean over the cells, which can hide one that is far worse."""
    risks = result.cells[[*details.leading.values()][-1]].dropna()
    least, most = percent(risks.min()), percent(risks.max())
    said = f"Risk is the chance that {details.danger}."
    if least == most:
        return f"{said} It is {most} in every cell."
    worst = result.cells.loc[risks.idxmax()]
    where = listed(f"{named(result.scenario, n)} = {written(worst[n])}" for n in result.factors)
    return f"{said} It runs from {least} to {most}, which is at {where}."


def _label(result: ExperimentResult, measure: Measure) -> str:
    if measure.name == "risk":
        return "risk (%)"
    if measure.name == "final":
        return f"final number of {measure.population} individuals"
    unit = result.scenario.unit_of(measure.name)
    mean = studies.mean_of(str(measure), result.scenario.step)
    return f"{mean} ({unit})" if unit else mean


def _figure_note(details: Details, measure: Measure) -> str:
    if measure.name == "risk":
        return f"The chance that {details.danger}. Bars are 95% intervals."
    return "Points are the individuals' means, and bars hold 90% of replicates."


def _effects(result: ExperimentResult, label: str, rows: pd.DataFrame) -> list[str]:
    """Tell the largest main effect, then any others, and the largest clear interaction."""
    scenario = result.scenario

    def size(row: Any) -> str:
        return f"{number(row.difference, 3)} ({number(row.low, 3)} to {number(row.high, 3)})"

    def at(factor: str, level: object) -> str:
        return f"{named(scenario, factor)} = {level}"

    if not rows["difference"].any():
        return [f"In these replicates, no factor changed the {label}."]
    ranked = rows.sort_values("difference", key=abs, ascending=False, kind="stable")
    is_main = ranked["effect"] == "main"
    is_clear = (ranked["low"] > 0) | (ranked["high"] < 0)
    main, clear = ranked[is_main], ranked[is_main & is_clear].drop_duplicates("factor")
    said = []
    for row in clear[:1].itertuples():
        averaged = "on average over the other factors, " if len(result.factors) > 1 else ""
        least, most = sorted([abs(row.low), abs(row.high)])
        said.append(
            f"The {label} {'rises' if row.difference > 0 else 'falls'} by"
            f" {number(abs(row.difference), 3)} when {named(scenario, row.factor)} goes from"
            f" {written(result.factors[row.factor][0])} to {row.level}, {averaged}which is its"
            f" largest change (95% interval: {number(least, 3)} to {number(most, 3)})."
        )
    if len(clear) > 1:
        told = (
            f"by {size(r)} at {at(r.factor, r.level)}" for r in clear[1:_MOST_TOLD].itertuples()
        )
        said.append(f"The {label} also changes {'; '.join(told)}.")
    if unclear := [name for name in main["factor"].unique() if name not in {*clear["factor"]}]:
        names = listed(named(scenario, name) for name in unclear)
        said.append(f"These replicates show no clear effect of {names} on the {label}.")
    for row in ranked[~is_main & is_clear][:1].itertuples():
        said.append(
            f"In the {label}, the largest clear interaction is this: the effect of"
            f" {at(row.factor, row.level)} changes by {size(row)} at {at(row.by, row.by_level)}."
        )
    return said


def _table(scenario: Scenario, effects: Sequence[pd.DataFrame]) -> pd.DataFrame | None:
    """Return the main effects."""
    if not effects:
        return None
    rows = pd.concat(effects).query("effect == 'main'")
    rows = rows.assign(factor=rows["factor"].map(scenario.label_of))
    return rows[["measure", "factor", "level", "difference", "low", "high"]]


def _verdicts(details: Details, cells: pd.DataFrame) -> str:
    counts = Counter(cells["verdict"])
    parts = [
        f"'{answer}' in {counted(count, 'cell')}"
        for answer, count in counts.items()
        if answer != FAILED
    ]
    return (
        f"Whether individuals and equations agree to within {100 * details.tolerance:g}%:"
        f" {listed(parts)}. That judges numbers, and not yields or outcomes."
    )


def _failures(cells: pd.DataFrame, factors: Sequence[str]) -> list[str]:
    failed = cells[cells["verdict"] == FAILED]
    if failed.empty:
        return []

    def place(row: Mapping[str, Level]) -> str:
        return ", ".join(f"{name} = {written(row[name])}" for name in factors)

    rows = failed[:_MOST_TOLD].to_dict("records")
    return [
        f"{len(failed):,} of {len(cells):,} cells failed; cells.csv gives each reason. An effect is"
        " averaged over only those combinations of the other factors in which its cells ran.",
        *(f"The cell {place(row)} failed: {row['failure']}" for row in rows),
    ]
