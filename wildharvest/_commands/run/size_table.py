"""With a mesh: the sizes of the individuals beside those of the equations."""

import numpy as np
import pandas as pd

from abm import following
from abm.ensemble import Ensemble
from abm.plan import pooled_stages
from aggregate.projection import censuses
from aggregate.sizes.mesh import Mesh
from aggregate.sizes.seam import sizes_of
from lifecycle import progress
from lifecycle.formula.values import Array
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.context import Context

_ROWS = {"agents": 1_000_000, "mesa": 100_000}  # individual-years to live again
_MOST_STANDS = 100
_BINS = 40


@progress.phase("Comparing sizes")
def side_by_side(ensemble: Ensemble, drawn: Conditions, replicates: int) -> pd.DataFrame | None:
    """Return the mean number in each bin of size, in the middle year and the last.

    The individuals are those of the first replicates, and the equations follow the same years.
    """
    scenario = ensemble.scenario
    affordable = _ROWS.get(ensemble.engine, 0) / (max(ensemble.size or 1, 1) * (scenario.years + 1))
    if not scenario.meshes or affordable < 0.1:
        return None
    stands = int(np.clip(affordable, 1, min(replicates, _MOST_STANDS)))
    individuals = following.follow(ensemble, range(stands)).individuals
    pooled = pooled_stages(scenario, ensemble.agents_from)
    context, tables = Context(scenario, drawn.pick(slice(stands))), []
    for year, _ in enumerate(progress.first(scenario.years + 1, censuses(context, rounded=True))):
        if year not in (scenario.years // 2, scenario.years):
            continue
        for population, trait in scenario.meshes.items():
            stand, stages = sizes_of(context), scenario.layout.stages_of(population)
            agents = [stage for stage in stages if stage not in pooled]
            expected = sum(stand.numbers[stage].mean(axis=1) for stage in agents)
            own = (individuals["year"] == year) & (individuals["population"] == population)
            sizes = individuals.loc[own, following.heading(trait.name)].to_numpy(dtype=float)
            table = _binned(stand.meshes[population], np.asarray(expected), sizes)
            table["mean"] /= stands
            tables.append(table.assign(year=year, population=population, replicates=stands))
    columns = ["year", "population", "low", "high", "aggregate", "mean", "replicates"]
    return pd.concat(tables, ignore_index=True)[columns]


def _binned(mesh: Mesh, expected: Array, sizes: Array) -> pd.DataFrame:
    """Join the cells that hold anybody into bins. The end bins hold all beyond them."""
    by_cell = mesh.into_cells(expected)
    seen = np.bincount(mesh.cell_of(sizes + mesh.same), minlength=mesh.cells).astype(float)
    weights = np.cumsum(by_cell / (by_cell.sum() or 1) + seen / (seen.sum() or 1))
    first, last = np.searchsorted(weights, weights[-1] * np.array([1e-4, 1 - 1e-4]))
    starts = np.arange(first, last + 1, int(np.ceil((last + 1 - first) / _BINS)))
    width = starts[1] - starts[0] if len(starts) > 1 else 1
    places = np.array([0, *starts[1:]])
    low, high = mesh.edges[starts], mesh.edges[np.minimum(starts + width, mesh.cells)]
    if sizes.size and not mesh.edges[0] <= sizes.min() <= sizes.max() <= mesh.edges[-1]:
        low[0], high[-1] = min(low[0], sizes.min()), max(high[-1], sizes.max())
    return pd.DataFrame(
        {
            "low": low,
            "high": high,
            "aggregate": np.add.reduceat(by_cell, places),
            "mean": np.add.reduceat(seen, places),
        }
    )
