"""The exact sizes that many individuals share, which a mesh holds apart from its cells."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np

from aggregate.sizes.rules import Rule
from lifecycle.formula.expressions import Expression
from lifecycle.formula.meshed import with_draws
from lifecycle.formula.values import Array, Value
from lifecycle.runtime.context import Context, all_years
from lifecycle.scenario import Scenario

_MOST_PINS = 400  # for one setting
_MOST_PINS_OF_A_STUDY = 4000
_MOST_READINGS = 12  # of one rule, over the years and their kinds

_Readings = dict[tuple[Hashable, tuple[float, ...]], Rule]


def pins_of(scenario: Scenario, population: str, settings: Mapping[str, Array]) -> list[float]:
    """Return the sizes that are given outright, and those they lead to, at any of the settings."""
    trait, given = scenario.meshes[population], _given(scenario, population)
    found: dict[float, None] = {}
    known: set[frozenset[Hashable]] = set()
    for row in list(zip(*settings.values(), strict=True)) or [()]:
        readings = _readings(scenario, population, dict(zip(settings, row, strict=True)))
        if frozenset(readings) not in known:
            known.add(frozenset(readings))
            found |= dict.fromkeys(_led_to(given, readings, trait.low, trait.high))
        if len(found) >= _MOST_PINS_OF_A_STUDY:
            break
    return list(found)


def _given(scenario: Scenario, population: str) -> list[float]:
    trait = scenario.meshes[population]
    found = [*trait.least.values()]
    for start in trait.start.values():
        if not isinstance(start, Expression):  # of many measurements, those a threshold may meet
            distinct = set(start)
            found += sorted(size for size in distinct if len(distinct) <= 50 or size % 5 == 0)
    return found


def _readings(scenario: Scenario, population: str, values: Mapping[str, Value]) -> _Readings:
    """Return each rule that gives a size, with the inputs that it has in any year of any kind."""
    trait, compartments = scenario.meshes[population], scenario.layout.compartments
    formulas = [*trait.newborn.values()]
    for one in scenario.formulas:
        is_own = one.source is not None and compartments[one.source].population == population
        if is_own and one.sets == trait.name and one.use != "trait":
            formulas.append(one.expression)
    context = all_years(scenario, values)
    context.add_up = lambda source, summand: 1.0
    found: _Readings = {}
    for formula in formulas:
        rule = Rule(with_draws(formula, values))
        found |= {(rule.shape, inputs): rule for inputs in _inputs(rule, context)}
    return found


def _inputs(rule: Rule, context: Context) -> list[tuple[float, ...]]:
    with np.errstate(all="ignore"):
        columns = np.broadcast_arrays(0.0, *(part.evaluate(context) for part in rule.inputs))
    rows = np.column_stack([column.ravel() for column in columns])[:, 1:]
    distinct = dict.fromkeys(map(tuple, np.nan_to_num(rows, posinf=np.inf, neginf=-np.inf)))
    return list(distinct)[:_MOST_READINGS]


def _led_to(given: list[float], readings: _Readings, low: float, high: float) -> list[float]:
    found = list(given)
    for (_, inputs), rule in readings.items():
        if rule.reads_size:
            found += _shared_values(rule, inputs, low, high)
        else:
            found += _exact_values(rule, inputs, 0.0)
    pins = dict.fromkeys(round(size, 10) for size in found)
    waiting = list(pins)
    while waiting and len(pins) < _MOST_PINS:
        size = waiting.pop(0)
        for (_, inputs), rule in readings.items():
            for later in _exact_values(rule, inputs, size) if rule.reads_size else ():
                if low < later < high and round(later, 10) not in pins:
                    pins[round(later, 10)] = None
                    waiting.append(later)
    return list(pins)


def _exact_values(rule: Rule, inputs: Sequence[Value], size: float) -> Iterator[float]:
    """Yield each value that a rule gives over a whole range of its draw."""
    levels = np.linspace(0.001, 0.999, 200)
    values = rule.at(inputs, np.float64(size), levels) + np.zeros(len(levels))
    return (value for value, times in Counter(values.tolist()).items() if times > 1)


def _shared_values(rule: Rule, inputs: Sequence[Value], low: float, high: float) -> list[float]:
    """Return each value to which a rule sends a whole range of sizes, as a bound does."""
    sizes, levels = np.linspace(low, high, 2001)[:, None], np.array([1e-4, 0.5, 1 - 1e-4])
    values = rule.at(inputs, sizes, levels) + np.zeros((len(sizes), len(levels)))
    return np.unique(values[1:][values[1:] == values[:-1]])[:_MOST_PINS].tolist()
