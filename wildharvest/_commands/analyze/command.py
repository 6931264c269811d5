"""`analyze`: what the equations say, without simulating."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from aggregate.long_run import stochastic
from aggregate.matrix.asymptotic import growth_rate
from aggregate.matrix.summary import MatrixModel
from lifecycle.compile.resolving import load
from lifecycle.errors import InputError, at, require, whole_number
from lifecycle.file.finding import catalogue_names
from lifecycle.scenario import Scenario
from wildharvest._building import matrix_data
from wildharvest._commands.analyze import of_a_matrix, of_a_mesh, of_a_scenario, page as report
from wildharvest._commands.analyze.page.matrix import list_matrices
from wildharvest._commands.analyze.result import AnalyzeResult
from wildharvest._commands.finishing import finish
from wildharvest._data.account import notes_of
from wildharvest._data.matrices import grouping
from wildharvest._data.matrices.model import Matrices, MatrixData
from wildharvest._data.matrices.splitting import as_probabilities
from wildharvest._data.matrices.steps import step_name
from wildharvest._data.options import ReadOptions
from wildharvest._data.sheets.files import Data, is_inline, name_of
from wildharvest._execution.job import Job, Out
from wildharvest._studies import arguments
from wildharvest._studies.cautions import life_history
from wildharvest._studies.cautions.caution import Caution
from wildharvest._studies.cautions.checks import CHECKS, cautions_on
from wildharvest._studies.cautions.growth_rate import other_years, which_years
from wildharvest._studies.cautions.situation import Situation


def analyze(
    scenario: Data = None,
    *,
    set: Mapping[str, Any] | None = None,
    years: int | None = None,
    scale: float | None = None,
    population: str | None = None,
    merge: Sequence[str] | None = None,
    against: Data = None,
    initial: Sequence[float] | None = None,
    survival: Data = None,
    fecundity: Data = None,
    clonal: Data = None,
    pick: Mapping[str, Any] | None = None,
    transpose: bool = False,
    decimal: str | None = None,
    stages: Sequence[str] | None = None,
    size_limits: Sequence[float] | None = None,
    size_is: str | None = None,
    column: Mapping[str, Any] | None = None,
    size_unit: str | None = None,
    census_years: Sequence[float] | None = None,
    dead: Sequence[Any] | None = None,
    lost: str | None = None,
    stems: str | None = None,
    fill_down: bool = False,
    read_as: str | None = None,
    reach: Sequence[float] | None = None,
    seed: int | None = None,
    out: Out = None,
) -> AnalyzeResult:
    """Analyse the equations of a scenario, or a matrix.

    Args:
        scenario: A scenario; or a matrix, as a file, a string in brackets, an array or a
            DataFrame. Several matrices are taken as equally likely years.
        population: The population to analyse; by default, the first.
        merge: Stages to merge, by Hooley's method and by Spears's.
        against: Another scenario or matrix, for a life table response experiment.
        initial: A matrix's starting counts, for the short run.
        reach: For a trait with a mesh, the sizes to give the time to; by default, some round ones.
        seed: For the stochastic growth rate; the same by default, so that the answer is too.

    The arguments from `survival` to `read_as` say how to read matrices and censuses, as in `new`.
    The others are as in `run`.
    """
    result, model, loaded = AnalyzeResult(), None, None
    parts: list[report.Part] = []
    warnings: list[str] = []
    cautions: list[Caution] = []
    of_files: dict[str, Any] = {
        "pick": pick,
        "transpose": transpose,
        "decimal": decimal,
        "stages": stages,
        "size_limits": size_limits,
        "size_is": size_is,
        "column": column,
        "size_unit": size_unit,
        "census_years": census_years,
        "dead": dead,
        "lost": lost,
        "stems": stems,
        "fill_down": fill_down,
        "read_as": read_as,
    }
    reading = ReadOptions(**of_files)
    seed = whole_number("seed", 0 if seed is None else seed, 0)
    against_scenario = _is_scenario(against)
    if _is_scenario(scenario):
        arguments.refuse_unused(
            "a scenario has its own rates and start. Leave that out, or give a matrix instead.",
            survival=survival,
            fecundity=fecundity,
            clonal=clonal,
            initial=initial,
        )
        if against is None or against_scenario:
            arguments.refuse_unused(
                "there is no matrix to read, only a scenario. Leave that out.",
                **of_files,
            )
        loaded = load(scenario, set=set, years=years, scale=scale)
        with at(loaded.name):
            loaded.kind_weights.require_steady()
            name = require("population", population or next(iter(loaded.stages)), loaded.stages)
            if loaded.is_logistic:
                parts = [of_a_scenario.add_logistic(result, loaded)]
            elif name in loaded.meshes:
                parts = of_a_mesh.add_sized(result, loaded, name, reach, seed)
            else:
                model, parts = of_a_scenario.add_staged(result, loaded, name, seed)
        if loaded.lasting_draws and not loaded.is_logistic:
            parts.append(of_a_scenario.add_uncertainty(result, loaded, name, seed))
        parts.append(partial(report.add_to_the_doubts, which_years(loaded)))
        situation = Situation(loaded, guides_a_harvest=True, gives_lambda=True)
        cautions = cautions_on(situation, [one for one in CHECKS if one is not other_years])
    else:
        arguments.refuse_unused(
            "a matrix has no parameters, horizon or area. Make a scenario of it with new.",
            set=set,
            years=years,
            scale=scale,
        )
        if not against_scenario:
            arguments.refuse_unused(
                "a matrix is of one population. Choose among a file's matrices with `pick`.",
                population=population,
            )
        elif population:
            with at("against"):
                require("population", population, load(against).stages)
        found = matrix_data.gather(reading, scenario, survival, fecundity, clonal)
        model = _model_of_matrices(found, reading, initial, warnings)
        parts = _add_matrices(result, found.matrices, model, seed)
    if result.mesh is None:
        arguments.refuse_unused("no trait here has a mesh. Leave that out.", reach=reach)
    if merge or against is not None:
        if model is None:
            raise InputError("merge and against need the matrix of one population, with no mesh.")
        if merge:
            parts.append(of_a_matrix.add_merging(result, model, merge))
        if against is not None:
            other = _other(against, population, reading)
            parts.append(of_a_matrix.add_comparison(result, model, other, name_of(against)))
    reading.require_all_used()
    title = loaded.title if loaded else name_of(survival if scenario is None else scenario)
    with Job("analyze", loaded, {"subject": title}, out, seed) as job:
        return finish(job, result, partial(report.page, title, parts), [*warnings, *cautions])


def _is_scenario(given: Data) -> bool:
    if isinstance(given, str | os.PathLike) and not is_inline(given):
        path = Path(given)
        data_file = path.suffix.lower() not in (".toml", ".json") and (
            path.suffix or path.is_file()
        )
        return os.fspath(given) in catalogue_names() or not data_file or path.is_dir()
    return isinstance(given, Scenario | Mapping)


def _other(against: Data, population: str | None, reading: ReadOptions) -> MatrixModel:
    model = None
    if not _is_scenario(against):
        model = _model_of_matrices(matrix_data.gather(reading, against), reading, None, [])
    elif not (loaded := load(against)).is_logistic:
        name = population if population in loaded.stages else next(iter(loaded.stages))
        model, _ = of_a_scenario.model_of(loaded, str(name))
    if model is None:
        raise InputError(f"against: {name_of(against)} is not the matrix of one population.")
    return model


def _model_of_matrices(
    found: MatrixData, reading: ReadOptions, initial: Sequence[float] | None, warnings: list[str]
) -> MatrixModel | None:
    """Return their mean, or None for those of several species, sites or treatments."""
    years = found.matrices
    warnings += notes_of(found.accounts)
    warnings += [one.doubt for one in years if one.doubt][:20]
    if not grouping.are_of_one_study(years):
        warnings.append(f"No one answer fits them all. {grouping.how_to_pick(years, reading, 0)}")
        return None
    warnings += [note for one in years for note in one.notes]
    if len(grouping.treatments_in(years)) > 1:
        warnings.append(f"No one answer fits them all. {grouping.how_to_treat(years)}")
        return None
    stages, unit = matrix_data.stage_names(years[0]), step_name(years[0].step)
    years, guess = matrix_data.with_split(years)
    mean = np.mean([one.total for one in years], axis=0)
    survival = np.mean([one.parts[0] for one in years], axis=0)
    if guess:
        warnings.append(f"{guess} Lambda and its elasticities do not depend on it.")
    try:
        as_probabilities(survival, stages)
    except InputError as error:
        survival = None
        warnings.append(f"Life history is undefined, because {error}")
    start = None if initial is None else arguments.starting_counts(initial, stages)
    model = MatrixModel(stages, [mean], growth_rate(mean), survival, start, unit)
    if survival is not None:
        warnings += life_history.near_equilibrium(model.rate, survival, mean - survival)
    if survival is not None and unit == "year":
        warnings += life_history.long_lives(survival, stages, without_end=False)
    return model


def _add_matrices(
    result: AnalyzeResult, years: list[Matrices], model: MatrixModel | None, seed: int
) -> list[report.Part]:
    parts: list[report.Part] = []
    growth = None
    if len(years) > 1:
        result.by_matrix = pd.DataFrame(
            one.study | {"matrix": one.name, "lambda": growth_rate(one.total)} for one in years
        )
        if model is None and all(one.row for one in years):
            result.by_matrix["row"] = [one.row for one in years]
        parts.append(list_matrices)
        growth = stochastic.of_matrices([one.total for one in years], seed) if model else None
    if model:
        return [*parts, of_a_matrix.add_matrix(result, model, growth)]
    return parts
