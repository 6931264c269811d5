"""Fill in what `analyze` finds for a matrix. Each function returns its part of the report."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from aggregate.long_run.stochastic import StochasticGrowth
from aggregate.matrix import asymptotic, merging
from aggregate.matrix.matrices import Matrix
from aggregate.matrix.summary import MatrixModel
from lifecycle.errors import InputError, at
from lifecycle.numbers import plural
from wildharvest._building.matrix_data import stage_named
from wildharvest._commands.analyze.page import Part, matrix
from wildharvest._commands.analyze.result import AnalyzeResult
from wildharvest._data.sheets.names import rejoined


def add_matrix(result: AnalyzeResult, model: MatrixModel, growth: StochasticGrowth | None) -> Part:
    """With no random years, the stochastic growth rate is lambda itself."""
    life = model.life_history
    result.lambda_, result.stages, result.unit = model.rate, model.stages, model.unit
    result.stochastic_lambda, *result.stochastic_lambda_interval = growth or (model.rate,) * 3
    result.matrix = model.mean
    result.damping_ratio = model.damping_ratio
    result.stable_stage = model.stable_stage
    result.reproductive_value = model.reproductive_value
    result.sensitivity = asymptotic.sensitivity(model.mean)
    result.elasticity = model.elasticity
    result.net_reproductive_rate = life.net_reproductive_rate
    result.generation_time = life.generation_time
    result.age_at_maturity = life.age_at_maturity
    result.life_expectancy = life.life_expectancy
    if model.survival is not None:
        result.generation_time_definition = (
            f"log R0 / log lambda, in {plural(model.unit)}; at lambda = 1 its limit, the mean age"
            " of parents"
        )
    if model.short_run:
        _, sizes, result.first_step_growth, result.inertia = model.short_run
        result.amplification, result.attenuation = sizes.max(), sizes.min()
    columns = ("stable_stage", "reproductive_value", "life_expectancy")
    result.by_stage = pd.DataFrame({"stage": model.stages} | {c: result[c] for c in columns})
    result.by_entry = entries(
        model.stages, rate=model.mean, sensitivity=result.sensitivity, elasticity=model.elasticity
    )
    return partial(matrix.describe, model, growth)


def add_merging(result: AnalyzeResult, model: MatrixModel, names: Sequence[str]) -> Part:
    with at("merge"):
        names = rejoined(names, model.stages)
        members = sorted({model.stages.index(stage_named(name, model.stages)) for name in names})
        if len(members) < 2:
            raise InputError("name at least two stages, joined by commas.")
    start = np.ones(len(model.stages)) if model.start is None else model.start
    stages = [stage for i, stage in enumerate(model.stages) if i not in members[1:]]
    stages[members[0]] = "+".join(model.stages[i] for i in members)
    result.merged = {}
    for method in ("hooley", "spears"):
        merged = merging.merge(model.mean, members, method)
        lambda_error, short_run_error = merging.errors(model.mean, merged, start)
        result.merged[method] = {
            "stages": stages,
            "matrix": merged.matrix,
            "weights": merged.weights,
            "lambda": asymptotic.growth_rate(merged.matrix),
            "lambda_error": lambda_error,
            "short_run_error": short_run_error,
        }
    result.merged_entries = entries(
        stages, **{method: result.merged[method]["matrix"] for method in ("spears", "hooley")}
    )
    return matrix.describe_merging


def add_comparison(
    result: AnalyzeResult, model: MatrixModel, other: MatrixModel, name: str
) -> Part:
    if len(other.stages) != len(model.stages):
        raise InputError(
            f"against: {name} has {len(other.stages)} stages, not {len(model.stages)}."
        )
    result.contributions = asymptotic.response_experiment(other.mean, model.mean)
    table = entries(
        model.stages, difference=model.mean - other.mean, contribution=result.contributions
    )
    result.response = table.sort_values("contribution", key=abs, ascending=False, ignore_index=True)
    return partial(matrix.describe_comparison, name, model.rate - other.rate)


def entries(stages: list[str], **matrices: Matrix) -> pd.DataFrame:
    """Tabulate matrices over the entries at which the first of them is not zero."""
    left, entered = np.nonzero(np.nan_to_num(next(iter(matrices.values())).T))
    names = {"from": [stages[i] for i in left], "to": [stages[i] for i in entered]}
    return pd.DataFrame(names | {name: matrix[entered, left] for name, matrix in matrices.items()})
