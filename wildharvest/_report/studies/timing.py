"""The report of `timing`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lifecycle.errors import listed
from lifecycle.numbers import percent
from wildharvest._rendering import charts
from wildharvest._rendering.page import Draft, Page, Section
from wildharvest._report import fates
from wildharvest._report.fates import span
from wildharvest._report.scenarios import description
from wildharvest._report.studies import shared
from wildharvest._results.studies import TimingResult
from wildharvest._studies.best_time import FEWEST_REPLICATES, Leaders
from wildharvest._studies.measures import Measures
from wildharvest._studies.side_by_side import Courses

_MOST_NAMED = 4  # orderings in a sentence


@dataclass(frozen=True)
class Details:
    """`moved` is the harvest that was moved, or else the events that were reordered."""

    moved: Sequence[str]
    courses: Mapping[str, Courses]  # of the orderings that repeat no other
    leaders: Leaders
    replicates: int
    measures: Measures


def page(details: Details, result: TimingResult) -> Page:
    scenario, measures, draft = result.scenario, details.measures, Draft()
    times = {row["ordering"]: _time(row["events"], details.moved) for row in result.orderings}
    listing = result.timing[["ordering", "events", "note"]].drop_duplicates()
    listing.insert(1, "when", listing["ordering"].map(times))
    table = result.timing.drop(columns=["events", "note"])
    cycles = list(listing["ordering"][listing["note"] == ""])
    draft.answer += [
        *_best_time(details, {name: f"{times[name]} ({name})" for name in cycles}),
        f"Rates for a whole {scenario.step} cannot identify a"
        f" {'month' if scenario.step == 'year' else 'date'}: a time here is a place among the"
        " events, and holds only if they do come in that order.",
        *_spans(table, result.key_stages, measures.outcomes, scenario.step),
        *fates.ranges(result.key_stages),
    ]
    draft.verdict.append(shared.likeness(table))
    draft.method.append(shared.engine_note(result.engine, details.replicates, result.seed))
    legends = {name: f"{name.removeprefix('order ')}: {times[name]}" for name in details.courses}
    drawn = sorted(details.courses, key=lambda name: name not in cycles)
    text = "One cycle seen from another census has the same lambda, but not the same counts."
    draft.sections += [
        _overview(details, table, legends),
        Section("Orderings", text, table=listing, brief=True),
        shared.side_by_side("Outcomes", measures, table),
        shared.through_time({legends[name]: details.courses[name] for name in drawn}, "ordering"),
        *description.sections(scenario),
    ]
    events = listed(f"'{name}'" for name in details.moved)
    question = f"When should {events} come, among the other events?"
    if len(details.moved) > 1:
        question = f"In which order should {events} come?"
    return draft.page(f"Timing: {scenario.title}", question)


def _time(order: list[str], moved: Sequence[str]) -> str:
    if len(moved) > 1:
        return ", then ".join(name for name in order if name in moved)
    if moved[0] not in order:
        return "spread in equal parts"
    place = order.index(moved[0])
    if place:
        return f"after '{order[place - 1]}'"
    return f"before '{order[1]}'" if len(order) > 1 else "alone"


def _best_time(details: Details, times: Mapping[str, str]) -> list[str]:
    """`times` has the words for each ordering that is a cycle of its own."""
    leaders, best = details.leaders, details.leaders.in_both

    def either(names: list[str]) -> str:
        more = f" or {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        return " or ".join(times[name] for name in names[:_MOST_NAMED]) + more

    stand = f"the {'lambda' if leaders.is_exact else 'final number'} of {leaders.population}"
    harvest = "its offtake" if leaders.harvest_is == "offtake" else f"'{leaders.harvest_is}'"
    cannot = "The data cannot name a best time"
    if len(times) == 1:
        return [f"{cannot}: every ordering gives the same cycle, at most seen from another census."]
    if not leaders.is_exact and details.replicates < FEWEST_REPLICATES:
        return [f"{cannot} from fewer than {FEWEST_REPLICATES} replicates."]
    if not best:
        return [
            f"No one time is best: {stand} is highest {'with ' if len(details.moved) > 1 else ''}"
            f"{either(leaders.stand)}, but {harvest} is highest"
            f" {'with ' if len(details.moved) > 1 else ''}{either(leaders.harvest)}."
        ]
    if len(best) == len(times):
        return [f"{cannot}: no ordering is clearly ahead in {stand} or in {harvest}."]
    if len(best) > 1:
        return [
            f"The data cannot name one best time, but it is {either(best)}.",
            f"Every other cycle is clearly behind in {stand} or in {harvest}.",
        ]
    opening = (
        f"The best time for '{details.moved[0]}'" if len(details.moved) == 1 else "The best order"
    )
    return [
        f"{opening} is {either(best)}.",
        f"No other cycle is clearly ahead of it in {stand} or in {harvest}, and each is behind in"
        " at least one.",
    ]


def _overview(details: Details, table: pd.DataFrame, legends: Mapping[str, str]) -> Section:
    leaders, scenario = details.leaders, next(iter(details.courses.values())).scenario
    rows = table[(table["population"] == leaders.population) & table["ordering"].isin(legends)]
    units = {
        "lambda": f"factor per {scenario.step}, at low density",
        "mean_final": "individuals",
        "mean_offtake": f"individuals per {scenario.step}",
    }
    units |= {f"mean_{name}": scenario.unit_of(name) for name in details.measures.outcomes}
    panels = []
    for column, unit in units.items():
        if rows[column].notna().all() and rows[column].any():
            name = column.removeprefix("mean_")
            title = f"{leaders.population}: {'final number' if name == 'final' else name}"
            title = name if name in details.measures.outcomes else title
            panel = charts.dots(title, unit, list(rows["ordering"].map(legends)), rows[column])
            panels.append(replace(panel, names=("lambda",)) if name == "lambda" else panel)
    text = (
        "Each ordering that repeats no other. Lambda is from the equations, and the rest are the"
        " individuals' means; differences.csv has intervals. The scales do not start at zero."
    )
    return Section("The times compared", text, panels)


def _spans(
    table: pd.DataFrame, key_stages: pd.DataFrame, outcomes: Sequence[str], step: str
) -> list[str]:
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
            f" {span(rows['final'], 3)}, the offtake per {step} {span(rows['offtake'], 3)}, and the"
            f" risk {span(100 * rows['risk'], 2)}%."
            for population, rows in table.groupby("population", sort=False)
        ),
        *(f"The mean of '{name}' per {step} {span(table[name], 3)}." for name in outcomes),
    ]
