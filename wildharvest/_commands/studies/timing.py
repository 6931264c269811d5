"""`timing`: how far does the answer rest on the order of events?"""

import math
from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from aggregate.averaging import mean_path
from lifecycle import limits
from lifecycle.compile.resolving import Source, load, revised
from lifecycle.errors import InputError, at, require
from lifecycle.formula.expressions import Count
from lifecycle.operations import Tally
from lifecycle.runtime.trajectories import summary_columns
from lifecycle.scenario import Scenario
from lifecycle.variants.equivalent_orders import first_equivalents
from wildharvest._commands import arguments
from wildharvest._execution.job import Job, Out
from wildharvest._rendering.page import Page, Section, percent
from wildharvest._report.scenarios import description
from wildharvest._results.base import Result
from wildharvest._studies import advice, runner, side_by_side
from wildharvest._studies.side_by_side import VariantRun, span
from wildharvest._studies.spreading import spread_calendar

_Calendar = list[dict[str, Any]]
_MOST_ORDERINGS = 120


def timing(
    scenario: Source,
    *,
    harvest: str | None = None,
    reorder: Sequence[str] | None = None,
    spread: Sequence[float] | None = None,
    set: Mapping[str, Any] | None = None,
    years: int | None = None,
    scale: float | None = None,
    replicates: int = 1000,
    seed: int | None = None,
    engine: str | None = None,
    jobs: int | None = None,
    out: Out = None,
    resume: bool = False,
    cluster: str | None = None,
) -> Result:
    """Move a harvest through every place in the calendar, or reorder chosen events.

    Args:
        harvest: The harvest to move; by default, the first lethal one that takes anything.
        reorder: Events to try in every order, in place of moving a harvest.
        spread: Places, counted from 1, over which to try the harvest in equal parts as well.

    Orderings that differ only in events which commute are worked out once, and share their numbers.
    The other arguments are as in `run`. The result has `orderings` and the table `timing`.
    """
    loaded = load(scenario, set=set, years=years, scale=scale)
    with at(loaded.name):
        if loaded.is_logistic:
            raise InputError(
                "a continuous scenario has no calendar. Give h_l a schedule, and use compare."
            )
        calendar: _Calendar = loaded.document.as_dict()["calendar"]
        if reorder:
            arguments.refuse_unused(
                "--reorder tries the events that it names, and moves no other. Leave one out.",
                harvest=harvest,
                spread=spread,
            )
        moved = None if reorder else _harvest_to_move(loaded, harvest)
        calendars = _moved(calendar, moved.name) if moved else _reordered(calendar, reorder or [])
        orders = [[event["name"] for event in one] for one in calendars]
        firsts = first_equivalents(loaded, orders, [moved.name] if moved else reorder or [])
        if moved and spread is not None and len(spread):
            firsts.append(len(calendars))
            calendars.append(spread_calendar(loaded, moved, spread))
    names = [f"order {i}" for i in range(1, len(calendars) + 1)]
    sources = {name: names[first] for name, first in zip(names, firsts, strict=True)}
    distinct = {names[i]: revised(loaded, calendar=calendars[i]) for i in sorted({*firsts})}
    engine, replicates = (
        runner.choose_engine(engine, loaded),
        arguments.replicate_count(replicates, loaded),
    )
    options = {"calendars": calendars, "replicates": replicates, "engine": engine}
    with Job("timing", loaded, options, out, seed, jobs, resume, cluster) as job:
        computed = side_by_side.read_all(job, distinct, engine, replicates)
        variants = {name: computed[source] for name, source in sources.items()}
        table = _for_every_ordering(side_by_side.outcomes(computed, "ordering"), sources)
        events = {
            name: [event["name"] for event in one]
            for name, one in zip(names, calendars, strict=True)
        }
        rates = {name: rows.to_numpy() for name, rows in table.groupby("ordering")["lambda"]}
        kin = _equivalence_notes(variants, events, rates)
        listing = pd.DataFrame(
            {
                "ordering": list(events),
                "events": [" > ".join(e) for e in events.values()],
                "note": list(kin.values()),
            }
        )
        own = table[
            table["population"] == (moved.population if moved else next(iter(loaded.stages)))
        ]
        found = [
            row
            | {"events": events[row["ordering"]], "note": kin[row["ordering"]]}
            | _first_year(variants[row["ordering"]], row["population"])
            for row in own.to_dict("records")
        ]
        key_stages = side_by_side.key_stages(variants, "ordering")
        answer = [
            *_answer(table, key_stages),
            *side_by_side.key_stage_sentences(key_stages),
            runner.engine_note(engine, replicates, job.seed),
        ]
        warnings = advice.on_scenario(loaded, managing=True)
        if moved and not any(
            variants[name].equations.series(moved.population, moved.label).any()
            for name in names[: len(calendar)]  # any further ordering has the harvest in parts
        ):
            warnings.insert(
                0,
                f"'{moved.name}' takes nothing, so its timing cannot matter. Check its"
                " rate and its schedule.",
            )
        text = "One cycle seen from another census has the same lambda, but not the same counts."
        sections = [
            Section("Orderings", text, table=listing, brief=True),
            Section("Outcomes", side_by_side.TABLE_NOTE, table=table, brief=True),
            Section("The individuals' means", panels=side_by_side.panels(computed)),
            *description.sections(loaded),
        ]
        tables = {
            "timing": listing.merge(table),
            "differences": side_by_side.differences(variants, "ordering"),
            "key_stages": key_stages,
        }
        page = Page(f"Timing: {loaded.title}", answer, sections, warnings)
        return job.finish(page, {"orderings": found, "seed": job.seed, "engine": engine}, tables)


def _harvest_to_move(scenario: Scenario, name: str | None) -> Tally:
    harvests = {tally.name: tally for tally in scenario.tallies if tally.is_harvest}
    if name is not None:
        return harvests[require("harvest", name, harvests)]
    if not harvests:
        raise InputError("it has no harvest to move. Add one, or name events with --reorder.")
    path = mean_path(scenario)
    taking = {t.name for t in harvests.values() if path.series(t.population, t.label).any()}
    return max(harvests.values(), key=lambda t: (t.name in taking, t.lethal))


def _moved(calendar: _Calendar, name: str) -> list[_Calendar]:
    (event,) = (e for e in calendar if e["name"] == name)
    others = [e for e in calendar if e is not event]
    return [[*others[:i], event, *others[i:]] for i in range(len(calendar))]


def _reordered(calendar: _Calendar, names: Sequence[str]) -> list[_Calendar]:
    known = [event["name"] for event in calendar]
    with at("reorder"):
        slots = sorted({known.index(require("event", name, known)) for name in names})
        if len(slots) < 2:
            raise InputError("name at least two events, joined by commas.")
        limits.enforce(
            math.factorial(len(slots)), _MOST_ORDERINGS, "orderings", "Name fewer events."
        )
    swaps = (dict(zip(slots, order, strict=True)) for order in permutations(slots))
    return [[calendar[swap.get(i, i)] for i in range(len(calendar))] for swap in swaps]


def _for_every_ordering(outcomes: pd.DataFrame, sources: Mapping[str, str]) -> pd.DataFrame:
    """Give each ordering the rows of the equivalent one that was worked out."""
    rows = dict(iter(outcomes.groupby("ordering")))
    copies = [rows[source].assign(ordering=name) for name, source in sources.items()]
    return pd.concat(copies, ignore_index=True)


def _equivalence_notes(
    variants: Mapping[str, VariantRun],
    events: Mapping[str, list[str]],
    rates: Mapping[str, runner.Array],
) -> dict[str, str]:
    """Say which orderings repeat an earlier one, outright or seen from another census."""
    first = next(iter(variants.values())).scenario
    nodes = (
        n
        for e in first.events
        for o in e.operations
        for x in o.expressions
        for n in x.bind({}).walk()
    )
    reads_census = any(isinstance(node, Count) and node.when == "census" for node in nodes)
    but = ", but densities read at the census differ" if reads_census else ""
    rows = len(summary_columns(first))
    unlike: dict[str, runner.Array] = {}  # the equations of the orderings that repeat no other
    cycles: dict[tuple[str, ...], list[str]] = {}
    notes = {}
    for name, variant in variants.items():
        values, order = variant.equations.values[:rows], events[name]
        same = next((o for o in unlike if np.allclose(unlike[o], values, rtol=1e-10)), None)
        start = order.index(min(order))
        rotations = cycles.setdefault((*order[start:], *order[:start]), [])
        turned = next(
            (o for o in rotations if np.allclose(rates[o], rates[name], rtol=1e-10)), None
        )
        rotations.append(name)
        if same:
            notes[name] = f"the same as {same}"
        else:
            unlike[name] = values
            notes[name] = f"the cycle of {turned}, seen from another census{but}" if turned else ""
    return notes


def _first_year(variant: VariantRun, population: str) -> dict[str, Any]:
    stages = variant.scenario.stages[population]
    counts = [variant.equations.series(population, series)[1, 0] for series in (*stages, "offtake")]
    return {"next_census": counts[:-1], "first_offtake": counts[-1]}


def _answer(table: pd.DataFrame, key_stages: pd.DataFrame) -> list[str]:
    compared = [
        rows[measure] for _, rows in table.groupby("population") for measure in ("final", "offtake")
    ]
    compared += [rows["final"] for _, rows in key_stages.groupby(["population", "stages"])]
    swing = max(np.ptp(values) / (values.max() or 1) for values in compared)
    verdict = "hardly matters" if swing < 0.05 else "matters"
    return [
        f"The order of events {verdict} here: it moves a final number or the offtake by up"
        f" to {percent(swing)}.",
        *(
            f"For {population}, lambda {span(rows['lambda'], 5)}, the final number"
            f" {span(rows['final'], 3)},"
            f" the yearly offtake {span(rows['offtake'], 3)}, and the risk"
            f" {span(100 * rows['risk'], 2)}%."
            for population, rows in table.groupby("population", sort=False)
        ),
    ]
