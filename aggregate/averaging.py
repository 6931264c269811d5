"""The equations alone, where years and parameters are random: one path stands for them all."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from aggregate.projection import censuses, next_census, record
from lifecycle.formula.distributions import ParameterDraw
from lifecycle.formula.expressions import Call, EnvironmentDraw, Expression, choose, pick
from lifecycle.formula.values import Value
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import bind
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario


def mean_path(
    scenario: Scenario, values: Mapping[str, Value] | None = None, *, rounded: bool = False
) -> Trajectories:
    """Project with each drawn parameter at its mean, and the kinds of year in their proportions."""
    width = Context(scenario, values=values).width
    return record(scenario, mean_censuses(scenario, values or {}, rounded=rounded), width)


def mean_censuses(
    scenario: Scenario, values: Mapping[str, Value], *, rounded: bool = False
) -> Iterator[list[Value]]:
    """Yield what `censuses` does, for the mean path.

    One stand is kept for each kind that the coming year may be: the mean of the stands that could
    lead into such a year. So a run of droughts counts for as much as it is likely.
    """
    plain = Context(scenario, values=values)
    if (kinds := len(scenario.year_kinds)) < 2:
        yield from censuses(plain, rounded=rounded)
        return
    settings = plain.width
    each_kind = {name: np.tile(v + np.zeros(settings), kinds) for name, v in values.items()}
    context = Context(scenario, Conditions(np.arange(kinds).repeat(settings)[None]), each_kind)
    events = bind(scenario, each_kind)

    def mixed(weights: Value, by_kind: Value) -> Value:
        return (weights @ (by_kind + np.zeros(context.width)).reshape(kinds, settings)).ravel()

    chances, following = scenario.kind_chances
    start = plain.start(rounded=rounded)
    yield plain.record(start)
    counts = list(np.tile(start, kinds))
    while True:
        counts = next_census(events, counts, context)
        yield [mixed(chances, row) for row in context.record(counts)]
        pairs = following.T * chances  # by next year's kind, and this year's
        coming = pairs.sum(axis=1, keepdims=True)
        leading_in = np.where(coming > 0, pairs / np.maximum(coming, 1e-300), chances)
        counts, chances = [mixed(leading_in, row) for row in counts], coming[:, 0]
        for name in scenario.opening_ledger:
            context.ledger[name] = mixed(leading_in, context.ledger[name])


def mean_path_is_exact(scenario: Scenario) -> bool:
    """Whether the mean path is the mean over all the years and draws that could come up.

    It is so if individuals live independently, and no draw bends a rate or acts on a plant twice.
    """
    if not scenario.is_random:
        return True
    if not scenario.is_linear or not all(draw.yearly for draw in scenario.environment_draws):
        return False
    rates = [
        [rate.bind({}) for operation in event.operations for rate in operation.expressions]
        for event in scenario.events
    ]
    return all(
        sum(max((_degree(rate, draw) for rate in own), default=0) for own in rates) <= 1
        for draw in scenario.environment_draws
    )


def _degree(rate: Expression, draw: EnvironmentDraw) -> float:
    """Return the power to which a rate raises a draw; infinite if it is no polynomial in it."""
    if not isinstance(rate, Call):
        return 1 if rate == draw else 0
    degrees = [_degree(argument, draw) for argument in rate.arguments]
    if not any(degrees):
        return 0
    if rate.function in (np.add, np.subtract, np.negative, np.positive):
        return max(degrees)
    if rate.function is np.multiply:
        return sum(degrees)
    if rate.function is np.divide and not degrees[1]:
        return degrees[0]
    if rate.function in (choose, pick) and not degrees[0]:
        return max(degrees)
    if isinstance(rate.function, ParameterDraw) and not any(degrees[1:]):
        return 1
    return math.inf
