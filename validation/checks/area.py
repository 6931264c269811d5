"""Show that a nonlinear scenario's gap belongs to small stands, and fades in large ones.

Chance moves a density by about 1/sqrt(area), and a curved rate turns that into a bias of about
1/area. Where a rate has a kink, as a threshold does, the bias may fade only as 1/sqrt(area).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from abm.ensemble import Ensemble
from aggregate.projection import project
from lifecycle.compile.resolving import load
from lifecycle.runtime import conditions
from lifecycle.runtime.context import Context
from lifecycle.runtime.trajectories import summary_columns
from lifecycle.scenario import Scenario
from validation.checks.evidence import Check

SHRINKING = "the gap shrinks with area"

# Stands are sized by the individuals that they start with.
_STARTS = (100, 400, 1600, 6400, 25600)
_TINY_STARTS = (8, 16, 32, 64)
_HUGE_START = 10_000_000
_RESOLVED = 3.0  # standard errors
_SLOWEST_SHRINKING = -0.4
_STEP_ERROR = 0.005  # of a continuous scenario's short steps, as a share of the largest count


@dataclass(frozen=True)
class AreaScaling:
    """One series' gap, as a share of the equations' value, in stands of growing area."""

    scenario: str
    series: str
    areas: NDArray[np.float64]
    area_unit: str
    gaps: NDArray[np.float64]
    errors: NDArray[np.float64]
    exponent: float  # NaN if the gap is too small to be seen at two sizes
    exponent_error: float


@dataclass(frozen=True)
class _Gaps:
    """Arrays by column and year."""

    area: float
    expected: NDArray[np.float64]
    gap: NDArray[np.float64]
    sd: NDArray[np.float64]


def area_checks(scenario: Scenario, seed: int, replicates: int) -> tuple[list[Check], AreaScaling]:
    scaling, cell = _scaling(scenario, _STARTS, seed, replicates)
    if np.isnan(scaling.exponent):  # a gentle curve shows only in the very smallest stands
        scaling, cell = _scaling(scenario, _TINY_STARTS, seed + 10, 2 * replicates)

    huge = _measure(scenario, _HUGE_START, seed + 20, conditions.BLOCK, stepwise=False)
    step_error = scenario.is_logistic * _STEP_ERROR * huge.expected.max(axis=1, keepdims=True)
    ratio = np.abs(huge.gap) / (1 + 2 * huge.sd + step_error)
    column, year = np.unravel_index(np.argmax(ratio), ratio.shape)
    where = f"{summary_columns(scenario)[column]}, year {year}"
    checks = [Check("a huge stand follows the equations", "gap / 2 sd", ratio.max(), 1.0, where)]
    # Chaos or a tipping point keeps chance alive at any size, and then no fading is due.
    if huge.sd[cell] <= 0.01 * huge.expected[cell] and not np.isnan(scaling.exponent):
        checks.append(_scaling_check(scaling))
    return checks, scaling


def _measure(
    scenario: Scenario, start: int, seed: int, replicates: int, *, stepwise: bool = True
) -> _Gaps:
    """Run the scenario at the area where it starts with this many individuals."""
    stand = load(scenario, scale=start / Context(scenario).start(rounded=False).sum())
    kept = len(summary_columns(stand))
    drawn = conditions.draw(stand, seed, range(replicates))
    equations = project(stand, drawn, rounded=True, stepwise=stepwise).values[:kept]
    paired = Ensemble(stand, seed, "counts").run(replicates).values[:kept] - equations
    return _Gaps(stand.area, equations.mean(axis=2), paired.mean(axis=2), paired.std(axis=2))


def _scaling(
    scenario: Scenario, starts: tuple[int, ...], seed: int, replicates: int
) -> tuple[AreaScaling, tuple[np.intp, ...]]:
    # A pilot chooses where to look, so that the choice cannot flatter what is then measured.
    pilot = _measure(scenario, starts[1], seed, replicates)
    clearness = np.abs(pilot.gap) / np.maximum(pilot.sd, 1) * (pilot.expected >= 1)
    cell = np.unravel_index(np.argmax(clearness), clearness.shape)
    runs = [_measure(scenario, n, seed + i, replicates) for i, n in enumerate(starts, start=1)]
    sizes = np.array([max(run.expected[cell], 1e-9) for run in runs])
    areas = np.array([run.area for run in runs])
    gaps = np.array([run.gap[cell] for run in runs]) / sizes
    errors = np.array([run.sd[cell] for run in runs]) / sizes / np.sqrt(replicates)
    series = f"{summary_columns(scenario)[cell[0]]}, year {cell[1]}"
    unit, fit = scenario.area_unit, _exponent(areas, gaps, errors)
    return AreaScaling(scenario.name, series, areas, unit, gaps, errors, *fit), cell


def _scaling_check(scaling: AreaScaling) -> Check:
    z = max(0.0, (scaling.exponent - _SLOWEST_SHRINKING) / scaling.exponent_error)
    found = f"exponent {scaling.exponent:.2f} (se {scaling.exponent_error:.2f})"
    return Check.largest(SHRINKING, [z], lambda _: f"{scaling.series}: {found}", 1)


def _exponent(
    areas: NDArray[np.float64], gaps: NDArray[np.float64], errors: NDArray[np.float64]
) -> tuple[float, float]:
    """Fit gap = c * area^exponent over the three largest stands before the gap is lost in noise."""
    seen = np.flatnonzero(np.logical_and.accumulate(np.abs(gaps) > _RESOLVED * errors))[-3:]
    if len(seen) < 2:
        return np.nan, np.nan
    weights = np.abs(gaps[seen]) / np.maximum(errors[seen], 1e-12)
    x, y = np.log(areas[seen]), np.log(np.abs(gaps[seen]))
    (slope, _), covariance = np.polyfit(x, y, 1, w=weights, cov="unscaled")
    return float(slope), float(np.sqrt(covariance[0, 0]))
