"""`compare`: several scenarios side by side."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from abm.ensemble import Engine
from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, at, listed, require
from lifecycle.numbers import counted
from lifecycle.scenario import Scenario
from wildharvest._commands.compare import page as report
from wildharvest._commands.compare.result import CompareResult
from wildharvest._commands.finishing import finish
from wildharvest._execution.job import Job, Out
from wildharvest._pages.studies import by_scenario
from wildharvest._studies import (
    advice,
    arguments,
    growth_rate,
    outcome_arguments,
    side_by_side,
    yields,
)


def compare(
    *scenarios: Source,
    outcome: str | Sequence[str] | None = None,
    stages: str | Sequence[str] | None = None,
    floor: float | None = None,
    set: Mapping[str, Any] | None = None,
    years: int | None = None,
    scale: float | None = None,
    replicates: int = 1000,
    seed: int | None = None,
    engine: Engine | None = None,
    agents_from: str | Sequence[str] | None = None,
    classes: Mapping[str, type] | None = None,
    jobs: int | None = None,
    out: Out = None,
    resume: bool = False,
    cluster: str | None = None,
) -> CompareResult:
    """Run scenarios through the same years, and give each one's difference from the first.

    All run for as long as the first. A parameter in `set` is changed wherever it is found. Each
    `outcome` is compared by its yearly mean, and the other arguments are as in `run`.

    The result has the tables `compare`, `means` and `differences`.
    """
    if len(scenarios) < 2:
        raise InputError("give at least two scenarios to compare.")
    plain = [load(source) for source in scenarios]
    with at("set"):
        for name in set or {}:
            require("parameter", name, [p for one in plain for p in one.parameters])
    stems = [Path(one.name).stem for one in plain]
    loaded = {
        stem if stems.count(stem) == 1 else f"{stem} {place}": load(
            one,
            set={name: value for name, value in (set or {}).items() if name in one.parameters},
            years=plain[0].years if years is None else years,
            scale=scale,
        )
        for place, (stem, one) in enumerate(zip(stems, plain, strict=True), start=1)
    }
    simulation = arguments.simulation(engine, agents_from, classes, *loaded.values())
    replicates = max(arguments.replicate_count(replicates, one) for one in loaded.values())
    measures = outcome_arguments.measures(outcome, stages, floor, *loaded.values())
    measures = yields.with_yields(measures, *loaded.values())
    base, first = next(iter(loaded.items()))
    options = {
        "scenarios": [one.to_dict() for one in loaded.values()],
        "replicates": replicates,
        **simulation.options,
        **measures.options,
    }
    with Job("compare", first, options, out, seed, jobs, resume, cluster) as job:
        variants = side_by_side.read_all(job, loaded, simulation, replicates, measures)
        result = CompareResult(
            scenario=first,
            seed=job.seed,
            engine=simulation.engine,
            compare=side_by_side.outcomes(variants, "scenario"),
            means=side_by_side.means(variants, "scenario"),
            differences=side_by_side.differences(variants, "scenario"),
            key_stages=side_by_side.key_stages(variants, "scenario"),
        )
        warnings = by_scenario(
            {
                name: advice.on_scenario(one, managing=True) + growth_rate.on_lambda(one)
                for name, one in loaded.items()
            }
        )
        for name, one in loaded.items():
            if not one.stages.keys() & first.stages.keys():
                warnings.insert(
                    0,
                    f"{name} and {base} name no population alike, so the first of each"
                    " is compared.",
                )
            if unshared := _unshared_draws(first, one):
                warnings.append(
                    f"{name} and {base} are not fully paired, because they do not draw these"
                    f" alike: {listed(unshared)}. The intervals allow for that, and are wider."
                )
        warnings += by_scenario({n: advice.on_counts(one, simulation) for n, one in loaded.items()})
        warnings += yields.on_missing_amounts(loaded.values())
        if years is None and len({one.years for one in plain}) > 1:
            warnings.append(
                f"The scenarios differ in length, and all were run for the first one's"
                f" {counted(first.years, first.step)}. To choose another, give `years`."
            )
        if replicates == 1:
            warnings.append("One replicate gives no interval.")
        courses = {name: variant.courses for name, variant in variants.items()}
        beyond = {n: advice.beyond_their_yields(one, simulation) for n, one in loaded.items()}
        page = partial(report.page, courses, beyond, replicates, measures)
        return finish(job, result, page, warnings)


def _unshared_draws(one: Scenario, other: Scenario) -> list[str]:
    """Return the draws that two random scenarios do not share, replicate by replicate."""
    if not (one.is_random and other.is_random):
        return []
    unshared = sorted(
        {node.name for node in one.environment_draws}
        ^ {node.name for node in other.environment_draws}
    )
    if _kinds_of_year(one) != _kinds_of_year(other):
        unshared.append("the kinds of year")
    return unshared


def _kinds_of_year(scenario: Scenario) -> list[object]:
    """Return all that decides which kind of year a draw gives."""
    names = list(scenario.year_kinds)
    if len(names) < 2:
        return []
    return [names, *(chances.round(12).tolist() for chances in scenario.kind_chances)]
