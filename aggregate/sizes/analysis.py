"""What a kernel says: the worth of each size, and the time that it takes to get there.

Ellner, Childs and Rees (2016), sections 3.2, 3.3 and 4.3. Arrays are by stage and then by cell.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from aggregate.mean_year import bent_draws
from aggregate.sizes.kernel import Kernel, kernel_of
from aggregate.sizes.mesh import Mesh
from aggregate.sizes.refining import chosen
from lifecycle.formula.values import Array
from lifecycle.scenario import Scenario

_LONGEST_LIFE = 5000
_MOST_COHORTS = 10
_BINS = 70
_MEAN_KERNELS: WeakKeyDictionary[Scenario, dict[str, Kernel]] = WeakKeyDictionary()


class BySize(NamedTuple):
    """The two elasticities, to all that happens to those of each size, sum to one together."""

    stable: Array
    reproductive_value: Array  # relative to the mean individual; NaN where nobody ever is
    survival_elasticity: Array
    fecundity_elasticity: Array


class Passage(NamedTuple):
    """The chance that a recruit lives to each size and, for those that do, the years it takes."""

    size: Array
    chance: Array
    mean: Array
    q05: Array
    q95: Array


class Picture(NamedTuple):
    """Those of each size next year for one of each size now, for a unit of size, in wide bins."""

    edges: Array
    survival: Array
    fecundity: Array


def kernel_for(
    scenario: Scenario, population: str, values: Mapping[str, float] | None = None
) -> Kernel:
    """Return a population's kernel on the scenario's own meshes."""
    choice = chosen(scenario)
    known = choice.kernels.get(population)
    guess = known.stable if known else None
    if values:
        return kernel_of(scenario, population, choice.meshes, values, guess)
    if known and not bent_draws(scenario, {}):
        return known
    kernels = _MEAN_KERNELS.setdefault(scenario, {})
    if population not in kernels:
        kernels[population] = kernel_of(scenario, population, choice.meshes, guess=guess)
    return kernels[population]


def by_size(kernel: Kernel, mesh: Mesh) -> BySize:
    """With a schedule, the shares and values are those at its start."""
    years = kernel.matrices
    parts = np.zeros((2, len(kernel.stable)))
    for whole, survival, shares, value in zip(
        years.whole, years.survival, kernel.stable_by_year, kernel.value_by_year, strict=True
    ):
        everything, surviving = (whole.T @ value) * shares, (survival.T @ value) * shares
        parts += np.array([surviving, everything - surviving]) / (everything.sum() or 1)
    worth = kernel.value_by_year[-1] * kernel.stable
    stable, worth, *elasticities = (
        mesh.into_cells(own.reshape(-1, len(mesh)).T).T
        for own in (kernel.stable, worth / (worth.sum() or 1), *(parts / len(years.whole)))
    )
    return BySize(stable, worth / np.where(stable > 0, stable, np.nan), *elasticities)


def recruits(kernel: Kernel) -> dict[int, Array]:
    """Return the young at their first census, by size, and by their place in the schedule.

    They sum to one. Of many years of birth, a few stand for all. Without any young, there are none.
    """
    years = kernel.matrices
    parts = zip(years.whole, years.survival, kernel.stable_by_year, strict=True)
    young = np.array([whole @ shares - survival @ shares for whole, survival, shares in parts])
    young[young < 1e-15] = 0
    born = young.sum(axis=1)
    places, weights = np.flatnonzero(born), born[born > 0]
    if len(places) > _MOST_COHORTS:
        levels = (np.arange(_MOST_COHORTS) + 0.5) / _MOST_COHORTS
        picked = np.searchsorted(np.cumsum(born) / born.sum(), levels)
        places, weights = np.unique(picked, return_counts=True)
    return {
        (place + 1) % len(born): young[place] / born[place] * weight / weights.sum()
        for place, weight in zip(places.tolist(), weights, strict=True)
    }


def passage(
    kernel: Kernel, mesh: Mesh, cohorts: Mapping[int, Array], sizes: Sequence[float]
) -> Passage:
    """Follow cohorts through the schedule until each member has reached a size, or died."""
    targets, years = np.array(sizes), kernel.matrices.survival
    over = (mesh.edges[1:, None] - targets) / np.diff(mesh.edges)[:, None]
    there = np.vstack([np.clip(over, 0, 1), mesh.pins[:, None] >= targets])
    there = np.tile(there, (len(kernel.stable) // len(mesh), 1))
    arrivals = np.zeros((_LONGEST_LIFE, len(targets)))
    for place, cohort in cohorts.items():
        on_the_way = np.outer(cohort, np.ones(len(targets)))
        for age in range(_LONGEST_LIFE):
            arrivals[age] += (on_the_way * there).sum(axis=0)
            on_the_way = years[(place + age) % len(years)] @ (on_the_way * (1 - there))
            on_the_way[on_the_way < 1e-150] = 0
            if on_the_way.sum() < 1e-14:
                break
    chance = np.sum(arrivals, axis=0)
    shares = arrivals / np.where(chance > 1e-10, chance, np.nan)
    mean = np.arange(len(shares)) @ shares
    first, last = ((shares.cumsum(axis=0) < level).sum(axis=0) + 0 * mean for level in (0.05, 0.95))
    return Passage(targets, chance, mean, first, last)


def picture(kernel: Kernel, mesh: Mesh, low: float, high: float) -> Picture:
    """Sum over the stages, each size being in them as it is in the stable distribution."""
    first, last = mesh.cell_of(np.array([low, high]))
    step = int(np.ceil((last + 1 - first) / _BINS))
    edges = np.unique([*mesh.edges[first : last + 1 : step], mesh.edges[last + 1]])
    sizes = np.tile(mesh.sizes, len(kernel.stable) // len(mesh))
    inside = np.flatnonzero((sizes >= edges[0]) & (sizes <= edges[-1]))
    bins = np.minimum(np.searchsorted(edges, sizes[inside], side="right") - 1, len(edges) - 2)
    shape = (len(edges) - 1, len(sizes))
    into = sparse.csr_array((np.ones(len(inside)), (bins, inside)), shape=shape)
    standing = np.mean(kernel.stable_by_year, axis=0)
    among = (into @ sparse.diags_array(standing)).T.toarray()
    whole, survival = (
        np.mean([into @ (matrix @ among) for matrix in years], axis=0)
        / np.maximum(into @ standing, 1e-300)
        / np.diff(edges)[:, None]
        for years in (kernel.matrices.whole, kernel.matrices.survival)
    )
    return Picture(edges, survival, np.maximum(whole - survival, 0))


def by_stage(kernel: Kernel, stages: int) -> tuple[list[Array], list[Array]]:
    """Return each year's whole and survival matrices of the stages, at their stable sizes.

    They have the kernel's lambda and stable stages, but not its life history.
    """
    sizes = len(kernel.stable) // stages
    sums = sparse.kron(sparse.eye_array(stages), np.ones((1, sizes)), format="csr")
    found: tuple[list[Array], list[Array]] = [], []
    years = kernel.matrices
    for shares, *matrices in zip(kernel.stable_by_year, years.whole, years.survival, strict=True):
        totals = (sums @ shares).repeat(sizes)
        within = np.where(totals > 0, shares / np.maximum(totals, 1e-300), 1.0 * (sizes == 1))
        for kept, matrix in zip(found, matrices, strict=True):
            kept.append(sums @ (matrix @ (within[:, None] * sums.T.toarray())))
    return found
