"""Yearly rates from censuses that are several years apart, at any intervals.

Survival and growth are the yearly Markov matrix under which the observed moves are likeliest,
found by the EM algorithm. An interval of 4.3 years is 4 years with chance 0.7, and 5 with 0.3.
"""

import numpy as np
from scipy.optimize import brentq

from aggregate.inference.posterior.staged import young_found
from wildharvest._data.matrices.model import Array

_MOST_ROUNDS = 20_000
_CLOSE_ENOUGH = 1e-9
_NEGLIGIBLE = 1e-6


def yearly_survival(moves: dict[float, Array]) -> Array:
    """Return the yearly matrix of survival and growth.

    Args:
        moves: For each interval in years, the plants by the stage entered and the stage left. The
            last row is death.
    """
    years = np.array(list(moves))
    counts = np.array([np.pad(counted, ((0, 0), (0, 1))) for counted in moves.values()])
    size = counts.shape[1]
    # The chance that each interval is 0, 1, 2, ... whole years.
    weights = np.maximum(1 - abs(years[:, None] - np.arange(int(years.max()) + 2)), 0)
    matrix = _first_guess(counts.sum(axis=0), years.mean())
    for _ in range(_MOST_ROUNDS * 10 // max(size, 10)):
        expected = _expected_moves(matrix, counts, weights)
        expected[-1, -1] = 1
        before, matrix = matrix, expected / expected.sum(axis=0)
        if abs(matrix - before).max() < _CLOSE_ENOUGH:
            break
    matrix = np.where(matrix < _NEGLIGIBLE, 0, matrix)
    matrix /= matrix.sum(axis=0)
    return matrix[:-1, :-1]


def _first_guess(seen: Array, years: float) -> Array:
    """Allow the moves that were seen, and the single steps that longer ones pass through."""
    guess = seen / np.maximum(seen.sum(axis=0), 1)
    for entered, left in np.argwhere(seen[:-1] > 0):
        for stage in range(left, entered):
            guess[stage + 1, stage] += 0.01
    guess = guess / max(years, 1) + np.eye(len(seen))
    return guess / guess.sum(axis=0)


def _expected_moves(matrix: Array, counts: Array, weights: Array) -> Array:
    """Return the yearly moves that are expected to lie behind the observed ones."""
    powers = [np.eye(len(matrix))]
    for _ in range(weights.shape[1] - 1):
        powers.append(matrix @ powers[-1])
    chances = np.tensordot(weights, np.array(powers), 1)
    ratios = np.divide(counts, chances, out=np.zeros(counts.shape), where=chances > 0)
    by_length = np.tensordot(weights.T, ratios, 1)
    gradient, later = np.zeros(matrix.shape), np.zeros(matrix.shape)
    for length in range(len(powers) - 1, 0, -1):
        later = by_length[length] + matrix.T @ later
        gradient += later @ powers[length - 1].T
    return matrix * gradient


def yearly_fecundity(
    survival: Array, shape: Array, standing: dict[float, Array], recruits: float
) -> Array:
    """Scale `shape` so that the plants standing before each interval leave the recruits found.

    That allows for recruits that died before a census could find them.
    """

    def excess(scale: float) -> float:
        return float(young_found(survival, scale * shape, standing)) - recruits

    high = 1e-6
    while excess(high) < 0:
        high *= 4
        if high > 1e12:  # nothing that stood could have been a parent
            return np.zeros(shape.shape)
    return brentq(excess, 0, high, xtol=1e-15) * shape
