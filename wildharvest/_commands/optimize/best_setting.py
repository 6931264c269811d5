"""The part of `optimize` that searches the parameters of any scenario, by simulation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from lifecycle import limits
from lifecycle.compile.checks import check
from lifecycle.errors import InputError, at, listed, whole_number
from lifecycle.file.writing import to_toml
from lifecycle.formula.values import Array
from lifecycle.runtime.conditions import stream
from lifecycle.runtime.trajectories import OFFTAKE
from lifecycle.scenario import Scenario
from lifecycle.variants.editing import with_chosen
from validation.intervals import lower_bound, upper_bound
from wildharvest._commands.finishing import finish
from wildharvest._commands.limit.search import within_reach
from wildharvest._commands.optimize import objective, page as report
from wildharvest._commands.optimize.objective import Goal, Levers
from wildharvest._commands.optimize.result import OptimizeResult
from wildharvest._commands.optimize.search import CONFIRMING, Outlook, Point, Search, unbeaten
from wildharvest._execution.job import Job
from wildharvest._studies import advice, arguments, outcome_arguments, runner
from wildharvest._studies.decline import When
from wildharvest._studies.outcome_arguments import Names

_COLUMNS = ("objective", "objective_low", "objective_high", "risk", "risk_low", "risk_high")
_ERROR_RATE = 0.025  # on each side

Row = Callable[[Point, Outlook], dict[str, Any]]


@dataclass(frozen=True)
class Question:
    """`levers` act on the scenario with whatever further outcomes the goal reads."""

    scenario: Scenario
    levers: Levers
    goal: Goal
    bound: float | None
    simulation: runner.Simulation
    replicates: int

    @property
    def options(self) -> dict[str, Any]:
        """What decides the numbers, for a job's record."""
        goal = {"maximize": self.goal.outcome, "discount": self.goal.discount, "risk": self.bound}
        how = {"replicates": self.replicates, **self.simulation.options}
        return {"vary": list(self.levers.ranges.items())} | goal | vars(self.goal.terms) | how


def goal_of(
    scenario: Scenario,
    maximize: str | None,
    discount: float | None,
    stages: Names,
    floor: float | None,
    when: When | None,
    outcome: str | None,
) -> Goal:
    maximized, *others = outcome_arguments.outcomes(maximize or OFFTAKE, scenario, flag="maximize")
    if others:
        raise InputError("maximize: name one outcome. To weigh several, add them up in another.")
    if discount is not None:
        discount = outcome_arguments.finite("discount", discount, least=0)
    terms = outcome_arguments.risk_terms(stages, floor, scenario, when=when)
    if outcome is not None:
        arguments.refuse_unused("`outcome` is what is protected. Leave one out.", stages=stages)
        (protected,) = outcome_arguments.outcomes(str(outcome), scenario)
        if (start := outcome_arguments.start_of(protected, scenario)) <= 0:
            raise InputError(
                f"outcome: {protected} starts at {start:g}, so no share of its start can be a"
                " floor. Protect another, or use `limit` with a `minimum`."
            )
        terms = replace(terms, outcome=protected)
    return Goal(maximized, discount, terms)


def question_of(
    scenario: Scenario,
    vary: Mapping[str, Sequence[float]],
    goal: Goal,
    risk: float | None,
    simulation: runner.Simulation,
    replicates: int | None,
) -> Question:
    ranges = arguments.bounds("vary", vary, scenario)
    limits.enforce(len(ranges), limits.LEVERS, "parameters to search", "Fix the least important.")
    outcome_arguments.refuse_clashes("vary", ranges, (*_COLUMNS, "replicates"))
    corners = Levers(scenario, ranges).settings(np.array(list(product((0, 1), repeat=len(ranges)))))
    with at(f"{scenario.name}, as varied"):
        check(scenario, corners)
    watched = outcome_arguments.watching(scenario, goal.terms.protected(scenario).values(), corners)
    if replicates is None:
        replicates = 4 * runner.replicates_for_a_glance(scenario, simulation)
    most = arguments.replicate_count(
        CONFIRMING * whole_number("replicates", replicates, 2), scenario
    )
    bound = None if risk is None else arguments.share("risk", risk)
    return Question(scenario, Levers(watched, ranges), goal, bound, simulation, most // CONFIRMING)


def answer(job: Job, question: Question, warnings: list[str]) -> OptimizeResult:
    scenario, levers, goal, bound = (
        question.scenario,
        question.levers,
        question.goal,
        question.bound,
    )
    simulation, replicates = question.simulation, question.replicates

    def measure(points: Array, count: int, fresh: int) -> list[Outlook]:
        cases = runner.variants(levers.scenario, levers.settings(points))
        seed = int(stream(job.seed, "confirmation", fresh).integers(2**62)) if fresh else job.seed
        return [
            Outlook(*rows) for rows in runner.simulate(job, cases, simulation, count, goal, seed)
        ]

    used, count = (1.0, replicates) if bound is None else within_reach(bound, replicates)
    glance = runner.replicates_for_a_glance(scenario, simulation)
    search = Search(measure, levers.snap, len(levers.ranges), used, count, job.seed, glance)
    naive = objective.by_the_equations(levers, goal, used < 1, job.seed)
    winner = search.run([naive] if naive else [])
    result = OptimizeResult(
        scenario=scenario,
        status="none is safe" if search.all_unsafe() else "cannot tell",
        maximized=goal.outcome,
        best=None,
        objective=None,
        risk=min(outlook.risk.share for outlook in search.tried.values()),
        risk_bound=None if bound is None else used,
        equations_best=None,
        replicates=count,
        seed=job.seed,
        engine=simulation.engine,
    )
    row = partial(_row, levers, goal, job.seed)
    # The draws that confirmed the winner would flatter its risk, so these are newer still.
    both = [point for point in dict.fromkeys([winner, naive]) if point]
    fresh = dict(zip(both, search.afresh(both, CONFIRMING * count), strict=True)) if both else {}
    if winner:
        _add_the_winner(result, levers.setting(winner), row(winner, fresh[winner]))
        warnings += _on_the_winner(result.scenario, simulation, job.seed)
        warnings += [
            f"The best {name} depends on how many cuts fit into the run, since one just before its"
            " end is counted in full. Check it with other `years`."
            for name in levers.ranges
            if scenario.counts_years(name)
        ]
    if naive:
        own = row(naive, fresh[naive])
        result.equations_best, result.equations_objective = levers.setting(naive), own["objective"]
        result.equations_risk = own["risk"]
        result.equations_risk_interval = (own["risk_low"], own["risk_high"])
    result.frontier = _frontier(search, winner, row)
    result.tried = _tried(search, levers)
    details = report.Details(levers.ranges, goal, goal.terms.words(scenario), bound, replicates)
    warnings += advice.on_counts(scenario, simulation)
    warnings += advice.on_scenario(result.scenario, managing=True)
    if winner and job.folder:
        job.folder.write("optimal.toml", to_toml(result.scenario.to_dict()))
    return finish(job, result, partial(report.page, details), warnings)


def _row(levers: Levers, goal: Goal, seed: int, point: Point, outlook: Outlook) -> dict[str, Any]:
    """The objective's interval allows for a replicate that gives nothing, or twice the mean."""
    setting, mean = levers.setting(point), outlook.mean
    extremes = [0, 2 * mean, *objective.bumper(levers, point, goal, seed)]
    low = float(lower_bound(outlook.objectives, min(extremes), _ERROR_RATE))
    high = float(upper_bound(outlook.objectives, max(extremes), _ERROR_RATE))
    numbers = (mean, low, high, outlook.risk.share, *outlook.risk.interval)
    return setting | dict(zip(_COLUMNS, numbers, strict=True))


def _add_the_winner(result: OptimizeResult, best: dict[str, float], row: dict[str, Any]) -> None:
    result.status, result.best = "found", best
    result.scenario = with_chosen(result.scenario, best, f"Chosen for the most {result.maximized}")
    result.objective, result.risk = row["objective"], row["risk"]
    result.objective_interval = (row["objective_low"], row["objective_high"])
    result.risk_interval = (row["risk_low"], row["risk_high"])


def _on_the_winner(scenario: Scenario, simulation: runner.Simulation, seed: int) -> list[str]:
    if unjudged := advice.unjudged(scenario, simulation):
        return [
            *unjudged,
            "A finite horizon rewards selling off the stand, so run this setting for longer.",
        ]
    found = advice.unsustained(scenario, seed)
    emptied = objective.sold_off(scenario, seed)
    if found or emptied:
        fall = f" The stock under {listed(map(repr, emptied))} falls sharply at the end."
        found.append(
            "A finite horizon rewards selling off the stand, since nothing left after"
            f" {scenario.step} {scenario.years} has any value.{fall if emptied else ''} Use more"
            " `years`, or protect the harvested `stages` with `risk`."
        )
    return found


def _frontier(search: Search, winner: Point | None, row: Row) -> pd.DataFrame:
    """Measure the frontier's settings afresh, and keep those that are still unbeaten."""
    points = search.frontier(winner)
    table = pd.DataFrame(map(row, points, search.afresh(points, search.replicates)))
    kept = unbeaten(table["risk"].to_numpy(), table["objective"].to_numpy())
    return table.iloc[kept].reset_index(drop=True)


def _tried(search: Search, levers: Levers) -> pd.DataFrame:
    outlooks = search.tried.values()
    return pd.DataFrame(levers.settings(np.array(list(search.tried)))).assign(
        objective=[outlook.mean for outlook in outlooks],
        risk=[outlook.risk.share for outlook in outlooks],
        replicates=[outlook.risk.replicates for outlook in outlooks],
    )
