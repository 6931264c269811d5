"""The report of `compare`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from lifecycle import summarising
from lifecycle.errors import listed
from lifecycle.scenario import Scenario
from wildharvest._commands.compare import ranking
from wildharvest._commands.compare.result import CompareResult
from wildharvest._pages import description, fates, opening, studies
from wildharvest._pages.page import Draft, Page, Section
from wildharvest._studies.measures import Measures
from wildharvest._studies.paired import Courses


def page(
    courses: Mapping[str, Courses],
    beyond: Mapping[str, str],
    replicates: int,
    measures: Measures,
    result: CompareResult,
) -> Page:
    """`beyond` says, for each scenario, why its equations are no guide, if they are not."""
    scenarios = {name: own.scenario for name, own in courses.items()}
    base, step, draft = next(iter(courses)), result.scenario.step, Draft()
    paired, are_alike = result.differences, not any(beyond.values())
    cut = set(result.compare["population"][result.compare["mean_offtake"] > 0])
    danger = measures.terms.phrase(result.scenario)
    draft.lead += ranking.which_is_better(result, scenarios)
    for (name, population), rows in paired.groupby(["scenario", "population"], sort=False):
        changes = {row.measure: _change(row) for row in rows.itertuples()}
        if not population:
            told = ", and ".join(
                f"of '{outcome}' by {change}" for outcome, change in changes.items()
            )
            draft.answer.append(f"Against {base}, {name} changes the mean {told}.")
            continue
        final, offtake, risk = changes.values()
        taken = f" its offtake per {step} by {offtake}," if population in cut else ""
        draft.answer.append(
            f"Against {base}, {name} changes the {population} population's final number by"
            f" {final},{taken} and its risk by {risk} percentage points."
        )
    draft.answer += _levels(result.means, result.scenario)
    draft.answer.append(
        "These are the individuals' means, and brackets hold their 95% intervals. Risk is that of"
        f" {danger}."
    )
    for name, rows in result.key_stages.groupby("scenario", sort=False):
        draft.answer += fates.sentences(scenarios[name], rows, opening=f"In {name}, the")
        risk = result.compare["risk"][result.compare["scenario"] == name].max()
        if not measures.terms.stages:
            draft.doubts += fates.hidden_fall(
                scenarios[name], rows, risk, opening=f"In {name}, the"
            )
    if cut:
        draft.doubts.append(
            f"The yields are for {description.horizon(result.scenario)} only, in which a heavy"
            " harvest gains by drawing down the stand. For lasting yields, use sweep."
        )
    draft.verdict.append(studies.likeness(result.compare))
    draft.warnings += studies.by_scenario(
        {name: [studies.on_the_equations(reason)] for name, reason in beyond.items() if reason}
    )
    draft.warnings += studies.on_widening(result.differences, result.means)
    draft.method.append(studies.engine_note(result.engine, replicates, result.seed))
    text = f"Each replicate minus the same one of {base}, with the 95% interval of the mean."
    draft.sections += [
        studies.through_time(courses, "scenario"),
        *studies.side_by_side(
            "Side by side", measures, danger, result.compare, result.means, are_alike=are_alike
        ),
        Section(
            "Paired differences",
            text,
            table=studies.in_words(paired, "difference", "percentage points"),
        ),
    ]
    for name, scenario in scenarios.items():
        first, *rest = description.sections(scenario)
        draft.sections.append(replace(first, title=f"The scenario {name}"))
        draft.sections += [replace(s, title=f"{s.title}: {name}") for s in rest]
    others = list(scenarios)[1:]
    question = f"How {'does' if len(others) == 1 else 'do'} {listed(others)} compare with {base}?"
    return replace(
        draft.page(f"Comparison: {listed(scenarios)}", question),
        setting=_setting(scenarios),
        assumptions=_assumptions(scenarios),
    )


def _change(row: Any) -> str:
    unit = 100 if row.measure == "risk" and row.population else 1
    return studies.with_interval(unit * row.difference, unit * row.low, unit * row.high)


def _levels(means: pd.DataFrame, scenario: Scenario) -> list[str]:
    """Give each scenario's own means, from which the differences are taken."""
    found, step = [], scenario.step
    for name, rows in means.groupby("scenario", sort=False):
        parts = []
        for row in rows.itertuples():
            mean = studies.with_interval(row.mean, row.low, row.high)
            if not row.population:
                parts.append(
                    f"'{row.measure}' is {mean} {studies.unit_of_mean(scenario, row.measure)}"
                )
            elif row.measure == "final":
                parts.append(f"the {row.population} population ends at {mean}")
            elif row.measure == "offtake" and row.mean:
                parts[-1] += f", with an offtake of {mean} per {step}"
        found.append(f"In {name}, {'; '.join(parts)}.")
    return found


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
    """Give first what only some scenarios assume, under their names, and then what all do."""
    own = {name: opening.assumptions(one) for name, one in scenarios.items()}
    first, *others = own.values()
    common = [said for said in first if all(said in theirs for theirs in others)]
    apart = {name: [said for said in own[name] if said not in common] for name in own}
    return [*studies.by_scenario(apart), *common]
