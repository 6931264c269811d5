"""`optimize`: the best setting of some parameters, or the most valuable schedule of harvest."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aggregate.logistic.control import Schedule, solve
from aggregate.logistic.problems import problem_of
from lifecycle.compile.resolving import Source, load, revised
from lifecycle.errors import InputError, at
from lifecycle.file.writing import to_toml
from lifecycle.numbers import counted
from lifecycle.scenario import Scenario
from lifecycle.variants.editing import alike_in_every_kind_of_year
from wildharvest._commands.finishing import finish
from wildharvest._commands.optimize import best_setting as search, schedule_page as report
from wildharvest._commands.optimize.result import OptimizeResult
from wildharvest._execution.job import Job, Out
from wildharvest._studies import arguments
from wildharvest._studies.decline import When
from wildharvest._studies.options import (
    Options,
    choose_simulation,
    load_scenario,
    start_job,
    unused,
)

_PIECES_IN_A_YEAR = 20
_ONLY_FOR_A_SEARCH = ("engine", "agents_from", "classes", "model", "resume", "cluster")


def optimize(
    scenario: Source,
    *,
    vary: Mapping[str, Sequence[float]] | None = None,
    maximize: str | None = None,
    discount: float | None = None,
    end_value: str | None = None,
    risk: float | None = None,
    floor: float | None = None,
    stages: str | Sequence[str] | None = None,
    when: When | None = None,
    outcome: str | None = None,
    replicates: int | None = None,
    **options: Unpack[Options],
) -> OptimizeResult:
    """Find the parameters that give the most of an outcome, within a bound on the risk.

    Args:
        vary: For each parameter, (low, high).
        maximize: The outcome; by default, offtake. The objective is its yearly mean.
        discount: A rate d. The objective is then a sum, with year t weighted (1 + d)^-(t - 1).
        end_value: An outcome that says what the stand that is left is worth. Its last value counts
            with the last year's yield. Without it, a cycle that ends on a cut is favoured.
        risk: The greatest chance accepted that any population falls too low; by default, any.
        floor: The share of its start below which it must not fall; a half by default.
        stages: Who is protected; by default, every population. Each population is judged apart.
        when: "ever", "end" or "harvest", as in `limit`.
        outcome: An outcome to protect, in place of `stages`.
        replicates: Stands for each finalist: 1,024 by default, or fewer where they are slow. The
            winner is confirmed on four times as many.

    The other arguments are as in `run`. The result has `best`, `objective`, `risk`, the table
    `frontier`, and `scenario`, which has the best setting and can be given to `run`. The winner's
    true risk is within the bound with 95% confidence.

    Without `vary`, the scenario must be continuous and have the prices of `optimal-harvest`. This
    finds the lethal and non-lethal harvest through time that maximise profit plus the stand's own
    value. The result then has `objective`, `profit`, `converged` and the table `schedule`.
    """
    loaded = load_scenario(scenario, options)
    question = {"maximize": maximize, "discount": discount, "end_value": end_value, "risk": risk}
    terms: dict[str, Any] = {"floor": floor, "stages": stages, "when": when, "outcome": outcome}
    if not vary:
        if not loaded.is_logistic:
            raise InputError(
                f"{loaded.name}: say which parameters to search, as in `vary={{'NAME': (0, 1)}}`."
                " Without that, optimize solves the control problem of a continuous scenario."
            )
        way = {name: options.get(name) for name in _ONLY_FOR_A_SEARCH}
        arguments.refuse_unused(
            "without `vary`, the control problem is solved from the equations and their prices.",
            **question | terms | {"replicates": replicates} | way,
        )
        arguments.check_seed_and_jobs(options.get("seed"), options.get("jobs"))
        return _best_schedule(loaded, options.get("set"), options.get("out"))
    simulation = choose_simulation(options, loaded)
    goal = search.goal_of(loaded, maximize, discount, end_value, **terms)
    asked = search.question_of(loaded, vary, goal, risk, simulation, replicates)
    with start_job("optimize", loaded, asked.options, options) as job:
        return search.answer(job, asked, unused(options, vary))


def _best_schedule(loaded: Scenario, set: Mapping[str, Any] | None, out: Out) -> OptimizeResult:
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
    chosen_within = {"h_n": [0, problem.max_n], "h_l": [0, problem.max_l]}
    with Job("optimize", loaded, {"vary": chosen_within}, out, seed=0) as job:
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
    about = f"The optimal schedule for these prices and {counted(scenario.years, 'year')}."
    return revised(alike_in_every_kind_of_year(playing, ("h_l", "h_n")), description=about)
