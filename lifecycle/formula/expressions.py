"""Rates as trees of arithmetic, evaluated alike on single numbers and on arrays.

A tree holds only data, so it can be sent to another process and can never run a user's code.
`lifecycle.formula.parsing` builds trees from text.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from lifecycle import limits
from lifecycle.formula.ledger import Key, Ledger
from lifecycle.formula.values import Counts, Value

# Stands for a compartment that is empty in every replicate, so that sums can pass it by.
NOBODY = np.float64(0)
NOT_DRAWN = float("nan")
POSTERIOR = "the posterior"  # the name of the draw that picks one of its rows


class Readable(Protocol):
    """Everything that a rate may read while a stand is running."""

    year: Value
    time: Value
    kind: Value
    uniforms: Mapping[str, Value]
    ledger: Ledger
    census: Counts
    now: Counts

    def sum_over(self, summands: Mapping[int, "Expression"]) -> Value: ...


class Expression:
    """A node of the tree."""

    terms: int = 1
    depth: int = 1
    size: int = 1  # the terms, with those of every trait and sum written out too
    is_individual: bool = False  # whether, once bound, its value differs among individuals

    def __post_init__(self) -> None:
        """Refuse a tree as it grows too large: names that repeat each other double it each time."""
        size = 1 + sum(part.size for part in self.parts)
        what = "terms in one formula, with its traits and sums written out"
        limits.enforce(size, limits.FORMULA_SIZE, what, "Simplify it.")
        object.__setattr__(self, "size", size)

    @property
    def parts(self) -> tuple["Expression", ...]:
        """Every formula that this one is made from, in any of its meanings."""
        return ()

    def evaluate(self, context: Readable) -> Value:
        raise TypeError(f"{self} must be bound to its parameters first")

    def bind(self, values: Mapping[str, Value]) -> "Expression":
        """Write in the parameters, taking `values` first, and do the sums that can be done."""
        return self

    def walk(self) -> Iterator["Expression"]:
        return walk([self])

    def reads(self, *kinds: type["Expression"]) -> bool:
        return any(isinstance(node, kinds) for node in self.walk())


def walk(formulas: Sequence[Expression]) -> Iterator[Expression]:
    """Yield every node of some formulas once, each before its parts."""
    waiting = list(reversed(formulas))
    seen: dict[int, Expression] = {}
    while waiting:
        node = waiting.pop()
        if id(node) not in seen:
            seen[id(node)] = node
            yield node
            waiting.extend(reversed(node.parts))


@dataclass(frozen=True, eq=False)
class Constant(Expression):
    value: Value

    def evaluate(self, context: Readable) -> Value:
        return self.value


@dataclass(frozen=True, eq=False)
class Parameter(Expression):
    """A named quantity, which a study may replace with values of its own."""

    name: str
    definition: Expression

    def __post_init__(self) -> None:
        _measure(self)
        super().__post_init__()

    @property
    def parts(self) -> tuple[Expression, ...]:
        return (self.definition,)

    def bind(self, values: Mapping[str, Value]) -> Expression:
        return Constant(values[self.name]) if self.name in values else self.definition.bind(values)


@dataclass(frozen=True)
class Clock(Expression):
    """The year (from 1), the time (in years from the start) or the index of the kind of year."""

    hand: Literal["year", "time", "kind"]

    def evaluate(self, context: Readable) -> Value:
        return getattr(context, self.hand)


@dataclass(frozen=True)
class Series(Expression):
    """Values that follow one another in time; after the last, it holds or they repeat."""

    values: tuple[float, ...]
    each_lasts: float
    repeat: bool
    _table: NDArray[np.float64] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_table", np.array(self.values))

    def evaluate(self, context: Readable) -> Value:
        place = np.floor_divide(context.time, self.each_lasts).astype(int)
        length = len(self.values)
        return self._table[place % length if self.repeat else np.minimum(place, length - 1)]


@dataclass(frozen=True)
class EnvironmentDraw(Expression):
    """A uniform draw that belongs to a replicate's environment, not to any individual.

    It is NaN where nothing has been drawn, as when the equations run alone.
    """

    name: str
    yearly: bool

    def evaluate(self, context: Readable) -> Value:
        return context.uniforms.get(self.name, NOT_DRAWN)

    def bind(self, values: Mapping[str, Value]) -> Expression:
        """Like a parameter, it may be given a value."""
        return Constant(values[self.name]) if self.name in values else self


@dataclass(frozen=True)
class Count(Expression):
    """The individuals in some compartments, over the whole area."""

    compartments: tuple[int, ...]
    when: Literal["census", "now"]

    def evaluate(self, context: Readable) -> Value:
        counts = context.now if self.when == "now" else context.census
        total = counts[self.compartments[0]] * 1.0
        for compartment in self.compartments[1:]:
            if (count := counts[compartment]) is not NOBODY:
                total = total + count
        return total


@dataclass(frozen=True)
class Entry(Expression):
    """A number that the stand keeps in its ledger."""

    name: Key

    def evaluate(self, context: Readable) -> Value:
        return context.ledger[self.name]


@dataclass(frozen=True, eq=False)
class Call(Expression):
    function: Callable[..., Value]
    arguments: tuple[Expression, ...]

    def __post_init__(self) -> None:
        _measure(self)
        super().__post_init__()

    @property
    def parts(self) -> tuple[Expression, ...]:
        return self.arguments

    def evaluate(self, context: Readable) -> Value:
        return self.function(*[argument.evaluate(context) for argument in self.arguments])

    def bind(self, values: Mapping[str, Value]) -> Expression:
        bound = tuple(argument.bind(values) for argument in self.arguments)
        known = [argument.value for argument in bound if isinstance(argument, Constant)]
        if len(known) == len(bound):
            with np.errstate(all="ignore"):
                return Constant(self.function(*known))
        if self.function is choose:
            test, if_true, if_false = bound
            if isinstance(test, Constant) and np.ndim(test.value) == 0:
                return if_true if test.value else if_false
            if _are_one_constant(if_true, if_false):
                return if_true
        if self.function in (np.multiply, np.divide) and _is_one(bound[1]):
            return bound[0]
        return Call(self.function, bound)


def choose(test: Value, if_true: Value, if_false: Value) -> Value:
    if isinstance(test, np.ndarray):
        return np.where(test, if_true, if_false)
    return if_true if test else if_false


def pick(index: Value, *options: Value) -> Value:
    """Return the option at `index`, which counts from 0."""
    if not isinstance(index, np.ndarray):
        return options[int(index)]
    picked = options[0]
    for place, option in enumerate(options[1:], start=1):
        if option is not options[0]:
            picked = np.where(index == place, option, picked)
    return picked


def total(terms: Sequence[Expression]) -> Expression:
    return terms[0] if len(terms) == 1 else Call(added, tuple(terms))


def added(*terms: Value) -> Value:
    return sum(terms)


def reads_the_clock(expression: Expression) -> bool:
    """Whether a formula follows the year or the time. The kind of year does not count."""
    return any(
        isinstance(node, Series) or (isinstance(node, Clock) and node.hand != "kind")
        for node in expression.walk()
    )


def is_zero(expression: Expression) -> bool:
    return isinstance(expression, Constant) and not np.any(expression.value)


def _are_one_constant(first: Expression, second: Expression) -> bool:
    if not (isinstance(first, Constant) and isinstance(second, Constant)):
        return False
    return bool(np.all(first.value == second.value))


def _is_one(expression: Expression) -> bool:
    return (
        isinstance(expression, Constant)
        and np.ndim(expression.value) == 0
        and expression.value == 1
    )


def _measure(node: Expression) -> None:
    terms = 1 + sum(part.terms for part in node.parts)
    depth = 1 + max(part.depth for part in node.parts)
    limits.enforce(terms, limits.FORMULA_TERMS, "terms in one formula", "Simplify it.")
    limits.enforce(depth, limits.FORMULA_DEPTH, "levels in one formula", "Simplify it.")
    object.__setattr__(node, "terms", terms)
    object.__setattr__(node, "depth", depth)
    object.__setattr__(node, "is_individual", any(part.is_individual for part in node.parts))
