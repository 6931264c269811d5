"""A scenario in tables and words, for `show` and for the end of every report."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from lifecycle.compile import schedules
from lifecycle.file.schema import (
    Draw,
    EventTable,
    Harvest,
    ParameterTable,
    PopulationTable,
    Sourced,
)
from lifecycle.formula.expressions import Constant
from lifecycle.runtime.context import Context
from lifecycle.scenario import Scenario
from wildharvest._rendering.page import Section, number

_LISTED = 8
_LOGISTIC = (
    "Growth and harvest go on all year: dx/dt = r x (1 - x/k) - h_l x, where the growth rate r"
    " moves towards r_e - alpha h_n - beta h_l with a lag of tau years. As individuals, each plant"
    " holds one of k sites, and the year is cut into {} steps."
)


def extent(scenario: Scenario) -> str:
    return (
        f"{scenario.years} {scenario.document.step}s, area {number(scenario.area)}"
        f" ({scenario.document.area_unit})"
    )


def logistic_text(scenario: Scenario) -> str:
    return _LOGISTIC.format(scenario.steps_per_year)


def traits(scenario: Scenario) -> pd.DataFrame:
    keys = ("value", "start", "birth", "average")
    rows = [
        (
            population,
            name,
            *("" if (rule := getattr(trait, key)) is None else _rates(rule) for key in keys),
        )
        for population, table in scenario.layout.populations.items()
        for name, trait in table.traits.items()
    ]
    return _without_empty(pd.DataFrame(rows, columns=["population", "trait", *keys]))


def life_cycle(scenario: Scenario) -> pd.DataFrame:
    start = iter(Context(scenario).start(rounded=True)[:, 0])
    rows = [
        (name, table.kind, stage, _size(table, i), int(next(start)))
        for name, table in scenario.layout.populations.items()
        for i, stage in enumerate(table.stages)
    ]
    table = pd.DataFrame(rows, columns=["population", "kind", "stage", "size", "start"])
    return _without_empty(table)


def calendar(scenario: Scenario) -> pd.DataFrame:
    rows = [
        (order, event.season or "", event.name, _action(event), _when(event))
        for order, event in enumerate(scenario.document.calendar, start=1)
    ]
    return _without_empty(pd.DataFrame(rows, columns=["order", "season", "event", "does", "when"]))


def parameters(scenario: Scenario) -> pd.DataFrame:
    rows = [
        (name, _value(scenario, name, table), table.basis or "", table.note)
        for name, table in scenario.document.parameters.items()
    ]
    return _without_empty(pd.DataFrame(rows, columns=["parameter", "value", "basis", "note"]))


def year_kinds(scenario: Scenario) -> pd.DataFrame:
    rows = [
        (name, kind.weight, _rates(kind.next or {}), _rates(kind.set), kind.note)
        for name, kind in scenario.document.year_kinds.items()
    ]
    return _without_empty(pd.DataFrame(rows, columns=["kind", "weight", "next", "sets", "note"]))


def assumptions(scenario: Scenario) -> pd.DataFrame:
    rows = [(what, part.note) for what, part in _sourced(scenario) if part.basis == "assumed"]
    return pd.DataFrame(rows, columns=["assumed", "note"])


def sections(scenario: Scenario, *, brief: bool = False) -> list[Section]:
    """Return what a reader needs in order to know what was modelled."""
    document = scenario.document
    about = [document.description, document.source and f"Source: {document.source}."]
    about += [f"{t.note.rstrip('.')}." for t in document.populations.values() if t.note]
    found = [
        Section("Life cycle", " ".join(about).strip(), table=life_cycle(scenario), brief=brief)
    ]
    if scenario.is_logistic:
        found.append(Section("Calendar", logistic_text(scenario), brief=brief))
    else:
        text = "One year, from the census. Recruits join at the next census unless marked."
        found.append(Section("Calendar", text, table=calendar(scenario), brief=brief))
    for title, table in (
        ("Kinds of year", year_kinds(scenario)),
        ("Traits", traits(scenario)),
        ("Parameters", parameters(scenario)),
        ("Assumptions", assumptions(scenario)),
    ):
        if len(table):
            found.append(Section(title, table=table, brief=brief))
    return found


def _sourced(scenario: Scenario) -> Iterator[tuple[str, Sourced]]:
    document = scenario.document
    for name, table in document.parameters.items():
        yield f"{name} = {_value(scenario, name, table)}", table
    yield from ((f"population {name}", table) for name, table in document.populations.items())
    yield from (
        (f"trait {n}", t) for p in document.populations.values() for n, t in p.traits.items()
    )
    yield from ((f"{name} years", kind) for name, kind in document.year_kinds.items())
    yield from ((event.name, event) for event in document.calendar)


def _without_empty(table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[:, (table != "").any() | table.empty]


def _size(table: PopulationTable, stage: int) -> str:
    if table.sizes is None or (stage := stage + len(table.sizes.limits) - len(table.stages)) < 0:
        return ""
    low, *high = table.sizes.limits[stage : stage + 2]
    unit = table.sizes.unit
    return (f"{low:g} to {high[0]:g} {unit}" if high else f"{low:g} {unit} or more").strip()


def _value(scenario: Scenario, name: str, table: ParameterTable) -> str:
    parts = []
    if table.values:
        shown = ", ".join(number(value) for value in table.values[:_LISTED])
        more = f", ... ({len(table.values)} values)" if len(table.values) > _LISTED else ""
        parts.append(f"{shown}{more}, each for {table.each_lasts:g} years, then {table.then}")
    elif table.value is not None:
        parts.append(_rates(table.value))
        worked = scenario.bound(name)
        if table.value not in ("inf", "-inf") and isinstance(table.value, str):
            parts[0] += f" = {number(worked.value)}" if isinstance(worked, Constant) else ""
    for draw, when in ((table.each_replicate, "replicate"), (table.each_year, "year")):
        if draw:
            parts.append(f"drawn each {when} ({_draw(draw)})")
    if table.is_timed:
        parts.append(f"{schedules.describe(table)}, otherwise {table.otherwise}")
    return ", ".join(parts)


def _draw(draw: Draw) -> str:
    spread = f"{draw.low} to {draw.high}" if draw.sd is None else f"sd {draw.sd}"
    return f"{draw.distribution}, {spread}"


def _rates(rates: Any) -> str:
    if isinstance(rates, Mapping):
        return "; ".join(
            f"{name} to {' or '.join(f'{to} ({_rates(p)})' for to, p in rate.items())}"
            if isinstance(rate, Mapping)
            else f"{name} {_rates(rate)}"
            for name, rate in rates.items()
        )
    if isinstance(rates, list):
        if rates and isinstance(rates[0], list):
            rows = "; ".join(" ".join(map(_rates, row)) for row in rates)
            return f"[{rows}]" if len(rates) <= _LISTED else f"a {len(rates)}-stage matrix"
        return ", ".join(map(_rates, rates))
    return rates if isinstance(rates, str) else f"{rates:.6g}"


def _action(event: EventTable) -> str:
    if event.harvest:
        return _harvest(event.harvest)
    if event.logistic:
        return f"logistic growth at rate {event.logistic.rate} to {event.logistic.capacity}"
    joining = " (young join at once)" if event.join == "now" else ""
    return f"{event.action}: {_rates(getattr(event, event.action))}{joining}"


def _harvest(harvest: Harvest) -> str:
    named = list(harvest.share) if isinstance(harvest.share, Mapping) else ["all stages"]
    who = ", ".join(harvest.stages or named)
    who += "" if harvest.who == "all" else f" ({harvest.who} only)"
    rule = f"{harvest.rule} {_rates(getattr(harvest, harvest.rule))}"
    choices = ((key, getattr(harvest, key)) for key in ("eligible", "rank", "amount"))
    rule += "".join(f", {key} {_rates(formula)}" for key, formula in choices if formula is not None)
    return f"{'lethal' if harvest.lethal else 'non-lethal'} harvest of {who}, by {rule}"


def _when(event: EventTable) -> str:
    timing = schedules.describe(event.harvest) if event.harvest else ""
    kinds = f"in {' or '.join(event.only_in)} years" if event.only_in else ""
    return ", ".join(filter(None, (timing, kinds, f"if {event.when}" * (event.when != 1))))
