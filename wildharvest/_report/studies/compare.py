"""The report of `compare`."""

from collections.abc import Mapping
from typing import Any

from lifecycle.numbers import number
from lifecycle.runtime.trajectories import Trajectories
from wildharvest._rendering.page import Page, Section
from wildharvest._report import fates
from wildharvest._report.studies import shared
from wildharvest._results.studies import CompareResult
from wildharvest._studies.measures import Measures


def page(
    means: Mapping[str, Trajectories], replicates: int, measures: Measures, result: CompareResult
) -> Page:
    base, paired = next(iter(means)), result.differences
    answer = [f"Against {base}, over {result.scenario.years} years (95% intervals in brackets):"]
    for (name, population), rows in paired.groupby(["scenario", "population"], sort=False):
        changes = {row.measure: _change(row) for row in rows.itertuples()}
        if not population:
            told = ", and ".join(f"of {outcome} by {change}" for outcome, change in changes.items())
            answer.append(f"{name} changes the yearly mean {told}.")
            continue
        final, offtake, risk = changes.values()
        answer.append(
            f"{name} changes the final number of {population} by {final}, its yearly offtake by"
            f" {offtake}, and its risk by {risk} percentage points."
        )
    for name, rows in result.key_stages.groupby("scenario", sort=False):
        answer += [f"In {name}: {said}" for said in fates.sentences(rows)]
    answer.append(shared.engine_note(result.engine, replicates, result.seed))
    sections = [
        Section("Side by side", shared.table_note(measures), table=result.compare, brief=True),
        Section("The individuals' means", panels=shared.mean_panels(means, measures.outcomes)),
        Section(
            "Paired differences", f"Each replicate minus the same one of {base}.", table=paired
        ),
    ]
    return Page("Comparison", answer, sections)


def _change(row: Any) -> str:
    unit = 100 if row.measure == "risk" else 1
    low, high = number(unit * row.low, 3), number(unit * row.high, 3)
    return f"{number(unit * row.difference, 3)} ({low} to {high})"
