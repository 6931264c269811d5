"""Is the simulation right? The strict checks, for one scenario or the whole catalogue."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifecycle.compile.resolving import Source, load, revised
from lifecycle.errors import listed
from lifecycle.file.finding import catalogue_names
from validation.checks.area import AreaScaling
from validation.checks.evidence import FALSE_ALARM_RATE, Check, share_false_alarms
from validation.checks.suite import FULL, QUICK, Trial
from wildharvest._execution.job import Job, Out
from wildharvest._rendering.figures import BLUE, GREY
from wildharvest._rendering.page import Page, Panel, Section
from wildharvest._results.base import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def validate(
    scenario: Source | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    years: int | None = None,
    scale: float | None = None,
    quick: bool = False,
    seed: int | None = None,
    jobs: int | None = None,
    out: Out = None,
) -> Result:
    """Check both engines against exact results, against each other and against the papers.

    A correct simulation fails in at most 1 call in 100, however many checks the call makes.
    Where individuals differ, it is the scenario of the average individual that is checked.

    Args:
        scenario: The scenario to check; by default, every one in the catalogue.
        quick: Use fewer and smaller stands, which catches only larger faults.

    The other arguments are those of `run`. The result has `passed` and the table `checks`.
    """
    sources: list[Source] = [*catalogue_names()] if scenario is None else [scenario]
    loaded = [load(source, set=set, years=years, scale=scale) for source in sources]
    loaded = [
        revised(one, alike=True, patches=1) if one.heterogeneity or one.patches > 1 else one
        for one in loaded
    ]
    only = None if scenario is None else loaded[0]
    with Job("validate", only, {"quick": quick}, out, seed, jobs) as job:
        trials = [
            Trial(one, job.seed, QUICK if quick else FULL, one.name in catalogue_names())
            for one in loaded
        ]
        done = {
            trial.scenario.name: found for trial, found in job.each(Trial.run, trials, "Checking")
        }
        findings = [done[one.name] for one in loaded]
        checks = share_false_alarms([check for found in findings for check in found.checks])
        scalings = [found.scaling for found in findings if found.scaling]
        table = pd.DataFrame(map(_row, checks))
        facts = {
            "passed": all(check.passed for check in checks),
            "checks": table,
            "false_alarm_rate": FALSE_ALARM_RATE,
            "seed": job.seed,
        }
        page = _page(only.title if only else "the catalogue", table, scalings, job.seed)
        return job.finish(page, facts, {"checks": table, "area": _area_table(scalings)})


def _row(check: Check) -> dict[str, Any]:
    keys = ("scenario", "name", "measure", "value", "limit", "passed", "where")
    return {key: getattr(check, key) for key in keys}


def _area_table(scalings: list[AreaScaling]) -> pd.DataFrame:
    rows = [
        (scaling.scenario, scaling.series, *point, scaling.exponent)
        for scaling in scalings
        for point in zip(scaling.areas, scaling.gaps, scaling.errors, strict=True)
    ]
    return pd.DataFrame(rows, columns=["scenario", "series", "area", "gap", "se", "exponent"])


def _page(subject: str, table: pd.DataFrame, scalings: list[AreaScaling], seed: int) -> Page:
    failed = table[~table["passed"]]
    answer = [
        f"{len(failed)} of {len(table)} checks failed."
        if len(failed)
        else f"All {len(table)} checks passed.",
        *(
            f"{row.scenario}: {row.name} fails at {row.where}."
            for row in failed.head(10).itertuples()
        ),
        f"A correct simulation fails in at most {FALSE_ALARM_RATE:.0%} of calls; a real fault fails"
        f" again with another seed (this was {seed}). Passing shows that the readings match, not"
        " that the scenario fits a forest.",
    ]
    sections = []
    if scalings:
        text = (
            "With density dependence, a small stand's mean strays from the equations. Bars are two"
            " standard errors; hollow points are lost in the noise."
        )
        sections.append(Section("The gap against area", text, [*map(_scaling_panel, scalings)]))
    shown = table.assign(passed=table["passed"].map({True: "pass", False: "FAIL"}))
    shown = shown.rename(columns={"name": "check", "passed": "result"})
    for name, rows in shown.groupby("scenario", sort=False):
        sections.append(Section(str(name), table=rows.drop(columns="scenario"), brief=True))
    return Page(f"Validation of {subject}", answer, sections, _undefined(table, scalings))


def _undefined(table: pd.DataFrame, scalings: list[AreaScaling]) -> list[str]:
    """Say why each undefined value in the tables is so."""
    warnings = []
    unmeasured = [scaling.scenario for scaling in scalings if np.isnan(scaling.exponent)]
    if unmeasured:
        warnings.append(
            f"The exponent of the gap against area is undefined for {listed(unmeasured)}: a slope"
            " needs a gap that stands out from the noise at two sizes of stand."
        )
    for row in table[~np.isfinite(table["value"])].itertuples():
        warnings.append(
            f"{row.scenario}: '{row.name}' has no value, because a reading gave an undefined or"
            " unbounded number. That counts as a failure."
        )
    return warnings


def _scaling_panel(scaling: AreaScaling) -> Panel:
    def draw(axes: "Axes") -> None:
        size, error = 100 * np.abs(scaling.gaps), 200 * scaling.errors
        seen = size > 1.5 * error
        if size[0] > 0:
            guide = size[0] * scaling.areas[0] / scaling.areas
            axes.plot(scaling.areas, guide, "--", color=GREY, label="1 / area")
            axes.set(xscale="log", yscale="log", ylim=(guide[-1] / 5, 3 * max(size + error)))
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter("")
        for points, face in ((seen, BLUE), (~seen, "white")):
            axes.errorbar(
                scaling.areas[points], size[points], error[points], fmt="o", color=BLUE, mfc=face
            )

    slope = "" if np.isnan(scaling.exponent) else f" (slope {scaling.exponent:.2f})"
    title = f"{scaling.scenario}: {scaling.series}{slope}"
    return Panel(title, f"area ({scaling.area_unit})", "gap (% of the equations)", draw)
