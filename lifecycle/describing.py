"""What a scenario's file says, as rows of plain words."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from lifecycle.compile import schedules
from lifecycle.file.schema import (
    Draw,
    EventTable,
    Harvest,
    PopulationTable,
    Sourced,
)
from lifecycle.formula.expressions import Constant
from lifecycle.formula.geometry import Rectangle
from lifecycle.numbers import counted, number
from lifecycle.runtime.context import Context
from lifecycle.scenario import Scenario

_LISTED = 8


class Rows(NamedTuple):
    headings: list[str]
    rows: list[tuple[object, ...]]


def life_cycle(scenario: Scenario) -> Rows:
    start = iter(Context(scenario).start(rounded=True)[:, 0])
    return Rows(
        ["population", "kind", "stage", "size", "start"],
        [
            (name, table.kind, stage, _size(table, i), int(next(start)))
            for name, table in scenario.layout.populations.items()
            for i, stage in enumerate(table.stages)
        ],
    )


def population_notes(scenario: Scenario) -> list[str]:
    return [table.note for table in scenario.document.populations.values() if table.note]


def traits(scenario: Scenario) -> Rows:
    keys = ("value", "start", "birth", "average")
    rows: list[tuple[object, ...]] = []
    for population, table in scenario.layout.populations.items():
        for name, trait in table.traits.items():
            rules = [getattr(trait, key) for key in keys]
            shown = ["" if rule is None else rates(rule) for rule in rules]
            if trait.mesh:
                shown[-1] = f"none: on a mesh from {trait.mesh.low:g} to {trait.mesh.high:g}"
            rows.append((population, name, *shown))
    return Rows(["population", "trait", *keys], rows)


def calendar(scenario: Scenario) -> Rows:
    return Rows(
        ["order", "season", "event", "does", "when"],
        [
            (order, event.season or "", event.name, _action(event), _when(event))
            for order, event in enumerate(scenario.document.calendar, start=1)
        ],
    )


def parameters(scenario: Scenario) -> Rows:
    return Rows(
        ["parameter", "label", "value", "unit", "basis", "note"],
        [
            (name, t.label, parameter_value(scenario, name), t.unit, t.basis or "", t.note)
            for name, t in scenario.document.parameters.items()
        ],
    )


def plain_numbers(scenario: Scenario) -> dict[str, tuple[float, float | None, float | None]]:
    """Return each parameter that is written as a number, with any bounds that are numbers too."""
    found = {}
    for name, table in scenario.document.parameters.items():
        if isinstance(table.value, int | float):
            low, high = (None if isinstance(e, str) else e for e in table.within or (None, None))
            found[name] = (float(table.value), low, high)
    return found


def places(scenario: Scenario) -> Rows:
    rows: list[tuple[object, ...]] = []
    for name, place in scenario.places.items():
        if isinstance(place, Rectangle):
            x, y = (" to ".join(dict.fromkeys(map(number, span))) for span in (place.x, place.y))
            rows.append((name, f"x {x}, y {y}"))
        else:
            rows.append((name, " to ".join(f"({number(x)}, {number(y)})" for x, y in place.points)))
    return Rows(["place", "where (m)"], rows)


def year_kinds(scenario: Scenario) -> Rows:
    return Rows(
        ["kind", "weight", "next", "sets", "note"],
        [
            (name, rates(kind.weight), rates(kind.next or {}), rates(kind.set), kind.note)
            for name, kind in scenario.document.year_kinds.items()
        ],
    )


def variables(scenario: Scenario) -> Rows:
    return Rows(
        ["variable", "start", "note"],
        [(name, rates(t.start), t.note) for name, t in scenario.document.variables.items()],
    )


def outcomes(scenario: Scenario) -> Rows:
    tables = {name: scenario.document.outcomes[name] for name in scenario.outcomes}
    return Rows(
        ["outcome", "is", "unit", "note"],
        [(name, " ".join(rates(t.value).split()), t.unit, t.note) for name, t in tables.items()],
    )


def factors(scenario: Scenario) -> Rows:
    return Rows(
        ["factor", "levels"],
        [(name, rates(list(levels))) for name, levels in scenario.document.factors.items()],
    )


def assumptions(scenario: Scenario) -> Rows:
    return Rows(
        ["assumed", "note"],
        [(what, part.note) for what, part in _sourced(scenario) if part.basis == "assumed"],
    )


def _sourced(scenario: Scenario) -> Iterator[tuple[str, Sourced]]:
    document = scenario.document
    for name, table in document.parameters.items():
        yield f"{name} = {parameter_value(scenario, name)}", table
    yield from ((f"population {name}", table) for name, table in document.populations.items())
    yield from (
        (f"trait {n}", t) for p in document.populations.values() for n, t in p.traits.items()
    )
    yield from ((f"{name} years", kind) for name, kind in document.year_kinds.items())
    yield from ((f"variable {name}", table) for name, table in document.variables.items())
    yield from ((f"outcome {name}", document.outcomes[name]) for name in scenario.outcomes)
    yield from ((event.name, event) for event in document.calendar)


def _size(table: PopulationTable, stage: int) -> str:
    if table.sizes is None or (stage := stage + len(table.sizes.limits) - len(table.stages)) < 0:
        return ""
    low, *high = table.sizes.limits[stage : stage + 2]
    unit = table.sizes.unit
    return (f"{low:g} to {high[0]:g} {unit}" if high else f"{low:g} {unit} or more").strip()


def parameter_value(scenario: Scenario, name: str) -> str:
    """Write a parameter's value, with any schedule or draw."""
    table = scenario.document.parameters[name]
    parts = []
    if table.values:
        shown = ", ".join(number(value) for value in table.values[:_LISTED])
        more = f", ... ({len(table.values)} values)" if len(table.values) > _LISTED else ""
        spell = counted(table.each_lasts, scenario.step)
        parts.append(f"{shown}{more}, each for {spell}, then {table.then}")
    elif table.value is not None:
        parts.append(rates(table.value))
        worked = scenario.bound(name)
        if table.value not in ("inf", "-inf") and isinstance(table.value, str):
            parts[0] += f" = {number(float(worked.value))}" if isinstance(worked, Constant) else ""
    is_drawn, posterior = scenario.document.uncertainty, scenario.document.posterior
    if is_drawn and posterior and table.posterior:
        low, high = np.quantile(posterior.draws[name], [0.025, 0.975])
        parts.append(f"with a posterior (95% of it from {number(low, 3)} to {number(high, 3)})")
    for draw, when in ((is_drawn and table.each_replicate, "replicate"), (table.each_year, "year")):
        if draw:
            parts.append(f"drawn each {when} ({_draw(draw)})")
    if not parts and table.each_replicate:  # a uniform draw that is held
        parts.append(f"the middle of {table.each_replicate.low} to {table.each_replicate.high}")
    if table.is_timed:
        parts.append(f"{schedules.describe(table)}, otherwise {table.otherwise}")
    return ", ".join(parts)


def _draw(draw: Draw) -> str:
    spread = f"{draw.low} to {draw.high}" if draw.sd is None else f"sd {draw.sd}"
    following = f", following {draw.follows} at {draw.correlation}" * (draw.follows is not None)
    return f"{draw.distribution}, {spread}{following}"


def rates(given: Any) -> str:
    """Write a rate, or a list or table of them."""
    if isinstance(given, Mapping):
        return "; ".join(
            f"{name} to {' or '.join(f'{to} ({rates(p)})' for to, p in rate.items())}"
            if isinstance(rate, Mapping)
            else f"{name} {rates(rate)}"
            for name, rate in given.items()
        )
    if isinstance(given, list):
        if given and isinstance(given[0], list):
            rows = "; ".join(" ".join(map(rates, row)) for row in given)
            return f"[{rows}]" if len(given) <= _LISTED else f"a {len(given)}-stage matrix"
        return ", ".join(map(rates, given))
    return given if isinstance(given, str) else f"{given:.6g}"


def _action(event: EventTable) -> str:
    if event.dispersal is None:
        return _main_action(event)
    kernel = event.dispersal.model_dump(exclude_none=True, exclude={"kernel"})
    return f"{_main_action(event)}; dispersal: {event.dispersal.kernel} {rates(kernel)}".strip()


def _main_action(event: EventTable) -> str:
    if event.carry:
        carry = event.carry
        numbers = carry.model_dump(include={"reach", "find", "capacity", "eaten"})
        to = f" to {carry.to}" if carry.to else ""
        return f"{', '.join(carry.by)} carry {', '.join(carry.seeds)}{to}: {rates(numbers)}"
    if event.harvest:
        return _harvest(event.harvest)
    if event.update:
        return "update: " + "; ".join(f"{k} = {rates(v)}" for k, v in event.update.items())
    if event.logistic:
        return f"logistic growth at rate {event.logistic.rate} to {event.logistic.capacity}"
    joining = " (young join at once)" if event.join == "now" else ""
    return f"{event.action}: {rates(getattr(event, event.action))}{joining}"


def _harvest(harvest: Harvest) -> str:
    named = list(harvest.share) if isinstance(harvest.share, Mapping) else ["all stages"]
    who = ", ".join(harvest.stages or named)
    who += "" if harvest.who == "all" else f" ({harvest.who} only)"
    rule = f"{harvest.rule}: {rates(getattr(harvest, harvest.rule))}"
    choices = (
        (key, getattr(harvest, key)) for key in ("eligible", "rank", "amount", "seed_trees_apart")
    )
    rule += "".join(f", {key} {rates(formula)}" for key, formula in choices if formula is not None)
    return f"{'lethal' if harvest.lethal else 'non-lethal'} harvest of {who}, by {rule}"


def _when(event: EventTable) -> str:
    timing = schedules.describe(event.harvest) if event.harvest else ""
    kinds = f"in {' or '.join(event.only_in)} years" if event.only_in else ""
    condition = "" if event.when == 1 else f"if {event.when}"
    return ", ".join(filter(None, (timing, kinds, condition)))
