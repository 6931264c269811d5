"""Two answers to set beside a limit: the equations' own, and those from slightly other data."""

import numpy as np
import pandas as pd

from lifecycle.formula.values import Array
from lifecycle.variants.resampling import alternatives
from lifecycle.variants.uncertainty import even_levels
from wildharvest._commands.limit.harvest_range import Range, equations_at
from wildharvest._commands.limit.search import Search
from wildharvest._execution.job import Job
from wildharvest._studies import estimation_error, runner, two_loops
from wildharvest._studies.decline import DeclineRule
from wildharvest._studies.estimation_error import DRAWS_SHOWN

_SCANNED = np.array([0, 1 / 256, 1 / 64, 1 / 32, 1 / 16, 0.1, 0.15, 0.22, 0.33, 0.5, 0.66, 0.83, 1])
_HOPELESS = 0.98  # a risk at which hardly any draw can be safe
_CLOSER = 5  # settings, around the limit that the scan suggests


def by_the_equations(span: Range, rule: DeclineRule, seed: int) -> float | None:
    """Return the heaviest setting at which the equations never fall too low."""
    value, positions = None, np.linspace(0, 1, 41)
    for _ in range(3):
        safe = np.flatnonzero(
            rule(equations_at(span.scenario, span.name, span.values(positions), seed)) == 0
        )
        if safe.size:
            value = float(span.values(positions[safe[-1]]))
            positions = np.linspace(positions[safe[-1]], positions[min(safe[-1] + 1, 40)], 41)
    return value


def with_other_data(
    job: Job,
    simulation: runner.Simulation,
    span: Range,
    rule: DeclineRule,
    search: Search,
    position: float,
) -> pd.DataFrame | None:
    """Find a rough limit, and the risk at the chosen one, for each way the data might have been."""
    if span.scenario.has_a_posterior:
        return _under_each_draw(job, simulation, span, rule, search, position)
    others, bound = alternatives(span.scenario, job.seed), search.bound
    if not others:
        return None
    quickest = simulation.quickest(span.scenario)
    replicates = estimation_error.replicates(span.scenario)

    def risks(positions: Array, count: int) -> Array:
        """`positions` and the result have a row for each of the `others`."""
        rows = zip(others.values(), span.values(positions), strict=True)
        studies = [(other, {span.name: values}) for other, values in rows]
        fell = runner.simulate_settings(job, studies, quickest, range(count), rule)
        return np.mean(fell, axis=1).reshape(positions.shape)

    scans = risks(np.tile(_SCANNED, (len(others), 1)), replicates // 8)
    # The ends of the range are kept, since so rough a scan may put the limit in the wrong place.
    closer = np.array([[0, *np.linspace(*_bracket(scan, bound), _CLOSER), 1] for scan in scans])
    found = risks(np.hstack([closer, np.full((len(others), 1), position)]), replicates // 2)
    rows = []
    for name, positions, own in zip(others, closer, found, strict=True):
        safe, value = np.flatnonzero(own[:-1] <= bound), np.nan
        if safe.size:
            last = slice(safe[-1], min(safe[-1] + 2, len(positions)))
            value = float(span.values(np.interp(bound, own[last], positions[last])))
        rows.append((*name, value, own[-1]))
    return pd.DataFrame(rows, columns=["change", "which", "limit", "risk"])


def _under_each_draw(
    job: Job,
    simulation: runner.Simulation,
    span: Range,
    rule: DeclineRule,
    search: Search,
    position: float,
) -> pd.DataFrame:
    """The lowest number that a stand reaches falls smoothly with harvest, so few settings serve."""
    hopeless = min((p for p, risk in search.tried.items() if risk.share > _HOPELESS), default=1)
    positions = np.unique([*span.snap(np.linspace(0, hopeless, 6)), position])
    shortfalls = two_loops.simulate(
        job,
        span.scenario,
        simulation,
        even_levels(span.scenario, len(DRAWS_SHOWN), job.seed),
        int(np.clip(search.replicates // 32, 12, 128)),
        rule.shortfall,
        settings={span.name: span.values(positions)},
    )
    worst = np.quantile(shortfalls, 1 - search.bound, axis=2, method="median_unbiased")
    depths = -np.log(np.maximum(1 - worst, 1e-3))  # under the floor
    risks, rows = (shortfalls[positions.searchsorted(position)] > 0).mean(axis=1), []
    for name, own, risk in zip(DRAWS_SHOWN, depths.T, risks, strict=True):
        safe, value = np.flatnonzero(own <= 0), np.nan
        if safe.size:
            last = slice(safe[-1], safe[-1] + 2)
            value = float(span.values(np.interp(0, own[last], positions[last])))
        rows.append((*name, value, risk))
    return pd.DataFrame(rows, columns=["change", "which", "limit", "risk"])


def _bracket(scan: Array, bound: float) -> tuple[float, float]:
    """Return positions on each side of the last that seems safe, with room for chance."""
    last = max(np.flatnonzero(scan <= bound), default=0)
    return _SCANNED[max(last - 1, 0)], _SCANNED[min(last + 1, len(_SCANNED) - 1)]
