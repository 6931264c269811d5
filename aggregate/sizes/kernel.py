"""The kernel of a population too rare to be crowded, as sparse matrices, and its growth rate.

A vector here has a row for each size of each stage of the population, stage by stage.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from aggregate.rhythm import kind_shares, repeating_years
from aggregate.sizes.mesh import Mesh
from aggregate.sizes.stand import SizedStand, share_beyond
from aggregate.sizes.transfers import Transfer
from lifecycle.formula.values import Array
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import bind
from lifecycle.scenario import Scenario

_RARE = 1e-30
_MOST_YEARS = 20_000
_STILL = 1e-10
_MOST_ROUNDS = 8  # of reading the rates again at the stable sizes


@dataclass(frozen=True)
class Years:
    """The kernel in each year of a schedule, with the kinds of year averaged.

    Attributes:
        survival: Each kernel without its births.
        start: The share of each size in the starting stand.
        beyond: The largest shares that passed the low and high ends of the mesh in a year.
    """

    whole: list[sparse.csr_array]
    survival: list[sparse.csr_array]
    start: Array
    beyond: Array


@dataclass(frozen=True)
class Kernel:
    """A population's long run.

    Attributes:
        rate: Lambda for one year.
        stable: The share of each size at the start of the schedule.
        settled: Whether those shares had stopped changing.
    """

    years: range
    matrices: Years
    rate: float
    stable: Array
    settled: bool

    @cached_property
    def stable_by_year(self) -> list[Array]:
        found = [self.stable]
        for matrix in self.matrices.whole[:-1]:
            found.append(_as_shares(matrix @ found[-1]))
        return found

    @cached_property
    def value_by_year(self) -> list[Array]:
        """The reproductive value of each size at the end of each year, on any scale."""
        reached = sparse.diags_array(1.0 * (self.stable > 0))
        backward = [matrix.T.tocsr() for matrix in reversed(self.matrices.whole)]
        last = _dominant([*backward, reached], np.ones(len(self.stable)))[1]
        found = [last]
        for matrix in backward[:-1]:
            found.append(_as_shares(matrix @ found[-1]))
        return found[::-1]


def kernel_of(
    scenario: Scenario,
    population: str,
    meshes: Mapping[str, Mesh],
    values: Mapping[str, float] | None = None,
) -> Kernel:
    """Return a population's kernel while it is rare, with any others held as they start."""
    years = repeating_years(scenario)
    matrices = year_kernels(scenario, population, meshes, years, values)
    growth, stable, settled = _dominant(matrices.whole, matrices.start)
    # Rates may read the mix of sizes, and must be valid at all those that are reached.
    for _ in range(_MOST_ROUNDS):
        if growth == -np.inf:
            break
        before, matrices = (
            matrices,
            year_kernels(scenario, population, meshes, years, values, stable),
        )
        pairs = zip(before.whole, matrices.whole, strict=True)
        if all((abs(a - b) @ stable).sum() < _STILL for a, b in pairs):
            break
        growth, stable, settled = _dominant(matrices.whole, stable)
    else:
        settled = False
    return Kernel(years, matrices, float(np.exp(growth / len(years))), stable, settled)


def year_kernels(
    scenario: Scenario,
    population: str,
    meshes: Mapping[str, Mesh],
    years: range,
    values: Mapping[str, float] | None = None,
    sizes: Array | None = None,
) -> Years:
    """Return the kernels that a rare stand meets, starting from these shares of the sizes."""
    own, events = scenario.layout.stages_of(population), bind(scenario, values)
    whole: list[sparse.csr_array] = []
    survival: list[sparse.csr_array] = []
    beyond = np.zeros(2)
    for kind, share in enumerate(kind_shares(scenario, values)):
        context = Context(scenario, Conditions(np.array([kind])), values)
        stand = SizedStand(context, meshes)
        counts = stand.counts()
        total = sum(counts[stage] for stage in own)
        for stage in own:
            counts[stage] = counts[stage] if np.any(total) else np.ones(1)
        stand.scale_to(counts)
        others, context.year = list(stand.numbers), years.start - 1
        start = _as_shares(np.concatenate([others[stage][:, 0] for stage in own]))
        shares = start if sizes is None else sizes
        for place in range(len(years)):
            stand.numbers = list(others)
            for stage, part in zip(own, np.split(_RARE * shares, len(own)), strict=True):
                stand.numbers[stage] = part[:, None]
            product = _Product(stand, population)
            stand.watch = product.multiply
            stand.advance_year(events, stand.counts())
            if population in meshes:
                beyond = np.maximum(beyond, share_beyond(stand, population)[:, 0])
            shares = _as_shares(np.concatenate([stand.numbers[stage][:, 0] for stage in own]))
            for kept, matrix in zip((whole, survival), product.between_censuses(), strict=True):
                if kind:
                    kept[place] = kept[place] + share * matrix
                else:
                    kept.append(share * matrix)
    return Years(whole, survival, start, beyond)


class _Product:
    """Multiplies up the transfers of one population through a year, with and without births."""

    def __init__(self, stand: SizedStand, population: str) -> None:
        self._context, layout = stand.context, stand.scenario.layout
        self._stages = layout.stages_of(population)
        self._sizes = sizes = len(stand.numbers[self._stages[0]])
        columns = sizes * len(self._stages)
        # For each compartment, those now in it for each one at the census.
        self._whole = {
            index: sparse.csr_array((sizes, columns))
            for index, own in enumerate(layout.compartments)
            if own.population == population
        }
        for place, stage in enumerate(self._stages):
            self._whole[stage] = sparse.eye_array(sizes, columns, k=place * sizes, format="csr")
        self._survival = dict(self._whole)

    def multiply(self, transfers: Sequence[Transfer], replaced: set[int]) -> None:
        own = [transfer for transfer in transfers if transfer.source in self._whole]
        self._whole = self._after(self._whole, own, replaced)
        self._survival = self._after(self._survival, [t for t in own if not t.is_birth], replaced)

    def between_censuses(self) -> list[sparse.csr_array]:
        return [
            sparse.vstack([rows[stage] for stage in self._stages], format="csr")
            for rows in (self._whole, self._survival)
        ]

    def _after(
        self, before: dict[int, sparse.csr_array], transfers: Sequence[Transfer], replaced: set[int]
    ) -> dict[int, sparse.csr_array]:
        after = {c: sparse.csr_array(m.shape) if c in replaced else m for c, m in before.items()}
        for source, to, rate, mover, _ in transfers:
            if not (before[source].nnz and np.any(rate)):
                continue
            arriving = sparse.diags_array(np.ravel(rate) + np.zeros(self._sizes)) @ before[source]
            if mover is not None:
                first, *others = (part[0] * m.matrix for m, part in mover.moves(self._context, 1))
                move = sum(others, first)
                if move.shape[1] == 1:
                    arriving = sparse.csr_array(arriving.sum(axis=0)[None])
                arriving = move @ arriving
            after[to] = after[to] + arriving
        return after


def _dominant(matrices: Sequence[sparse.csr_array], start: Array) -> tuple[float, Array, bool]:
    """Return the log of the growth through `matrices`, the stable shares, and whether they held.

    A part of the old shares is kept in each round, so that a cyclic life history settles too.
    """
    shares, growth = _as_shares(start), 0.0
    for _ in range(max(_MOST_YEARS // len(matrices), 200)):
        later, growth = shares, 0.0
        for matrix in matrices:
            later = matrix @ later
            total = later.sum()
            if not total > 0:
                return -np.inf, shares, True
            later, growth = later / total, growth + np.log(total)
        if np.abs(later - shares).sum() < _STILL:
            return growth, later, True
        shares = 0.8 * later + 0.2 * shares
        shares[shares < 1e-150] = 0
    return growth, shares, False


def _as_shares(numbers: Array) -> Array:
    return numbers / (numbers.sum() or 1)
