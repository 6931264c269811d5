"""Is the simulation right? The strict checks, for one scenario or the whole catalogue."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from lifecycle.compile.resolving import Source, load
from lifecycle.file.finding import catalogue_names
from validation.checks.area import AreaScaling
from validation.checks.evidence import FALSE_ALARM_RATE, Check, share_false_alarms
from validation.checks.suite import FULL, QUICK, Trial, pool_checks
from wildharvest._commands.finishing import finish
from wildharvest._commands.validate import page as report
from wildharvest._commands.validate.result import ValidateResult
from wildharvest._execution.job import Job, Out


def validate(
    scenario: Source | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    years: int | None = None,
    scale: float | None = None,
    uncertainty: bool = True,
    quick: bool = False,
    seed: int | None = None,
    jobs: int | None = None,
    out: Out = None,
) -> ValidateResult:
    """Check the engines against exact results, against each other and against the papers.

    A correct simulation fails in at most 1 call in 100, however many checks the call makes.
    The scenario is checked as it is given, with any differences among its individuals.

    Args:
        scenario: The scenario to check; by default, every one in the catalogue.
        quick: Use fewer and smaller stands, which catches only larger faults.

    The other arguments are those of `run`. The result has `passed` and the table `checks`.
    """
    sources: list[Source] = [*catalogue_names()] if scenario is None else [scenario]
    loaded = [
        load(source, set=set, years=years, scale=scale, uncertainty=uncertainty)
        for source in sources
    ]
    only = None if scenario is None else loaded[0]
    with Job("validate", only, {"quick": quick}, out, seed, jobs) as job:
        effort = QUICK if quick else FULL
        trials = [Trial(one, job.seed, effort, one.name in catalogue_names()) for one in loaded]
        done = {
            trial.scenario.name: found for trial, found in job.each(Trial.run, trials, "Checking")
        }
        findings = [done[one.name] for one in loaded]
        checks = [check for found in findings for check in found.checks]
        checks = share_false_alarms(checks + pool_checks(job.seed, effort))
        scalings = [found.scaling for found in findings if found.scaling]
        result = ValidateResult(
            passed=all(check.passed for check in checks),
            checks=pd.DataFrame(map(_row, checks)),
            area=_area_table(scalings),
            not_checked=list(dict.fromkeys(what for f in findings for what in f.not_checked)),
            false_alarm_rate=FALSE_ALARM_RATE,
            seed=job.seed,
        )
        return finish(job, result, partial(report.page, scalings))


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
