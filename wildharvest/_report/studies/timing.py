"""The report of `timing`."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lifecycle.numbers import percent
from lifecycle.runtime.trajectories import Trajectories
from wildharvest._rendering.page import Page, Section
from wildharvest._report import fates
from wildharvest._report.fates import span
from wildharvest._report.scenarios import description
from wildharvest._report.studies import shared
from wildharvest._results.studies import TimingResult
from wildharvest._studies.measures import Measures


def page(
    means: Mapping[str, Trajectories], replicates: int, measures: Measures, result: TimingResult
) -> Page:
    listing = result.timing[["ordering", "events", "note"]].drop_duplicates()
    table = result.timing.drop(columns=["events", "note"])
    answer = [
        *_answer(table, result.key_stages, measures.outcomes),
        *fates.ranges(result.key_stages),
        shared.engine_note(result.engine, replicates, result.seed),
    ]
    text = "One cycle seen from another census has the same lambda, but not the same counts."
    sections = [
        Section("Orderings", text, table=listing, brief=True),
        Section("Outcomes", shared.table_note(measures), table=table, brief=True),
        Section("The individuals' means", panels=shared.mean_panels(means, measures.outcomes)),
        *description.sections(result.scenario),
    ]
    return Page(f"Timing: {result.scenario.title}", answer, sections)


def _answer(table: pd.DataFrame, key_stages: pd.DataFrame, outcomes: Sequence[str]) -> list[str]:
    compared = [
        rows[measure] for _, rows in table.groupby("population") for measure in ("final", "offtake")
    ]
    compared += [rows["final"] for _, rows in key_stages.groupby(["population", "stages"])]
    compared += [table[outcome] for outcome in outcomes]
    moved = (
        "a final number, the offtake or an outcome" if outcomes else "a final number or the offtake"
    )
    swing = max(np.ptp(values) / (values.abs().max() or 1) for values in compared)
    verdict = "hardly matters" if swing < 0.05 else "matters"
    return [
        f"The order of events {verdict} here: it moves {moved} by up to {percent(swing)}.",
        *(
            f"For {population}, lambda {span(rows['lambda'], 5)}, the final number"
            f" {span(rows['final'], 3)},"
            f" the yearly offtake {span(rows['offtake'], 3)}, and the risk"
            f" {span(100 * rows['risk'], 2)}%."
            for population, rows in table.groupby("population", sort=False)
        ),
        *(f"The yearly mean of {outcome} {span(table[outcome], 3)}." for outcome in outcomes),
    ]
