"""What `limit` reports about the harvest that it finds."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifecycle.operations import Tally
from lifecycle.trajectories import Trajectories, columns
from wildharvest import _estimation, _panels
from wildharvest._analysis.findings import Findings
from wildharvest._job import Job
from wildharvest._report.figures import BLUE, GREY, INK, ORANGE
from wildharvest._report.page import Panel, Section, number, percent
from wildharvest._studies import runner
from wildharvest._studies.limit_terms import Fall, Range, equations_at
from wildharvest._studies.search import Risk, Search

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POOR = 0.5  # of the mean yield


def report_search(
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
    if confirmed.interval[1] > 1.5 * search.bound:
        found.warnings.append(
            "These replicates are too few to be sure of so small a risk. Use more."
        )
    if position >= 1:
        found.warnings.append("The whole range ends safe, so the true limit may lie beyond it.")
    if unsafe := search.unsafe_below(position):
        low, high = sorted(span.values([unsafe[0], unsafe[-1]]))
        found.warnings.append(
            f"Risk does not rise steadily with harvest: lighter settings from {number(low, 3)} to"
            f" {number(high, 3)} are not all safe. Do not assume that less is safer."
        )


def report_equations(found: Findings, span: Range, fall: Fall, seed: int) -> None:
    value, positions = None, np.linspace(0, 1, 41)
    for _ in range(3):
        safe = np.flatnonzero(
            fall(equations_at(span.scenario, span.name, span.values(positions), seed)) == 0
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


def report_estimation(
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
