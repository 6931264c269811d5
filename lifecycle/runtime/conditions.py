"""What each replicate lives through: its sequence of years and its drawn parameters.

These come from streams of their own, apart from the individuals' draws. Both engines and the
equations can therefore follow one replicate through the very same years.
"""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from lifecycle.formula.expressions import POSTERIOR
from lifecycle.formula.values import Value
from lifecycle.scenario import Scenario
from lifecycle.year_kinds import KindChances

# Replicates are drawn in fixed blocks, so that adding more leaves the earlier ones as they were.
BLOCK = 256
_KINDS = "kinds of year"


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

    def at_the_estimates(self) -> "Conditions":
        """Return these conditions without their draws from a posterior."""
        return Conditions(self.kinds, {k: v for k, v in self.uniforms.items() if k != POSTERIOR})


def draw(scenario: Scenario, seed: int, replicates: range, years: int | None = None) -> Conditions:
    """Draw the conditions of `replicates`. A longer run begins with the same years."""
    years = years or scenario.years
    uniforms = {
        node.name: _numbers(seed, f"parameter {node.name}", replicates, years if node.yearly else 1)
        for node in scenario.environment_draws
    }
    for name, levels in scenario.fixed_levels.items():
        uniforms[name] = levels.take(replicates, mode="wrap")[None]  # a block may run past them
    if len(scenario.year_kinds) < 2:
        return Conditions(None, uniforms)
    levels = _numbers(seed, _KINDS, replicates, years)
    return Conditions(_kinds(scenario.kind_weights.by_year({}, years), levels), uniforms)


def for_settings(
    scenario: Scenario, seed: int, replicates: range, years: int, values: Mapping[str, Value]
) -> Conditions:
    """Give every setting the same draws, with a column for each setting and, in it, replicate.

    The kinds of year that those draws give depend on each setting's weights.
    """
    settings = max(map(np.size, values.values()), default=1)
    columns = np.tile(np.arange(len(replicates)), settings)
    tiled = draw(scenario, seed, replicates, years).pick(columns)
    if tiled.kinds is None:
        return tiled
    chances = scenario.kind_weights.by_year(values, years)
    kinds = _kinds(chances, _numbers(seed, _KINDS, replicates, years))
    return Conditions(kinds[:, columns] if len(chances[0].first) == 1 else kinds, tiled.uniforms)


def _numbers(seed: int, purpose: str, replicates: range, rows: int) -> NDArray[np.float64]:
    blocks = range(replicates.start // BLOCK, (replicates.stop - 1) // BLOCK + 1)
    drawn = np.hstack([stream(seed, purpose, block).random((rows, BLOCK)) for block in blocks])
    skipped = replicates.start % BLOCK
    return drawn[:, skipped : skipped + len(replicates)]


def _kinds(chances: Sequence[KindChances], uniforms: NDArray[np.float64]) -> NDArray[np.intp]:
    """Return the kinds by year, with a column for each setting and, within it, each replicate."""
    settings = np.arange(len(chances[0].first))[:, None]
    kinds = np.empty((len(uniforms), len(settings), uniforms.shape[1]), dtype=np.intp)
    for year, (own, drawn) in enumerate(zip(chances, uniforms, strict=True)):
        if year:
            edges = own.following.cumsum(axis=-1)[settings, kinds[year - 1]]
        else:
            edges = own.first.cumsum(axis=-1)[:, None]
        kinds[year] = (drawn[:, None] >= edges[..., :-1]).sum(axis=2)
    return kinds.reshape(len(uniforms), -1)
