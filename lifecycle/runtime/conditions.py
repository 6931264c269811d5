"""What each replicate lives through: its sequence of years and its drawn parameters.

These come from streams of their own, apart from the individuals' draws. Both engines and the
equations can therefore follow one replicate through the very same years.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from lifecycle.scenario import Scenario

# Replicates are drawn in fixed blocks, so that adding more leaves the earlier ones as they were.
BLOCK = 256


def stream(seed: int, purpose: str, index: int) -> np.random.Generator:
    """Return the generator for one named purpose of one replicate or block."""
    key = int.from_bytes(hashlib.blake2b(purpose.encode(), digest_size=8).digest())
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index, key)))


def fresh_seed() -> int:
    """Draw a seed short enough to type, and to survive a spreadsheet or R."""
    return int(np.random.default_rng().integers(1, 2**31))


@dataclass(frozen=True)
class Conditions:
    """Arrays with a row for each year (one row: every year) and a column for each replicate."""

    kinds: NDArray[np.intp] | None = None
    uniforms: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)

    @property
    def replicates(self) -> int:
        arrays = [self.kinds, *self.uniforms.values()]
        return max((a.shape[1] for a in arrays if a is not None and a.ndim > 1), default=1)

    def pick(self, columns: int | slice | NDArray[np.intp]) -> "Conditions":
        """Return the conditions of some replicates or, given an integer, of one."""
        kinds = None if self.kinds is None else self.kinds[:, columns]
        return Conditions(kinds, {name: draws[:, columns] for name, draws in self.uniforms.items()})


def draw(scenario: Scenario, seed: int, replicates: range, years: int | None = None) -> Conditions:
    """Draw the conditions of `replicates`. A longer run begins with the same years."""
    years = years or scenario.years
    blocks = range(replicates.start // BLOCK, (replicates.stop - 1) // BLOCK + 1)
    skipped = replicates.start % BLOCK

    def numbers(purpose: str, rows: int) -> NDArray[np.float64]:
        drawn = np.hstack([stream(seed, purpose, b).random((rows, BLOCK)) for b in blocks])
        return drawn[:, skipped : skipped + len(replicates)]

    uniforms = {
        node.name: numbers(f"parameter {node.name}", years if node.yearly else 1)
        for node in scenario.environment_draws
    }
    if len(scenario.year_kinds) < 2:
        return Conditions(None, uniforms)
    return Conditions(_kinds(scenario, numbers("kinds of year", years)), uniforms)


def _kinds(scenario: Scenario, uniforms: NDArray[np.float64]) -> NDArray[np.intp]:
    first, following = (np.cumsum(p, axis=-1)[..., :-1] for p in scenario.kind_chances)
    kinds = np.empty(uniforms.shape, dtype=np.intp)
    for year, drawn in enumerate(uniforms):
        edges = following[kinds[year - 1]] if year else first
        kinds[year] = (drawn[:, None] >= edges).sum(axis=1)
    return kinds
