"""`analyze`: what the equations say, without simulating."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from aggregate.long_run import stochastic
from aggregate.matrix.asymptotic import growth_rate
from lifecycle.compile.resolving import load
from lifecycle.errors import InputError, at, require
from lifecycle.file.finding import catalogue_names
from lifecycle.scenario import Scenario
from wildharvest._commands import arguments
from wildharvest._data import matrix_data
from wildharvest._data.readers.matrices import Matrices
from wildharvest._data.sheets.tables import Data, is_inline, name_of
from wildharvest._data.splitting import as_probabilities
from wildharvest._execution.job import Job, Out
from wildharvest._rendering.page import Section
from wildharvest._report.equations import logistic, matrix, staged
from wildharvest._report.equations.findings import Findings
from wildharvest._report.scenarios import description
from wildharvest._results.base import Result
from wildharvest._studies import advice

_MATRIX_KEYS = (
    "lambda", "damping_ratio", "stable_stage", "reproductive_value", "elasticity",
    "net_reproductive_rate", "generation_time", "stochastic_lambda",
)  # fmt: skip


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
    seed: int | None = None,
    out: Out = None,
) -> Result:
    """Analyse the equations of a scenario, or a matrix.

    Args:
        scenario: A scenario; or a matrix, as a file, a string in brackets, an array or a
            DataFrame. Several matrices are taken as equally likely years.
        population: The population to analyse; by default, the first.
        merge: Stages to merge, by Hooley's method and by Spears's.
        against: Another scenario or matrix, for a life table response experiment.
        initial: A matrix's starting counts, for the short run.
        seed: For the stochastic growth rate; the same by default, so that the answer is too.

    `survival`, `fecundity`, `clonal`, `pick`, `transpose` and `decimal` are as in `new`, and the
    other arguments as in `run`.
    """
    found, subject, loaded = Findings(), None, None
    reading = matrix_data.ReadOptions(pick, decimal, transpose)
    seed = arguments.whole_number("seed", seed or 0, 0)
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
                pick=pick,
                transpose=transpose,
                decimal=decimal,
            )
        loaded = load(scenario, set=set, years=years, scale=scale)
        with at(loaded.name):
            subject = _analyse_scenario(found, loaded, population, seed)
    else:
        arguments.refuse_unused(
            "a matrix has no parameters, horizon or area. Make a scenario of it with `new`.",
            set=set,
            years=years,
            scale=scale,
        )
        if not against_scenario:
            arguments.refuse_unused(
                "a matrix is of one population. Choose among a file's matrices with --pick.",
                population=population,
            )
        elif population:
            with at("against"):
                require("population", population, load(against).stages)
        matrices = matrix_data.gather(reading, scenario, survival, fecundity, clonal)
        if subject := _subject_of_matrices(found, matrices, initial, seed):
            matrix.describe(found, subject)
            found.warnings += advice.near_equilibrium(subject.rate)
            if subject.survival is not None and subject.unit == "year":
                found.warnings += advice.long_lives(
                    subject.survival, subject.stages, without_end=False
                )
    if merge or against is not None:
        if subject is None:
            raise InputError("merge and against need the matrix of one population.")
        if merge:
            matrix.add_merging(found, subject, merge)
        if against is not None:
            matrix.add_comparison(
                found, subject, _other(against, population, reading), name_of(against)
            )
    if loaded:
        found.warnings += advice.on_the_equations_alone(loaded)
        found.warnings += advice.on_scenario(loaded, managing=True)
        found.sections += description.sections(loaded)
    title = loaded.title if loaded else name_of(survival if scenario is None else scenario)
    with Job("analyze", loaded, {"subject": title}, out, seed) as job:
        return job.finish(found.page(f"Analysis of {title}"), found.facts, found.tables)


def _is_scenario(given: Data) -> bool:
    if isinstance(given, str | os.PathLike) and not is_inline(given):
        path = Path(given)
        data_file = path.suffix.lower() not in (".toml", ".json") and (
            path.suffix or path.is_file()
        )
        return os.fspath(given) in catalogue_names() or not data_file or path.is_dir()
    return isinstance(given, Scenario | Mapping)


def _analyse_scenario(
    found: Findings, scenario: Scenario, population: str | None, seed: int
) -> matrix.Subject | None:
    population = require("population", population or next(iter(scenario.stages)), scenario.stages)
    if scenario.is_logistic:
        logistic.describe(found, scenario)
        return None
    subject, cycle = staged.subject_of(scenario, population, seed)
    matrix.describe(found, subject)
    staged.describe(found, scenario, population, cycle)
    found.facts["population"] = population
    return subject


def _other(
    against: Data, population: str | None, reading: matrix_data.ReadOptions
) -> matrix.Subject:
    if not _is_scenario(against):
        subject = _subject_of_matrices(Findings(), matrix_data.gather(reading, against), None, None)
    elif not (loaded := load(against)).is_logistic:
        name = population if population in loaded.stages else next(iter(loaded.stages))
        return staged.subject_of(loaded, str(name), None)[0]
    if _is_scenario(against) or subject is None:
        raise InputError(f"against: {name_of(against)} is not the matrix of one population.")
    return subject


def _subject_of_matrices(
    found: Findings, years: list[Matrices], initial: Sequence[float] | None, seed: int | None
) -> matrix.Subject | None:
    """Return None for matrices of several species or sites, which have no one answer."""
    found.warnings += [note for one in years for note in one.notes]
    listing = pd.DataFrame(
        one.study | {"matrix": one.name, "lambda": growth_rate(one.total)} for one in years
    )
    if len(years) > 1:
        found.facts["matrices"] = found.tables["by_matrix"] = listing
        found.sections.append(Section("Each matrix", table=listing, brief=True))
    if any(one.study != years[0].study for one in years):
        found.facts |= dict.fromkeys(_MATRIX_KEYS)
        found.answer.append(f"There are {len(years)} matrices, of several species or sites.")
        found.warnings.append(f"No one answer fits them all. {matrix_data.how_to_pick(years)}")
        return None

    stages = matrix_data.stage_names(years[0])
    years, guess = matrix_data.with_split(years)
    mean = np.mean([one.total for one in years], axis=0)
    survival = np.mean([one.parts[0] for one in years], axis=0)
    found.warnings += [f"{guess} Lambda and its elasticities do not depend on it."] * bool(guess)
    try:
        as_probabilities(survival, stages)
    except InputError as error:
        survival = None
        found.warnings.append(f"Life history is undefined, because {error}")
    growth = None
    if len(years) > 1 and seed is not None:
        growth = stochastic.of_matrices([one.total for one in years], seed)
    start = None if initial is None else arguments.starting_counts(initial, stages)
    return matrix.Subject(
        stages,
        [mean],
        growth_rate(mean),
        survival,
        start,
        matrix_data.step_name(years[0].step),
        growth,
    )
