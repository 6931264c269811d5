"""The density of a formula with one draw, found by undoing its steps.

A narrow span round the observed size is taken back, step by step, to a span of a standard normal
number. Where the formula is bounded, a size at the bound takes in the whole tail.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from aggregate.inference.marked.formulas import Draw
from lifecycle.errors import InputError
from lifecycle.formula import distributions
from lifecycle.formula.expressions import Call, Expression, choose
from lifecycle.formula.parsing import FUNCTIONS
from lifecycle.formula.values import Value

Span: TypeAlias = tuple[Value, Value]
Density: TypeAlias = Callable[[Any, Value, float], Value]  # of a reader, sizes and a span's width
_Undo: TypeAlias = Callable[[Any, Span], Span]
_SLACK = 0.01  # a size that passes a bound by this share of it is taken to be at the bound


def density_of(formula: Expression) -> Density:
    """Return the function that gives the log density of sizes."""
    undo = _undoing(formula)

    def log_density(reader: Any, sizes: Value, width: float) -> Value:
        low, high = undo(reader, (sizes - width / 2, sizes + width / 2))
        inside = np.log((high - low) / (width * np.sqrt(2 * np.pi))) - (low + high) ** 2 / 8
        if (np.isfinite(inside) | np.isnan(sizes)).all():
            return inside
        tail = special.log_ndtr(np.where(low == -np.inf, high, -low))
        is_a_tail = (low < high) & (np.isinf(low) | np.isinf(high))
        return np.where(is_a_tail, tail, np.where(low < high, inside, -np.inf))

    return log_density


def _undoing(node: Expression) -> _Undo:
    if not node.reads(Draw):
        return lambda reader, span: _if_certain(span, node.evaluate(reader))
    if isinstance(node, Call):
        places = [i for i, argument in enumerate(node.arguments) if argument.reads(Draw)]
        if node.function is choose and 0 not in places:
            return _undoing_a_choice(*node.arguments)
        others = [argument for i, argument in enumerate(node.arguments) if i not in places]
        if node.function in _SCORES and places == [0]:
            score = _SCORES[node.function]
            return lambda reader, span: _each(span, score, *(o.evaluate(reader) for o in others))
        if step := _STEPS.get((node.function, *places)):
            inner = _undoing(node.arguments[places[0]])
            return lambda reader, span: inner(
                reader, step(span, *(other.evaluate(reader) for other in others))
            )
    raise InputError(
        "the density of this size cannot be worked out. Use one continuous draw, and round it only"
        " + - * /, exp, log, sqrt, plogis, min, max or clip."
    )


def _undoing_a_choice(test: Expression, if_true: Expression, if_false: Expression) -> _Undo:
    first, second = _undoing(if_true), _undoing(if_false)

    def undo(reader: Any, span: Span) -> Span:
        holds, (a, b), (c, d) = test.evaluate(reader), first(reader, span), second(reader, span)
        return np.where(holds, a, c), np.where(holds, b, d)

    return undo


def _if_certain(span: Span, value: Value) -> Span:
    return np.where(span[0] <= value, -np.inf, np.inf), np.where(span[1] >= value, np.inf, -np.inf)


def _each(span: Span, rising: Callable[..., Value], *others: Value) -> Span:
    return rising(span[0], *others), rising(span[1], *others)


def _either_way(span: Span, function: Callable[..., Value], other: Value) -> Span:
    first, second = _each(span, function, other)
    return np.minimum(first, second), np.maximum(first, second)


def _at_least(span: Span, bound: Value) -> Span:
    low, high = span
    is_possible = high >= bound - _SLACK * np.abs(bound)
    high = np.where(is_possible, np.maximum(high, bound), -np.inf)
    return np.where(low <= bound, -np.inf, low), high


def _at_most(span: Span, bound: Value) -> Span:
    return _negated(_at_least(_negated(span), -bound))


def _negated(span: Span) -> Span:
    return -span[1], -span[0]


def _log(value: Value) -> Value:
    return np.log(np.maximum(value, 0))


def _normal(size: Value, mean: Value, sd: Value) -> Value:
    return (size - mean) / np.where(sd > 0, sd, np.nan)


def _lognormal(size: Value, mean: Value, sd: Value) -> Value:
    variance = np.log1p((sd / mean) ** 2)
    return _normal(_log(size / mean), -variance / 2, np.sign(sd) * np.sqrt(variance))


def _score(below: Value, above: Value) -> Value:
    """Work from the smaller tail, which keeps its precision."""
    return np.sign(above - below) * special.ndtri(np.minimum(below, above))


def _gamma(size: Value, mean: Value, sd: Value) -> Value:
    shape = np.where(sd > 0, (mean / sd) ** 2, np.nan)
    scaled = np.maximum(size, 0) * shape / mean
    return _score(special.gammainc(shape, scaled), special.gammaincc(shape, scaled))


def _beta(size: Value, mean: Value, sd: Value) -> Value:
    weight, size = mean * (1 - mean) / sd**2 - 1, np.clip(size, 0, 1)
    a, b = mean * weight, (1 - mean) * weight
    return _score(special.betainc(a, b, size), special.betainc(b, a, 1 - size))


def _uniform(size: Value, low: Value, high: Value) -> Value:
    return special.ndtri(np.clip((size - low) / (high - low), 0, 1))


def _truncated_normal(size: Value, mean: Value, sd: Value, low: Value, high: Value) -> Value:
    first, own, last = (_normal(one, mean, sd) for one in (low, np.clip(size, low, high), high))
    below, above = special.ndtr(own) - special.ndtr(first), special.ndtr(-own) - special.ndtr(-last)
    return _score(below / (below + above), above / (below + above))


_SCORES: dict[Callable[..., Value], Callable[..., Value]] = {
    distributions.normal: _normal,
    distributions.lognormal: _lognormal,
    distributions.gamma: _gamma,
    distributions.beta: _beta,
    distributions.uniform: _uniform,
    distributions.truncated_normal: _truncated_normal,
}
# By a function, and the place of the argument that holds the draw.
_STEPS: dict[tuple[Any, ...], Callable[..., Span]] = {
    **{(np.add, i): lambda span, other: _each(span, np.subtract, other) for i in (0, 1)},
    **{(np.multiply, i): lambda span, other: _either_way(span, np.divide, other) for i in (0, 1)},
    **{(np.maximum, i): _at_least for i in (0, 1)},
    **{(np.minimum, i): _at_most for i in (0, 1)},
    (np.subtract, 0): lambda span, other: _each(span, np.add, other),
    (np.subtract, 1): lambda span, other: _each(_negated(span), np.add, other),
    (np.divide, 0): lambda span, other: _either_way(span, np.multiply, other),
    (np.negative, 0): _negated,
    (np.exp, 0): lambda span: _each(span, _log),
    (np.log, 0): lambda span: _each(span, np.exp),
    (np.sqrt, 0): lambda span: _each(span, lambda value: np.maximum(value, 0) ** 2),
    (FUNCTIONS["plogis"][0], 0): lambda span: _each(
        span, lambda p: special.logit(np.clip(p, 0, 1))
    ),
    (FUNCTIONS["clip"][0], 0): lambda span, low, high: _at_least(_at_most(span, high), low),
}
