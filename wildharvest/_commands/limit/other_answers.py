"""Two answers to set beside a limit: the equations' own, and those from slightly other data."""

import numpy as np
import pandas as pd

from lifecycle.variants.resampling import alternatives
from wildharvest._commands.limit.harvest_range import Range, equations_at
from wildharvest._execution.job import Job
from wildharvest._studies import estimation_error, runner
from wildharvest._studies.decline import DeclineRule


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
    bound: float,
    position: float,
) -> pd.DataFrame | None:
    """Find a rough limit, and the risk at the chosen one, for each way the data might have been."""
    others = alternatives(span.scenario, job.seed)
    if not others:
        return None
    nearby = (position or 0.05) * np.array([0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3])
    positions = np.unique([0, 0.25, 0.5, 1, *nearby[nearby < 1]])
    cases = [
        c
        for other in others.values()
        for c in runner.variants(other, {span.name: span.values(positions)})
    ]
    fell = runner.simulate(
        job,
        cases,
        estimation_error.quickest(span.scenario, simulation),
        estimation_error.replicates(span.scenario),
        rule,
    )
    rows = []
    for name, risks in zip(others, np.mean(fell, axis=1).reshape(len(others), -1), strict=True):
        safe = np.flatnonzero(risks <= bound)
        last = slice(safe[-1], safe[-1] + 2) if safe.size else None
        value = (
            float(span.values(np.interp(bound, risks[last], positions[last]))) if last else np.nan
        )
        rows.append((*name, value, np.interp(position, positions, risks)))
    return pd.DataFrame(rows, columns=["change", "which", "limit", "risk"])
