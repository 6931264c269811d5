"""How often each kind of year comes, which may depend on parameters that a study varies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lifecycle.errors import InputError
from lifecycle.formula.expressions import Constant, Expression
from lifecycle.formula.values import Array, Value

_ROUNDING = 0.005


class KindChances(NamedTuple):
    """The leading axis is the setting. It has length 1 if all settings have the same chances."""

    first: Array  # by setting and kind
    following: Array  # by setting, this year's kind and next year's


@dataclass(frozen=True)
class KindWeights:
    """Each kind's weight and, where it has them, the chances of the kinds that follow it."""

    names: Sequence[str] = ()
    first: Sequence[Expression] = ()
    following: Sequence[Sequence[Expression] | None] = ()

    def chances(self, values: Mapping[str, Value]) -> KindChances:
        """Return the chances with `values` in place of those parameters, or refuse them."""
        weights = _numbers(self.first, values)
        for name, own in zip(self.names, weights.T, strict=True):
            _require_sound(own, f"year_kinds.{name}.weight")
        if not weights.any(axis=1).all():
            raise InputError(
                "year_kinds: every weight is zero. Give at least one kind some weight."
            )
        rows = [
            weights if row is None else _next(name, row, values)
            for name, row in zip(self.names, self.following, strict=True)
        ]
        table = np.stack(np.broadcast_arrays(weights, *rows), axis=1)
        table /= table.sum(axis=2, keepdims=True)
        return KindChances(table[:, 0], table[:, 1:])


def _next(name: str, row: Sequence[Expression], values: Mapping[str, Value]) -> Array:
    chances = _numbers(row, values)
    _require_sound(chances, f"year_kinds.{name}.next")
    totals = chances.sum(axis=1)
    if (wrong := totals[abs(totals - 1) > _ROUNDING]).size:
        raise InputError(
            f"year_kinds.{name}.next: the chances add up to {wrong[0]:g}. Make them add up to 1."
        )
    return chances


def _numbers(formulas: Sequence[Expression], values: Mapping[str, Value]) -> Array:
    """Return the formulas' values, with a row for each setting."""
    bound = [formula.bind(values) for formula in formulas]
    numbers = [np.atleast_1d(one.value) for one in bound if isinstance(one, Constant)]
    return np.column_stack(np.broadcast_arrays(*numbers)).astype(float)


def _require_sound(numbers: Array, place: str) -> None:
    if (wrong := numbers[~(np.isfinite(numbers) & (numbers >= 0))]).size:
        raise InputError(f"{place}: it is {wrong[0]:g}. Give a finite number, 0 or more.")
