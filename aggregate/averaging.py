"""The equations alone, where years and parameters are random: one path stands for them all."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from operator import eq

import numpy as np

from aggregate.projection import censuses, next_census, record
from aggregate.sizes.refining import coarse_meshes
from aggregate.sizes.seam import sizes_of
from aggregate.sizes.stand import SizedStand
from lifecycle.formula.distributions import ParameterDraw
from lifecycle.formula.expressions import (
    Call,
    Count,
    Entry,
    EnvironmentDraw,
    Expression,
    added,
    choose,
    pick,
)
from lifecycle.formula.traits import SumOver, times
from lifecycle.formula.values import Array, Value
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


def rough_path(scenario: Scenario) -> Trajectories:
    """Return the mean path or, to spare refining a mesh, a guess at it that serves to plan work."""
    if not scenario.meshes:
        return mean_path(scenario)
    context = Context(scenario)
    context.sizes = SizedStand(context, coarse_meshes(scenario))
    return record(scenario, censuses(context), context.width)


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

    def mixed(weights: Array, by_kind: Value) -> Value:
        """`weights` are by setting, stand to be made, and kind."""
        stands = (by_kind + np.zeros(context.width)).reshape(kinds, settings)
        return np.einsum("sjk,ks->js", weights, stands).ravel()

    chances, following = scenario.kind_weights.chances(values)
    start, stages = plain.start(rounded=rounded), scenario.layout.stage_count
    counts = list(np.tile(start, kinds))
    if scenario.meshes:
        sizes_of(context).scale_to(counts)
    yield [*start[:stages], *(mixed(chances[:, None], r) for r in context.record(counts)[stages:])]
    while True:
        counts = next_census(events, counts, context)
        yield [mixed(chances[:, None], row) for row in context.record(counts)]
        pairs = following.swapaxes(1, 2) * chances[:, None]  # by next year's kind, and this year's
        coming = pairs.sum(axis=2, keepdims=True)
        leading_in = np.where(coming > 0, pairs / np.maximum(coming, 1e-300), chances[:, None])
        counts, chances = [mixed(leading_in, row) for row in counts], coming[:, :, 0]
        if scenario.meshes:
            sizes_of(context).mix(leading_in)
        for name in scenario.opening_ledger:
            context.ledger[name] = mixed(leading_in, context.ledger[name])


def mean_path_is_exact(scenario: Scenario) -> bool:
    """Whether the mean path is the mean over all the years and draws that could come up.

    It is so if individuals live independently, no draw bends a rate or acts on a plant twice, and
    every yield and outcome is in proportion to what it counts.
    """
    if not scenario.is_random:
        return True
    if not scenario.is_linear or not all(draw.yearly for draw in scenario.environment_draws):
        return False
    if any(rule.reads(EnvironmentDraw) for rule in scenario.size_rules):
        return False
    amounts = [[amount.bind({}) for amount in event.amounts.values()] for event in scenario.events]
    outcomes = [formula.bind({}) for formula in scenario.outcomes.values()]
    if any(amount.reads(Count, Entry) for own in amounts for amount in own):
        return False
    if any(
        _degree(formula, lambda n: isinstance(n, Count | Entry | SumOver)) > 1
        for formula in outcomes
    ):
        return False
    rates = [
        [rate.bind({}) for operation in event.operations for rate in operation.expressions]
        for event in scenario.events
    ]
    steps = [*rates, *amounts, outcomes]
    return all(
        sum(max((_degree(rate, partial(eq, draw)) for rate in own), default=0) for own in steps)
        <= 1
        for draw in scenario.environment_draws
    )


def _degree(rate: Expression, is_random: Callable[[Expression], bool]) -> float:
    """Return the power to which a rate raises what is random; infinite if it is no polynomial."""
    if isinstance(rate, SumOver):
        return is_random(rate) + max(_degree(part, is_random) for part in rate.summands.values())
    if not isinstance(rate, Call):
        return 1 if is_random(rate) else 0
    degrees = [_degree(argument, is_random) for argument in rate.arguments]
    if not any(degrees):
        return 0
    if rate.function in (np.add, np.subtract, np.negative, np.positive, added):
        return max(degrees)
    if rate.function in (np.multiply, times):
        return sum(degrees)
    if rate.function is np.divide and not degrees[1]:
        return degrees[0]
    if rate.function in (choose, pick) and not degrees[0]:
        return max(degrees)
    if isinstance(rate.function, ParameterDraw) and not any(degrees[1:]):
        return 1
    return math.inf
