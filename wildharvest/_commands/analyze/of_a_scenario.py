"""Fill in what `analyze` finds for a scenario. Each function returns its part of the report."""

from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from aggregate.averaging import mean_path
from aggregate.branching import Process
from aggregate.equations import equations_of
from aggregate.long_run import stochastic
from aggregate.long_run.equilibrium import LongRun, long_run
from aggregate.long_run.sustainability import is_sustained, sustained
from aggregate.matrix.low_density import (
    Cycle,
    seasonal_elasticities,
)
from aggregate.matrix.matrices import YearMatrices
from aggregate.matrix.summary import MatrixModel
from aggregate.mean_rates import mean_model
from aggregate.sizes.seam import refuse_a_mesh
from lifecycle.errors import InputError
from lifecycle.runtime.context import Context
from lifecycle.scenario import Scenario
from wildharvest._commands.analyze.of_a_matrix import add_matrix, entries
from wildharvest._commands.analyze.page import Part, logistic, matrix, staged
from wildharvest._commands.analyze.result import AnalyzeResult

_MOST_EXACT_VALUES = 2e7
_AT_A_KINK = ["if_raised", "if_lowered"]


def add_logistic(result: AnalyzeResult, scenario: Scenario) -> Part:
    model, varies = mean_model(scenario)
    # Rates that vary may do worse than their means, so they are followed as in every command.
    result.sustainable = all(is_sustained(scenario).values()) if varies else model.equilibrium > 0
    result.threshold = model.threshold
    result.equilibrium = model.equilibrium
    result.settled_rate = model.settled_rate
    result.limits = dict(zip(("h_n", "h_l"), model.limits, strict=True))
    result.elasticity = model.elasticities()
    result.regime = model.regime
    result.by_harvest = pd.DataFrame(model.elasticities()).reset_index(names="harvest")
    years = np.arange(scenario.years + 1)
    result.density = pd.DataFrame(
        {
            "year": years,
            "full model": mean_path(scenario).series("plant", "total")[:, 0] / scenario.area,
            "without the lag": model.without_lag(years.astype(np.float64)),
        }
    )
    return partial(logistic.describe, scenario, model, varies)


def model_of(scenario: Scenario, population: str) -> tuple[MatrixModel, Cycle]:
    equations = equations_of(scenario)
    equations.require_a_growth_rate()
    if population in scenario.meshes:
        refuse_a_mesh(scenario, "a matrix to merge or to compare")
    cycle = equations.cycle(population)
    start = Context(scenario).start(rounded=False)[scenario.layout.stages_of(population), 0]
    # One matrix describes the first years only if neither density nor a schedule changes it.
    steady = scenario.is_linear and cycle.years == range(1, 2)
    stages, survival = scenario.stages[population], np.mean(cycle.survival, axis=0)
    model = MatrixModel(
        stages, cycle.whole, cycle.rate, survival, start if steady else None, scenario.step
    )
    return model, cycle


def add_staged(
    result: AnalyzeResult, scenario: Scenario, population: str, seed: int
) -> tuple[MatrixModel, list[Part]]:
    model, cycle = model_of(scenario, population)
    growth = None
    if scenario.is_random_at_its_estimates:
        growth = stochastic.of_scenario(scenario, population, seed)
    of_matrix, end, totals = add_matrix(result, model, growth), None, {}
    result.population = population
    if not (scenario.is_linear or scenario.meshes):
        end = long_run(scenario)
        _add_long_run(result, scenario, end)
        totals = _through_random_years(scenario, seed)
    elif not (scenario.meshes or scenario.is_random or scenario.heterogeneity_in_rates):
        _add_exact(result, scenario, population)
    add_parameters(result, scenario, population)
    if cycle.first:
        result.by_season = _by_season(scenario, population, cycle.first)
    return model, [of_matrix, partial(staged.describe, scenario, cycle.years, end, totals)]


def add_uncertainty(result: AnalyzeResult, scenario: Scenario, population: str, seed: int) -> Part:
    try:
        result.lambda_interval = equations_of(scenario).growth_rate_interval(population, seed)
    except InputError as error:
        return partial(matrix.describe_uncertainty, str(error))
    return partial(matrix.describe_uncertainty, "")


def add_parameters(result: AnalyzeResult, scenario: Scenario, population: str) -> None:
    found = equations_of(scenario).elasticities(population)
    result.parameter_elasticity = {name: one.value for name, one in found.items()}
    table = pd.DataFrame(found.values(), columns=["elasticity", *_AT_A_KINK], dtype=float)
    table.insert(0, "parameter", list(found))
    if table["if_lowered"].isna().all():
        table = table.drop(columns=_AT_A_KINK)
    result.by_parameter = table.sort_values("elasticity", key=abs, ascending=False)


def _add_long_run(result: AnalyzeResult, scenario: Scenario, run: LongRun) -> None:
    result.long_run, result.equilibrium = run.outcome, run.equilibrium
    result.modulus, result.period = run.modulus, run.period
    result.stable = None if run.equilibrium is None else run.outcome in ("settles", "dies out")
    if run.equilibrium is None or run.outcome == "dies out":
        return
    labels = [scenario.layout.label(stage) for stage in range(scenario.layout.stage_count)]
    table = pd.DataFrame({"stage": labels, "equilibrium": run.equilibrium})
    table[f"per {scenario.area_unit}"] = run.equilibrium / scenario.area
    if run.outcome != "settles":
        tail = run.path[-len(run.path) // 3 :]
        table["low"], table["high"] = tail.min(axis=0), tail.max(axis=0)
    result.equilibrium_counts = table


def _through_random_years(scenario: Scenario, seed: int) -> dict[str, float]:
    """Return each population's long-run mean: 0 if it is not sustained, NaN if it has no limit."""
    with suppress(InputError):  # some rare year may give an impossible rate
        if scenario.has_random_years:
            found = sustained(scenario, {}, seed)
            totals = (found.total * found.lasts)[:, 0].tolist()
            return dict(zip(scenario.stages, totals, strict=True))
    return {}


def _add_exact(result: AnalyzeResult, scenario: Scenario, population: str) -> None:
    stages, own = scenario.layout.stage_count, scenario.layout.stages_of(population)
    if scenario.years * stages * max(stages, scenario.years) > _MOST_EXACT_VALUES:
        return
    with np.errstate(all="ignore"):
        process = Process(scenario)
        mean, covariance = process.moments()
        sd = np.sqrt(np.maximum(covariance[:, own][:, :, own].sum(axis=(1, 2)), 0))
        extinct = process.extinction(range(scenario.years + 1), population)[:, 0]
    columns = {"total": mean[:, own].sum(axis=1), "sd": sd, "extinct": extinct}
    result.exact = pd.DataFrame({"year": range(len(sd))} | columns)


def _by_season(scenario: Scenario, population: str, year: YearMatrices) -> pd.DataFrame:
    """Without seasons, each event stands for one."""
    layout = scenario.layout
    own = [i for i, c in enumerate(layout.compartments) if c.population == population]
    labels, tables = [layout.label(i) for i in own], []
    for name, elasticity in seasonal_elasticities(year, own):
        tables.append(entries(labels, elasticity=elasticity))
        tables[-1].insert(0, "season", name or "")
    return pd.concat(tables, ignore_index=True)
