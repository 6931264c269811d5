"""Turn a formula into a plain function of one individual."""

import math
import operator
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from abm import draws
from abm.draws import Occasion, Whole
from abm.objects.groups import Holder, Patch, Pool
from abm.plan import no_trait_in_a_count, not_a_number
from lifecycle.formula.expressions import Call, Expression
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


class Reader:
    """What formulas may read of one stand. The stand keeps it up to date."""

    def __init__(self, context: Context, holders: Sequence[Holder]) -> None:
        self.context, self.holders = context, holders
        self.occasion = Occasion("start", year=0)
        self.census_by_patch: Sequence[Whole] = ()
        self.now_by_patch: Sequence[Whole] = ()
        # This year's harvests by share: each agent's chance; and by source and patch, how many
        # faced them and the sum of their chances.
        self.chances: dict[tuple[str, object], float] = {}
        self.faced: dict[tuple[str, int, int], float] = defaultdict(float)
        self.expected: dict[tuple[str, int, int], float] = defaultdict(float)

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
                counted = self.census_by_patch if count.when == "census" else self.now_by_patch
                by_patch = np.sum(
                    [counted[c] for c in count.compartments], axis=0, dtype=float
                ).tolist()
                return lambda one, key: by_patch[one.patch - 1]
            case ShareTaken():
                return lambda one, key: self._share_taken(formula, one)
        assert isinstance(formula, IndividualDraw)
        salt = self.occasion.salt(formula.purpose)
        return lambda one, key: _draw(one, key, salt)

    def number(self, formula: Expression) -> Formula:
        """Return a function that refuses a value which is not a number."""
        function, occasion = self.function(formula), self.occasion

        def checked(one: Any, key: int) -> float:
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
        return self.sum_over(
            formula, holder.by_patch if isinstance(holder, Pool) else [*holder.members]
        )

    def sum_over(self, formula: Expression, some: Whole | list[Any]) -> float:
        """Add a formula up over agents, or over a count for each patch."""
        function, total = self.number(formula), 0.0
        if isinstance(some, list):
            terms = [function(one, one._key) for one in some]
        else:
            terms = np.multiply(self.in_each_patch(function, some), some).tolist()
        for term in terms:  # sum() adds more carefully in some Pythons than in others
            total += term
        return total

    def forget_the_year(self) -> None:
        for memory in (self.chances, self.faced, self.expected):
            memory.clear()

    def _share_taken(self, share: ShareTaken, one: Any) -> float:
        if (share.harvest, one) in self.chances:
            return self.chances[share.harvest, one]
        places = [(share.harvest, source, one.patch) for source in share.sources]
        faced = sum(self.faced[place] for place in places)
        return sum(self.expected[place] for place in places) / max(faced, 1)


def _applying(function: Callable[..., Any], arguments: list[Formula]) -> Formula:
    if len(arguments) == 2:
        first, second = arguments
        return lambda one, key: function(first(one, key), second(one, key))
    return lambda one, key: function(*[argument(one, key) for argument in arguments])


def _trait(one: Any, name: str) -> float:
    if isinstance(one, Patch) and name != "patch":
        raise no_trait_in_a_count(name)
    if name == "outgrown":
        return float(one.diameter >= one._group.next_class)
    return float(getattr(one, name))


def _draw(one: Any, key: int, salt: int) -> float:
    if isinstance(one, Patch):
        raise no_trait_in_a_count("draws of its own")
    return draws.uniform(key, salt)
