"""Check the options that say what matters: which outcomes, and whose decline is the risk."""

import math
import numbers
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, TypeAlias, get_args

import numpy as np

from aggregate.equations import equations_of
from aggregate.projection import project
from lifecycle.compile.resolving import load
from lifecycle.errors import InputError, at, listed, require, unknown
from lifecycle.formula.expressions import Entry
from lifecycle.formula.ledger import variable_of
from lifecycle.formula.values import Array
from lifecycle.numbers import counted
from lifecycle.runtime.context import Context
from lifecycle.runtime.trajectories import OFFTAKE, reported_outcomes
from lifecycle.scenario import Scenario
from wildharvest._studies.arguments import share, with_own_commas
from wildharvest._studies.decline import HALF, DeclineRule, RiskTerms, When
from wildharvest._studies.measures import MEASURES, Measures

Names: TypeAlias = str | Sequence[str] | None

_COLUMNS = (  # of the studies' tables
    *MEASURES,
    *("population", "scenario", "ordering", "events", "note", "lambda", "growth", "log_final"),
    *("sustainable", "sustained_total", "sustained_offtake", "cycles", "depends_on_start"),
    "share_sustained",
)


def names(given: Names) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(dict.fromkeys(map(str, given or ())))


def finite(name: str, value: Any, least: float = -math.inf) -> float:
    is_a_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_a_number or not math.isfinite(value) or value < least:
        wanted = "a number" if least == -math.inf else f"a number, {least:g} or more"
        raise InputError(f"{name}: expected {wanted}, not {value!r}.")
    return float(value)


def outcomes(given: Names, *scenarios: Scenario, flag: str = "outcome") -> tuple[str, ...]:
    """Each must be an outcome of every scenario. Offtake is one, as is any stage or population."""
    for scenario in scenarios:
        known = [*reported_outcomes(scenario), OFFTAKE]
        with at(f"{scenario.name}: {flag}" if len(scenarios) > 1 else flag):
            for name in (name for name in names(given) if name not in known):
                if not scenario.layout.knows(name):
                    error = unknown("outcome", name, dict.fromkeys(known))
                    raise InputError(f"{error} To add one, name it under [outcomes].")
                scenario.layout.find(name)
    return names(given)


def start_of(outcome: str, scenario: Scenario) -> float:
    return float(project(load(scenario, years=1), rounded=True).outcome(outcome)[0, 0])


def _is_a_yield(outcome: str, scenario: Scenario) -> bool:
    if outcome not in scenario.outcomes:
        return outcome == OFFTAKE
    entries = (node for node in scenario.outcomes[outcome].walk() if isinstance(node, Entry))
    reads_a_harvest = not all(variable_of(entry.name) for entry in entries)
    return reads_a_harvest and start_of(outcome, scenario) <= 0


def refuse_clashes(flag: str, headings: Iterable[str], taken: Collection[str]) -> None:
    """Refuse names that would head a column which a table has already."""
    if clashing := [name for name in headings if name in taken]:
        raise InputError(
            f"{flag} {listed(clashing)}: the results have a column of that name. Rename it in the"
            " scenario."
        )


def moment(when: Any) -> When:
    return require("choice for when", when, get_args(When))


def risk_terms(
    stages: Names, floor: float | None, *scenarios: Scenario, when: When | None = None
) -> RiskTerms:
    floor = HALF if floor is None else share("floor", floor)
    named = with_own_commas(names(stages), *scenarios)
    terms = RiskTerms(tuple(named), floor, moment(when or "ever"))
    for scenario in scenarios if terms.stages else ():
        with at(f"{scenario.name}: stages" if len(scenarios) > 1 else "stages"):
            for rule in terms.protected(scenario).values():
                require_somebody(scenario, rule.stages)
    return terms


def measures(outcome: Names, stages: Names, floor: float | None, *scenarios: Scenario) -> Measures:
    """Offtake has its columns already, so it needs no asking for."""
    asked = outcomes(outcome, *scenarios)
    is_built_in = not any(OFFTAKE in scenario.outcomes for scenario in scenarios)
    asked = tuple(name for name in asked if not (name == OFFTAKE and is_built_in))
    refuse_clashes("outcome", asked, _COLUMNS)
    return Measures(risk_terms(stages, floor, *scenarios), asked)


def require_somebody(scenario: Scenario, stages: Sequence[int]) -> None:
    if not Context(scenario).start(rounded=True)[list(stages)].any():
        raise InputError("these start empty, so they cannot fall. Count other stages.")


def watching(
    scenario: Scenario, rules: Collection[DeclineRule], settings: Mapping[str, Array]
) -> Scenario:
    """Return the scenario as these rules need it, if its cuts can be judged at every setting."""
    for rule in (rule for rule in rules if rule.when == "harvest"):
        if scenario.is_logistic or not rule.cuts(scenario):
            raise InputError(
                "`when='harvest'` needs a harvest in the calendar, and there is none. Use"
                " `when='ever'`."
            )
        if rule.outcome is not None and _is_a_yield(rule.outcome, scenario):
            raise InputError(
                f"`when='harvest'` reads {rule.outcome} at the census before each cut, which suits"
                " what stands, but it counts what is taken, as a yield does. Use `when='ever'`, or"
                " protect what stands."
            )
        with at(scenario.name):
            scenario = rule.watching(scenario)
            cuts = rule.years_with_a_cut(equations_of(scenario).project(settings, 0))
        if cuts.min() < 2:
            enough = max(math.ceil(2 * scenario.longest_cycle(settings)), scenario.years + 1)
            raise InputError(
                f"`when='harvest'` judges recovery before the next cut, but"
                f" {'at some settings ' if np.ptp(cuts) else ''}"
                f"{'only one cut' if cuts.min() else 'no cut'} falls within"
                f" {counted(scenario.years, scenario.step)}. Lengthen the run to hold two, as with"
                f" `years={enough}`, or use `when='ever'`."
            )
    return scenario
