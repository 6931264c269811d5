"""The report of `compare`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from lifecycle import summarising
from lifecycle.errors import listed
from lifecycle.numbers import number
from lifecycle.scenario import Scenario
from wildharvest._rendering.page import Draft, Page, Section
from wildharvest._report import fates, opening
from wildharvest._report.scenarios import description
from wildharvest._report.studies import shared
from wildharvest._results.studies import CompareResult
from wildharvest._studies.measures import Measures
from wildharvest._studies.side_by_side import Courses


def page(
    courses: Mapping[str, Courses], replicates: int, measures: Measures, result: CompareResult
) -> Page:
    scenarios = {name: own.scenario for name, own in courses.items()}
    base, paired, step, draft = (
        next(iter(courses)),
        result.differences,
        result.scenario.step,
        Draft(),
    )
    for (name, population), rows in paired.groupby(["scenario", "population"], sort=False):
        changes = {row.measure: _change(row) for row in rows.itertuples()}
        if not population:
            told = ", and ".join(f"of {outcome} by {change}" for outcome, change in changes.items())
            draft.answer.append(f"Against {base}, {name} changes the mean per {step} {told}.")
            continue
        final, offtake, risk = changes.values()
        draft.answer.append(
            f"Against {base}, {name} changes the final number of {population} by {final}, its"
            f" offtake per {step} by {offtake}, and its risk by {risk} percentage points."
        )
    draft.answer.append(f"Brackets hold 95% intervals. Risk is that of {measures.terms.phrase}.")
    for name, rows in result.key_stages.groupby("scenario", sort=False):
        draft.answer += fates.sentences(rows, opening=f"In {name}, the")
    draft.verdict.append(shared.likeness(result.compare))
    draft.method.append(shared.engine_note(result.engine, replicates, result.seed))
    text = f"Each replicate minus the same one of {base}, with the 95% interval of the mean."
    draft.sections += [
        shared.through_time(courses, "scenario"),
        shared.side_by_side("Side by side", measures, result.compare),
        Section("Paired differences", text, table=_in_points(paired)),
    ]
    for name, scenario in scenarios.items():
        first, *rest = description.sections(scenario)
        draft.sections.append(replace(first, title=f"The scenario {name}"))
        draft.sections += [replace(s, title=f"{s.title}: {name}", minor=True) for s in rest]
    others = list(scenarios)[1:]
    question = f"How {'does' if len(others) == 1 else 'do'} {listed(others)} compare with {base}?"
    return replace(
        draft.page(f"Comparison: {listed(scenarios)}", question),
        setting=_setting(scenarios),
        assumptions=_assumptions(scenarios),
    )


def _change(row: Any) -> str:
    unit = 100 if row.measure == "risk" else 1
    low, high = number(unit * row.low, 3), number(unit * row.high, 3)
    return f"{number(unit * row.difference, 3)} ({low} to {high})"


def _in_points(paired: pd.DataFrame) -> pd.DataFrame:
    is_risk, shown = (paired["measure"] == "risk") & (paired["population"] != ""), paired.copy()
    shown.loc[is_risk, ["difference", "low", "high"]] *= 100
    shown.loc[is_risk, "measure"] = "risk (percentage points)"
    return shown


def _setting(scenarios: Mapping[str, Scenario]) -> list[tuple[str, str]]:
    (base, first), *others = scenarios.items()
    found = [(base, _described(first))]
    for name, scenario in others:
        unlike = opening.joined(summarising.differences(first, scenario))
        said = f"Unlike {base}: {unlike}" if unlike else f"It is the same model as {base}."
        found.append((name, f"{_described(scenario)} {said}"))
    return found


def _described(scenario: Scenario) -> str:
    (_, stand), *rest = opening.setting(scenario, {})
    return " ".join([stand, *(f"{heading}: {said}" for heading, said in rest)])


def _assumptions(scenarios: Mapping[str, Scenario]) -> list[str]:
    return shared.by_scenario({name: opening.assumptions(one) for name, one in scenarios.items()})
