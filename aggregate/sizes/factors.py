"""Products of sparse matrices, multiplied out only as far as they stay small.

Births alone would fill a kernel: parents of every size have young of every size. On a fine mesh it
is therefore kept as its factors, which act on a vector one after another.
"""

from collections.abc import Sequence
from functools import partial, reduce
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from lifecycle.formula.values import Array

Matrix: TypeAlias = sparse.csr_array | LinearOperator

_MOST_ENTRIES = 3_000_000


class Block(NamedTuple):
    """For each one of a size in `source`, `rates` arrive in `to`, at the sizes that `moves` give.

    Each move has its share. One with a single column sends all sizes alike. Without any, they keep
    their sizes.
    """

    source: int
    to: int
    rates: Array
    moves: list[tuple[sparse.csr_array, float]]

    @property
    def entries(self) -> int:
        alike = np.count_nonzero(self.rates)
        return sum(move.nnz * (alike if move.shape[1] == 1 else 1) for move, _ in self.moves)

    def matrix(self) -> sparse.sparray:
        if not self.moves:
            return sparse.diags_array(self.rates)
        first, *others = (share * move for move, share in self.moves)
        if first.shape[1] == 1:
            return sum(others, first) @ sparse.csr_array(self.rates[None])
        return sum(others, first) @ sparse.diags_array(self.rates)

    def forward(self, numbers: Array) -> Array:
        leaving = self.rates[:, None] * numbers
        if self.moves and self.moves[0][0].shape[1] == 1:
            leaving = leaving.sum(axis=0, keepdims=True)
        arriving = [share * (move @ leaving) for move, share in self.moves]
        return np.sum(arriving, axis=0) if arriving else leaving

    def backward(self, values: Array) -> Array:
        moved = (
            sum(share * (move.T @ values) for move, share in self.moves) if self.moves else values
        )
        return self.rates[:, None] * moved


def of_blocks(blocks: Sequence[Block], compartments: int, sizes: int) -> Matrix:
    """Return the matrix of one event, with a row for each size of each compartment."""
    shape = (compartments * sizes, compartments * sizes)
    if sum(block.entries for block in blocks) <= _MOST_ENTRIES:
        parts = [(block, block.matrix().tocoo()) for block in blocks]
        rows = np.concatenate([part.row + block.to * sizes for block, part in parts])
        columns = np.concatenate([part.col + block.source * sizes for block, part in parts])
        entries = np.concatenate([part.data for _, part in parts])
        return sparse.csr_array((entries, (rows, columns)), shape=shape)

    def applied(vectors: Array, *, backward: bool = False) -> Array:
        before = vectors.reshape(compartments, sizes, -1)
        after = np.zeros_like(before)
        for block in blocks:
            if backward:
                after[block.source] += block.backward(before[block.to])
            else:
                after[block.to] += block.forward(before[block.source])
        return after.reshape(vectors.shape)

    backward = partial(applied, backward=True)
    return LinearOperator(shape, applied, backward, matmat=applied, rmatmat=backward, dtype=float)


def product(factors: Sequence[Matrix]) -> Matrix:
    """Return the matrix of several steps, given in the order in which they happen."""
    kept = [factors[0]]
    for factor in factors[1:]:
        are_sparse = sparse.issparse(factor) and sparse.issparse(kept[-1])
        if are_sparse and _entries_at_most(factor, kept[-1]) <= _MOST_ENTRIES:
            kept[-1] = factor @ kept[-1]
        else:
            kept.append(factor)
    if len(kept) == 1:
        return kept[0]
    return reduce(lambda so_far, step: step @ so_far, map(aslinearoperator, kept))


def plus(one: Matrix, other: Matrix) -> Matrix:
    if sparse.issparse(one) and sparse.issparse(other):
        return one + other
    return aslinearoperator(one) + aslinearoperator(other)


def entries_of(matrix: Matrix) -> int:
    """Return the entries of a matrix or, of one that is kept as factors, a lower bound."""
    return matrix.nnz if sparse.issparse(matrix) else _MOST_ENTRIES


def _entries_at_most(later: sparse.csr_array, earlier: sparse.csr_array) -> int:
    """Each row of a product has no more entries than its terms have, nor than it has columns."""
    in_each_row = np.diff(earlier.indptr).astype(np.int64)
    running = np.append(0, np.cumsum(in_each_row[later.indices]))
    return int(np.minimum(np.diff(running[later.indptr]), earlier.shape[1]).sum())
