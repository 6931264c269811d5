"""Find what is wrong with a scenario, or risky in it, before any work is done."""

from collections.abc import Mapping

import numpy as np

from lifecycle.compile import logistic
from lifecycle.compile.vocabulary.names import Names
from lifecycle.errors import InputError, at
from lifecycle.formula.expressions import Clock, Count, Entry, EnvironmentDraw, Series
from lifecycle.formula.values import Value
from lifecycle.runtime.context import Context, all_years
from lifecycle.runtime.rates import bind
from lifecycle.scenario import Scenario


def check(scenario: Scenario, values: Mapping[str, Value] | None = None) -> None:
    """Refuse a parameter out of bounds, or a rate that is wrong whatever the stand does."""
    if scenario.is_logistic:
        _check_logistic_form(scenario)
    if scenario.year_kinds:
        scenario.kind_weights.by_year(values or {}, scenario.years)
    context = all_years(scenario, values)
    context.uniforms = {
        node.name: 0.5 for node in scenario.environment_draws
    }  # so that a bad sd shows
    with np.errstate(all="ignore"):
        for name in scenario.parameters:
            with at(f"parameters.{name}"):
                check_bounds(name, context)
        context.now = np.ones(
            (len(scenario.initial), context.width)
        )  # an empty stage is no excuse here
        for event in bind(scenario, values):
            for operation in event.operations:
                if not any(
                    rate.is_individual or rate.reads(Count, EnvironmentDraw, Entry)
                    for rate in operation.expressions
                ):
                    event.evaluate(operation, context)
    # A sum over a meshed trait is known only to a reading, which checks it at its first census.
    if (scenario.outcomes or scenario.variables) and not scenario.meshes:
        opening = Context(scenario, values=values)
        opening.record(opening.start(rounded=False))


def cautions(scenario: Scenario, values: Mapping[str, Value] | None = None) -> list[str]:
    """Return the scenario's own warnings that apply in any year, for the stand as it starts."""
    names, context = Names(scenario.document, scenario.layout), all_years(scenario, values)
    built_in = logistic.cautions(scenario.steps_per_year) if scenario.is_logistic else {}
    raised = list(scenario.notes)
    if already := scenario.document.measured_under_harvest:
        raised.append(
            f"These rates were measured under harvest ({already}), and already hold its effect."
            " Any harvest in the calendar comes on top of that one."
        )
    if (step := scenario.step) != "year":
        raised.append(f"One step here is a {step}: wherever a result says year, read that.")
    for name, caution in (built_in | scenario.document.cautions).items():
        with at(f"cautions.{name}.when"), np.errstate(all="ignore"):
            if np.any(names.read(caution.when).bind(values or {}).evaluate(context) > 0):
                raised.append(" ".join(caution.say.split()))
    return raised


def check_bounds(name: str, context: Context) -> None:
    scenario = context.scenario
    expression = scenario.bound(name, context.values)
    is_whole = scenario.document.parameters[name].whole
    if expression.reads(Count, Entry):
        if is_whole:
            raise InputError("it reads the stand, so it cannot be kept whole. Use floor() instead.")
        return
    value = np.asarray(expression.evaluate(context))
    if np.isnan(value).any():
        raise InputError(
            "its value is not a number. Look for 0/0, the log or root of a negative number, or an"
            " sd too large for a beta draw."
        )
    fractions = value[np.isfinite(value) & ~np.isclose(value, np.round(value), 0, 1e-9)]
    if is_whole and fractions.size:
        raise InputError(f"it is marked whole, but is {fractions[0]:g}. Give a whole number.")
    if within := scenario.document.parameters[name].within:
        names = Names(scenario.document, scenario.layout)
        low, high = (names.read(end).bind(context.values).evaluate(context) for end in within)
        value, low, high = np.broadcast_arrays(value, low, high)
        outside = np.flatnonzero((value < low) | (value > high))
        if outside.size:
            first = outside[0]
            raise InputError(
                f"{value.flat[first]:g} is out of bounds. Give a value from {low.flat[first]:g} to"
                f" {high.flat[first]:g}."
            )
    if scenario.is_logistic and name in logistic.BIOLOGY:
        least, allowed = logistic.BIOLOGY[name]
        if not np.isfinite(value).all():
            raise InputError("its value is infinite. Give a number.")
        if value.min() < least or (value.min() == least and not allowed):
            wanted = f"{least:g} or more" if allowed else f"above {least:g}"
            raise InputError(f"{value.min():g} is out of bounds. Give a value {wanted}.")


def _check_logistic_form(scenario: Scenario) -> None:
    for name in scenario.parameters:
        expression = scenario.bound(name)
        yearly = any(
            isinstance(node, EnvironmentDraw) and node.yearly for node in expression.walk()
        )
        if expression.reads(Count, Entry):
            raise InputError(
                f"parameters.{name}: in a continuous scenario a parameter may follow time, but"
                " not the stand. Remove census() and now()."
            )
        if name in ("k", "x0") and (yearly or expression.reads(Clock, Series)):
            raise InputError(f"parameters.{name}: this cannot change over time. Give one number.")
