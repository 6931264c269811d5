"""Where a rule sends those of each size: one sparse part of the kernel."""

import math
from collections import OrderedDict, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aggregate.sizes.mesh import Mesh, levels
from aggregate.sizes.rules import Rule
from lifecycle import progress
from lifecycle.errors import InputError
from lifecycle.formula.expressions import Readable
from lifecycle.formula.values import Array

Inputs: TypeAlias = tuple[float, ...]

_MOST_KEPT = 20_000_000  # entries, over all the moves that are remembered
_VALUES_AT_ONCE = 100_000
_LEVELS_OF_A_LONE_DRAW = 20  # for each cell


@dataclass(frozen=True)
class Move:
    """Columns are the size left; a rule that does not read the size has a single column.

    Attributes:
        matrix: The share that arrives at each size. Each column sums to one.
        beyond: The shares that would pass the low end and the high end, and are held there.
        undefined: The sizes at which the rule gives no number.
    """

    matrix: sparse.csr_array
    beyond: Array
    undefined: NDArray[np.intp]

    @cached_property
    def _lone_column(self) -> Array:
        return self.matrix.toarray()

    def apply(self, numbers: Array) -> tuple[Array, Array]:
        """Return where these arrive, and how many of them would have passed each end."""
        is_lone = self.matrix.shape[1] == 1
        if is_lone:
            numbers = numbers.sum(axis=0, keepdims=True)
        if len(self.undefined) and numbers[self.undefined].any():
            raise InputError(
                "a new value of the trait is not a number, at a size that some have reached. Look"
                " for 0/0, a negative sd, or the log, root or power of a negative number."
            )
        arrived = self._lone_column * numbers if is_lone else self.matrix @ numbers
        return arrived, self.beyond @ numbers

    @property
    def entries(self) -> int:
        return self.matrix.nnz + 4 * self.matrix.shape[0]


class _Memory:
    """The moves last used. Every projection of a scenario needs much the same ones."""

    def __init__(self) -> None:
        self._moves: OrderedDict[Hashable, Move] = OrderedDict()
        self._entries = 0

    def move(self, rule: Rule, mesh: Mesh, inputs: Inputs) -> Move:
        key = (rule.shape, mesh.key, inputs)
        move = self._moves.pop(key, None)
        if move is None:
            move = _build(rule, mesh, inputs)
            self._entries += move.entries
        self._moves[key] = move
        while self._entries > _MOST_KEPT and len(self._moves) > 1:
            self._entries -= self._moves.popitem(last=False)[1].entries
        return move


_MEMORY = _Memory()


class Mover:
    """Applies a rule to many stands side by side, each with its own inputs.

    An input that follows the density or the weather is new in every year and stand, and a move for
    each would be slow. It is read between two neighbouring values of a grid, so close together that
    they send nobody to sizes more than a fraction of a cell apart. A finer mesh has a finer grid.
    """

    def __init__(self, rule: Rule, mesh: Mesh, drifting: Sequence[int] = ()) -> None:
        self._rule, self._mesh, self._drifting = rule, mesh, drifting
        self._close: dict[tuple[Inputs, Inputs], bool] = {}
        self._steps: dict[int, float] = {}
        self.entries = 0  # in the largest move that it has made

    def apply(self, numbers: Array, context: Readable) -> tuple[Array, Array]:
        """Return where these arrive, and how many would have passed each end, by column."""
        moves = self.moves(context, numbers.shape[1])
        if len(moves) == 1:
            return moves[0][0].apply(numbers)
        arrived, beyond = (
            np.zeros((len(self._mesh), numbers.shape[1])),
            np.zeros((2, numbers.shape[1])),
        )
        for move, shares in moves:
            columns = list(shares)
            there, passed = move.apply(numbers[:, columns] * list(shares.values()))
            arrived[:, columns] += there
            beyond[:, columns] += passed
        return arrived, beyond

    def moves(self, context: Readable, width: int) -> list[tuple[Move, dict[int, float]]]:
        """Return each move that applies, with the share of each column that makes it."""
        inputs = self._rule.read_inputs(context)
        if not any(isinstance(own, np.ndarray) for own in inputs):
            blend = self._blend(tuple(map(float, inputs)))
            parts = {corner: dict.fromkeys(range(width), share) for corner, share in blend}
        else:
            parts = defaultdict(dict)
            for column, row in enumerate(np.array(np.broadcast_arrays(*inputs)).T.tolist()):
                for corner, share in self._blend(tuple(row)):
                    parts[corner][column] = share
        moves = [(_MEMORY.move(self._rule, self._mesh, key), own) for key, own in parts.items()]
        self.entries = max(self.entries, *(move.matrix.nnz for move, _ in moves))
        return moves

    def _blend(self, inputs: Inputs) -> list[tuple[Inputs, float]]:
        blend = [(inputs, 1.0)]
        for place in self._drifting:
            blend = [
                (corner, share * part)
                for own, share in blend
                for corner, part in self._neighbours(own, place)
            ]
        return blend

    def _neighbours(self, inputs: Inputs, place: int) -> list[tuple[Inputs, float]]:
        value = inputs[place]
        if not math.isfinite(value) or value == 0:
            return [(inputs, 1.0)]
        step = self._steps.setdefault(place, 2.0 ** math.ceil(math.log2(abs(value)) + 2))
        for _ in range(24):
            below = math.floor(value / step) * step
            if below == value:
                break
            first, last = (
                (*inputs[:place], v, *inputs[place + 1 :]) for v in (below, below + step)
            )
            if self._are_close(first, last, place):
                onward = (value - below) / step
                return [(first, 1 - onward), (last, onward)]
            step /= 2
        return [(inputs, 1.0)]

    def _are_close(self, first: Inputs, last: Inputs, place: int) -> bool:
        """Whether two sets of inputs, and that halfway between, send everyone to the same place."""
        if (first, last) not in self._close:
            halfway = (*first[:place], (first[place] + last[place]) / 2, *first[place + 1 :])
            sizes, some_levels = self._mesh.sizes[:, None], np.array([0.02, 0.5, 0.98])
            a, b, c = (self._rule.at(own, sizes, some_levels) for own in (first, halfway, last))
            cell = (self._mesh.high - self._mesh.low) / self._mesh.cells
            with np.errstate(invalid="ignore"):
                close = (np.abs(c - a) <= cell / 4) & (np.abs((a + c) / 2 - b) <= cell / 4000)
            if len(self._close) > 100_000:
                self._close.clear()
            self._close[first, last] = bool(np.all(close | np.isnan(a) & np.isnan(b) & np.isnan(c)))
        return self._close[first, last]


def measured(mesh: Mesh, sizes: Sequence[float]) -> Move:
    """Return the move to sizes that were measured, each as likely as another."""
    values = np.array([sizes])
    return _laid(mesh, values, np.full(len(sizes), 1 / len(sizes)), keep_spread=False)


def _build(rule: Rule, mesh: Mesh, inputs: Inputs) -> Move:
    if not rule.reads_size:
        return _build_lone(rule, mesh, inputs)
    draws, weights = mesh.levels if rule.draws else (np.array([0.5]), np.ones(1))
    parts, rows = [], max(1, _VALUES_AT_ONCE // len(draws))
    for first in progress.steps(range(0, len(mesh), rows), "Building the kernel"):
        sizes = mesh.sizes[first : first + rows, None]
        values = rule.at(inputs, sizes, draws) + np.zeros((len(sizes), len(draws)))
        parts.append(_laid(mesh, values, weights, keep_spread=rule.draws, first=first))
    return Move(
        sparse.hstack([part.matrix for part in parts], format="csr"),
        np.hstack([part.beyond for part in parts]),
        np.concatenate([part.undefined for part in parts]),
    )


def _build_lone(rule: Rule, mesh: Mesh, inputs: Inputs) -> Move:
    if not rule.draws:
        return measured(mesh, [float(rule.at(inputs, 0.0))])
    draws, weights = levels(_LEVELS_OF_A_LONE_DRAW * mesh.cells + 4001)
    values = rule.at(inputs, 0.0, draws) + np.zeros((1, len(draws)))
    move = _laid(mesh, values, weights, keep_spread=True)
    # Where the distribution ends sharply, as a size class does, nobody may be laid beyond the end.
    first, last = mesh.cell_of(np.array([values.min(), values.max()]))
    if last - first < 4:
        return move
    column = move.matrix.toarray()
    cells = column[: mesh.cells, 0]
    cells[first] += cells[:first].sum()
    cells[last] += cells[last + 1 :].sum()
    cells[:first] = cells[last + 1 :] = 0
    return Move(sparse.csr_array(column), move.beyond, move.undefined)


def _laid(mesh: Mesh, values: Array, weights: Array, *, keep_spread: bool, first: int = 0) -> Move:
    """`values` has a row for each size left, from the `first` on."""
    undefined = np.asarray(np.isnan(values).any(axis=1))
    values = np.where(undefined[:, None], mesh.low, values)
    passed = [values < mesh.low - mesh.same, values > mesh.high + mesh.same]
    matrix = mesh.lay(values, weights, keep_spread=keep_spread)
    return Move(matrix, np.array(passed) @ weights, first + np.flatnonzero(undefined))
