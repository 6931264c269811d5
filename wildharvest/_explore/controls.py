"""The parameters that the page offers, and how what was typed in them becomes a scenario."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from lifecycle import describing
from lifecycle.compile.resolving import load
from lifecycle.errors import InputError
from lifecycle.formula.expressions import Parameter
from lifecycle.formula_list import nodes_of, with_records_read
from lifecycle.scenario import Scenario


@dataclass(frozen=True)
class Control:
    name: str
    value: str  # exactly
    label: str = ""
    unit: str = ""
    note: str = ""  # with any schedule or draw that acts on the value
    slider: tuple[float, float, float] | None = None  # its ends and its step
    is_harvest: bool = False


class RefusedError(InputError):
    """Some settings make no scenario. `names` are the controls at fault."""

    def __init__(self, names: list[str], reason: str) -> None:
        super().__init__(reason)
        self.names = names


def controls(scenario: Scenario) -> list[Control]:
    """Return a control for each parameter that is a number, with the harvests first."""
    numbers, harvests, found = describing.plain_numbers(scenario), _harvest_levers(scenario), []
    table = describing.parameters(scenario)
    for row in table.rows:
        words = dict(zip(table.headings, map(str, row), strict=True))
        name = words["parameter"]
        written, _, timing = words["value"].partition(", ")
        if name in numbers:
            value, low, high = numbers[name]
        elif written == "inf":
            value, low, high = math.inf, None, None
        else:
            continue
        notes = [words["note"].removesuffix("."), timing[:1].upper() + timing[1:]]
        control = Control(
            name,
            exactly(value),
            label=words.get("label", ""),
            unit=words.get("unit", ""),
            note=". ".join(filter(None, notes)),
            slider=_slider(value, low, high, scenario.is_whole(name), scenario.counts_years(name)),
            is_harvest=name in harvests,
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


def with_values(base: Scenario, values: dict[str, float]) -> Scenario:
    """Return the scenario with these values, or refuse them and say which are at fault."""
    try:
        return load(base, set=values)
    except InputError as error:
        reason = str(error).removeprefix(f"{base.name}: ")
    mended_without = [
        name for name in values if _loads(base, {k: v for k, v in values.items() if k != name})
    ]
    unsound_alone = [name for name in values if not _loads(base, {name: values[name]})]
    both = [name for name in mended_without if name in unsound_alone]
    raise RefusedError(both or mended_without or unsound_alone or list(values), reason)


def _loads(base: Scenario, values: dict[str, float]) -> bool:
    try:
        load(base, set=values)
    except InputError:
        return False
    return True


def _harvest_levers(scenario: Scenario) -> set[str]:
    """Return the parameters that say how much a harvest takes, of whom, or when."""
    if scenario.is_logistic:
        return {"h_l", "h_n"}
    harvests = {tally.name for tally in scenario.tallies}
    rates = [one for one in scenario.formulas if one.use == "rate" and one.event in harvests]
    nodes = nodes_of(with_records_read(rates, scenario.formulas))
    return {node.name for node in nodes if isinstance(node, Parameter)}


def _slider(
    value: float, low: float | None, high: float | None, is_whole: bool, counts_years: bool
) -> tuple[float, float, float] | None:
    if not math.isfinite(2 * value):
        return None
    if low is None or math.isinf(low):
        low = min(1, value) if counts_years else min(0, 2 * value)
    if high is None or math.isinf(high):
        high = max(2 * value, low + (10 if is_whole else 1))
    if is_whole:
        low, high = math.ceil(low), math.floor(high)
    if not 0 < high - low < math.inf:
        return None
    return low, high, 1 if is_whole else 10.0 ** math.floor(math.log10((high - low) / 100))
