"""The terms of a search for the best setting: the levers, and what is to be made the most of."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from aggregate.equations import equations_of
from aggregate.quasi_random import sobol_points
from aggregate.sizes.refining import keeping_meshes
from lifecycle.compile.resolving import load
from lifecycle.errors import at
from lifecycle.formula.values import Array
from lifecycle.roles import stocks
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario
from wildharvest._commands.optimize.search import Outlook, Point, Search
from wildharvest._studies import rare_outcomes, runner
from wildharvest._studies.decline import RiskTerms
from wildharvest._studies.intervals import RareYear, Sample

_FIGURES = 4  # to which a lever is set, within its range
_CLOSING = 0.1  # the share of the years that counts as the end
_SOLD_OFF = 0.6  # of the least that stood shortly before then


@dataclass(frozen=True)
class Levers:
    """Some parameters, each with its range. A point gives a position from 0 to 1 in each."""

    scenario: Scenario
    ranges: Mapping[str, tuple[float, float]]

    def settings(self, points: Array) -> dict[str, Array]:
        """Values are rounded as they will be written, so that the one tested is the one given."""
        found = {}
        for (name, (low, high)), positions in zip(self.ranges.items(), points.T, strict=True):
            decimals = _FIGURES - math.floor(math.log10(high - low))
            values = np.round(low + positions * (high - low), decimals)
            found[name] = self.scenario.nearest_allowed(name, values, (low, high))
        return found

    def setting(self, point: Point) -> dict[str, float]:
        return {name: float(v[0]) for name, v in self.settings(np.array([point])).items()}

    def snap(self, points: Array) -> Array:
        low, high = np.array(list(self.ranges.values())).T
        return (np.column_stack(list(self.settings(points).values())) - low) / (high - low)


@dataclass(frozen=True)
class Goal:
    """An outcome's yearly mean or, with a discount rate, its discounted sum; and the risk.

    The last value of the outcome `end_value` is added to the last year's.
    """

    outcome: str
    discount: float | None
    end_value: str | None
    terms: RiskTerms

    def __call__(self, run: Trajectories) -> Array:
        """Return the two rows of an `Outlook`."""
        yearly = run.outcome(self.outcome)[1:]
        if self.end_value is not None:
            yearly = np.vstack([yearly[:-1], yearly[-1] + run.outcome(self.end_value)[-1]])
        if self.discount is None:
            objectives = yearly.mean(axis=0)
        else:
            objectives = (1.0 + self.discount) ** -np.arange(len(yearly)) @ yearly
        shortfalls = [rule.shortfall(run) for rule in self.terms.protected(run.scenario).values()]
        return np.array([objectives, np.max(shortfalls, axis=0)])


def by_the_equations(levers: Levers, goal: Goal, bounded: bool, seed: int) -> Point | None:
    """Return the best setting for the equations' mean path which, if `bounded`, must not fall."""
    count, place = len(levers.ranges), f"{levers.scenario.name}, as varied"
    with at(place):  # a mesh that suits settings from all over the ranges serves the whole search
        spread_out = np.vstack([np.zeros(count), np.ones(count), sobol_points(count, 16, 0)])
        equations = equations_of(keeping_meshes(levers.scenario, levers.settings(spread_out)))

    def measure(points: Array, replicates: int, fresh: int) -> list[Outlook]:
        with at(place):
            rows = goal(equations.project(levers.settings(points), seed))
        return [Outlook(*column[:, None]) for column in rows.T]

    search = Search(measure, levers.snap, count, 0.0 if bounded else 1.0, 1, seed)
    best = search.evolve([], generations=5 + 15 * count)
    return None if bounded and search.tried[best].risk.fell else best


def sold_off(scenario: Scenario, seed: int) -> list[str]:
    """Return the harvests whose stock is run down in the closing years."""
    path = equations_of(scenario).project({}, seed)
    closing = max(1, round(_CLOSING * scenario.years))
    lethal = {tally.name for tally in scenario.tallies if tally.lethal}
    drawn_on = {name: list(role.stages) for role in stocks(scenario) for name in role.by_event}
    if scenario.is_logistic:
        drawn_on = {name: [0] for name in lethal}
    earlier = slice(-closing - max(2 * closing, int(scenario.longest_cycle({}))), -closing)
    standing = {name: path.count(stages) for name, stages in drawn_on.items() if name in lethal}
    return [name for name, n in standing.items() if n[-1, 0] < _SOLD_OFF * n[earlier].min()]


def sample_at(levers: Levers, point: Point, goal: Goal, seed: int, objectives: Array) -> Sample:
    """Return a setting's objectives, with what its equations say of the rare ones."""
    scenario = runner.for_a_rough_look(load(levers.scenario, set=levers.setting(point)))
    rare_years = {}
    if rare := rare_outcomes.rare_years(scenario):
        ordinary, *others = goal(rare.paths)[0].tolist()
        for (name, chance), value in zip(rare.chances.items(), others, strict=True):
            rare_years[name] = RareYear(chance, value - ordinary)
    return Sample(
        objectives,
        goal(runner.through_many_years(scenario, seed))[0],
        rare_years,
        is_near_a_threshold=rare_outcomes.is_near_a_threshold(scenario),
    )
