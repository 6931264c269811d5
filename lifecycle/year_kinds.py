"""How often each kind of year comes, which may depend on the year and on a study's parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from lifecycle.errors import InputError
from lifecycle.formula.expressions import Expression, reads_the_clock
from lifecycle.formula.values import Array, Value

_ROUNDING = 0.005


class KindChances(NamedTuple):
    """The setting's axis has length 1 if all settings have the same chances."""

    first: Array  # by setting and kind
    following: Array  # by setting, last year's kind and this year's


@dataclass(frozen=True)
class KindWeights:
    """Each kind's weight and, where it has them, the chances of the kinds that follow it."""

    names: Sequence[str] = ()
    first: Sequence[Expression] = ()
    following: Sequence[Sequence[Expression] | None] = ()
    years: int = 1  # of the run. Any later year has the chances of the last

    @cached_property
    def is_changing(self) -> bool:
        """Whether the chances read the year, as in a changing climate."""
        rows = [self.first, *filter(None, self.following)]
        return len(self.names) > 1 and any(reads_the_clock(one) for row in rows for one in row)

    def require_steady(self) -> None:
        if self.is_changing:
            raise InputError(
                "the chances of its kinds of year read the year, so it has no long run: no"
                " lambda, no equilibrium and no sustained yield. Use run, limit or project, over"
                " the years that matter. For the long run of one climate, give fixed weights."
            )

    def chances(self, values: Mapping[str, Value]) -> KindChances:
        """Return the chances that hold in every year."""
        self.require_steady()
        return self.by_year(values, 1)[0]

    def by_year(self, values: Mapping[str, Value], years: int) -> list[KindChances]:
        """Return the chances by which each year is drawn, with `values` for those parameters."""
        distinct = min(years, self.years) if self.is_changing else 1
        weights = _numbers(self.first, values, distinct)
        for place, name in enumerate(self.names):
            own = weights[..., place]
            is_wrong = ~(np.isfinite(own) & (own >= 0))
            self._refuse(own, is_wrong, f"year_kinds.{name}.weight", _NOT_A_WEIGHT)
        totals = weights.sum(axis=2)
        self._refuse(totals, totals == 0, "year_kinds", _NO_WEIGHT)
        rows = [
            weights if row is None else self._next(name, _numbers(row, values, distinct))
            for name, row in zip(self.names, self.following, strict=True)
        ]
        tables = np.stack(np.broadcast_arrays(weights, *rows), axis=2)
        tables /= tables.sum(axis=3, keepdims=True)
        found = [KindChances(table[:, 0], table[:, 1:]) for table in tables]
        return found + found[-1:] * (years - distinct)

    def shares_by_year(self) -> Array:
        """Return the chance that each year of the run is of each kind."""
        first, *later = self.by_year({}, self.years)
        shares = [first.first[0]]
        for chances in later:
            shares.append(shares[-1] @ chances.following[0])
        return np.array(shares)

    def _next(self, name: str, chances: Array) -> Array:
        place, totals = f"year_kinds.{name}.next", chances.sum(axis=2)
        self._refuse(chances, ~(np.isfinite(chances) & (chances >= 0)), place, _NOT_A_WEIGHT)
        self._refuse(totals, abs(totals - 1) > _ROUNDING, place, _NOT_ONE)
        return chances

    def _refuse(self, numbers: Array, is_wrong: Any, place: str, complaint: str) -> None:
        """The first axis is the year."""
        if is_wrong.any():
            if self.is_changing:
                place += f", year {np.argwhere(is_wrong)[0, 0] + 1}"
            raise InputError(f"{place}: {complaint.format(numbers[is_wrong][0])}")


_NOT_A_WEIGHT = "it is {:g}. Give a finite number, 0 or more."
_NO_WEIGHT = "every weight is zero. Give at least one kind some weight."
_NOT_ONE = "the chances add up to {:g}. Make them add up to 1."


def _numbers(formulas: Sequence[Expression], values: Mapping[str, Value], years: int) -> Array:
    """Return the formulas' values, by year, setting and formula."""
    year = np.arange(1.0, years + 1)[:, None]
    clock: Any = SimpleNamespace(year=year, time=year - 0.5)
    with np.errstate(all="ignore"):
        numbers = [formula.bind(values).evaluate(clock) + 0 * year for formula in formulas]
    found = np.stack(np.broadcast_arrays(*numbers), axis=2)
    return np.where((found < 0) & (found > -1e-12), 0.0, found)  # as 1 - 0.1 * 10 may be
