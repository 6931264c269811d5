"""Turn a formula into a plain function of one individual."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from abm import draws
from abm.draws import Occasion, Whole
from abm.objects.counted import Holder, Patch, Pool
from abm.objects.individual import group_of, key_of, parents_place
from abm.objects.surroundings import Standing, Surroundings
from abm.objects.year_so_far import YearSoFar
from abm.plan import Plan, no_trait_in_a_count, not_a_number
from lifecycle import progress
from lifecycle.errors import at
from lifecycle.formula.expressions import Call, Expression
from lifecycle.formula.geometry import Map
from lifecycle.formula.spatial import Mapped, Nearest, Neighbours, SeedTree
from lifecycle.formula.traits import IndividualDraw, InPatch, ShareTaken, TraitRef
from lifecycle.runtime.context import Context

# Given an agent or a `Patch`, and the key that any draw comes from.
Formula: TypeAlias = Callable[[Any, int], float]

# Python's own arithmetic gives the same answers as numpy's, and sooner.
_PLAIN: dict[object, Callable[..., Any]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.negative: operator.neg,
}
_PLACED: dict[str, Callable[[Any], float]] = {
    "x": lambda one: one.pos[0],
    "y": lambda one: one.pos[1],
    "parent_x": lambda one: parents_place(one)[0],
    "parent_y": lambda one: parents_place(one)[1],
}


class Reader:
    """What formulas may read of one stand, as it was at the last `look`."""

    def __init__(self, plan: Plan, context: Context, holders: Sequence[Holder]) -> None:
        self.context, self.holders = context, holders
        self.occasion = Occasion("start", year=0)
        self.year_so_far = YearSoFar()
        self._reads_patches = any(isinstance(node, InPatch) for node in plan.nodes)
        self._census_by_patch: Sequence[Whole] = ()
        self._now_by_patch: Sequence[Whole] = ()
        self._standing: list[Standing] = []  # by compartment
        self._stumps_before: dict[str, Standing] = {}
        self._surroundings: dict[object, Surroundings] = {}
        self._apart = 0.0  # the distance to the neighbour whose weight is being read

    @property
    def map(self) -> Map:
        assert self.context.scenario.map is not None
        return self.context.scenario.map

    def look(self, occasion: Occasion) -> None:
        self.occasion = occasion
        self.context.now = [len(holder) for holder in self.holders]
        if self._reads_patches:
            self._now_by_patch = [holder.by_patch for holder in self.holders]
        if self.context.scenario.map:
            self._standing = [[(one, one.pos) for one in own.members] for own in self.holders]
            stumps = self.year_so_far.stumps
            self._stumps_before = {harvest: list(own) for harvest, own in stumps.items()}
            self._surroundings.clear()

    def keep_as_the_census(self) -> None:
        self.context.census = self.context.now
        self._census_by_patch = self._now_by_patch

    def surroundings(self, sought: tuple[int, ...] | str) -> Surroundings:
        """Return those of some compartments, or the stumps of a harvest, ready to be searched."""
        if sought not in self._surroundings:
            if isinstance(sought, str):
                standing = self._stumps_before.get(sought, [])
            else:
                standing = [pair for source in sought for pair in self._standing[source]]
            self._surroundings[sought] = Surroundings(self.map, standing)
        return self._surroundings[sought]

    def function(self, formula: Expression) -> Formula:
        """Work out what is the same for the whole stand now, and leave the rest to be called."""
        if not formula.is_individual:
            value = float(np.asarray(formula.evaluate(self.context)).item())
            return lambda one, key: value
        match formula:
            case Call(function, arguments):
                return _applying(_PLAIN.get(function, function), [*map(self.function, arguments)])
            case TraitRef(name):
                return lambda one, key: _trait(one, name)
            case InPatch(count):
                counted = self._census_by_patch if count.when == "census" else self._now_by_patch
                by_patch = np.sum(
                    [counted[c] for c in count.compartments], axis=0, dtype=float
                ).tolist()
                return lambda one, key: by_patch[one.patch - 1]
            case ShareTaken():
                return lambda one, key: self.year_so_far.share_taken(formula, one)
            case Mapped("apart"):
                return lambda one, key: self._apart
            case Mapped("handled" | "eaten" as meal):
                meals = self.year_so_far.meals
                return lambda one, key: getattr(meals[_with_a_place(one)], meal)
            case Mapped(quantity):
                return lambda one, key: _PLACED[quantity](_with_a_place(one))
            case Nearest(sources):
                return lambda one, key: self.surroundings(sources).nearest(_with_a_place(one))
            case Neighbours():
                return self._neighbours(formula)
            case SeedTree():
                spared = self._seed_trees(formula)
                return lambda one, key: float(one in spared)
        assert isinstance(formula, IndividualDraw)
        salt = self.occasion.salt(formula.purpose)
        return lambda one, key: _draw(one, key, salt)

    def number(self, formula: Expression) -> Formula:
        """Return a function that refuses a value which is not a number."""
        function, occasion = self.function(formula), self.occasion

        def checked(one: Any, key: int) -> float:
            progress.checkpoint()
            value = float(function(one, key))
            if math.isnan(value):
                raise not_a_number(occasion.event, occasion.year)
            return value

        return checked

    def in_each_patch(self, function: Formula, counts: Whole) -> list[float]:
        """Read a formula in each patch that holds anybody. The others get zero."""
        return [function(Patch(p), 0) if n else 0.0 for p, n in enumerate(counts, start=1)]

    def add_up(self, compartment: int, formula: Expression) -> float:
        holder = self.holders[compartment]
        if self._standing and self._standing[compartment]:  # some may have died in this event
            return self.sum_over(formula, [one for one, _ in self._standing[compartment]])
        return self.sum_over(
            formula, holder.by_patch if isinstance(holder, Pool) else [*holder.members]
        )

    def sum_over(self, formula: Expression, some: Whole | list[Any]) -> float:
        """Add a formula up over agents, or over a count for each patch."""
        function, total = self.number(formula), 0.0
        if isinstance(some, list):
            terms = [function(one, key_of(one)) for one in some]
        else:
            terms = np.multiply(self.in_each_patch(function, some), some).tolist()
        for term in terms:  # sum() adds more carefully in some Pythons than in others
            total += term
        return total

    def _neighbours(self, node: Neighbours) -> Formula:
        radius, place = (
            self.function(node.radius),
            f"calendar event '{self.occasion.event}', year {self.occasion.year}",
        )
        weights = {source: self.number(weight) for source, weight in node.weights.items()}
        for source, weight in node.weights.items():
            if weight.reads(Neighbours, Nearest) and Mapped("apart") not in weight.walk():
                weights[source] = cache(weights[source])  # it is the same for all who ask

        def near(one: Any, key: int, sought: tuple[int, ...] | str) -> Standing:
            with at(place):
                return self.surroundings(sought).within(_with_a_place(one), radius(one, key))

        def weighed(one: Any, key: int) -> float:
            total = 0.0
            for source, weight in weights.items():
                own = 0.0
                for other, (x, y) in near(one, key, (source,)):
                    outer, self._apart = self._apart, float(self.map.between(one.x, one.y, x, y))
                    own += weight(other, key_of(other))
                    self._apart = outer
                total += own
            return total

        if weights:
            return weighed
        return lambda one, key: float(len(near(one, key, node.stumps_of or node.sources)))

    def _seed_trees(self, node: SeedTree) -> set[Any]:
        eligible = []
        for source, formula in node.eligible.items():
            chance = self.number(formula)
            eligible += [
                pair for pair in self._standing[source] if chance(pair[0], key_of(pair[0]))
            ]
        around, apart = Surroundings(self.map, eligible), self.function(node.apart)(None, 0)
        spared: set[Any] = set()
        salt = self.occasion.salt("seed tree")
        for one, _ in sorted(eligible, key=lambda pair: draws.uniform(key_of(pair[0]), salt)):
            if not any(other in spared for other, _ in around.within(one, apart)):
                spared.add(one)
        return spared


def _applying(function: Callable[..., Any], arguments: list[Formula]) -> Formula:
    if len(arguments) == 2:
        first, second = arguments
        return lambda one, key: function(first(one, key), second(one, key))
    return lambda one, key: function(*[argument(one, key) for argument in arguments])


def _trait(one: Any, name: str) -> float:
    if isinstance(one, Patch) and name != "patch":
        raise no_trait_in_a_count(name)
    if name == "outgrown":
        return float(one.diameter >= group_of(one).next_class)
    return float(getattr(one, name))


def _with_a_place(one: Any) -> Any:
    if isinstance(one, Patch):
        raise no_trait_in_a_count("place on the map")
    return one


def _draw(one: Any, key: int, salt: int) -> float:
    if isinstance(one, Patch):
        raise no_trait_in_a_count("draws of its own")
    return draws.uniform(key, salt)
