"""Points that fill the unit cube evenly, the same for one seed in every version of scipy."""

import inspect
from typing import Any, Self

import numpy as np
from scipy.stats import qmc

from lifecycle.formula.values import Array


def sobol_points(dimensions: int, count: int, seed: int) -> Array:
    return _seeded(qmc.Sobol, dimensions, seed).random(count)


def latin_hypercube(dimensions: int, count: int, seed: int) -> Array:
    return _seeded(qmc.LatinHypercube, dimensions, seed).random(count)


def _seeded(engine: Any, dimensions: int, seed: int) -> Any:
    """scipy takes a generator as `rng` from 1.15 on, and as `seed` before that."""
    keyword = "rng" if "rng" in inspect.signature(engine).parameters else "seed"
    return engine(dimensions, **{keyword: np.random.default_rng(_SameStream(seed))})


class _SameStream(np.random.SeedSequence):
    """scipy draws from a child of the generator. This child has the seed's own numbers."""

    def spawn(self, n_children: int) -> list[Self]:
        return [self] * n_children
