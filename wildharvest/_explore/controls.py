"""The parameters that the page offers, and how what was typed in them becomes a scenario."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from aggregate.projection import project
from lifecycle import describing
from lifecycle.compile.resolving import load
from lifecycle.errors import InputError
from lifecycle.formula.expressions import Call, is_zero
from lifecycle.formula_list import nodes_of, parameters_in, with_records_read
from lifecycle.scenario import Scenario
from wildharvest._explore import sliders
from wildharvest._explore.sliders import Slider
from wildharvest._studies import runner

_Run = TypeVar("_Run")


@dataclass(frozen=True)
class Control:
    name: str
    value: str  # exactly
    label: str = ""
    unit: str = ""
    note: str = ""  # with any schedule or draw that acts on the value
    slider: Slider | None = None
    is_harvest: bool = False


class RefusedError(InputError):
    """Some settings make no scenario. `names` are the controls at fault."""

    def __init__(self, names: list[str], reason: str) -> None:
        super().__init__(reason)
        self.names = names


def controls(scenario: Scenario) -> list[Control]:
    """Return a control for each parameter that is a number and is used, harvests first."""
    numbers, harvests, found = describing.plain_numbers(scenario), _harvest_levers(scenario), []
    table = describing.parameters(scenario)
    used = parameters_in([one for one in scenario.formulas if one.use != "parameter"])
    for row in table.rows:
        words = dict(zip(table.headings, map(str, row), strict=True))
        name = words["parameter"]
        written, _, timing = words["value"].partition(", ")
        if name not in used and not scenario.counts_years(name):
            continue
        if name in numbers:
            value, low, high = numbers[name]
        elif written == "inf":
            value, low, high = math.inf, None, None
        else:
            continue
        notes = [words["note"].removesuffix("."), timing[:1].upper() + timing[1:]]
        is_whole, is_harvest = scenario.is_whole(name), name in harvests
        slider = sliders.wanted(value, (low, high), is_whole=is_whole, is_harvest=is_harvest)
        control = Control(
            name,
            exactly(value),
            label=words.get("label", ""),
            unit=words.get("unit", ""),
            note=". ".join(filter(None, notes)),
            slider=slider and sliders.within_reach(slider, value, partial(_can_be, scenario, name)),
            is_harvest=is_harvest,
        )
        found.append(control)
    return sorted(found, key=lambda control: not control.is_harvest)


def exactly(value: float) -> str:
    return repr(value).removesuffix(".0")


def changed_values(offered: list[Control], typed: Mapping[str, str]) -> dict[str, float]:
    """Return the values that differ from the scenario's own. The others are never written back."""
    values = {}
    for control in offered:
        if control.name in typed:
            try:
                value = float(typed[control.name])
            except ValueError:
                value = math.nan
            if math.isnan(value):
                raise RefusedError([control.name], "Give a number, such as 0.25.")
            if value != float(control.value):
                values[control.name] = value
    return values


def with_values(
    base: Scenario, values: dict[str, float], start: Callable[[Scenario], _Run]
) -> _Run:
    """Start the scenario with these values, or refuse them and say which are at fault."""

    def starts(some: dict[str, float]) -> bool:
        try:
            start(load(base, set=some))
        except InputError:
            return False
        return True

    try:
        return start(load(base, set=values))
    except InputError as error:
        reason = str(error).removeprefix(f"{base.name}: ")
    if "0/0" in reason:  # advice for the author of a formula
        reason = "With that, one of the scenario's formulas has no value. Try another."
    mended_without = [name for name in values if starts({k: values[k] for k in {*values} - {name}})]
    unsound_alone = [name for name in values if not starts({name: values[name]})]
    both = [name for name in mended_without if name in unsound_alone]
    raise RefusedError(both or mended_without or unsound_alone or list(values), reason)


def read_by(scenario: Scenario, events: Collection[str]) -> set[str]:
    """Return the parameters on which these events depend."""
    own = [one for one in scenario.formulas if one.event in events]
    return parameters_in(with_records_read(own, scenario.formulas))


def _can_be(scenario: Scenario, name: str, value: float) -> bool:
    """A mesh is too slow to be solved for every slider, so it is only checked."""
    values = {name: np.array([value])}
    divisions = (
        n for n in nodes_of(scenario.formulas) if isinstance(n, Call) and n.function is np.divide
    )
    if value == 0 and any(is_zero(node.arguments[1].bind({name: 0.0})) for node in divisions):
        return False
    try:
        if scenario.counts_years(name):
            load(scenario, set={name: value})
        runner.check_settings(scenario, values, simulated=True)
        if not scenario.meshes and not scenario.is_logistic:
            project(scenario, values=values, rounded=True)
    except InputError:
        return False
    return True


def _harvest_levers(scenario: Scenario) -> set[str]:
    """Return the parameters that say how much a harvest takes, of whom, or when."""
    if scenario.is_logistic:
        return {"h_l", "h_n"}
    harvests = {tally.name for tally in scenario.tallies}
    rates = [one for one in scenario.formulas if one.use == "rate" and one.event in harvests]
    return parameters_in(with_records_read(rates, scenario.formulas))
