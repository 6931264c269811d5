"""The cells of a factorial design: a scenario for each combination of the factors' levels."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, TypeAlias

from lifecycle import limits
from lifecycle.compile.logistic import PRICES
from lifecycle.compile.resolving import from_data
from lifecycle.errors import InputError, at, listed, require, unknown
from lifecycle.file.extending import extend
from lifecycle.file.fields import as_list, is_sequence, levels
from lifecycle.scenario import Scenario

Level: TypeAlias = float | str  # what a table calls it
Factors: TypeAlias = dict[str, dict[Level, Any]]  # each level's value, or its changes to the file


@dataclass(frozen=True)
class Cell:
    """One combination of levels, with its scenario or else the reason why it makes none."""

    levels: Mapping[str, Level]
    scenario: Scenario | None
    failure: str = ""

    def __str__(self) -> str:
        return ", ".join(f"{name} = {written(level)}" for name, level in self.levels.items())


def written(level: Level) -> str:
    return level if isinstance(level, str) else f"{level:.10g}"


def factors_of(scenario: Scenario, given: Mapping[str, Any]) -> Factors:
    """Return the file's factors, with `given` in the place of their namesakes or after them."""
    own = scenario.document.factors
    if not isinstance(given, Mapping):
        raise InputError("factors: give each factor's levels by name, as in {'h': [0, 0.2]}.")
    found: Factors = {}
    for name, stated in {**own, **given}.items():
        with at(f"factor {name}"):
            found[name] = _levels(stated, own.get(name))
    if not found:
        raise InputError(
            "there is no factor. Add a [factors] table to the scenario, or name a parameter and its"
            " levels, as in `factors={'NAME': [0, 0.2]}`."
        )
    count = math.prod(map(len, found.values()))
    limits.enforce(count, limits.CELLS, "cells", "Use fewer factors or levels, or use sweep.")
    every = [level for one in found.values() for level in one.values()]
    added = [name for level in every for name in _names_in(level, "parameters")]
    for name, one in found.items():
        is_of_values = not all(isinstance(level, Mapping) for level in one.values())
        if is_of_values and name not in (*scenario.parameters, *added):
            named = [other for other, stated in own.items() if isinstance(stated, Mapping)]
            choices = [other for other in (*named, *scenario.parameters) if other != name]
            raise InputError(
                f"{unknown('factor', str(name), choices)} A factor is a parameter, or has levels"
                " by name that change the scenario."
            )
    return found


def _levels(stated: Any, in_the_file: Any) -> dict[Level, Any]:
    try:
        checked = levels(stated)
    except ValueError as error:
        raise InputError(str(error)) from None
    if isinstance(checked, Mapping):
        return dict(checked)
    labels = [_label(level) for level in checked]
    if len(set(labels)) < len(labels):
        raise InputError("a level is given twice. Keep one.")
    is_named = isinstance(in_the_file, Mapping)
    if is_named and any(isinstance(level, Mapping) for level in in_the_file.values()):
        names = [require("level", written(label), in_the_file) for label in labels]
        return {name: in_the_file[name] for name in names}
    by_name = in_the_file if is_named else {}
    return {label: by_name.get(label, value) for label, value in zip(labels, checked, strict=True)}


def _label(level: Any) -> Level:
    return f"[{listed(map(written, as_list(level)))}]" if is_sequence(level) else level


def _names_in(level: Any, key: str) -> list[str]:
    table = level.get(key) if isinstance(level, Mapping) else None
    return list(table) if isinstance(table, Mapping) else []


def cells_of(scenario: Scenario, factors: Factors) -> list[Cell]:
    """Return every combination, the last factor changing fastest.

    A level that makes no scenario in any combination is a mistake in the design, and is refused.
    """
    cells = []
    for combination in product(*factors.values()):
        chosen = dict(zip(factors, combination, strict=True))
        try:
            cells.append(Cell(chosen, _scenario_of(scenario, factors, chosen)))
        except InputError as error:
            cells.append(Cell(chosen, None, str(error).removeprefix(f"{scenario.name}: ")))
    if not any(cell.scenario for cell in cells):
        raise InputError(f"{scenario.name}: no cell can be run. At {cells[0]}: {cells[0].failure}")
    for name, own in factors.items():
        for level in own:
            with_it = [cell for cell in cells if cell.levels[name] == level]
            if not any(cell.scenario for cell in with_it):
                raise InputError(
                    f"{scenario.name}: factor {name}, level {written(level)}: {with_it[0].failure}"
                )
            with at(f"{scenario.name}: factor {name}, level {written(level)}"):
                _refuse_misspellings(scenario, own[level], cells)
    return cells


def _refuse_misspellings(base: Scenario, level: Any, cells: list[Cell]) -> None:
    """A level that adds a name which no cell reads would change nothing, and seem harmless."""
    scenarios = [cell.scenario for cell in cells if cell.scenario]
    for key, kind in (("parameters", "parameter"), ("variables", "variable")):
        known = list(getattr(base, key))
        for name in (name for name in _names_in(level, key) if name not in known):
            if not any(_reads(one, key, name) for one in scenarios):
                raise InputError(f"{unknown(kind, name, known)} A new one must be used somewhere.")


def _reads(scenario: Scenario, key: str, name: str) -> bool:
    """Whether a scenario needs this entry of one of its tables."""
    given = scenario.to_dict()
    if given.get(key, {}).pop(name, None) is None:
        return False
    if scenario.is_logistic and name in PRICES:
        return True
    try:
        return from_data(scenario.name, given, {}).outcomes.keys() != scenario.outcomes.keys()
    except InputError:
        return True


def _scenario_of(scenario: Scenario, factors: Factors, chosen: Mapping[str, Level]) -> Scenario:
    """Lay the named levels over the file in turn, and then set the parameters."""
    given: dict[str, Any] = scenario.to_dict() | {"factors": {}}
    values = {}
    for name, level in chosen.items():
        change = factors[name][level]
        if not isinstance(change, Mapping):
            values[name] = change
        elif "extends" in change:
            raise InputError("a level extends this scenario already. Write out what it changes.")
        else:
            given = extend(given, change)
    return from_data(scenario.name, given, values)
