"""Rates that a user states, as from the literature: one for all, a range, or one for each class."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from lifecycle.errors import InputError, at
from wildharvest._data.account import Doubt

Stated: TypeAlias = float | str | Sequence[Any] | None
Range: TypeAlias = tuple[float, float]  # both ends are the same for a plain number


class Kind(NamedTuple):
    label: str
    unit: str
    unusual: float  # above this it earns a warning
    impossible: float  # and from this on, an error
    wanted: str


_SHARE = "a share, such as 0.01 for 1%"
_CM = "cm of diameter a year, such as 0.4 for 4 mm"
_KINDS = {
    "growth": Kind("growth in diameter", "cm a year", 1.5, 3, _CM),
    "growth_sd": Kind("sd of one year's growth", "cm", 1.5, 3, _CM),
    "mortality": Kind("mortality", "share a year", 0.08, 0.2, f"{_SHARE} a year"),
    "recruitment": Kind(
        "recruitment", "share a year", 0.08, 0.2, f"{_SHARE} of all the trees a year"
    ),
    "damage": Kind("logging damage", "share killed by a full cut", 0.5, 1, _SHARE),
}
_SLOWEST_GROWTH = 0.02  # cm. Less than that was surely given in metres


@dataclass(frozen=True)
class Rate:
    """`ranges` has one for each of `limits`, or one for all."""

    name: str
    ranges: list[Range]
    limits: Sequence[float]

    @classmethod
    def of(cls, name: str, given: Stated, limits: Sequence[float]) -> "Rate":
        with at(f"`{name}`"):
            items = _items(0 if given is None else given)
            if len(items) not in (1, len(limits)):
                have = f"{len(limits)} classes" if limits else "no classes"
                raise InputError(
                    f"there are {len(items)} rates, and `size_limits` gives {have}. Give one rate"
                    " for each class, or one for all. Write decimals with a point, and a range as"
                    " 0.3:0.7."
                )
            ranges = [_range(name, item) for item in items]
            fastest = max(high for _, high in ranges)
            if name == "growth" and fastest < _SLOWEST_GROWTH:
                raise InputError(f"{fastest:g} is too little. Give {_CM}.")
        return cls(name, ranges, limits if len(ranges) > 1 else [])

    @property
    def names(self) -> list[str]:
        by_class = [f"{self.name}_from_{limit:g}".replace(".", "_") for limit in self.limits]
        return by_class or [self.name]

    @property
    def formula(self) -> str:
        """A tree below the first class has that class's rate."""
        first, *others = self.names
        tests = [
            f"{n} if diameter >= {d:g} else" for n, d in zip(others, self.limits[1:], strict=True)
        ]
        return f"({' '.join(reversed(tests))} {first})" if tests else first

    def parameters(self) -> dict[str, Any]:
        kind, found = _KINDS[self.name], {}
        classes = [f", from {limit:g} cm" for limit in self.limits] or [""]
        for name, (low, high), size in zip(self.names, self.ranges, classes, strict=True):
            table: dict[str, Any] = {"value": low}
            if low < high:
                table = {"each_replicate": {"distribution": "uniform", "low": low, "high": high}}
            found[name] = table | {
                "within": [0, kind.impossible],
                "label": kind.label + size,
                "unit": kind.unit,
                "basis": "assumed",
            }
        return found

    def doubts(self) -> list[str]:
        kind, highest = _KINDS[self.name], max(high for _, high in self.ranges)
        if highest <= kind.unusual:
            return []
        return [Doubt(f"`{self.name}` is very high, at {highest:g}. It must be {kind.wanted}.")]


def _items(given: Any) -> list[Any]:
    if isinstance(given, str):
        return given.split(",")
    is_a_range = isinstance(given, tuple) and len(given) == 2
    return [given] if is_a_range or not hasattr(given, "__len__") else list(given)


def _range(name: str, item: Any) -> Range:
    ends = (
        item.split(":") if isinstance(item, str) else item if hasattr(item, "__len__") else [item]
    )
    numbers = [_number(name, end) for end in ends]
    if len(numbers) not in (1, 2) or numbers[0] > numbers[-1]:
        raise InputError(f"cannot read {item!r}. Write a range with its low end first, as 0.3:0.7.")
    return numbers[0], numbers[-1]


def _number(name: str, given: Any) -> float:
    kind, text = _KINDS[name], str(given).strip()
    is_in_per_cent = text.endswith("%") and kind.wanted.startswith(_SHARE)
    try:
        value = float(re.sub("%$", "e-2", text) if is_in_per_cent else text)
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise InputError(f"cannot read '{text}'. Give {kind.wanted}; or a range, as 0.3:0.7.")
    if value < 0:
        raise InputError(f"{text} is negative. Give {kind.wanted}.")
    if value >= kind.impossible:
        raise InputError(
            f"{text} is too high, so it seems to be in another unit. Give {kind.wanted}, and write"
            " decimals with a point."
        )
    return value
