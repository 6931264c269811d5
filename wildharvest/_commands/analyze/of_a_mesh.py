"""Fill in what `analyze` finds for a population whose size is on a mesh."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from aggregate.equations import equations_of
from aggregate.long_run import stochastic
from aggregate.sizes import analysis
from aggregate.sizes.mesh import Mesh, round_edges
from aggregate.sizes.refining import chosen
from lifecycle.errors import InputError
from lifecycle.formula.values import Array
from lifecycle.scenario import Scenario
from wildharvest._commands.analyze.of_a_scenario import add_parameters
from wildharvest._commands.analyze.page import Part, sizes as report
from wildharvest._commands.analyze.result import AnalyzeResult

_TAIL = 1e-4  # of the stable sizes, or of the elasticity, that a figure leaves off at each end


def add_sized(
    result: AnalyzeResult,
    scenario: Scenario,
    population: str,
    reach: Sequence[float] | None,
    seed: int,
) -> list[Part]:
    equations_of(scenario).require_a_growth_rate()
    kernel, mesh = analysis.kernel_for(scenario, population), chosen(scenario).meshes[population]
    trait, stages = scenario.meshes[population], scenario.stages[population]
    if reach is not None and not (len(reach) and all(mesh.low < x <= mesh.high for x in reach)):
        raise InputError(
            f"`reach`: give sizes within the mesh of {trait.name}, from {mesh.low:g} to"
            f" {mesh.high:g}."
        )
    result.lambda_, result.population = kernel.rate, population
    result.stages, result.unit = stages, scenario.step
    result.mesh = {"trait": trait.name, "low": mesh.low, "high": mesh.high, "points": mesh.cells}
    if scenario.is_random_at_its_estimates:
        growth = stochastic.of_scenario(scenario, population, seed)
        result.stochastic_lambda = growth.rate
        result.stochastic_lambda_interval = [growth.low, growth.high]
    if not kernel.rate:
        return [partial(report.describe, scenario, len(kernel.years), None, False)]

    found = analysis.by_size(kernel, mesh)
    result.stable_stage = found.stable.sum(axis=1)
    columns = {"stage": np.repeat(stages, mesh.cells)}
    for name, sizes in (("low", mesh.edges[:-1]), ("high", mesh.edges[1:])):
        columns[name] = np.tile(sizes, len(stages))
    result.by_size = pd.DataFrame(columns | {k: v.ravel() for k, v in found._asdict().items()})
    weight = (found.stable + found.survival_elasticity + found.fecundity_elasticity).sum(axis=0)
    low, high = _occupied(mesh, weight)
    young = analysis.recruits(kernel)
    cohorts = young or {0: kernel.matrices.start}
    targets = _round_sizes(low, high) if reach is None else reach
    result.time_to_size = pd.DataFrame(analysis.passage(kernel, mesh, cohorts, targets)._asdict())
    add_parameters(result, scenario, population)
    picture = analysis.picture(kernel, mesh, low, high)
    return [partial(report.describe, scenario, len(kernel.years), picture, bool(young))]


def _occupied(mesh: Mesh, weights: Array) -> tuple[float, float]:
    first, last = np.searchsorted(np.cumsum(weights) / weights.sum(), [_TAIL, 1 - _TAIL])
    return float(mesh.edges[first]), float(mesh.edges[last + 1])


def _round_sizes(low: float, high: float) -> list[float]:
    """Return from five to twelve round sizes within a range."""
    fine = round_edges(low, high, 0)[1:-1]
    step = 10 * (fine[1] - fine[0])
    return np.round(np.arange(np.floor(low / step + 0.5) + 1, high / step) * step, 9).tolist()
