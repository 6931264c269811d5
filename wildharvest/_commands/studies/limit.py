"""`limit`: the largest harvest that keeps risk within a bound."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from aggregate.projection import project
from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, at, listed, require
from lifecycle.operations import Tally
from lifecycle.runtime.conditions import stream
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario
from wildharvest._commands import arguments
from wildharvest._execution.job import Job, Out
from wildharvest._rendering.page import Section, percent
from wildharvest._report.equations.findings import Findings
from wildharvest._report.scenarios import description
from wildharvest._report.studies.limit import (
    report_equations,
    report_estimation,
    report_reach,
    report_search,
    report_yield,
    risk_panel,
)
from wildharvest._results.base import Result
from wildharvest._studies import advice, runner
from wildharvest._studies.runner import Array
from wildharvest._studies.searches.limit_terms import DeclineRule, Range, equations_at
from wildharvest._studies.searches.safe_limit import Risk, Search, within_reach


def limit(
    scenario: Source,
    *,
    vary: Mapping[str, Sequence[float]],
    risk: float = 0.05,
    floor: float = 0.5,
    stages: Sequence[str] | None = None,
    when: str = "ever",
    set: Mapping[str, Any] | None = None,
    years: int | None = None,
    scale: float | None = None,
    replicates: int = 4096,
    seed: int | None = None,
    engine: str | None = None,
    jobs: int | None = None,
    out: Out = None,
    resume: bool = False,
    cluster: str | None = None,
) -> Result:
    """Find the largest harvest whose chance of falling below a floor stays within a risk.

    Args:
        vary: One parameter, with its (low, high). If raising it lightens the harvest, as with a
            threshold, the limit is its smallest safe value.
        risk: The greatest chance that is accepted. No simulation can show a risk of zero, so the
            smallest bound that the replicates can show is then used, and given as `risk_bound`.
        floor: The share of the start below which the stand must not fall.
        stages: The stages, groups or populations counted; by default, all plants.
        when: "ever" counts a fall at any census; "end" only at the last.
        replicates: Stands for each refined setting. They are raised if too few to show so small
            a risk. The answer is confirmed on four times as many.

    The other arguments are as in `run`. The result has `limit`, whose true risk is within the bound
    with at least 95% confidence; `interval`, a 95% interval for the true limit; `risk`,
    `equations_limit` and the table `scan`. `status` is "found", "none is safe" or "cannot tell";
    with the last two, `limit` is None.
    """
    loaded = load(scenario, set=set, years=years, scale=scale)
    if len(vary) != 1:
        raise InputError("vary: give one parameter, as NAME=LOW:HIGH.")
    ((name, ends),) = arguments.bounds("vary", vary, loaded).items()
    runner.check_settings(loaded, {name: np.array(ends)}, simulated=True)
    rule = DeclineRule(
        _counted(loaded, stages),
        arguments.share("floor", floor),
        require("choice for when", when, ("ever", "end")),
    )
    bound, engine = arguments.share("risk", risk), runner.choose_engine(engine, loaded)
    replicates = (
        arguments.replicate_count(2 * arguments.whole_number("replicates", replicates, 1), loaded)
        // 2
    )
    options = {"vary": vary, "risk": bound, "replicates": replicates, "engine": engine} | vars(rule)
    with Job("limit", loaded, options, out, seed, jobs, resume, cluster) as job:
        span, harvest = _oriented(loaded, name, ends, job.seed)

        def fresh_seed(purpose: str, index: int) -> int:
            return int(stream(job.seed, purpose, index).integers(2**62))

        def measure(positions: Array, count: int, fresh: int) -> list[Risk]:
            cases = runner.variants(loaded, {name: span.values(positions)})
            own_seed = fresh_seed("confirmation", fresh) if fresh else job.seed
            runs = runner.simulate(job, cases, engine, count, rule, own_seed)
            return [Risk(int(fell.sum()), count) for fell in runs]

        search = Search(measure, span.snap, *within_reach(bound, replicates))
        answer, found = search.run(), Findings()
        position = answer.position if answer else 0.0
        who = listed(stages or []) or "plants"
        danger = (
            f"the number of {who} {'ever falls' if when == 'ever' else 'ends'} below"
            f" {percent(rule.floor)} of the"
            f" start in {loaded.years} {loaded.document.step}s"
        )
        report_reach(found, search, bound, replicates)
        report_search(found, search, span, answer, danger)
        report_equations(found, span, rule, job.seed)
        if answer:
            cases = runner.variants(loaded, {name: span.values([position])})
            (run,) = runner.simulate(
                job, cases, engine, 2 * replicates, seed=fresh_seed("yield", 0)
            )
            report_yield(found, Trajectories(loaded, run), harvest)
        report_estimation(found, job, span, rule, search.bound, position)
        found.answer.append(runner.engine_note(engine, search.replicates, job.seed))
        chosen = load(loaded, set={name: float(span.values(position))})
        found.warnings += arguments.overridden(set, vary)
        if answer:
            found.warnings += advice.unsustained(chosen, job.seed)
        found.warnings += advice.on_scenario(chosen, managing=True)
        found.facts |= {"parameter": name, "seed": job.seed, "engine": engine}
        panel = risk_panel(found, name, search.bound)
        found.sections.insert(
            0, Section("Risk against harvest", "Bars are 95% intervals.", [panel])
        )
        found.sections += description.sections(chosen)
        return job.finish(found.page(f"Harvest limit: {loaded.title}"), found.facts, found.tables)


def _counted(scenario: Scenario, names: Sequence[str] | None) -> list[int]:
    layout = scenario.layout
    plants = [name for name, table in layout.populations.items() if table.kind == "tree"]
    with at("stages"):
        if names:
            stages = sorted(
                {
                    stage
                    for name in ([names] if isinstance(names, str) else names)
                    for stage in layout.find(name)
                }
            )
        else:
            stages = [s for name in plants or layout.populations for s in layout.stages_of(name)]
        if not project(load(scenario, years=1), rounded=True).count(stages)[0].any():
            raise InputError("these start with nobody, so they cannot fall. Count other stages.")
    return stages


def _oriented(
    scenario: Scenario, name: str, ends: tuple[float, float], seed: int
) -> tuple[Range, Tally | None]:
    """Tell which end harvests more, and by which harvest, from the first year that they differ."""
    paths = equations_at(scenario, name, np.array(ends), seed)
    harvests = sorted((t for t in scenario.tallies if t.is_harvest), key=lambda t: not t.lethal)
    for year in range(1, scenario.years + 1):
        taken = [paths.series(tally.population, tally.label)[year] for tally in harvests]
        changes = [(high - low) / (high + low + 1e-12) for low, high in taken]
        if changes and abs(largest := max(changes, key=lambda c: round(abs(c), 6))) > 1e-9:
            return Range(scenario, name, *ends[:: 1 if largest > 0 else -1]), harvests[
                changes.index(largest)
            ]
    return Range(scenario, name, *ends), next(iter(harvests), None)
