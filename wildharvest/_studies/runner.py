"""The one way in which studies vary a scenario, and the one runner that they share.

Every variant gets the same seed, so all live through the same years and their differences are
paired.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from abm.counts import refuse_heterogeneity
from abm.ensemble import Ensemble
from lifecycle import limits
from lifecycle.compile.checks import check
from lifecycle.compile.resolving import load
from lifecycle.errors import at
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario
from wildharvest._commands import arguments
from wildharvest._execution.job import Job
from wildharvest._studies.summaries import HALF, ever_below

Array: TypeAlias = NDArray[np.float64]
Settings: TypeAlias = Mapping[str, Array]  # each parameter's value in each setting
Reduce: TypeAlias = Callable[[Trajectories], Array]  # the last axis must stay the replicates

MEASURES = ("start", "final", "offtake", "risk")
_COLUMNS_AT_ONCE = 16384  # enough to hide Python's own overhead
_LIGHT_WORK = {"agents": 200, "counts": 2_000_000, "equations": 30_000_000}  # replicate-years


@dataclass(frozen=True)
class Variant:
    scenario: Scenario
    values: Mapping[str, float] = field(default_factory=dict)


def variants(scenario: Scenario, settings: Settings) -> list[Variant]:
    rows = zip(*(values.tolist() for values in settings.values()), strict=True)
    return [Variant(scenario, dict(zip(settings, row, strict=True))) for row in rows]


def choose_engine(engine: str | None, *scenarios: Scenario) -> str:
    """Return the engine asked for or else the fast one, where the scenarios allow it."""
    engine = arguments.engine_name(
        engine or ("agents" if any(s.heterogeneity for s in scenarios) else "counts")
    )
    for scenario in scenarios if engine == "counts" else ():
        with at(scenario.name):
            refuse_heterogeneity(scenario)
    return engine


def engine_note(engine: str, replicates: int, seed: int) -> str:
    how = (
        "the counts engine, which follows the agents' law" if engine == "counts" else "Mesa agents"
    )
    return f"Individuals: {replicates:,} replicates each, on {how}; seed {seed}."


def rounded(scenario: Scenario, name: str, values: Array) -> Array:
    """Round the values of a parameter that counts the years between harvests."""
    timed: list[Any] = [event.harvest for event in scenario.document.calendar if event.harvest]
    timed += scenario.document.parameters.values()
    return np.round(values) if any(timing.every == name for timing in timed) else values


def check_settings(scenario: Scenario, settings: Settings, *, simulated: bool) -> None:
    """Refuse too many settings, or a corner of them that makes no valid scenario."""
    count = len(next(iter(settings.values())))
    most = limits.SIMULATED_SETTINGS if simulated else limits.SETTINGS
    limits.enforce(count, most, "settings", "Use fewer points, or the equations alone.")
    extremes = sorted(
        {int(f(values)) for values in settings.values() for f in (np.argmin, np.argmax)}
    )
    with at(f"{scenario.name}, as varied"):
        check(scenario, {name: values[[*extremes, -1]] for name, values in settings.items()})


def in_chunks(scenario: Scenario, settings: Settings) -> list[Settings]:
    count = len(next(iter(settings.values())))
    size = _COLUMNS_AT_ONCE // (16 if scenario.is_random else 1)
    return [{k: v[i : i + size] for k, v in settings.items()} for i in range(0, count, size)]


def solve(
    job: Job,
    scenario: Scenario,
    settings: Settings,
    function: Callable[[Settings], Any],
    years: int,
) -> Array:
    """Apply a function of the equations to every setting. Settings are its result's last axis."""
    chunks = in_chunks(scenario, settings)
    light = len(chunks) * _COLUMNS_AT_ONCE * years < _LIGHT_WORK["equations"]
    with at(scenario.name):
        found = job.arrays(partial(_as_array, function), chunks, "Solving", light=light)
    return np.concatenate(found, axis=-1)


def simulate(
    job: Job,
    cases: Sequence[Variant],
    engine: str,
    replicates: int,
    reduce: Reduce | None = None,
    seed: int | None = None,
) -> list[Array]:
    """Return each variant's `Trajectories.values`, or what `reduce` makes of them."""
    seed, first = job.seed if seed is None else seed, cases[0].scenario
    pieces = Ensemble(first, seed, engine).tasks(range(replicates), jobs=1)
    tasks = [(case, piece) for case in cases for piece in pieces]
    light = len(cases) * replicates * first.years * first.steps_per_year < _LIGHT_WORK[engine]
    parts = job.arrays(partial(_simulate, engine, seed, reduce), tasks, "Simulating", light=light)
    starts = range(0, len(parts), len(pieces))
    return [np.concatenate(parts[i : i + len(pieces)], axis=-1) for i in starts]


def measures(run: Trajectories) -> Array:
    """Return `MEASURES` by population and replicate. Risk is of ever falling below half."""
    totals = np.array([run.series(name, "total") for name in run.scenario.stages])
    offtake = [run.series(name, "offtake")[1:].mean(axis=0) for name in run.scenario.stages]
    fell = [ever_below(total, HALF)[-1] for total in totals]
    return np.array([totals[:, 0], totals[:, -1], offtake, fell])


def mean_measures(runs: Sequence[Array]) -> Array:
    """Average `measures` over the replicates: an array by measure, population and variant."""
    return np.stack([run.mean(axis=-1) for run in runs], axis=-1)


def growth(start: Array, final: Array, years: int) -> Array:
    return (final / np.where(start > 0, start, np.nan)) ** (1 / years)


def _as_array(function: Callable[[Settings], Any], settings: Settings) -> Array:
    return np.array(function(settings), dtype=float)


def _simulate(engine: str, seed: int, reduce: Reduce | None, task: tuple[Variant, range]) -> Array:
    case, replicates = task
    scenario = load(case.scenario, set=case.values)
    values = Ensemble(scenario, seed, engine).simulate(replicates)
    return reduce(Trajectories(scenario, values)) if reduce else values
