"""What `limit` reports about the harvest that it finds."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifecycle.operations import Tally
from lifecycle.runtime.trajectories import Trajectories, columns
from wildharvest._execution.job import Job
from wildharvest._rendering import charts
from wildharvest._rendering.figures import BLUE, GREY, INK, ORANGE
from wildharvest._rendering.page import Panel, Section, number, percent
from wildharvest._report.equations.findings import Findings
from wildharvest._studies import estimation_error, runner, stage_fates
from wildharvest._studies.searches.limit_terms import DeclineRule, Range, equations_at
from wildharvest._studies.searches.safe_limit import Limit, Search

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POOR = 0.5  # of the mean yield


def report_reach(found: Findings, search: Search, bound: float, replicates: int) -> None:
    """Say where the search departs from the bound and the replicates that were asked for."""
    found.facts |= {"risk_bound": search.bound, "replicates": search.replicates}
    if search.bound > bound:
        said = (
            f"These replicates cannot show a risk as small as {number(100 * bound)}%"
            f"{'' if bound else ', nor can any number of them'}. The bound used is"
            f" {number(100 * search.bound, 2)}%, the smallest that {search.replicates:,} can show."
        )
        found.answer.append(said)
        found.warnings.append(said)
    if search.replicates > replicates:
        found.warnings.append(
            f"The replicates were raised from {replicates:,} to {search.replicates:,}, because they"
            " were too few to show so small a risk."
        )


def report_search(
    found: Findings, search: Search, span: Range, answer: Limit | None, danger: str
) -> None:
    rows = [
        (float(span.values(p)), r.share, *r.interval, r.replicates)
        for p, r in sorted(search.tried.items())
    ]
    found.tables["scan"] = pd.DataFrame(
        rows, columns=["value", "risk", "low", "high", "replicates"]
    )
    if answer is None:
        _report_no_limit(found, search, span, danger)
        return
    position, confirmed = answer.position, answer.risk
    value = float(span.values(position))
    far_end = float(span.values(1 if answer.unsafe is None else answer.unsafe))
    found.facts |= {
        "status": "found",
        "limit": value,
        "interval": sorted([value, far_end]),
        "risk": confirmed.share,
        "risk_interval": confirmed.interval,
    }
    rising = span.heaviest > span.lightest
    safe, far = _written(value, span, down=rising), _written(far_end, span, down=not rising)
    low, high = (safe, far) if rising else (far, safe)
    found.answer += [
        f"Keep {span.name} {'at most' if rising else 'at least'} {safe} (95% Monte Carlo interval"
        f" for the true limit: {low} to {high}).",
        f"There, on fresh seeds, the chance that {danger} is {percent(confirmed.share)}"
        f" ({' to '.join(map(percent, confirmed.interval))}), against a bound of"
        f" {percent(search.bound)}.",
    ]
    if position >= 1:
        found.warnings.append("The whole range ends safe, so the true limit may lie beyond it.")
    elif answer.unsafe is None:
        found.warnings.append(
            "No heavier setting was shown to be unsafe, so the true limit may lie beyond this"
            " range. Use more replicates, or a wider range."
        )
    if unsafe := search.unsafe_below(position):
        low, high = sorted(span.values([unsafe[0], unsafe[-1]]))
        found.warnings.append(
            f"Risk does not rise steadily with harvest: lighter settings from {number(low, 3)} to"
            f" {number(high, 3)} are not all safe. Do not assume that less is safer."
        )


def _report_no_limit(found: Findings, search: Search, span: Range, danger: str) -> None:
    position, least = min(sorted(search.tried.items()), key=lambda item: item[1].share)
    found.facts |= {"limit": None, "interval": None, "risk": least.share}
    at_best = (
        f"At best ({span.name} = {number(float(span.values(position)))}), the chance that {danger}"
        f" is {percent(least.share)} ({' to '.join(map(percent, least.interval))}), against a bound"
        f" of {percent(search.bound)}."
    )
    if search.all_unsafe():
        found.facts["status"] = "none is safe"
        found.answer.append(f"No harvest in this range is safe. {at_best}")
        found.warnings.append(
            "There is no limit to give, because no setting stays within the risk."
        )
    else:
        found.facts["status"] = "cannot tell"
        found.answer.append(f"Cannot tell whether any harvest in this range is safe. {at_best}")
        found.warnings.append(
            "There is no limit to give, because these replicates are too few to show that any"
            " setting stays within the risk. Use more."
        )


def _written(value: float, span: Range, *, down: bool) -> str:
    """Write a setting in few figures, rounded one way only, so that a safe one stays safe."""
    exact = Decimal(f"{value:.12g}")
    for figures in range(3, 13):
        shown = float(Context(figures, ROUND_FLOOR if down else ROUND_CEILING).plus(exact))
        if abs(shown - value) <= 0.002 * abs(span.heaviest - span.lightest):
            break
    return number(shown, figures)


def report_equations(found: Findings, span: Range, rule: DeclineRule, seed: int) -> None:
    value, positions = None, np.linspace(0, 1, 41)
    for _ in range(3):
        safe = np.flatnonzero(
            rule(equations_at(span.scenario, span.name, span.values(positions), seed)) == 0
        )
        if safe.size:
            value = float(span.values(positions[safe[-1]]))
            positions = np.linspace(positions[safe[-1]], positions[min(safe[-1] + 1, 40)], 41)
    found.facts["equations_limit"] = value
    found.answer.append(
        "The equations alone, which know no chance, would allow"
        f" {'none' if value is None else number(value, 3)}."
    )


def report_yield(found: Findings, run: Trajectories, harvest: Tally | None) -> None:
    if harvest and (taken := run.series(harvest.population, harvest.label)[1:]).any():
        cuts = taken[taken.any(axis=1)]
        poor = float((cuts < _POOR * cuts.mean()).mean())
        found.facts |= {"yield": taken.mean(), "poor_year": poor}
        found.answer.append(
            f"At the limit '{harvest.name}' takes {number(taken.mean(), 3)} a year on average. A"
            f" harvest falls short of half the usual one {percent(poor)} of the time."
        )
    else:
        found.warnings.insert(
            0,
            "Nothing is harvested at this limit. Check that the harvest falls within these years.",
        )
    found.tables["key_stages"] = stage_fates.fates(run)
    found.answer += stage_fates.sentences(found.tables["key_stages"])
    stages = [c for c in columns(run.scenario) if c.series in run.scenario.stages[c.population]]
    paths = [run.series(*stage) for stage in stages]
    rows = [
        (str(c), p[0].mean(), p[-1].mean(), *np.quantile(p[-1], [0.05, 0.95]))
        for c, p in zip(stages, paths, strict=True)
    ]
    found.tables["by_stage"] = pd.DataFrame(rows, columns=["stage", "start", "final", "q05", "q95"])
    years = np.arange(run.scenario.years + 1)
    panels = [
        charts.lines(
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


def report_estimation(
    found: Findings, job: Job, span: Range, rule: DeclineRule, bound: float, position: float
) -> None:
    """Find a rough limit, and the risk at the chosen one, for each way the data might have been."""
    if not (others := estimation_error.alternatives(span.scenario, job.seed)):
        return
    nearby = (position or 0.05) * np.array([0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3])
    positions = np.unique([0, 0.25, 0.5, 1, *nearby[nearby < 1]])
    cases = [
        c
        for other in others.values()
        for c in runner.variants(other, {span.name: span.values(positions)})
    ]
    fell = runner.simulate(
        job, cases, runner.choose_engine(None, span.scenario), estimation_error.REPLICATES, rule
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
    found.answer += estimation_error.sentences(table)
    found.sections.append(estimation_error.section(table))


def risk_panel(found: Findings, name: str, bound: float) -> Panel:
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
