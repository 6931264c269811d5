"""A stand's map, its places and its dispersal kernels, as arithmetic. Distances are in metres."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from lifecycle import limits
from lifecycle.errors import InputError
from lifecycle.formula import distributions
from lifecycle.formula.values import Array, Value

# A neighbour on the very edge of a radius is inside it, whichever way the arithmetic rounds.
MARGIN = 1 + 1e-9
_POINTS_AT_ONCE = 16_384


@dataclass(frozen=True)
class Map:
    """With `is_mixed`, every rate reads the stand as well mixed, though individuals have places."""

    width: float
    height: float
    edges: Literal["wrap", "reflect", "lose"]
    is_mixed: bool
    longest_radius: float

    @property
    def area(self) -> float:
        return self.width * self.height

    @property
    def wraps(self) -> bool:
        return self.edges == "wrap"

    def between(self, x: Value, y: Value, other_x: Value, other_y: Value) -> Value:
        """Return the distance between two points: across the edges, if they wrap."""
        across, up = np.abs(x - other_x), np.abs(y - other_y)
        if self.wraps:
            across, up = np.minimum(across, self.width - across), np.minimum(up, self.height - up)
        return np.sqrt(across * across + up * up)

    def moved(self, x: Value, y: Value, distance: Value, turn: Value) -> tuple[Value, Value, Value]:
        """Return where a move ends, and whether that is on the map. `turn` runs from 0 to 1."""
        check_distance(distance)
        x, y = x + distance * np.cos(2 * np.pi * turn), y + distance * np.sin(2 * np.pi * turn)
        return self.after_the_edges(x, y)

    def after_the_edges(self, x: Value, y: Value) -> tuple[Value, Value, Value]:
        """Return where a move to this point ends, and whether that is on the map."""
        if self.edges == "reflect":
            return _reflected(x, self.width), _reflected(y, self.height), True
        if self.edges == "lose" and not self.is_mixed:
            return x, y, (x >= 0) & (x <= self.width) & (y >= 0) & (y <= self.height)
        return wrapped(x, self.width), wrapped(y, self.height), True

    def share_kept(self, distance: Value) -> Value:
        """Return the chance that a move from a random point, in a random direction, stays on."""
        first = np.arccos(np.minimum(self.width / np.maximum(distance, 1e-300), 1))
        last = np.maximum(
            np.arcsin(np.minimum(self.height / np.maximum(distance, 1e-300), 1)), first
        )

        def integral(angle: Value) -> Value:  # of (1 - across / width) (1 - up / height)
            across, up = distance / self.width, distance / self.height
            sine = np.sin(angle)
            return angle - across * sine + up * np.cos(angle) + across * up * sine * sine / 2

        return (integral(last) - integral(first)) * 2 / np.pi

    def check_radius(self, radius: Value, what: str = "a radius") -> None:
        most = self.longest_radius
        if not np.all((radius >= 0) & (radius <= most * MARGIN)):
            wrong = np.min(radius) if np.min(radius) < 0 else np.max(radius)
            raise InputError(
                f"{what} is {wrong:g} m, but must lie from 0 to half the map, {most:g} m. Shorten"
                " it, or enlarge the map; now() reads the whole stand."
            )

    def check_pairs(self, seekers: Value, sought: Value, radius: float) -> None:
        pairs = np.max(1.0 * seekers * sought) * np.pi * radius**2 / self.area
        check_pairs(float(pairs))


def check_distance(distance: Value) -> None:
    if not np.all((distance >= 0) & (distance < np.inf)):
        raise InputError(
            "dispersal: a distance is negative or not a number. The mean and sd must be zero or"
            " more, and a 2dt's shape above 0.5."
        )


def check_pairs(pairs: float) -> None:
    way_out = "Shorten the radius, use a smaller map, or read the whole stand with now()."
    limits.enforce(pairs, limits.PAIRS, "pairs of neighbours in one stand", way_out)


def wrapped(position: Value, size: float) -> Value:
    """Bring a position onto the map. One on the far edge is on it already, and stays there."""
    inside = position - size * np.floor(position / size) * (position != size)
    return inside * ((inside <= size) & (inside > 0))  # rounding can leave it just outside


def _reflected(position: Value, size: float) -> Value:
    return size - np.abs(wrapped(position, 2 * size) - size)


@dataclass(frozen=True)
class Rectangle:
    """A point or a line is a rectangle without width."""

    x: tuple[float, float]
    y: tuple[float, float]

    def distance(self, x: Value, y: Value) -> Value:
        across = np.maximum(np.maximum(self.x[0] - x, x - self.x[1]), 0)
        up = np.maximum(np.maximum(self.y[0] - y, y - self.y[1]), 0)
        return np.sqrt(across * across + up * up)


@dataclass(frozen=True)
class Path:
    points: tuple[tuple[float, float], ...]

    def distance(self, x: Value, y: Value) -> Value:
        if np.ndim(x) == 0:
            return _to_segments(self._corners, x, y)
        shape = np.shape(x)
        x, y = np.ravel(x), np.ravel(y)
        found = np.empty(len(x))
        for start in range(0, len(x), _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            found[part] = self._distances(x[part], y[part])
        return found.reshape(shape)

    def _distances(self, x: Array, y: Array) -> Array:
        """Measure to a stretch of the trail only from the points to which it could be nearest."""
        length = math.isqrt(len(self.points))
        firsts = range(0, len(self.points) - 1, length)
        stretches = [self._corners[first : first + length + 1] for first in firsts]
        at_most = MARGIN * np.min([np.hypot(x - s[0, 0], y - s[0, 1]) for s in stretches], axis=0)
        nearest = np.full(len(x), np.inf)
        for corners in stretches:
            (left, bottom), (right, top) = corners.min(axis=0), corners.max(axis=0)
            near = np.flatnonzero(Rectangle((left, right), (bottom, top)).distance(x, y) <= at_most)
            own = _to_segments(corners, x[near, None], y[near, None])
            nearest[near] = np.minimum(nearest[near], own)
        return nearest

    @cached_property
    def _corners(self) -> Array:
        return np.array(self.points)


Place: TypeAlias = Rectangle | Path


def _to_segments(corners: Array, x: Value, y: Value) -> Value:
    """Return the distance to the nearest of the segments between corners, along the last axis."""
    (x0, y0), (across, up) = corners[:-1].T, np.diff(corners, axis=0).T
    squared = across**2 + up**2
    along = ((x - x0) * across + (y - y0) * up) / np.where(squared > 0, squared, 1)
    along = np.minimum(np.maximum(along, 0), 1)
    dx, dy = x - x0 - along * across, y - y0 - along * up
    return np.sqrt((dx * dx + dy * dy).min(axis=-1))


# Each kernel turns a uniform number into a distance, and `mean` is the mean of that distance.


def gaussian(level: Value, mean: Value) -> Value:
    return mean * np.sqrt(-4 / np.pi * np.log1p(-level))


def exponential(level: Value, mean: Value) -> Value:
    return -mean * np.log1p(-level)


def two_dt(level: Value, mean: Value, shape: Value) -> Value:
    """Clark and others (1999), Ecology 80:1475-1494: F(r) = 1 - (1 + r^2 / a^2)^-shape."""
    from scipy.special import beta

    scale = mean / (np.where(shape > 0.5, shape, np.nan) * beta(1.5, shape - 0.5))
    return scale * np.sqrt(np.expm1(-np.log1p(-level) / shape))


KERNELS: dict[str, Callable[..., Value]] = {
    "gaussian": gaussian,
    "exponential": exponential,
    "lognormal": distributions.lognormal,
    "2dt": two_dt,
}


def check_carrying(key: str, value: Value) -> None:
    """Refuse a capacity below zero, or a chance of finding or eating that is no chance."""
    if not np.all((value >= 0) & (value <= (np.inf if key == "capacity" else 1))):
        wrong = np.min(value) if np.min(value) < 0 else np.max(value)
        wanted = "be zero or more" if key == "capacity" else "lie between 0 and 1"
        raise InputError(f"{key} is {wrong:g}, but must {wanted}.")
