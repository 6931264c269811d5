"""`compare`: several scenarios side by side."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, at, listed, require
from lifecycle.runtime.conditions import kind_chances
from lifecycle.scenario import Scenario
from wildharvest._commands import arguments
from wildharvest._execution.job import Job, Out
from wildharvest._rendering.page import Page, Section, number
from wildharvest._results.base import Result
from wildharvest._studies import advice, runner, side_by_side, stage_fates


def compare(
    *scenarios: Source,
    set: Mapping[str, Any] | None = None,
    years: int | None = None,
    scale: float | None = None,
    replicates: int = 1000,
    seed: int | None = None,
    engine: str | None = None,
    jobs: int | None = None,
    out: Out = None,
    resume: bool = False,
    cluster: str | None = None,
) -> Result:
    """Run scenarios through the same years, and give each one's difference from the first.

    All run for as long as the first. A parameter in `set` is changed wherever it is found, and the
    other arguments are as in `run`. The result has the tables `compare` and `differences`.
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
    engine = runner.choose_engine(engine, *loaded.values())
    replicates = max(arguments.replicate_count(replicates, one) for one in loaded.values())
    base, first = next(iter(loaded.items()))
    options = {
        "scenarios": [one.to_dict() for one in loaded.values()],
        "replicates": replicates,
        "engine": engine,
    }
    with Job("compare", first, options, out, seed, jobs, resume, cluster) as job:
        variants = side_by_side.read_all(job, loaded, engine, replicates)
        table = side_by_side.outcomes(variants, "scenario")
        paired = side_by_side.differences(variants, "scenario")
        answer = [f"Against {base}, over {first.years} years (95% intervals in brackets):"]
        for (name, population), rows in paired.groupby(["scenario", "population"], sort=False):
            final, offtake, risk = (
                f"{number(unit * row.difference, 3)} ({number(unit * row.low, 3)} to"
                f" {number(unit * row.high, 3)})"
                for row, unit in zip(rows.itertuples(), (1, 1, 100), strict=True)
            )
            answer.append(
                f"{name} changes the final number of {population} by {final}, its yearly offtake by"
                f" {offtake}, and its risk by {risk} percentage points."
            )
        key_stages = side_by_side.key_stages(variants, "scenario")
        for name, rows in key_stages.groupby("scenario", sort=False):
            answer += [f"In {name}: {said}" for said in stage_fates.sentences(rows)]
        answer.append(runner.engine_note(engine, replicates, job.seed))
        sections = [
            Section("Side by side", side_by_side.TABLE_NOTE, table=table, brief=True),
            Section("The individuals' means", panels=side_by_side.panels(variants)),
            Section(
                "Paired differences", f"Each replicate minus the same one of {base}.", table=paired
            ),
        ]
        warnings = [w for one in loaded.values() for w in advice.on_scenario(one, managing=True)]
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
        if replicates == 1:
            warnings.append("One replicate gives no interval.")
        page = Page("Comparison", answer, sections, list(dict.fromkeys(warnings)))
        facts = {"scenarios": table, "differences": paired, "seed": job.seed, "engine": engine}
        return job.finish(
            page, facts, {"compare": table, "differences": paired, "key_stages": key_stages}
        )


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
    names = list(scenario.document.year_kinds)
    if len(names) < 2:
        return []
    return [names, *(chances.round(12).tolist() for chances in kind_chances(scenario.document))]
