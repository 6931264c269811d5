"""A scenario's harvests in words: what each takes, and a setting of one as advice."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from lifecycle import describing, stage_words
from lifecycle.compile import schedules
from lifecycle.compile.harvests import harvested_stages, population_of
from lifecycle.errors import listed
from lifecycle.file.schema import EventTable, Harvest
from lifecycle.formula_list import parameters_in, with_records_read
from lifecycle.numbers import counted, number
from lifecycle.scenario import Scenario
from lifecycle.summarising import fixed, in_labels, named, valued, with_unit

IDLE = "takes nothing"
_AT_LEAST = re.compile(r"\s*(\w+)\s*>=?\s*([\w.]+)\s*")
_LONGEST_VALUE = 120  # characters; a longer formula is left to the table of parameters
_FIGURES = 10  # enough to keep a value that is already rounded


def harvests(scenario: Scenario, varied: Collection[str] = ()) -> list[str]:
    """Say what each harvest takes, and when. `varied` parameters have no one value."""
    if scenario.is_logistic:
        return [
            f"{named(scenario, name)} is varied" if name in varied else valued(scenario, name)
            for name in ("h_n", "h_l")
        ]
    calendar = scenario.document.calendar
    return [_harvest(scenario, e, e.harvest, varied) for e in calendar if e.harvest]


def is_a_share(scenario: Scenario, parameter: str) -> bool:
    """Whether this parameter is itself the share that one harvest takes."""
    found = _set_by(scenario, parameter)
    return found is not None and found[1].rule == "share"


def advice(scenario: Scenario, parameter: str, value: float, bound: str = "") -> str:
    """Tell a manager to use this value. `bound` is "at most", "at least", or empty for exactly."""
    found = _set_by(scenario, parameter)
    if found is None or bound == ("at most" if found[1].rule == "threshold" else "at least"):
        amount = with_unit(scenario, parameter, number(value, _FIGURES))
        return f"keep {scenario.label_of(parameter)} {bound or 'at'} {amount}"
    event, harvest = found
    who, when = _who(scenario, event, harvest, ()), _when(scenario, event, harvest, ())
    verb = "take" if harvest.lethal else "harvest, without killing,"
    if harvest.lethal and re.search(rf"\b({stage_words.TREES}|palms)\b", who):
        verb = "cut"
    amount = f"{number(100 * value, _FIGURES)}% of the {who}"
    if harvest.rule != "share":
        verb = "leave" if harvest.rule == "threshold" else verb
        amount = f"{number(value, _FIGURES)} {who} per {scenario.area_unit}"
    return " ".join(filter(None, (verb, bound, amount, when.replace("every year", "each year"))))


def advice_on_all(scenario: Scenario, values: Mapping[str, float]) -> str:
    """`scenario` has these values. Advice on a harvest already gives its cycle."""
    harvests = [found[1] for name in values if (found := _set_by(scenario, name))]
    cycles = [harvest.every for harvest in harvests]
    return ", and ".join(advice(scenario, *own) for own in values.items() if own[0] not in cycles)


def other_harvests(scenario: Scenario, varied: Collection[str]) -> list[str]:
    """Name the harvests that go on whatever the `varied` parameters are."""
    found = []
    for event in scenario.document.calendar:
        if event.harvest:
            rule = getattr(event.harvest, event.harvest.rule)
            is_idle = fixed(scenario, rule, varied) == 0 and event.harvest.rule != "threshold"
            own = [one for one in scenario.formulas if one.event == event.name]
            read = parameters_in(with_records_read(own, scenario.formulas))
            if not is_idle and read.isdisjoint(varied):
                found.append(f"'{event.name}'")
    return found


def taken_by(scenario: Scenario, event_name: str) -> str:
    """Return the noun for what a harvest takes."""
    for event in scenario.document.calendar:
        if event.name == event_name and event.harvest:
            population = population_of(event, scenario.layout)
            stages = harvested_stages(event.harvest, population, scenario.layout)
            return stage_words.counted_as(scenario, stages)
    return "individuals"


def _set_by(scenario: Scenario, parameter: str) -> tuple[EventTable, Harvest] | None:
    """Return the one harvest whose share, quota or threshold is this parameter itself."""
    found = []
    for event in scenario.document.calendar:
        if event.harvest:
            rule = getattr(event.harvest, event.harvest.rule)
            rates = list(rule.values()) if isinstance(rule, Mapping) else [rule]
            if parameter in _parameters_in(scenario, rule):
                found.append((event, event.harvest, all(rate == parameter for rate in rates)))
    kinds = scenario.document.year_kinds.values()
    if len(found) != 1 or not found[0][2] or any(parameter in kind.set for kind in kinds):
        return None
    return found[0][:2]


def _harvest(
    scenario: Scenario, event: EventTable, harvest: Harvest, varied: Collection[str]
) -> str:
    rule = getattr(harvest, harvest.rule)
    size = fixed(scenario, rule, varied)
    if size == 0 and harvest.rule != "threshold":
        return f"'{event.name}' {IDLE}"
    amount = in_labels(scenario, describing.rates(rule)) if size is None else number(size, 6)
    if harvest.rule == "share":
        taken = f"a share ({amount})" if size is None else f"{number(100 * size, 6)}%"
    else:
        taken = f"a number ({amount})" if size is None else amount
        taken = f"{taken} per {scenario.area_unit}"
        taken = f"all but {taken}" if harvest.rule == "threshold" else taken
    verb = "removes" if harvest.lethal else "harvests, without killing,"
    who, when = _who(scenario, event, harvest, varied), _when(scenario, event, harvest, varied)
    said = f"'{event.name}' {verb} {taken} of the {who} {when}"
    read = [] if size is not None else _parameters_in(scenario, rule)
    values = [valued(scenario, name, varied) for name in read if name not in varied]
    values = [value for value in values if len(value) <= _LONGEST_VALUE]
    if any(name in kind.set for kind in scenario.document.year_kinds.values() for name in read):
        values.append("unless the kind of year changes that")
    return f"{said}, with {listed(values)}" if values else said


def _who(scenario: Scenario, event: EventTable, harvest: Harvest, varied: Collection[str]) -> str:
    layout, rule = scenario.layout, getattr(harvest, harvest.rule)
    population = population_of(event, layout)
    stages = layout.stages_of(population)
    if names := harvest.stages or (list(rule) if isinstance(rule, Mapping) else []):
        stages = [stage for name in names for stage in layout.find(name, population)]
    who = stage_words.who(scenario, stages)
    if harvest.eligible is not None:
        who = _eligible(scenario, population, stages, harvest.eligible, varied)
    return who if harvest.who == "all" else f"{who} ({harvest.who} only)"


def _eligible(
    scenario: Scenario, population: str, stages: list[int], rule: Any, varied: Collection[str]
) -> str:
    sizes, who = scenario.layout.populations[population].sizes, stage_words.who(scenario, stages)
    found = _AT_LEAST.fullmatch(rule) if isinstance(rule, str) else None
    least = fixed(scenario, found[2], varied) if found and found[1] == "diameter" else None
    if least is None or sizes is None:
        return f"{who} where {in_labels(scenario, describing.rates(rule))}"
    over, places = f"over {least:g} {sizes.unit}".strip(), scenario.layout.stages_of(population)
    tops = dict(zip(places[::-1], [float("inf"), *sizes.limits[:0:-1]], strict=False))
    if all(stage in stages for stage, top in tops.items() if top > least):
        return f"{stage_words.noun(scenario, population)} {over}"
    return f"{who} that are {over}"


def _when(scenario: Scenario, event: EventTable, harvest: Harvest, varied: Collection[str]) -> str:
    every = fixed(scenario, harvest.every, varied)
    timing = schedules.describe(harvest.model_copy(update={"every": every}) if every else harvest)
    parts = [timing.replace("year", scenario.step) if every else timing]
    if event.only_in:
        parts.append(f"in {' or '.join(event.only_in)} years")
    if event.when != 1:
        parts.append(f"if {in_labels(scenario, str(event.when))}")
    said = ", ".join(filter(None, parts))
    rule = getattr(harvest, harvest.rule)
    tables = scenario.document.parameters
    if said or any(tables[name].is_timed for name in _parameters_in(scenario, rule)):
        return said or "when due"
    return f"every {counted(1, scenario.step).removeprefix('1 ')}"


def _parameters_in(scenario: Scenario, rates: Any) -> list[str]:
    words = re.findall(r"\w+", describing.rates(rates))
    return [name for name in scenario.document.parameters if name in words]
