"""The sizes that the equations tell apart, and how a distribution is laid on them."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from lifecycle.formula.values import Array

_SAME = 1e-9  # of the range: two sizes this close are one
_REACH = 6.0  # standard normal deviates, either way
_FITTING_ROUNDS = 4


class Mesh:
    """Cells, and then pins. An array over the mesh has a row for each, in that order.

    A cell stands for a span of sizes. A pin is one exact size that many individuals share, such as
    the size of every recruit, so that a threshold at that size falls on the right side of them.
    Both ends are pins, and hold those who would pass them.
    """

    def __init__(self, edges: Array, pins: Iterable[float] = ()) -> None:
        self.edges, self.cells = edges, len(edges) - 1
        self.low, self.high = float(edges[0]), float(edges[-1])
        self.middles = (edges[:-1] + edges[1:]) / 2
        self.same = _SAME * (self.high - self.low)
        inner = [pin for pin in pins if self.low + self.same < pin < self.high - self.same]
        self.pins = np.unique([self.low, *inner, self.high])
        self.sizes = np.concatenate([self.middles, self.pins])
        self.key = (edges.tobytes(), self.pins.tobytes())

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def levels(self) -> tuple[Array, Array]:
        """Uniform levels that stand for a draw, with their weights. A finer mesh has more."""
        return levels(2 * int(5 * math.sqrt(self.cells)) + 41)

    def finer(self) -> "Mesh":
        return Mesh(np.sort(np.concatenate([self.edges, self.middles])), self.pins)

    def coarser(self) -> "Mesh":
        return Mesh(np.append(self.edges[:-1:2], self.high), self.pins) if self.cells > 3 else self

    def wider(self, downward: bool, upward: bool) -> "Mesh":
        """Return the mesh with its own range added at either end, in cells of the usual width."""
        width = np.median(np.diff(self.edges))
        more = width * np.arange(1, self.cells + 1)
        lower = self.low - more[::-1] if downward else more[:0]
        higher = self.high + more if upward else more[:0]
        return Mesh(np.concatenate([lower, self.edges, higher]), self.pins)

    def into_cells(self, values: Array) -> Array:
        """Sum an array over the mesh by cell, with each pin in the cell that holds it."""
        summed = values[: self.cells].copy()
        np.add.at(summed, self.cell_of(self.pins), values[self.cells :])
        return summed

    def cell_of(self, sizes: Array) -> NDArray[np.intp]:
        return np.clip(np.searchsorted(self.edges, sizes, side="right") - 1, 0, self.cells - 1)

    def lay(self, values: Array, weights: Array, *, keep_spread: bool) -> sparse.csr_array:
        """Return a column of shares for each row of `values`, whose entries have `weights`.

        A value is shared between the cells on either side of it, which keeps the mean. That alone
        would add to the variance in every step, and let slow growers race ahead. So with
        `keep_spread` the values are first drawn in towards their mean, by as much as cancels it.
        """
        values = np.clip(values, self.low, self.high)
        pin = np.minimum(np.searchsorted(self.pins, values - self.same), len(self.pins) - 1)
        pinned = np.abs(self.pins[pin] - values) <= self.same
        free = np.where(pinned, 0.0, weights)
        if keep_spread:
            values = self._drawn_in(values, free)
        left, onward = self._between(values)
        columns = np.broadcast_to(np.arange(len(values))[:, None], values.shape)
        rows = np.where(pinned, self.cells + pin, left)
        onward = onward * free
        shares = np.concatenate([(weights - onward).ravel(), onward.ravel()])
        places = np.concatenate([rows.ravel(), left.ravel() + 1]), np.tile(columns.ravel(), 2)
        laid = sparse.csr_array((shares, places), shape=(len(self), len(values)))
        laid.eliminate_zeros()
        return laid

    def _between(self, values: Array) -> tuple[NDArray[np.intp], Array]:
        """Return the cell to the left of each value, and the share that goes to the next one."""
        place = np.interp(values, self.middles, np.arange(self.cells))
        left = np.minimum(place.astype(np.intp), self.cells - 2)
        return left, place - left

    def _drawn_in(self, values: Array, weights: Array) -> Array:
        """Find for each row the factor on its deviations that leaves its variance as it was."""
        weights = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        mean = (weights * values).sum(axis=1, keepdims=True)
        deviations, gaps = values - mean, np.diff(self.middles) ** 2
        variance = (weights * deviations**2).sum(axis=1, keepdims=True)

        def added(moved: Array) -> Array:
            left, onward = self._between(moved)
            return (weights * onward * (1 - onward) * gaps[left]).sum(axis=1, keepdims=True)

        # The rule of false position, on the square of the factor.
        low, at_low = np.zeros_like(mean), np.minimum(added(mean) - variance, 0.0)
        high, at_high = np.ones_like(mean), added(values)
        for _ in range(_FITTING_ROUNDS):
            square = low - at_low * (high - low) / np.maximum(at_high - at_low, 1e-300)
            moved = mean + np.sqrt(square) * deviations
            excess = (square - 1) * variance + added(moved)
            over = excess > 0
            if (np.abs(excess) <= 1e-6 * variance)[square > 0].all():
                break
            low, at_low = np.where(over, low, square), np.where(over, at_low, excess)
            high, at_high = np.where(over, square, high), np.where(over, excess, at_high)
        return moved


def levels(count: int) -> tuple[Array, Array]:
    """Return uniform levels that are evenly spaced as normal deviates, and their weights."""
    from scipy.special import ndtr

    deviates = np.linspace(-_REACH, _REACH, count)
    weights = np.exp(-(deviates**2) / 2)
    return ndtr(deviates), weights / weights.sum()


def round_edges(low: float, high: float, halvings: int) -> Array:
    """Return the edges of 50 to 125 cells, halved so many times, that fall on round numbers.

    The thresholds that people choose then seldom cut a cell.
    """
    widest = (high - low) / 50
    power = 10.0 ** math.floor(math.log10(widest))
    width = max(step * power for step in (1, 2, 5) if step * power <= widest * 1.001) / 2**halvings
    inner = np.arange(math.ceil(low / width + 0.25), math.floor(high / width - 0.25) + 1) * width
    return np.array([low, *inner, high])
