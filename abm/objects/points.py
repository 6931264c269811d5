"""Check a point that a user's code has chosen."""

from typing import Any, TypeAlias

from lifecycle.errors import InputError
from lifecycle.formula.geometry import Map

Point: TypeAlias = tuple[float, float]


def as_a_point(point: Any, what: str) -> Point:
    """`what` says where it came from."""
    try:
        x, y = map(float, point)
    except (TypeError, ValueError):
        raise InputError(f"{what} is {point!r}. Give two numbers, x and y, in metres.") from None
    return x, y


def on_the_map(stand: Map, point: Any, what: str) -> Point:
    x, y = as_a_point(point, what)
    if not (0 <= x <= stand.width and 0 <= y <= stand.height):
        raise InputError(
            f"{what}: x = {x:g}, y = {y:g} is off the map, which runs from 0 to {stand.width:g} in"
            f" x and to {stand.height:g} in y. Keep it within those, as x % {stand.width:g} does."
        )
    return x, y
