"""Estimate the work of living a run as Mesa agents, in turns. A turn takes about 3 microseconds.

An agent has one turn in each event, and more where it reads formulas of its own.
"""

from collections.abc import Iterator

import numpy as np

from abm.plan import Plan
from lifecycle.formula.expressions import Call, Constant, Expression
from lifecycle.formula.geometry import Path
from lifecycle.formula.spatial import Mapped, Nearest, Neighbours, SeedTree
from lifecycle.formula.traits import SumOver
from lifecycle.formula.values import Array, Value
from lifecycle.operations import Birth, Fate, Take
from lifecycle.runtime.trajectories import Trajectories

_AN_OPERATION = 10
_AN_EVENT_ON_A_MAP = 2
_A_FOUNDER = 2
_A_TERM = 0.2
_A_POINT_OF_A_PATH = 0.02
_A_SEARCH = 10
_A_NEIGHBOUR = 0.1
_A_WEIGHED_NEIGHBOUR = 3


def turns_by_year(plan: Plan, run: Trajectories) -> Array:
    """Return the turns by year and replicate. Those born and dead within a year are not seen."""
    scenario, layout = plan.scenario, plan.scenario.layout
    stages = range(layout.stage_count)
    agents = np.array([run.count([stage])[:-1] * (not plan.is_pooled[stage]) for stage in stages])
    in_a_step = agents.sum(axis=0) * len(plan.events) * (_AN_EVENT_ON_A_MAP if scenario.map else 1)
    in_a_step += _AN_OPERATION * sum(len(event.operations) for event in scenario.events)
    for stage, formula in _read_in_a_step(plan):
        if stage in stages:
            in_a_step += agents[stage] * _reading(formula, plan, agents)
    turns = in_a_step * scenario.steps_per_year
    for stage in stages:
        starts = (first.start or first.otherwise for first in plan.first_values[stage])
        each = _A_FOUNDER + sum(1 + _reading(start, plan, agents[:, 0]) for start in starts)
        turns[0] += agents[stage, 0] * each
    return turns


def _read_in_a_step(plan: Plan) -> Iterator[tuple[int, Expression]]:
    """Yield the formulas that every agent of a compartment reads."""
    shared = [outcome.bind(plan.values) for outcome in plan.scenario.outcomes.values()]
    for event in plan.events:
        yield from ((change.source, change.value) for change in event.changes)
        for operation in event.bound.operations:
            shared += operation.expressions
            if isinstance(operation, Take):
                for formulas in (operation.eligible, operation.ranks):
                    yield from zip(operation.sources, formulas, strict=False)
            elif isinstance(operation, Fate | Birth):
                yield from ((operation.source, f) for f in (event.due, *operation.expressions))
    for formula in shared:
        for node in formula.walk():
            if isinstance(node, SumOver):
                yield from node.summands.items()


def _reading(formula: Expression, plan: Plan, agents: Array) -> Value:
    """Return the turns that one agent takes to read a formula, among `agents` by stage."""
    if not formula.is_individual:
        return 0.0
    if isinstance(formula, Call):
        place = getattr(formula.function, "__self__", None)
        own = _A_SEARCH + _A_POINT_OF_A_PATH * len(place.points) if isinstance(place, Path) else 0
        return _A_TERM + own + sum(_reading(part, plan, agents) for part in formula.arguments)
    if isinstance(formula, Neighbours):
        return _reading_neighbours(formula, plan, agents)
    if isinstance(formula, SeedTree):
        rivals = Neighbours("", formula.apart, tuple(formula.eligible))
        return _reading_neighbours(rivals, plan, agents)
    return 2 * _A_SEARCH if isinstance(formula, Nearest) else _A_TERM


def _reading_neighbours(node: Neighbours, plan: Plan, agents: Array) -> Value:
    """They are taken to be evenly spread. A radius that varies is taken to be small."""
    assert plan.scenario.map is not None
    radius = node.radius.value if isinstance(node.radius, Constant) else 0.0
    share, turns = np.pi * radius**2 / plan.scenario.map.area, _reading(node.radius, plan, agents)
    for source in node.sources:
        if source >= len(agents):
            continue
        near, weight = share * agents[source], node.weights.get(source)
        if weight is None:
            turns = turns + near * _A_NEIGHBOUR
        else:
            readings = near if Mapped("apart") in weight.walk() else 1
            turns = turns + _A_SEARCH + near * _A_WEIGHED_NEIGHBOUR
            turns = turns + readings * _reading(weight, plan, agents)
    return turns if node.weights else turns + _A_SEARCH
