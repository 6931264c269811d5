"""`optimize`: the most valuable schedule of harvest."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aggregate.logistic.control import Schedule, solve
from aggregate.logistic.problems import problem_of
from lifecycle.compile.resolving import Source, load, revised
from lifecycle.errors import InputError, at
from lifecycle.file.writing import to_toml
from lifecycle.scenario import Scenario
from lifecycle.variants.editing import alike_in_every_kind_of_year
from wildharvest._commands.finishing import finish
from wildharvest._execution.job import Job, Out
from wildharvest._report.equations import optimize as report
from wildharvest._results.equations import OptimizeResult

_PIECES_IN_A_YEAR = 20


def optimize(
    scenario: Source,
    *,
    set: Mapping[str, Any] | None = None,
    years: int | None = None,
    scale: float | None = None,
    out: Out = None,
) -> OptimizeResult:
    """Find the lethal and non-lethal harvest that maximise profit plus the stand's own value.

    The scenario must be continuous and have the prices of `optimal-harvest`. The result has
    `objective`, `profit`, `converged`, the table `schedule`, and `scenario`, which plays the
    schedule and can be given to `run`. The arguments are those of `run`.
    """
    loaded = load(scenario, set=set, years=years, scale=scale)
    problem = problem_of(loaded)
    with at("set"):
        for rate in ("h_l", "h_n"):
            if rate in (set or {}):
                raise InputError(
                    f"optimize chooses {rate} itself. To bound it, set max_{rate[-1]}."
                )
    best = solve(problem, loaded.years)
    if not np.isfinite(best.objective):
        raise InputError(
            f"{loaded.name}: the sweep broke down. Lower max_l and max_n, or the years."
        )
    playable = _playable(loaded, best)
    table = pd.DataFrame({name: getattr(best, name) for name in ("time", "h_l", "h_n", "x", "r")})
    result = OptimizeResult(
        scenario=playable,
        objective=float(best.objective),
        profit=float(best.profit),
        profit_l=float(best.profit_l),
        profit_n=float(best.profit_n),
        converged=bool(best.converged),
        final_density=float(best.x[-1]),
        final_rate=float(best.r[-1]),
        schedule=table,
    )
    with Job("optimize", loaded, {}, out, seed=0) as job:
        job.save({"optimal.toml": to_toml(playable.to_dict())})
        return finish(job, result, partial(report.page, loaded, problem))


def _playable(scenario: Scenario, best: Schedule) -> Scenario:
    """Return the scenario with the schedule as short spells of constant harvest."""
    edges = np.linspace(0, scenario.years, _PIECES_IN_A_YEAR * scenario.years + 1)

    def spells(rates: NDArray[np.float64]) -> dict[str, Any]:
        middles = np.interp((edges[1:] + edges[:-1]) / 2, best.time, rates)
        timing = {"values": middles.round(6).tolist(), "each_lasts": 1 / _PIECES_IN_A_YEAR}
        return timing | {"basis": "derived", "note": "The optimal schedule"}

    playing = load(scenario, set={"h_l": spells(best.h_l), "h_n": spells(best.h_n)})
    about = f"The optimal schedule for these prices and {scenario.years} years."
    return revised(alike_in_every_kind_of_year(playing, ("h_l", "h_n")), description=about)
