"""The mean of a formula over a well-mixed stand, in which anyone may be anywhere.

The parts of a formula that differ only from point to point are worked out once, at very many
points. If nothing else in it changes, that gives its mean. Otherwise like points are joined, and
the rest of the formula is worked out at those as the stand runs.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Literal, TypeAlias

import numpy as np

from lifecycle.formula import quadrature
from lifecycle.formula.expressions import Call, Constant, Expression, walk
from lifecycle.formula.geometry import Place
from lifecycle.formula.parsing import JUMPS
from lifecycle.formula.traits import ACROSS_THE_MAP, INDIVIDUALS
from lifecycle.formula.values import Array, Value

# A formula as nested tuples of a function and its arguments, which can be compared and remembered.
_Shape: TypeAlias = Hashable
_Summary: TypeAlias = Callable[..., Array]  # of the points' weights, and each formula's values

_LEVELS = ("fall", "carry", "turn", "apart", "edge")
_POINTS = 2048
_POINTS_IF_SMOOTH = 256
_COLUMNS_AT_ONCE = 32  # few enough for the cache
_MOST_SETTINGS_IN_FULL = 512


class Spread(Expression):
    """Something that takes a range of values over a well-mixed stand."""


@dataclass(frozen=True)
class Level(Spread):
    """The uniform number behind a distance or a direction."""

    of: Literal["fall", "carry", "turn", "apart", "edge"]

    def bind(self, values: Mapping[str, Value]) -> Expression:
        return self if ACROSS_THE_MAP in values else Constant(0.5)


@dataclass(frozen=True)
class Anywhere(Spread):
    """The x, the y or the distance to a place, of a point anywhere on a map."""

    quantity: Literal["x", "y"] | Place
    width: float
    height: float

    def bind(self, values: Mapping[str, Value]) -> Expression:
        if ACROSS_THE_MAP in values:
            return self
        x, y = self.width / 2, self.height / 2
        if isinstance(self.quantity, str):
            return Constant(x if self.quantity == "x" else y)
        return Constant(self.quantity.distance(x, y))


@dataclass(frozen=True, eq=False)
class WellMixed(Expression):
    """A formula's mean over whatever in it is spread. Within another, it leaves that to the other.

    So a refuge over a fifth of the map spares a fifth of the animals, as a mean distance would not.
    """

    formula: Expression

    @property
    def parts(self) -> tuple[Expression, ...]:
        return (self.formula,)

    def bind(self, values: Mapping[str, Value]) -> Expression:
        bound = self.formula.bind({**values, ACROSS_THE_MAP: 1.0})
        if ACROSS_THE_MAP in values or not bound.reads(Spread):
            return bound
        return _summarised(_mean, [bound])


@dataclass(frozen=True, eq=False)
class AmongTheTaken(Expression):
    """The mean amount of those that a harvest takes, which is not the mean over the map.

    Each point is taken, or is eligible, with `chance`. The highest in `rank` go first, until
    `share` of the stage has been taken.
    """

    amount: Expression
    chance: Expression
    rank: Expression
    share: Expression

    @property
    def parts(self) -> tuple[Expression, ...]:
        return (self.amount, self.chance, self.rank, self.share)

    def bind(self, values: Mapping[str, Value]) -> Expression:
        bound = [part.bind({**values, ACROSS_THE_MAP: 1.0}) for part in self.parts]
        if not bound[0].reads(Spread):
            return bound[0]
        if not bound[2].reads(Spread):
            return _summarised(_weighted_mean, bound[:2])
        return _summarised(_mean_of_the_highest, bound)


@dataclass(frozen=True, eq=False)
class Averaged(Expression):
    """A formula of somebody else's, which is therefore read for their average individual."""

    formula: Expression

    @property
    def parts(self) -> tuple[Expression, ...]:
        return (self.formula,)

    def bind(self, values: Mapping[str, Value]) -> Expression:
        own = {k: v for k, v in values.items() if k not in (INDIVIDUALS, ACROSS_THE_MAP)}
        return self.formula.bind(own)


def well_mixed(formula: Expression) -> Expression:
    return WellMixed(formula) if formula.reads(Spread) else formula


def _mean(weights: Array, values: Array) -> Array:
    return (values * weights).sum(axis=-1)


def _weighted_mean(weights: Array, amounts: Array, chances: Array) -> Array:
    taken = weights * chances
    yielded = np.where(taken > 0, taken * amounts, 0.0).sum(axis=-1)
    return yielded / np.maximum(taken.sum(axis=-1), 1e-300)


def _mean_of_the_highest(
    weights: Array, amounts: Array, chances: Array, ranks: Array, shares: Array
) -> Array:
    taken = np.empty(chances.shape)
    for own, chance, rank, share in zip(taken, chances, ranks, shares, strict=True):
        _, ties = np.unique(-rank, return_inverse=True)
        tied = np.bincount(ties, weights * chance)
        ahead = np.cumsum(tied) - tied
        own[:] = chance * np.clip((share[0] - ahead) / np.maximum(tied, 1e-300), 0, 1)[ties]
    return _weighted_mean(weights, amounts, taken)


@dataclass(frozen=True)
class _Slot:
    """Stands in a shape for a part that is given later: the same all over the map, or by point."""

    place: int
    by_point: bool = False


def _summarised(summary: _Summary, formulas: Sequence[Expression]) -> Expression:
    """Return a formula of the parts of `formulas` that are the same all over the map."""
    inputs: list[Expression] = []
    by_point: dict[_Shape, int] = {}
    shapes = tuple(_split(formula, inputs, by_point) for formula in formulas)
    spreads = tuple(dict.fromkeys(n for n in walk(formulas) if isinstance(n, Spread)))
    function = _OverThePoints(summary, shapes, tuple(by_point), spreads)
    fixed = [part.value for part in inputs if isinstance(part, Constant)]
    if not inputs:
        return Constant(_in_full(function, ()))
    if len(fixed) == len(inputs):  # the settings of a study
        settings, places = _distinct_rows(np.broadcast_arrays(*fixed))
        if len(settings) <= _MOST_SETTINGS_IN_FULL:
            found = np.array([_in_full(function, tuple(setting)) for setting in settings])
            return Constant(found[places])
    return Call(function, tuple(inputs)).bind({INDIVIDUALS: 1.0})


def _split(formula: Expression, inputs: list[Expression], by_point: dict[_Shape, int]) -> _Shape:
    """Return a formula's shape, and add the parts that its slots stand for to the other two."""
    if _is_a_number(formula):
        return _fixed_shape(formula)
    if not formula.reads(Spread):
        inputs.append(formula)
        return _Slot(len(inputs) - 1)
    if all(isinstance(node, Call | Spread) or _is_a_number(node) for node in formula.walk()):
        return _Slot(by_point.setdefault(_fixed_shape(formula), len(by_point)), by_point=True)
    assert isinstance(formula, Call)
    return (formula.function, *(_split(part, inputs, by_point) for part in formula.arguments))


def _distinct_rows(columns: Sequence[Array]) -> tuple[Array, np.ndarray]:
    """Return each combination of values once, and the place of every element among them."""
    rows = np.column_stack([column.ravel() for column in columns])
    if len(rows) == 1:
        return rows, np.zeros(1, np.intp)
    distinct, places = np.unique(rows, axis=0, return_inverse=True)
    return distinct, places.ravel()


def _is_a_number(node: Expression) -> bool:
    return isinstance(node, Constant) and np.ndim(node.value) == 0


def _fixed_shape(formula: Expression) -> _Shape:
    if isinstance(formula, Call):
        return (formula.function, *map(_fixed_shape, formula.arguments))
    return np.float64(formula.value) if isinstance(formula, Constant) else formula


def _jumps_by_point(shape: Any) -> bool:
    if not isinstance(shape, tuple):
        return False
    return (shape[0] in JUMPS and _is_by_point(shape)) or any(map(_jumps_by_point, shape[1:]))


def _is_by_point(shape: Any) -> bool:
    if isinstance(shape, tuple):
        return any(map(_is_by_point, shape[1:]))
    return isinstance(shape, _Slot) and shape.by_point


def _evaluate(shape: Any, known: Mapping[Hashable, Value]) -> Value:
    if isinstance(shape, tuple):
        function, *arguments = shape
        with np.errstate(all="ignore"):
            return function(*[_evaluate(argument, known) for argument in arguments])
    return shape if isinstance(shape, float) else known[shape]


@dataclass(frozen=True)
class _OverThePoints:
    summary: _Summary
    shapes: tuple[_Shape, ...]
    by_point: tuple[_Shape, ...]
    spreads: tuple[Spread, ...]

    def __call__(self, *inputs: Value) -> Value:
        points = _few_points(self.by_point, self.spreads, self._points_needed)
        shaped = np.broadcast_arrays(*inputs)
        distinct, places = _distinct_rows(shaped)
        found = np.empty(len(distinct))
        for start in range(0, len(found), _COLUMNS_AT_ONCE):
            part = slice(start, start + _COLUMNS_AT_ONCE)
            found[part] = self.over(points, list(distinct[part].T[:, :, None]))
        return found[places].reshape(shaped[0].shape)[()]

    @cached_property
    def _points_needed(self) -> int:
        """A small place, or a jump, needs many. A smooth function of one distance needs few."""
        if len(self.spreads) > 1 or isinstance(self.spreads[0], Anywhere):
            return _POINTS
        return _POINTS if any(map(_jumps_by_point, self.shapes)) else _POINTS_IF_SMOOTH

    def over(self, points: quadrature.Points, inputs: Sequence[Value]) -> Array:
        """Return the summary for each row of the inputs."""
        known: dict[Hashable, Value] = {_Slot(i): one for i, one in enumerate(inputs)}
        known |= {_Slot(i, by_point=True): row for i, row in enumerate(points.values)}
        values = [np.atleast_2d(_evaluate(shape, known)) for shape in self.shapes]
        return self.summary(points.weights, *np.broadcast_arrays(*values))


@lru_cache(maxsize=4096)
def _in_full(function: _OverThePoints, inputs: tuple[float, ...]) -> float:
    return function.over(_all_points(function.by_point, function.spreads), inputs)[0]


@lru_cache(maxsize=256)
def _few_points(
    by_point: tuple[_Shape, ...], spreads: tuple[Spread, ...], count: int
) -> quadrature.Points:
    points = _all_points(by_point, spreads)
    return quadrature.fewer(list(points.values), points.weights, count)


@lru_cache(maxsize=2)
def _all_points(by_point: tuple[_Shape, ...], spreads: tuple[Spread, ...]) -> quadrature.Points:
    """Return the values of some shapes all over the stand."""
    known: dict[Hashable, Value] = {}
    weights = None
    if mapped := [one for one in spreads if isinstance(one, Anywhere)]:
        places = tuple(one.quantity for one in mapped if not isinstance(one.quantity, str))
        rows, weights = quadrature.over_a_map(mapped[0].width, mapped[0].height, places)
        for quantity, row in zip(("x", "y", *places), rows, strict=True):
            known[replace(mapped[0], quantity=quantity)] = row  # type: ignore[arg-type]
    if drawn := [one for one in spreads if isinstance(one, Level)]:
        levels = quadrature.even_levels(len(_LEVELS))
        if weights is None:
            weights = np.full(levels.shape[1], 1 / levels.shape[1])
        for level in drawn:
            known[level] = np.resize(levels[_LEVELS.index(level.of)], len(weights))
    assert weights is not None
    return quadrature.Points(np.array([_evaluate(shape, known) for shape in by_point]), weights)
