"""A scenario's parameters in words, what was changed, and how it differs from another."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from lifecycle import describing
from lifecycle.compile.vocabulary.names import Names
from lifecycle.errors import InputError, listed
from lifecycle.file.extending import value_before_set
from lifecycle.formula.expressions import Constant, Parameter
from lifecycle.formula.traits import IndividualValue, Varying
from lifecycle.numbers import number, plural
from lifecycle.scenario import Scenario

_WORDS_ALONE = {"title", "description", "source", "note", "basis", "label", "unit"}
_PARTS = {"year_kinds": "kinds of year"}
_NOT_THE_MODEL = {"format", "run", "cautions", "factors", "outcomes", "parameters", "calendar"}


def named(scenario: Scenario, parameter: str) -> str:
    """Give a parameter's label, and the name by which it is set."""
    label = scenario.label_of(parameter)
    return parameter if label == parameter else f"{label} ({parameter})"


def in_labels(scenario: Scenario, formula: str) -> str:
    """Write a formula with each parameter's label in place of its name."""
    return re.sub(r"(?<!['\w.])\w+(?![\w(])", lambda word: scenario.label_of(word[0]), formula)


def with_unit(scenario: Scenario, parameter: str, amount: str) -> str:
    unit = scenario.unit_of_parameter(parameter)
    if amount == "1" and unit in (plural(scenario.step), "years", "individuals"):
        unit = unit.removesuffix("s")
    return f"{amount} {unit}".strip()


def valued(scenario: Scenario, parameter: str, varied: Collection[str] = ()) -> str:
    """Give a parameter with its value. One that follows from those `varied` has only a formula."""
    table, value = scenario.document.parameters[parameter], fixed(scenario, parameter, varied)
    if value is not None:
        said = with_unit(scenario, parameter, f"{value:.6g}")
    elif follows(scenario, parameter, varied):
        said = in_labels(scenario, str(table.value))
    else:
        said = describing.parameter_value(scenario, parameter)
    return f"{named(scenario, parameter)} = {said}"


def follows(scenario: Scenario, parameter: str, varied: Collection[str]) -> bool:
    """Whether a parameter would be one number, but that its formula reads one that is varied."""
    if parameter in varied or fixed(scenario, parameter, ()) is None:
        return False
    return fixed(scenario, parameter, varied) is None


def setting(scenario: Scenario, values: Mapping[str, float], figures: int = 10) -> str:
    """Give the values of some parameters, each with its label and unit."""
    return " and ".join(
        f"{named(scenario, name)} = {with_unit(scenario, name, number(value, figures))}"
        for name, value in values.items()
    )


def former_values(scenario: Scenario) -> dict[str, str]:
    """Return what each parameter that was given a new value had been."""
    tables = scenario.document.parameters.items()
    return {name: was for name, table in tables if (was := value_before_set(table.note))}


def changes(scenario: Scenario, varied: Collection[str] = ()) -> list[str]:
    """Say which parameters were given a new value, other than those that a study varies."""
    return [
        f"{valued(scenario, name, varied)}, in place of {was}"
        for name, was in former_values(scenario).items()
        if name not in varied
    ]


def fixed(scenario: Scenario, formula: Any, varied: Collection[str]) -> float | None:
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
