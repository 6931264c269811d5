"""The orderings of a calendar that `timing` tries, and which of them repeat others."""

import math
from collections.abc import Mapping, Sequence
from itertools import permutations

import numpy as np

from aggregate.averaging import mean_path
from aggregate.projection import project
from lifecycle import limits
from lifecycle.errors import InputError, at, require, whole_number
from lifecycle.formula.expressions import Count
from lifecycle.formula.values import Array
from lifecycle.formula_list import nodes_of
from lifecycle.operations import Tally
from lifecycle.runtime import conditions
from lifecycle.runtime.trajectories import OFFTAKE, summary_columns
from lifecycle.scenario import Scenario
from lifecycle.variants.spreading import WAY_OUT, in_parts
from wildharvest._studies.measures import Measure
from wildharvest._studies.paired import VariantRun

_HISTORIES_CHECKED = 16
_MOST_ORDERINGS = 120
SAME_AS = "the same as"


def harvest_to_move(scenario: Scenario, name: str | None) -> Tally:
    harvests = {tally.name: tally for tally in scenario.tallies if tally.is_harvest}
    if name is not None:
        return harvests[require("harvest", name, harvests)]
    if not harvests:
        raise InputError("it has no harvest to move. Add one, or name events with `reorder`.")
    path = mean_path(scenario)
    taking = {t.name for t in harvests.values() if path.series(t.population, t.label).any()}
    return max(harvests.values(), key=lambda t: (t.name in taking, t.lethal))


def with_a_harvest_moved(names: list[str], harvest: str) -> list[list[str]]:
    others = [name for name in names if name != harvest]
    return [[*others[:i], harvest, *others[i:]] for i in range(len(names))]


def in_every_order(known: list[str], names: Sequence[str]) -> list[list[str]]:
    with at("reorder"):
        slots = sorted({known.index(require("event", name, known)) for name in names})
        if len(slots) < 2:
            raise InputError("name at least two events, joined by commas.")
        limits.enforce(
            math.factorial(len(slots)), _MOST_ORDERINGS, "orderings", "Name fewer events."
        )
    swaps = (dict(zip(slots, order, strict=True)) for order in permutations(slots))
    return [[known[swap.get(i, i)] for i in range(len(known))] for swap in swaps]


def spread_out(scenario: Scenario, harvest: Tally, spread: Sequence[float]) -> Scenario:
    places = sorted({whole_number("spread", place, 1) for place in spread})
    with at("spread"):
        if len(places) < 2 or places[-1] > len(scenario.events):
            raise InputError(f"give two or more places from 1 to {len(scenario.events)}.")
        parts = in_parts(scenario, harvest, places)
        _require_same_equations(scenario, parts.together, harvest, parts.names)
        return parts.spread


def _require_same_equations(
    whole: Scenario, together: Scenario, harvest: Tally, parts: Sequence[str]
) -> None:
    """Refuse parts that, one straight after another, do not do what the whole does."""
    years = conditions.draw(whole, 0, range(_HISTORIES_CHECKED))
    one, other = project(whole, years), project(together, years)
    rows = len(summary_columns(whole))
    labels = [tally.label for tally in together.tallies if tally.name in parts]
    taken = sum(other.series(harvest.population, label) for label in labels)
    same_stand = np.allclose(one.values[:rows], other.values[:rows], rtol=1e-7)
    same_take = np.allclose(one.series(harvest.population, harvest.label), taken, rtol=1e-7)
    if not (same_stand and same_take):
        raise InputError(
            f"equal parts of '{harvest.name}' would not add up to the whole, as happens where it"
            f" reads now(), or where each part finds the same individuals eligible. {WAY_OUT}"
        )


def equivalence_notes(
    variants: Mapping[str, VariantRun],
    events: Mapping[str, list[str]],
    rates: Mapping[str, Array],
    outcomes: Sequence[str],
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
    in_all = [Measure(own, name) for own in first.stages for name in ("final", OFFTAKE, "risk")]
    in_all += [Measure("", name) for name in outcomes]
    for name, variant in variants.items():
        paths = [variant.equations.outcome(outcome) for outcome in outcomes]
        values, order = np.array([*variant.equations.values[:rows], *paths]), events[name]
        if not are_alike:
            observed = [variant.samples[measure].observed for measure in in_all]
            values = np.concatenate([*variant.courses.series.values(), *observed], axis=None)
        # The few years that were drawn may all miss the kind in which two orderings differ.
        searched = [variant.samples[measure].searched for measure in in_all]
        values = np.concatenate(
            [values.ravel(), np.min(searched, axis=1), np.max(searched, axis=1)]
        )
        same = next((o for o in unlike if np.allclose(unlike[o], values, rtol=1e-10)), None)
        start = order.index(min(order))
        rotations = cycles.setdefault((*order[start:], *order[:start]), [])
        forgets = variant.scenario.read_too_early
        alike = (o for o in rotations if variants[o].scenario.read_too_early == forgets)
        turned = next((o for o in alike if np.allclose(rates[o], rates[name], rtol=1e-10)), None)
        rotations.append(name)
        if same:
            notes[name] = f"{SAME_AS} {same}"
        else:
            unlike[name] = values
            notes[name] = f"the cycle of {turned}, seen from another census{but}" if turned else ""
    return notes
