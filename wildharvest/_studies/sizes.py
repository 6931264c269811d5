"""For scenarios with a mesh: the two readings' sizes side by side, and doubts about the mesh."""

import numpy as np
import pandas as pd

from abm import following
from abm.ensemble import Ensemble
from abm.plan import pooled_stages
from aggregate.projection import censuses
from aggregate.sizes import refining
from aggregate.sizes.mesh import Mesh
from aggregate.sizes.seam import sizes_of
from lifecycle import progress
from lifecycle.formula.values import Array
from lifecycle.numbers import number
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.context import Context
from lifecycle.scenario import Scenario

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
    return pd.DataFrame(
        {
            "low": mesh.edges[starts],
            "high": mesh.edges[np.minimum(starts + width, mesh.cells)],
            "aggregate": np.add.reduceat(by_cell, places),
            "mean": np.add.reduceat(seen, places),
        }
    )


def on_meshes(scenario: Scenario) -> list[str]:
    """Warn of a mesh that is too narrow, or on which the answer has not held still."""
    if not scenario.meshes:
        return []
    choice, found = refining.chosen(scenario), []
    for population, trait in scenario.meshes.items():
        if choice.beyond[population].max() > refining.HELD:
            found.append(_too_narrow(scenario, population))
        if population in choice.kernels and not choice.kernels[population].settled:
            found.append(
                f"The spread of {trait.name} in a rare stand of {population} never settles, so its"
                " lambda is only a guide. That happens where nobody breeds, or a quota rules."
            )
    if not choice.holds_still:
        points = max(mesh.cells for mesh in choice.meshes.values())
        is_fixed = any(trait.points for trait in scenario.meshes.values())
        mend = "Leave out points, or give more." if is_fixed else "Narrow the mesh, or give points."
        found.append(
            f"The equations have not held still on a mesh of {points:,} points: with half as many,"
            f" a count or yield moves by {number(100 * choice.path_moved, 2)}%, and lambda by"
            f" {choice.rate_moved:.2g}. {mend}"
        )
    return found


def _too_narrow(scenario: Scenario, population: str) -> str:
    trait, passed = scenario.meshes[population], refining.chosen(scenario).beyond[population]
    ends = [
        f"1 in {number(1 / share, 2)} would pass its {side} end, {size:g}"
        for share, side, size in zip(passed, ("low", "high"), (trait.low, trait.high), strict=True)
        if share > refining.HELD
    ]
    if wider := refining.range_that_holds(scenario, population):
        mend = f"mesh = {{ low = {wider[0]:g}, high = {wider[1]:g} }} would hold them."
    else:
        mend = "No wider mesh was found to hold them: bound the trait's formulas with clip()."
    return (
        f"The mesh of {trait.name} is too narrow for {population}: in a {scenario.step}, up to"
        f" {', and '.join(ends)}. The equations keep them at that size, and the individuals do"
        f" not. {mend}"
    )
