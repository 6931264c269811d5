"""Where a density-dependent scenario ends up, and whether it stays there.

Caswell (2001), Matrix Population Models, sections 16.3 and 16.4.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import root

from aggregate.mean_year import kind_shares
from aggregate.projection import stepper_of
from aggregate.rhythm import repeating_years
from aggregate.sizes.seam import refuse_a_mesh
from lifecycle import progress
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.context import Context
from lifecycle.scenario import Scenario

_YEARS = 3000
_UNBOUNDED = 1e9  # times the start
_GONE = 1e-9


@dataclass(frozen=True)
class LongRun:
    """What the equations do from the scenario's start, in years of the commonest kind.

    With a schedule, the stand is seen at the start of each round of it.
    """

    outcome: Literal["settles", "cycles", "dies out", "grows without limit", "still changing"]
    path: NDArray[np.float64]  # by round and stage
    round_length: int
    equilibrium: NDArray[np.float64] | None = None
    modulus: float = np.nan  # the yearly growth of a small disturbance; below 1 is stable
    period: float = np.nan  # in years: of the lasting cycle, or of the swings on the way in


def long_run(scenario: Scenario) -> LongRun:
    refuse_a_mesh(scenario, "an equilibrium and its stability")
    years = repeating_years(scenario)
    context = Context(scenario, Conditions(np.array([kind_shares(scenario).argmax()])))
    stages, start = scenario.layout.stage_count, context.start(rounded=False)
    opening, stepper = context.ledger, stepper_of(context)

    def step(stands: NDArray[np.float64]) -> NDArray[np.float64]:
        """Take stands, one in each column, through one round of the schedule."""
        counts = [*stands, *np.zeros((len(start) - stages, *stands.shape[1:]))]
        context.year, context.ledger = years.start - 1, opening
        for _ in years:
            counts = stepper.next_census(counts)
        return np.array(counts[:stages])

    rounds, size = [start[:stages, 0]], max(start.sum(), 1)
    for _ in progress.steps(
        range(1, max(math.ceil(_YEARS / len(years)), 30)), "Following the long run"
    ):
        rounds.append(step(rounds[-1]))
        if rounds[-1].sum() > _UNBOUNDED * size:
            return LongRun("grows without limit", np.array(rounds), len(years))
    path = np.array(rounds)
    tail = path[-len(path) // 3 :]
    alive = tail.max(axis=0) > _GONE * size
    if not alive.any():
        return LongRun("dies out", path, len(years), np.zeros(stages))

    # Solving in logs keeps every count positive, and weighs seedlings and adults alike.
    def drift(logs: NDArray[np.float64]) -> NDArray[np.float64]:
        stands = np.zeros((stages, *logs.shape[1:]))
        stands[alive] = np.exp(np.clip(logs, -200, 200))
        return np.log(np.maximum(step(stands)[alive], 1e-300)) - logs

    def slopes(logs: NDArray[np.float64]) -> NDArray[np.float64]:
        nudges = 1e-6 * np.eye(len(logs))
        return (drift(logs[:, None] + nudges) - drift(logs[:, None] - nudges)) / 2e-6

    guess = np.log(tail.mean(axis=0)[alive])
    logs = root(drift, guess, jac=slopes).x
    if np.abs(drift(logs)).max() > 1e-7 or np.abs(logs - guess).max() > 3:
        return LongRun("still changing", path, len(years))
    equilibrium = np.zeros(stages)
    equilibrium[alive] = np.exp(logs)
    leading = max(np.linalg.eigvals(slopes(logs) + np.eye(len(logs))), key=abs)
    modulus, angle = abs(leading) ** (1 / len(years)), abs(np.angle(leading))
    if modulus < 1 + 1e-7:
        period = 2 * np.pi / angle * len(years) if angle > 1e-9 else np.nan
        return LongRun("settles", path, len(years), equilibrium, modulus, period)
    period = cycle_length(tail[:, np.argmax(tail.std(axis=0) / (equilibrium + 1))]) * len(years)
    outcome: Literal["cycles", "still changing"] = (
        "still changing" if np.isnan(period) else "cycles"
    )
    return LongRun(outcome, path, len(years), equilibrium, modulus, period)


def cycle_length(series: NDArray[np.float64]) -> float:
    """Return the mean steps from one rise through the mean to the next; NaN if there are few."""
    above = series > series.mean()
    rises = np.flatnonzero(above[1:] & ~above[:-1])
    return float(np.diff(rises).mean()) if len(rises) > 2 else np.nan
