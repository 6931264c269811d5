"""The equations alone, where years and parameters are random: one path stands for them all."""

from collections.abc import Iterator, Mapping
from itertools import chain, repeat

import numpy as np

from aggregate.mean_year import degree, degree_in
from aggregate.projection import censuses, record, stepper_of
from aggregate.sizes.refining import coarse_meshes
from aggregate.sizes.stand import SizedStand
from lifecycle.formula.expressions import (
    Count,
    Entry,
    Expression,
)
from lifecycle.formula.ledger import variable_of
from lifecycle.formula.traits import SumOver
from lifecycle.formula.values import Array, Value
from lifecycle.formula_list import any_reads
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.context import Context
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
    stepper = stepper_of(context)

    def mixed(weights: Array, by_kind: Value) -> Value:
        """`weights` are by setting, stand to be made, and kind."""
        stands = (by_kind + np.zeros(context.width)).reshape(kinds, settings)
        return np.einsum("sjk,ks->js", weights, stands).ravel()

    first, *later = scenario.kind_weights.by_year(values, scenario.years + 1)
    chances = first.first
    start, stages = plain.start(rounded=rounded), scenario.layout.stage_count
    counts = list(np.tile(start, kinds))
    stepper.begin(counts)
    yield [*start[:stages], *(mixed(chances[:, None], r) for r in context.record(counts)[stages:])]
    for _, following in chain(later, repeat(later[-1])):
        counts = stepper.next_census(counts)
        yield [mixed(chances[:, None], row) for row in context.record(counts)]
        pairs = following.swapaxes(1, 2) * chances[:, None]  # by next year's kind, and this year's
        coming = pairs.sum(axis=2, keepdims=True)
        leading_in = np.where(coming > 0, pairs / np.maximum(coming, 1e-300), chances[:, None])
        counts, chances = [mixed(leading_in, row) for row in counts], coming[:, :, 0]
        stepper.mix(leading_in)
        for name in scenario.opening_ledger:
            context.ledger[name] = mixed(leading_in, context.ledger[name])


def mean_path_is_exact(scenario: Scenario, values: Mapping[str, Value] | None = None) -> bool:
    """Whether the mean path is the mean over all the years and draws that could come up.

    It is so if individuals live independently, no draw bends a rate or acts on a plant twice, and
    every yield and outcome is in proportion to what it counts.
    """
    if not scenario.is_random_at_its_estimates:
        return True
    draws, formulas = scenario.averaged_draws, scenario.equations(values)
    if not scenario.is_linear_at(values or {}) or not all(draw.yearly for draw in draws):
        return False
    if any_reads([one for one in formulas if one.use == "amount"], Count, Entry):
        return False
    # Whether a harvest is due is in the ledger too, but it is no count.
    schedules = {
        Entry(one.sets)
        for one in formulas
        if isinstance(one.sets, tuple) and not one.expression.reads(Count, Entry, SumOver)
        if not variable_of(one.sets)
    }

    def is_of_the_stand(node: Expression) -> bool:
        return isinstance(node, Count | Entry | SumOver) and node not in schedules

    if any(degree(one.expression, is_of_the_stand) > 1 for one in formulas if one.use == "outcome"):
        return False
    # A yield is recorded as its amounts' sum, and those are counted already.
    unrecorded = [one for one in formulas if one.use != "record" or not isinstance(one.sets, str)]
    return all(degree_in(draw, unrecorded) <= 1 for draw in draws)
