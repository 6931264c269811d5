"""`compare`: several scenarios side by side."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Unpack

from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, at, listed, require
from lifecycle.numbers import counted
from lifecycle.scenario import Scenario
from wildharvest._commands.compare import page as report
from wildharvest._commands.compare.result import CompareResult
from wildharvest._commands.finishing import finish
from wildharvest._studies import outcome_arguments, side_by_side, yields
from wildharvest._studies.cautions import life_history
from wildharvest._studies.cautions.caution import Caution, serious, worst_first
from wildharvest._studies.cautions.checks import cautions_on
from wildharvest._studies.cautions.situation import Situation
from wildharvest._studies.options import (
    Options,
    choose_simulation,
    replicate_count,
    start_job,
)
from wildharvest._studies.paired import PairedStudy
from wildharvest._studies.runner import Simulation


def compare(
    *scenarios: Source,
    outcome: str | Sequence[str] | None = None,
    stages: str | Sequence[str] | None = None,
    floor: float | None = None,
    replicates: int = 1000,
    **options: Unpack[Options],
) -> CompareResult:
    """Run scenarios through the same years, and give each one's difference from the first.

    All run for as long as the first. A parameter in `set` is changed wherever it is found. Each
    `outcome` is compared by its yearly mean, and the other arguments are as in `run`.

    The result has the tables `compare`, `means` and `differences`.
    """
    if len(scenarios) < 2:
        raise InputError("give at least two scenarios to compare.")
    plain = [load(source) for source in scenarios]
    changes, years = options.get("set") or {}, options.get("years")
    with at("set"):
        for name in changes:
            require("parameter", name, [p for one in plain for p in one.parameters])
    stems = [Path(one.name).stem for one in plain]
    loaded = {
        stem if stems.count(stem) == 1 else f"{stem} {place}": load(
            one,
            set={name: value for name, value in changes.items() if name in one.parameters},
            years=plain[0].years if years is None else years,
            scale=options.get("scale"),
            uncertainty=options.get("uncertainty") in (None, True),
        )
        for place, (stem, one) in enumerate(zip(stems, plain, strict=True), start=1)
    }
    simulation = choose_simulation(options, *loaded.values())
    replicates = max(replicate_count(replicates, one) for one in loaded.values())
    measures = outcome_arguments.measures(outcome, stages, floor, *loaded.values())
    measures = yields.with_yields(measures, *loaded.values())
    base, first = next(iter(loaded.items()))
    decisive = {
        "scenarios": [one.to_dict() for one in loaded.values()],
        "replicates": replicates,
        **simulation.options,
        **measures.options,
    }
    with start_job("compare", first, decisive, options) as job:
        study = PairedStudy(simulation, replicates, measures.terms, measures.outcomes)
        variants = dict(zip(loaded, study.run(job, list(loaded.values())), strict=True))
        result = CompareResult(
            scenario=first,
            seed=job.seed,
            engine=simulation.engine,
            compare=side_by_side.outcomes(variants, "scenario", measures.outcomes),
            means=side_by_side.means(variants, "scenario", measures.outcomes),
            differences=side_by_side.differences(variants, "scenario", measures.outcomes),
            key_stages=side_by_side.key_stages(variants, "scenario"),
        )
        warnings: list[Caution | str] = [*_on_each(loaded, simulation)]
        for name, one in loaded.items():
            if not one.stages.keys() & first.stages.keys():
                said = "name no population alike, so the first of each is compared."
                warnings.append(serious(f"{name} and {base} {said}"))
            if unshared := _unshared_draws(first, one):
                warnings.append(
                    f"{name} and {base} are not fully paired, because they do not draw these"
                    f" alike: {listed(unshared)}. The intervals allow for that, and are wider."
                )
        warnings += life_history.unlike_cycles(loaded.values())
        warnings += yields.on_missing_amounts(loaded.values())
        if years is None and len({one.years for one in plain}) > 1:
            warnings.append(
                f"The scenarios differ in length, and all were run for the first one's"
                f" {counted(first.years, first.step)}. To choose another, give `years`."
            )
        if replicates == 1:
            warnings.append("One replicate gives no interval.")
        courses = {name: variant.courses for name, variant in variants.items()}
        beyond = {
            name: simulation.why_not_the_equations(one, for_yields=True)
            for name, one in loaded.items()
        }
        page = partial(report.page, courses, beyond, replicates, measures)
        return finish(job, result, page, warnings)


def _on_each(scenarios: Mapping[str, Scenario], simulation: Simulation) -> list[Caution]:
    """Give each caution once, after the names of the scenarios that raise it."""
    owners: dict[Caution, list[str]] = {}
    for name, scenario in scenarios.items():
        situation = Situation(
            scenario, simulation, guides_a_harvest=True, is_advised=True, gives_lambda=True
        )
        for caution in worst_first(cautions_on(situation)):
            owners.setdefault(caution, []).append(name)
    return [Caution(f"{listed(own)}: {one.text}", one.severity) for one, own in owners.items()]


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
    by_year = scenario.kind_weights.by_year({}, scenario.years)
    return [names, *(chances.round(12).tolist() for year in by_year for chances in year)]
