"""`limit`: the largest harvest that keeps risk within a bound."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from aggregate import outcomes
from aggregate.projection import project
from lifecycle.conditions import stream
from lifecycle.errors import InputError, at, listed, require
from lifecycle.operations import Tally
from lifecycle.resolving import Source, load
from lifecycle.scenario import Scenario
from lifecycle.trajectories import Trajectories, columns
from wildharvest import _advice, _describe, _estimation, _options, _panels, _summary
from wildharvest._analysis.findings import Findings
from wildharvest._job import Job, Out
from wildharvest._report.figures import BLUE, GREY, INK, ORANGE
from wildharvest._report.page import Panel, Section, number, percent
from wildharvest._result import Result
from wildharvest._studies import runner
from wildharvest._studies.runner import Array
from wildharvest._studies.search import Risk, Search

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POOR = 0.5  # of the mean yield


@dataclass(frozen=True)
class Fall:
    """What counts as falling too low."""

    stages: list[int]
    floor: float
    when: str

    def __call__(self, run: Trajectories) -> Array:
        counts = run.count(self.stages)
        return (
            1.0
            * _summary.ever_below(counts if self.when == "ever" else counts[[0, -1]], self.floor)[
                -1
            ]
        )


@dataclass(frozen=True)
class Range:
    """One parameter's values, from the lightest harvest to the heaviest."""

    scenario: Scenario
    name: str
    lightest: float
    heaviest: float

    def values(self, positions: Any) -> Array:
        exact = self.lightest + np.asarray(positions) * (self.heaviest - self.lightest)
        low, high = sorted((self.lightest, self.heaviest))
        return runner.rounded(self.scenario, self.name, np.clip(exact, low, high))

    def snap(self, positions: Array) -> Array:
        return np.round(
            (self.values(positions) - self.lightest) / (self.heaviest - self.lightest), 12
        )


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
        risk: The greatest chance that is accepted.
        floor: The share of the start below which the stand must not fall.
        stages: The stages, groups or populations counted; by default, all plants.
        when: "ever" counts a fall at any census; "end" only at the last.
        replicates: Stands for each refined setting. The answer is confirmed on twice as many.

    The other arguments are as in `run`. The result has `limit` (None if no harvest is safe),
    `interval`, `risk`, `equations_limit` and the table `scan`.
    """
    loaded = load(scenario, set=set, years=years, scale=scale)
    if len(vary) != 1:
        raise InputError("vary: give one parameter, as NAME=LOW:HIGH.")
    ((name, ends),) = _options.bounds("vary", vary, loaded).items()
    runner.check_settings(loaded, {name: np.array(ends)}, simulated=True)
    fall = Fall(
        _counted(loaded, stages),
        _options.share("floor", floor),
        require("choice for when", when, ("ever", "end")),
    )
    bound, engine = _options.share("risk", risk), runner.choose_engine(engine, loaded)
    replicates = (
        _options.replicate_count(2 * _options.whole_number("replicates", replicates, 1), loaded)
        // 2
    )
    options = {"vary": vary, "risk": bound, "replicates": replicates, "engine": engine} | vars(fall)
    with Job("limit", loaded, options, out, seed, jobs, resume, cluster) as job:
        span, harvest = _oriented(loaded, name, ends, job.seed)
        confirming: list[Trajectories] = []

        def measure(positions: Array, count: int, fresh: int) -> list[Risk]:
            cases = runner.variants(loaded, {name: span.values(positions)})
            if not fresh:
                return [
                    Risk(int(fell.sum()), count)
                    for fell in runner.simulate(job, cases, engine, count, fall)
                ]
            other_seed = int(stream(job.seed, "confirmation", fresh).integers(2**62))
            confirming[:] = [
                Trajectories(loaded, *runner.simulate(job, cases, engine, count, seed=other_seed))
            ]
            return [Risk(int(fall(confirming[0]).sum()), count)]

        search = Search(measure, span.snap, bound, replicates)
        answer, found = search.run(), Findings()
        who = listed(stages or []) or "all plants"
        danger = (
            f"{who} {'ever fall' if when == 'ever' else 'end'} below {percent(fall.floor)} of the"
            f" start in {loaded.years} {loaded.document.step}s"
        )
        _report_search(found, search, span, answer, danger)
        _report_equations(found, span, fall, job.seed)
        if answer:
            _report_yield(found, confirming[0], harvest)
        _report_estimation(found, job, span, fall, bound, answer[0] if answer else 0)
        found.answer.append(runner.engine_note(engine, replicates, job.seed))
        chosen = load(loaded, set={name: float(span.values(answer[0] if answer else 0))})
        found.warnings += _advice.on_scenario(chosen, managing=True)
        found.facts |= {"parameter": name, "risk_bound": bound, "seed": job.seed, "engine": engine}
        found.sections.insert(
            0,
            Section(
                "Risk against harvest", "Bars are 95% intervals.", [_risk_panel(found, name, bound)]
            ),
        )
        found.sections += _describe.sections(chosen)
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
        if not project(load(scenario, years=1), whole=True).count(stages)[0].any():
            raise InputError("these start with nobody, so they cannot fall. Count other stages.")
    return stages


def _equations(scenario: Scenario, name: str, values: Array, seed: int) -> Trajectories:
    moment = outcomes.moment_for(scenario, {name: values}, seed, scenario.years)
    with at(scenario.name):
        paths = project(scenario, moment.conditions, moment.values, whole=True)
    return Trajectories(scenario, outcomes.by_setting(scenario, paths.values))


def _oriented(
    scenario: Scenario, name: str, ends: tuple[float, float], seed: int
) -> tuple[Range, Tally | None]:
    """Tell which end harvests more, and by which harvest, from the first year that they differ."""
    paths = _equations(scenario, name, np.array(ends), seed)
    harvests = sorted((t for t in scenario.tallies if t.is_harvest), key=lambda t: not t.lethal)
    for year in range(1, scenario.years + 1):
        taken = [paths.series(tally.population, tally.label)[year] for tally in harvests]
        changes = [(high - low) / (high + low + 1e-12) for low, high in taken]
        if changes and abs(largest := max(changes, key=lambda c: round(abs(c), 6))) > 1e-9:
            return Range(scenario, name, *ends[:: 1 if largest > 0 else -1]), harvests[
                changes.index(largest)
            ]
    return Range(scenario, name, *ends), next(iter(harvests), None)


def _report_search(
    found: Findings, search: Search, span: Range, answer: tuple[float, Risk] | None, danger: str
) -> None:
    rows = [
        (float(span.values(p)), r.share, *r.interval, r.replicates)
        for p, r in sorted(search.tried.items())
    ]
    found.tables["scan"] = pd.DataFrame(
        rows, columns=["value", "risk", "low", "high", "replicates"]
    )
    if answer is None:
        least = min(rows, key=lambda row: row[1])
        found.facts |= {"limit": None, "interval": None, "risk": least[1]}
        found.answer.append(
            f"No harvest in this range is safe. At best ({span.name} = {number(least[0])}), the"
            f" chance that {danger} is {percent(least[1])}, against a bound of"
            f" {percent(search.bound)}."
        )
        found.warnings.append(
            "There is no limit to give, because no setting stays within the risk."
        )
        return
    position, confirmed = answer
    value, (low, high) = (
        float(span.values(position)),
        sorted(span.values(search.interval(position))),
    )
    found.facts |= {
        "limit": value,
        "interval": [low, high],
        "risk": confirmed.share,
        "risk_interval": confirmed.interval,
    }
    side = "at most" if span.heaviest > span.lightest else "at least"
    found.answer += [
        f"Keep {span.name} {side} {number(value, 3)} (Monte Carlo interval {number(low, 3)}"
        f" to {number(high, 3)}).",
        f"There, on fresh seeds, the chance that {danger} is {percent(confirmed.share)}"
        f" ({' to '.join(map(percent, confirmed.interval))}), against a bound of"
        f" {percent(search.bound)}.",
    ]
    if position >= 1:
        found.warnings.append("The whole range ends safe, so the true limit may lie beyond it.")
    if unsafe := search.unsafe_below(position):
        low, high = sorted(span.values([unsafe[0], unsafe[-1]]))
        found.warnings.append(
            f"Risk does not rise steadily with harvest: lighter settings from {number(low, 3)} to"
            f" {number(high, 3)} are not all safe. Do not assume that less is safer."
        )


def _report_equations(found: Findings, span: Range, fall: Fall, seed: int) -> None:
    value, positions = None, np.linspace(0, 1, 41)
    for _ in range(3):
        safe = np.flatnonzero(
            fall(_equations(span.scenario, span.name, span.values(positions), seed)) == 0
        )
        if safe.size:
            value = float(span.values(positions[safe[-1]]))
            positions = np.linspace(positions[safe[-1]], positions[min(safe[-1] + 1, 40)], 41)
    found.facts["equations_limit"] = value
    found.answer.append(
        "The equations alone, which know no chance, would allow"
        f" {'none' if value is None else number(value, 3)}."
    )


def _report_yield(found: Findings, run: Trajectories, harvest: Tally | None) -> None:
    if harvest and (taken := run.series(harvest.population, harvest.label)[1:]).any():
        cuts = taken[taken.any(axis=1)]
        poor = float((cuts < _POOR * cuts.mean()).mean())
        found.facts |= {"yield": taken.mean(), "poor_year": poor}
        found.answer.append(
            f"At the limit '{harvest.name}' takes {number(taken.mean(), 3)} a year on average. A"
            f" harvest falls short of half the usual one {percent(poor)} of the time."
        )
    stages = [c for c in columns(run.scenario) if c.series in run.scenario.stages[c.population]]
    paths = [run.series(*stage) for stage in stages]
    rows = [
        (str(c), p[0].mean(), p[-1].mean(), *np.quantile(p[-1], [0.05, 0.95]))
        for c, p in zip(stages, paths, strict=True)
    ]
    found.tables["by_stage"] = pd.DataFrame(rows, columns=["stage", "start", "final", "q05", "q95"])
    years = np.arange(run.scenario.years + 1)
    panels = [
        _panels.lines(
            str(c),
            "year",
            "individuals",
            years,
            {"mean": p.mean(axis=1), "5% quantile": np.quantile(p, 0.05, axis=1)},
        )
        for c, p in list(zip(stages, paths, strict=True))[:18]
    ]
    found.sections.append(
        Section("Every stage, at the limit", "", panels, found.tables["by_stage"], brief=True)
    )


def _report_estimation(
    found: Findings, job: Job, span: Range, fall: Fall, bound: float, position: float
) -> None:
    """Find a rough limit, and the risk at the chosen one, for each way the data might have been."""
    if not (others := _estimation.alternatives(span.scenario, job.seed)):
        return
    nearby = (position or 0.05) * np.array([0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3])
    positions = np.unique([0, 0.25, 0.5, 1, *nearby[nearby < 1]])
    cases = [
        c
        for other in others.values()
        for c in runner.variants(other, {span.name: span.values(positions)})
    ]
    fell = runner.simulate(
        job, cases, runner.choose_engine(None, span.scenario), _estimation.REPLICATES, fall
    )
    rows = []
    for name, risks in zip(others, np.mean(fell, axis=1).reshape(len(others), -1), strict=True):
        safe = np.flatnonzero(risks <= bound)
        last = slice(safe[-1], safe[-1] + 2) if safe.size else None
        value = (
            float(span.values(np.interp(bound, risks[last], positions[last]))) if last else np.nan
        )
        rows.append((*name, value, np.interp(position, positions, risks)))
    table = pd.DataFrame(rows, columns=["change", "which", "limit", "risk"])
    found.facts["estimation"] = found.tables["estimation"] = table
    found.answer += _estimation.sentences(table)
    found.sections.append(_estimation.section(table))


def _risk_panel(found: Findings, name: str, bound: float) -> Panel:
    def draw(axes: "Axes") -> None:
        scan = found.tables["scan"]
        axes.vlines(scan["value"], 100 * scan["low"], 100 * scan["high"], color=BLUE, linestyle="-")
        axes.plot(scan["value"], 100 * scan["risk"], ".-", color=BLUE, label="simulated risk")
        axes.axhline(100 * bound, color=GREY, linestyle="-", label="bound")
        for key, label, colour, dashes in (
            ("limit", "limit", ORANGE, "-"),
            ("equations_limit", "equations alone", INK, "--"),
        ):
            if found.facts[key] is not None:
                axes.axvline(found.facts[key], color=colour, linestyle=dashes, label=label)

    return Panel("", name, "risk (%)", draw, wide=True)
