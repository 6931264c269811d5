"""`timing`: how far does the answer rest on the order of events?"""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from abm.ensemble import Engine
from aggregate.averaging import mean_path
from lifecycle import limits
from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, at, listed, require, whole_number
from lifecycle.formula.expressions import Count
from lifecycle.formula.values import Array
from lifecycle.formula_list import nodes_of
from lifecycle.operations import Tally
from lifecycle.runtime.trajectories import OFFTAKE, summary_columns
from lifecycle.scenario import Scenario
from lifecycle.variants.editing import reordered
from lifecycle.variants.equivalent_orders import first_equivalents
from wildharvest._commands.finishing import finish
from wildharvest._commands.timing import best_time, page as report
from wildharvest._commands.timing.result import TimingResult
from wildharvest._commands.timing.spreading import spread_out
from wildharvest._execution.job import Job, Out
from wildharvest._studies import (
    advice,
    arguments,
    growth_rate,
    outcome_arguments,
    runner,
    side_by_side,
    yields,
)
from wildharvest._studies.side_by_side import VariantRun

_MOST_ORDERINGS = 120
_SAME = "the same as"


def timing(
    scenario: Source,
    *,
    harvest: str | None = None,
    reorder: Sequence[str] | None = None,
    spread: Sequence[float] | None = None,
    outcome: str | Sequence[str] | None = None,
    stages: str | Sequence[str] | None = None,
    floor: float | None = None,
    set: Mapping[str, Any] | None = None,
    years: int | None = None,
    scale: float | None = None,
    replicates: int = 1000,
    seed: int | None = None,
    engine: Engine | None = None,
    agents_from: str | Sequence[str] | None = None,
    classes: Mapping[str, type] | None = None,
    jobs: int | None = None,
    out: Out = None,
    resume: bool = False,
    cluster: str | None = None,
) -> TimingResult:
    """Move a harvest through every place in the calendar, or reorder chosen events.

    Args:
        harvest: The harvest to move; by default, the first lethal one that takes anything.
        reorder: Events to try in every order, in place of moving a harvest.
        spread: Places, counted from 1, over which to try the harvest in equal parts as well.
        outcome: Outcomes to compare too, by their yearly means.

    Orderings that differ only in events which commute are worked out once, and share their numbers.
    The other arguments are as in `run`. The result has `orderings` and the tables `timing`, `means`
    and `differences`.
    """
    loaded = load(scenario, set=set, years=years, scale=scale)
    with at(loaded.name):
        if loaded.is_logistic:
            raise InputError(
                "a continuous scenario has no calendar. Give h_l a schedule, and use compare."
            )
        names = [event.name for event in loaded.events]
        if reorder:
            arguments.refuse_unused(
                "`reorder` tries the events that it names, and moves no other. Leave one out.",
                harvest=harvest,
                spread=spread,
            )
        moved = None if reorder else _harvest_to_move(loaded, harvest)
        orders = _moved(names, moved.name) if moved else _reordered(names, reorder or [])
        firsts = list(range(len(orders)))  # a class may make any event matter to any other
        if not classes:
            firsts = first_equivalents(loaded, orders, [moved.name] if moved else reorder or [])
        distinct = {_label(first): reordered(loaded, orders[first]) for first in sorted({*firsts})}
        if moved and spread is not None and len(spread):
            in_parts = distinct[_label(len(orders))] = _in_parts(loaded, moved, spread)
            firsts.append(len(orders))
            orders.append([event.name for event in in_parts.events])
    events = {_label(place): order for place, order in enumerate(orders)}
    sources = {_label(place): _label(first) for place, first in enumerate(firsts)}
    simulation = arguments.simulation(engine, agents_from, classes, loaded)
    replicates = arguments.replicate_count(replicates, loaded)
    measures = outcome_arguments.measures(outcome, stages, floor, *distinct.values())
    asked, measures = measures.outcomes, yields.with_yields(measures, loaded)
    moving = [moved.name] if moved else list(dict.fromkeys(reorder or []))
    beyond = advice.beyond_their_yields(loaded, simulation)
    options = {"orders": orders, "replicates": replicates, **simulation.options, **measures.options}
    with Job("timing", loaded, options, out, seed, jobs, resume, cluster) as job:
        computed = side_by_side.read_all(job, distinct, simulation, replicates, measures)
        variants = {name: computed[source] for name, source in sources.items()}
        table = _for_every_ordering(side_by_side.outcomes(computed, "ordering"), sources)
        rates = {name: rows.to_numpy() for name, rows in table.groupby("ordering")["lambda"]}
        notes = _equivalence_notes(variants, events, rates, are_alike=not beyond)
        listing = pd.DataFrame(
            [(name, " > ".join(order), notes[name]) for name, order in events.items()],
            columns=["ordering", "events", "note"],
        )
        population = moved.population if moved else next(iter(loaded.stages))
        result = TimingResult(
            scenario=loaded,
            orderings=[
                row
                | {"events": events[row["ordering"]], "note": notes[row["ordering"]]}
                | _first_year(variants[row["ordering"]], population)
                for row in table[table["population"] == population].to_dict("records")
            ],
            seed=job.seed,
            engine=simulation.engine,
            timing=listing.merge(table),
            means=side_by_side.means(variants, "ordering"),
            differences=side_by_side.differences(variants, "ordering"),
            key_stages=side_by_side.key_stages(variants, "ordering"),
        )
        warnings = _read_too_early({name: one.scenario for name, one in variants.items()})
        warnings += advice.on_scenario(loaded, managing=True) + growth_rate.on_lambda(loaded)
        warnings += advice.on_counts(loaded, simulation)
        differ = best_time.clearly_differ(computed)
        may_take = differ or classes
        if moved and not may_take and not any(_takes_any(one, moved) for one in computed.values()):
            warnings.insert(
                0,
                f"'{moved.name}' takes nothing, so its timing cannot matter. Check its"
                " rate and its schedule.",
            )
        cycles = {name: variant for name, variant in variants.items() if not notes[name]}
        harvest_is = asked[0] if asked else _yield_of(loaded, moving, measures.outcomes)
        details = report.Details(
            moving,
            {n: v.courses for n, v in variants.items() if not notes[n].startswith(_SAME)},
            best_time.leaders(cycles, population, harvest_is, are_alike=not beyond),
            differ,
            beyond,
            replicates,
            measures,
        )
        return finish(job, result, partial(report.page, details), warnings)


def _label(place: int) -> str:
    return f"order {place + 1}"


def _yield_of(scenario: Scenario, events: Sequence[str], outcomes: Sequence[str]) -> str:
    """Return the measure of what these events harvest."""
    series = [name for tally, name in yields.series_of(scenario).items() if tally.name in events]
    return next((name for name in series if name in outcomes), OFFTAKE)


def _read_too_early(orderings: Mapping[str, Scenario]) -> list[str]:
    """Warn of the orderings in which a harvest comes after an event that should feel it."""
    where: dict[tuple[str, str, str], list[str]] = {}
    for name, scenario in orderings.items():
        for pair in scenario.read_too_early:
            where.setdefault(pair, []).append(name)
    return [
        f"In {listed(names)}, '{harvest}' comes after '{reader}', so {function}({harvest}) is 0"
        f" there and the harvest seems to cost nothing. {function}() forgets at each census. If the"
        " harm lasts into the next year, keep it in a variable or a trait."
        for (function, harvest, reader), names in where.items()
    ]


def _in_parts(scenario: Scenario, harvest: Tally, spread: Sequence[float]) -> Scenario:
    places = sorted({whole_number("spread", place, 1) for place in spread})
    with at("spread"):
        if len(places) < 2 or places[-1] > len(scenario.events):
            raise InputError(f"give two or more places from 1 to {len(scenario.events)}.")
        return spread_out(scenario, harvest, places)


def _takes_any(variant: VariantRun, harvest: Tally) -> bool:
    if harvest not in variant.scenario.tallies:  # it was spread into parts
        return False
    column = harvest.population, harvest.label
    if variant.equations.series(*column).any():
        return True
    return bool(runner.through_many_years(variant.scenario, 0).series(*column).any())


def _harvest_to_move(scenario: Scenario, name: str | None) -> Tally:
    harvests = {tally.name: tally for tally in scenario.tallies if tally.is_harvest}
    if name is not None:
        return harvests[require("harvest", name, harvests)]
    if not harvests:
        raise InputError("it has no harvest to move. Add one, or name events with `reorder`.")
    path = mean_path(scenario)
    taking = {t.name for t in harvests.values() if path.series(t.population, t.label).any()}
    return max(harvests.values(), key=lambda t: (t.name in taking, t.lethal))


def _moved(names: list[str], harvest: str) -> list[list[str]]:
    others = [name for name in names if name != harvest]
    return [[*others[:i], harvest, *others[i:]] for i in range(len(names))]


def _reordered(known: list[str], names: Sequence[str]) -> list[list[str]]:
    with at("reorder"):
        slots = sorted({known.index(require("event", name, known)) for name in names})
        if len(slots) < 2:
            raise InputError("name at least two events, joined by commas.")
        limits.enforce(
            math.factorial(len(slots)), _MOST_ORDERINGS, "orderings", "Name fewer events."
        )
    swaps = (dict(zip(slots, order, strict=True)) for order in permutations(slots))
    return [[known[swap.get(i, i)] for i in range(len(known))] for swap in swaps]


def _for_every_ordering(outcomes: pd.DataFrame, sources: Mapping[str, str]) -> pd.DataFrame:
    """Give each ordering the rows of the equivalent one that was worked out."""
    rows = dict(iter(outcomes.groupby("ordering")))
    copies = [rows[source].assign(ordering=name) for name, source in sources.items()]
    return pd.concat(copies, ignore_index=True)


def _equivalence_notes(
    variants: Mapping[str, VariantRun],
    events: Mapping[str, list[str]],
    rates: Mapping[str, Array],
    *,
    are_alike: bool,
) -> dict[str, str]:
    """Say which orderings repeat an earlier one, outright or seen from another census.

    Unless individuals `are_alike`, the equations may miss a difference, so the individuals decide.
    """
    first = next(iter(variants.values())).scenario
    nodes = nodes_of(first.dynamics())
    reads_census = any(isinstance(node, Count) and node.when == "census" for node in nodes)
    but = ", but densities read at the census differ" if reads_census else ""
    rows = len(summary_columns(first))
    unlike: dict[str, Array] = {}  # the courses of the orderings that repeat no other
    cycles: dict[tuple[str, ...], list[str]] = {}
    notes = {}
    for name, variant in variants.items():
        outcomes = [variant.equations.outcome(outcome) for outcome in variant.outcomes]
        values, order = np.array([*variant.equations.values[:rows], *outcomes]), events[name]
        if not are_alike:
            values = np.array([*variant.courses.series.values()])
        # The few years that were drawn may all miss the kind in which two orderings differ.
        values = np.concatenate([values.ravel(), variant.lowest.ravel(), variant.highest.ravel()])
        same = next((o for o in unlike if np.allclose(unlike[o], values, rtol=1e-10)), None)
        start = order.index(min(order))
        rotations = cycles.setdefault((*order[start:], *order[:start]), [])
        forgets = variant.scenario.read_too_early
        alike = (o for o in rotations if variants[o].scenario.read_too_early == forgets)
        turned = next((o for o in alike if np.allclose(rates[o], rates[name], rtol=1e-10)), None)
        rotations.append(name)
        if same:
            notes[name] = f"{_SAME} {same}"
        else:
            unlike[name] = values
            notes[name] = f"the cycle of {turned}, seen from another census{but}" if turned else ""
    return notes


def _first_year(variant: VariantRun, population: str) -> dict[str, Any]:
    stages = variant.scenario.stages[population]
    counts = [variant.equations.series(population, series)[1, 0] for series in (*stages, "offtake")]
    return {"next_census": counts[:-1], "first_offtake": counts[-1]}
