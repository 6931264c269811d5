"""`optimize`: the most valuable schedule of harvest."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aggregate.logistic.control import Problem, Schedule, solve
from lifecycle import limits
from lifecycle.compile.resolving import Source, load, revised
from lifecycle.errors import InputError, at, listed
from lifecycle.file.writing import to_toml
from lifecycle.formula.expressions import Constant, Value
from lifecycle.scenario import Scenario
from wildharvest._execution.job import Job, Out
from wildharvest._rendering import charts
from wildharvest._rendering.page import Page, Section, number, shell_word
from wildharvest._report.scenarios import description
from wildharvest._results.base import Result

_PIECES_IN_A_YEAR = 20
_MOST_YEARS = 200


def optimize(
    scenario: Source,
    *,
    set: Mapping[str, Any] | None = None,
    years: int | None = None,
    scale: float | None = None,
    out: Out = None,
) -> Result:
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
    felling = best.time[best.h_l > 1e-6]
    facts = {
        name: float(getattr(best, name)) for name in ("objective", "profit", "profit_l", "profit_n")
    }
    facts |= {
        "converged": bool(best.converged),
        "final_density": best.x[-1],
        "final_rate": best.r[-1],
    }
    with Job("optimize", loaded, {}, out, seed=0) as job:
        answer = [
            f"The best schedule is worth {number(best.objective, 5)}, of which"
            f" {number(best.profit, 5)} is"
            f" profit: {number(best.profit_n)} from non-lethal harvest and"
            f" {number(best.profit_l)} from lethal.",
            (f"Felling starts at {felling[0]:.2f} years" if felling.size else "Nothing is felled")
            + f", and the density goes from {number(problem.x0)} to {number(best.x[-1])}.",
        ]
        if job.folder:
            job.folder.write("optimal.toml", to_toml(playable.document))
            path = shell_word(job.folder.path / "optimal.toml")
            answer.append(f"For the spread of profit and the risk: wildharvest run {path}")
        sections = [_schedule_section(best), *description.sections(loaded)]
        result = job.finish(
            Page(loaded.title, answer, sections, _warnings(problem, best)),
            facts,
            {"schedule": table},
        )
    result.scenario = playable
    return result


def problem_of(scenario: Scenario, values: Mapping[str, Value] | None = None) -> Problem:
    names = [field.name for field in fields(Problem)]
    with at(scenario.name):
        if not scenario.is_logistic:
            raise InputError(
                "optimize is for continuous scenarios. For a staged one, use sweep or limit."
            )
        if missing := [name for name in names if name not in scenario.parameters]:
            raise InputError(
                f'it lacks {listed(missing)}. Add them, or use extends = "optimal-harvest".'
            )
        limits.enforce(scenario.years, _MOST_YEARS, "years to optimize", "Shorten the horizon.")
        found = {}
        for name in names:
            if not isinstance(value := scenario.bound(name, values), Constant):
                raise InputError(f"parameters.{name}: optimize needs one fixed number here.")
            if name.startswith("cost") and np.any(value.value <= 0):
                raise InputError(f"parameters.{name}: the cost must be above zero.")
            found[name] = value.value if np.ndim(value.value) else float(value.value)
    return Problem(**found)


def _playable(scenario: Scenario, best: Schedule) -> Scenario:
    """Return the scenario with the schedule as short spells of constant harvest."""
    edges = np.linspace(0, scenario.years, _PIECES_IN_A_YEAR * scenario.years + 1)

    def spells(rates: NDArray[np.float64]) -> dict[str, Any]:
        middles = np.interp((edges[1:] + edges[:-1]) / 2, best.time, rates)
        timing = {"values": middles.round(6).tolist(), "each_lasts": 1 / _PIECES_IN_A_YEAR}
        return timing | {"basis": "derived", "note": "The optimal schedule"}

    playing = load(scenario, set={"h_l": spells(best.h_l), "h_n": spells(best.h_n)})
    about = f"The optimal schedule for these prices and {scenario.years} years."
    kinds = playing.document.as_dict().get("year_kinds", {})
    for kind in kinds.values():  # the schedule holds in every kind of year
        kind["set"] = {k: v for k, v in kind.get("set", {}).items() if k not in ("h_l", "h_n")}
    return revised(playing, description=about, year_kinds=kinds)


def _warnings(p: Problem, best: Schedule) -> list[str]:
    pressure = np.mean(p.alpha * best.h_n + (1 + p.beta) * best.h_l)
    notes = {
        "The sweep did not converge, so this schedule may not be the best. Try fewer years, or"
        " lower max_l and max_n.": not best.converged,
        "The optimum is not sustainable: its harvest, kept up, is more than the stand can regrow."
        " Nothing in the problem asks the stand to last.": pressure >= p.r_e or best.r[-1] < 0,
        "The late felling is a sell-off before the horizon, and moves with it. Raise value_final,"
        " or the years, to see.": best.h_l[0] < 1e-6 < best.h_l[-1],
        "A harvest is at its upper bound. Income grows with k but costs do not: to simulate a"
        " larger stand, use scale.": 0 < p.max_l <= best.h_l.max() + 1e-6
        or 0 < p.max_n <= best.h_n.max() + 1e-6,
    }
    return [note for note, applies in notes.items() if applies]


def _schedule_section(best: Schedule) -> Section:
    harvests = {"non-lethal, h_n": best.h_n, "lethal, h_l": best.h_l}
    panels = [
        charts.lines("harvest", "year", "rate (per year)", best.time, harvests),
        charts.lines("density", "year", "plants per unit area", best.time, {"": best.x}),
        charts.lines(
            "growth rate", "year", "r (per year)", best.time, {"": best.r}, from_zero=False, level=0
        ),
    ]
    return Section("The schedule", "Harvests are yearly rates, not shares of the stand.", panels)
