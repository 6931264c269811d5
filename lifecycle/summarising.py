"""A scenario in a few phrases: its harvests, what was changed, and how it differs from another."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from lifecycle import describing
from lifecycle.compile import schedules
from lifecycle.compile.harvests import population_of
from lifecycle.compile.vocabulary.names import Names
from lifecycle.errors import InputError, listed
from lifecycle.file.extending import value_before_set
from lifecycle.file.schema import EventTable, Harvest
from lifecycle.formula.expressions import Constant, Parameter
from lifecycle.formula.traits import IndividualValue, Varying
from lifecycle.numbers import counted, number, plural
from lifecycle.scenario import Scenario

IDLE = "takes nothing"
_WORDS_ALONE = {"title", "description", "source", "note", "basis", "label", "unit"}
_PARTS = {"year_kinds": "kinds of year"}
_NOT_THE_MODEL = {"format", "run", "cautions", "factors", "outcomes", "parameters", "calendar"}


def named(scenario: Scenario, parameter: str) -> str:
    """Give a parameter's label, and the name by which it is set."""
    label = scenario.label_of(parameter)
    return parameter if label == parameter else f"{label} ({parameter})"


def valued(scenario: Scenario, parameter: str) -> str:
    value, unit = (
        describing.parameter_value(scenario, parameter),
        scenario.unit_of_parameter(parameter),
    )
    fixed = _fixed(scenario, parameter, ())
    if fixed == 1 and unit in (plural(scenario.step), "years", "individuals"):
        unit = unit.removesuffix("s")
    return f"{named(scenario, parameter)} = {value} {'' if fixed is None else unit}".strip()


def former_values(scenario: Scenario) -> dict[str, str]:
    """Return what each parameter that was given a new value had been."""
    tables = scenario.document.parameters.items()
    return {name: was for name, table in tables if (was := value_before_set(table.note))}


def changes(scenario: Scenario, varied: Collection[str] = ()) -> list[str]:
    """Say which parameters were given a new value, other than those that a study varies."""
    return [
        f"{valued(scenario, name)}, in place of {was}"
        for name, was in former_values(scenario).items()
        if name not in varied
    ]


def harvests(scenario: Scenario, varied: Collection[str] = ()) -> list[str]:
    """Say what each harvest takes, and when. `varied` parameters have no one value."""
    if scenario.is_logistic:
        return [
            f"{named(scenario, name)} is varied" if name in varied else valued(scenario, name)
            for name in ("h_n", "h_l")
        ]
    calendar = scenario.document.calendar
    return [_harvest(scenario, e, e.harvest, varied) for e in calendar if e.harvest]


def _harvest(
    scenario: Scenario, event: EventTable, harvest: Harvest, varied: Collection[str]
) -> str:
    rule = getattr(harvest, harvest.rule)
    size = _fixed(scenario, rule, varied)
    if size == 0 and harvest.rule != "threshold":
        return f"'{event.name}' {IDLE}"
    by_stage = list(rule) if isinstance(rule, Mapping) else []
    who = f"the {population_of(event, scenario.layout)} population"
    if stages := harvest.stages or by_stage:
        is_one = len(stages) == 1 and len(scenario.layout.find(stages[0])) == 1
        who = f"the {'stage' if is_one else 'stages'} {listed(stages)}"
    if harvest.who != "all":
        who += f" ({harvest.who} only)"
    if harvest.eligible is not None:
        who += f" where {describing.rates(harvest.eligible)}"
    amount = describing.rates(rule) if size is None else number(size, 6)
    if harvest.rule == "share":
        taken = f"a share ({amount})" if size is None else f"{number(100 * size, 6)}%"
    else:
        taken = f"{amount} per {scenario.area_unit}"
        taken = f"all but {taken}" if harvest.rule == "threshold" else taken
    verb = "removes" if harvest.lethal else "harvests, without killing,"
    said = f"'{event.name}' {verb} {taken} of {who} {_when(scenario, event, harvest, varied)}"
    read = [] if size is not None else _parameters_in(scenario, rule)
    values = [
        f"{name} = {describing.parameter_value(scenario, name)}"
        for name in read
        if name not in varied
    ]
    if any(name in kind.set for kind in scenario.document.year_kinds.values() for name in read):
        values.append("unless the kind of year changes that")
    return f"{said}, with {listed(values)}" if values else said


def _when(scenario: Scenario, event: EventTable, harvest: Harvest, varied: Collection[str]) -> str:
    every = _fixed(scenario, harvest.every, varied)
    timing = schedules.describe(harvest.model_copy(update={"every": every}) if every else harvest)
    parts = [timing.replace("year", scenario.step) if every else timing]
    if event.only_in:
        parts.append(f"in {' or '.join(event.only_in)} years")
    if event.when != 1:
        parts.append(f"if {event.when}")
    said = ", ".join(filter(None, parts))
    rule = getattr(harvest, harvest.rule)
    tables = scenario.document.parameters
    if said or any(tables[name].is_timed for name in _parameters_in(scenario, rule)):
        return said or "when due"
    return f"every {counted(1, scenario.step).removeprefix('1 ')}"


def _fixed(scenario: Scenario, formula: Any, varied: Collection[str]) -> float | None:
    """Return a formula's value, if it is one number for every individual, year and setting."""
    if not isinstance(formula, str):
        return float(formula) if isinstance(formula, int | float) else None
    try:
        expression = Names(scenario.document, scenario.layout).read(formula)
    except InputError:  # it has a meaning only within its event
        return None
    for node in expression.walk():
        if isinstance(node, Varying | IndividualValue):
            return None
        if isinstance(node, Parameter) and node.name in varied:
            return None
    bound = expression.bind({})
    return float(bound.value) if isinstance(bound, Constant) else None


def _parameters_in(scenario: Scenario, rates: Any) -> list[str]:
    words = re.findall(r"\w+", describing.rates(rates))
    return [name for name in scenario.document.parameters if name in words]


def differences(base: Scenario, other: Scenario) -> list[str]:
    """Say what `other` has that `base` has not, leaving out mere wording."""
    ours, theirs = without_words(base), without_words(other)
    found = []
    for name in other.document.parameters:
        if name not in base.document.parameters:
            found.append(f"it adds {valued(other, name)}")
        elif ours["parameters"][name] != theirs["parameters"][name]:
            was = describing.parameter_value(base, name)
            if was != describing.parameter_value(other, name):
                found.append(f"{valued(other, name)}, not {was}")
    if dropped := [name for name in base.document.parameters if name not in other.parameters]:
        found.append(f"it has no parameter for {listed(named(base, name) for name in dropped)}")
    found += _calendar_differences(ours.get("calendar", []), theirs.get("calendar", []))
    for key in sorted((ours.keys() | theirs.keys()) - _NOT_THE_MODEL):
        if ours.get(key) != theirs.get(key):
            found.append(f"it differs in its {_PARTS.get(key, key.replace('_', ' '))}")
    return found


def _calendar_differences(ours: list[dict[str, Any]], theirs: list[dict[str, Any]]) -> list[str]:
    old, new = ({event["name"]: event for event in calendar} for calendar in (ours, theirs))
    found = [f"it adds the event '{name}'" for name in new if name not in old]
    found += [f"it has no event '{name}'" for name in old if name not in new]
    found += [
        f"its event '{name}' differs" for name in new if old.get(name, new[name]) != new[name]
    ]
    if [name for name in old if name in new] != [name for name in new if name in old]:
        found.insert(0, f"its events run in the order {listed(new)}")
    return found


def without_words(scenario: Scenario) -> dict[str, Any]:
    """Return its file without the words that change no number."""
    document = scenario.to_dict()

    def bare(table: Mapping[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in table.items() if key not in _WORDS_ALONE}

    found = bare(document)
    for key in ("parameters", "populations", "year_kinds", "variables"):
        found[key] = {name: bare(table) for name, table in document.get(key, {}).items()}
    return found | {"calendar": list(map(bare, document.get("calendar", [])))}
