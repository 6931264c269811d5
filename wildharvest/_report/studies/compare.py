"""The report of `compare`."""

from collections.abc import Mapping

from lifecycle.numbers import number
from lifecycle.runtime.trajectories import Trajectories
from wildharvest._rendering.page import Page, Section
from wildharvest._report import fates
from wildharvest._report.studies import shared
from wildharvest._results.studies import CompareResult


def page(means: Mapping[str, Trajectories], replicates: int, result: CompareResult) -> Page:
    base, paired = next(iter(means)), result.differences
    answer = [f"Against {base}, over {result.scenario.years} years (95% intervals in brackets):"]
    for (name, population), rows in paired.groupby(["scenario", "population"], sort=False):
        final, offtake, risk = (
            f"{number(unit * row.difference, 3)} ({number(unit * row.low, 3)} to"
            f" {number(unit * row.high, 3)})"
            for row, unit in zip(rows.itertuples(), (1, 1, 100), strict=True)
        )
        answer.append(
            f"{name} changes the final number of {population} by {final}, its yearly offtake by"
            f" {offtake}, and its risk by {risk} percentage points."
        )
    for name, rows in result.key_stages.groupby("scenario", sort=False):
        answer += [f"In {name}: {said}" for said in fates.sentences(rows)]
    answer.append(shared.engine_note(result.engine, replicates, result.seed))
    sections = [
        Section("Side by side", shared.TABLE_NOTE, table=result.compare, brief=True),
        Section("The individuals' means", panels=shared.mean_panels(means)),
        Section(
            "Paired differences", f"Each replicate minus the same one of {base}.", table=paired
        ),
    ]
    return Page("Comparison", answer, sections)
