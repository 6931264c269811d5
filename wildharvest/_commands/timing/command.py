"""`timing`: how far does the answer rest on the order of events?"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from lifecycle.compile.resolving import Source
from lifecycle.errors import InputError, at, listed
from lifecycle.operations import Tally
from lifecycle.runtime.trajectories import OFFTAKE
from lifecycle.scenario import Scenario
from lifecycle.variants.editing import reordered
from lifecycle.variants.equivalent_orders import first_equivalents
from wildharvest._commands.finishing import finish
from wildharvest._commands.timing import best_time, orderings, page as report
from wildharvest._commands.timing.result import TimingResult
from wildharvest._studies import arguments, outcome_arguments, runner, side_by_side, yields
from wildharvest._studies.cautions.caution import serious
from wildharvest._studies.cautions.checks import cautions_on
from wildharvest._studies.cautions.situation import Situation
from wildharvest._studies.options import (
    Options,
    choose_simulation,
    load_scenario,
    replicate_count,
    start_job,
)
from wildharvest._studies.paired import PairedStudy, VariantRun


def timing(
    scenario: Source,
    *,
    harvest: str | None = None,
    reorder: Sequence[str] | None = None,
    spread: Sequence[float] | None = None,
    outcome: str | Sequence[str] | None = None,
    stages: str | Sequence[str] | None = None,
    floor: float | None = None,
    replicates: int = 1000,
    **options: Unpack[Options],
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
    loaded = load_scenario(scenario, options)
    with at(loaded.name):
        if loaded.is_logistic:
            raise InputError(
                "a continuous scenario has no calendar. Give h_l a schedule, and use compare."
            )
        if spread is not None and np.ndim(spread) != 1:
            raise InputError("`spread`: give a list of places in the calendar, as in [1, 3].")
        names = [event.name for event in loaded.events]
        if reorder:
            arguments.refuse_unused(
                "`reorder` tries the events that it names, and moves no other. Leave one out.",
                harvest=harvest,
                spread=spread,
            )
        moved = None if reorder else orderings.harvest_to_move(loaded, harvest)
        orders = (
            orderings.with_a_harvest_moved(names, moved.name)
            if moved
            else orderings.in_every_order(names, reorder or [])
        )
        firsts = list(range(len(orders)))  # a class may make any event matter to any other
        if not (options.get("classes") or options.get("model")):
            firsts = first_equivalents(loaded, orders, [moved.name] if moved else reorder or [])
        distinct = {_label(first): reordered(loaded, orders[first]) for first in sorted({*firsts})}
        if moved and spread is not None and len(spread):
            if options.get("model"):
                raise InputError(
                    "`spread` cuts a harvest into parts with new names, which a `model` would take"
                    " for whole harvests. Write the parts in the calendar, and use compare."
                )
            in_parts = distinct[_label(len(orders))] = orderings.spread_out(loaded, moved, spread)
            firsts.append(len(orders))
            orders.append([event.name for event in in_parts.events])
    events = {_label(place): order for place, order in enumerate(orders)}
    sources = {_label(place): _label(first) for place, first in enumerate(firsts)}
    simulation = choose_simulation(options, loaded)
    replicates = replicate_count(replicates, loaded)
    measures = outcome_arguments.measures(outcome, stages, floor, *distinct.values())
    asked, measures = measures.outcomes, yields.with_yields(measures, loaded)
    moving = [moved.name] if moved else list(dict.fromkeys(reorder or []))
    beyond = simulation.why_not_the_equations(loaded, for_yields=True)
    decisive = {
        "orders": orders,
        "replicates": replicates,
        **simulation.options,
        **measures.options,
    }
    with start_job("timing", loaded, decisive, options) as job:
        study = PairedStudy(simulation, replicates, measures.terms, measures.outcomes)
        computed = dict(zip(distinct, study.run(job, list(distinct.values())), strict=True))
        variants = {name: computed[source] for name, source in sources.items()}
        table = side_by_side.outcomes(variants, "ordering", measures.outcomes)
        rates = {name: rows.to_numpy() for name, rows in table.groupby("ordering")["lambda"]}
        notes = orderings.equivalence_notes(
            variants, events, rates, measures.outcomes, are_alike=not beyond
        )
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
            means=side_by_side.means(variants, "ordering", measures.outcomes),
            differences=side_by_side.differences(variants, "ordering", measures.outcomes),
            key_stages=side_by_side.key_stages(variants, "ordering"),
        )
        effect = best_time.effect_of_order(computed, measures.outcomes, are_alike=not beyond)
        warnings = _read_too_early({name: one.scenario for name, one in variants.items()})
        may_take = effect.matters or simulation.has_own_code
        if moved and not may_take and not any(_takes_any(one, moved) for one in computed.values()):
            warnings.insert(
                0,
                f"'{moved.name}' takes nothing, so its timing cannot matter. Check its"
                " rate and its schedule.",
            )
        situation = Situation(loaded, simulation, guides_a_harvest=True, gives_lambda=True)
        cautions = [*map(serious, warnings), *cautions_on(situation)]
        cycles = {name: variant for name, variant in variants.items() if not notes[name]}
        harvest_is = asked[0] if asked else _yield_of(loaded, moving, measures.outcomes)
        leaders = best_time.leaders(cycles, population, harvest_is, are_alike=not beyond)
        advised = Situation(cycles[leaders.named[0]].scenario, simulation, is_advised=True)
        details = report.Details(
            moving,
            {
                n: v.courses
                for n, v in variants.items()
                if not notes[n].startswith(orderings.SAME_AS)
            },
            leaders,
            effect,
            len(cycles),
            beyond,
            replicates,
            measures,
            advised.unsustained,
        )
        return finish(job, result, partial(report.page, details), cautions)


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


def _takes_any(variant: VariantRun, harvest: Tally) -> bool:
    if harvest not in variant.scenario.tallies:  # it was spread into parts
        return False
    column = harvest.population, harvest.label
    if variant.equations.series(*column).any():
        return True
    return bool(runner.through_many_years(variant.scenario, 0).series(*column).any())


def _first_year(variant: VariantRun, population: str) -> dict[str, Any]:
    stages = variant.scenario.stages[population]
    counts = [variant.equations.series(population, series)[1, 0] for series in (*stages, "offtake")]
    return {"next_census": counts[:-1], "first_offtake": counts[-1]}
