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
from lifecycle.compile.resolving import load
from lifecycle.errors import InputError, at, listed, whole_number
from lifecycle.file.writing import to_toml
from lifecycle.formula.values import Array
from lifecycle.runtime.conditions import stream
from lifecycle.runtime.trajectories import OFFTAKE, Trajectories
from lifecycle.scenario import Scenario
from lifecycle.variants.editing import with_chosen
from lifecycle.variants.uncertainty import at_the_estimates
from wildharvest._commands.finishing import finish
from wildharvest._commands.optimize import objective, page as report
from wildharvest._commands.optimize.objective import Goal, Levers
from wildharvest._commands.optimize.result import OptimizeResult
from wildharvest._commands.optimize.search import CONFIRMING, Outlook, Point, Search, unbeaten
from wildharvest._execution.job import Job
from wildharvest._studies import advice, arguments, intervals, key_stages, outcome_arguments, runner
from wildharvest._studies.cautions.caution import Caution, serious
from wildharvest._studies.cautions.checks import cautions_on
from wildharvest._studies.cautions.situation import Situation
from wildharvest._studies.decline import When
from wildharvest._studies.options import (
    replicate_count,
)
from wildharvest._studies.outcome_arguments import Names
from wildharvest._studies.risk import within_reach
from wildharvest._studies.two_loops import TwoLoops

_COLUMNS = (
    *("objective", "objective_low", "objective_high"),
    *("risk", "risk_low", "risk_high", "widened_because"),
)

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
        goal["end_value"] = self.goal.end_value
        how = {"replicates": self.replicates, **self.simulation.options}
        return {"vary": list(self.levers.ranges.items())} | goal | vars(self.goal.terms) | how


def goal_of(
    scenario: Scenario,
    maximize: str | None,
    discount: float | None,
    end_value: str | None,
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
    if len(outcome_arguments.outcomes(end_value, scenario, flag="end_value")) > 1:
        raise InputError("end_value: name one outcome. To count several, add them up in another.")
    end_value = next(iter(outcome_arguments.names(end_value)), None)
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
    return Goal(maximized, discount, end_value, terms)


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
    most = replicate_count(CONFIRMING * whole_number("replicates", replicates, 2), scenario)
    bound = None if risk is None else arguments.share("risk", risk)
    return Question(scenario, Levers(watched, ranges), goal, bound, simulation, most // CONFIRMING)


def _search(job: Job, question: Question, scenario: Scenario) -> Search:
    levers, simulation, replicates = question.levers, question.simulation, question.replicates

    def measure(points: Array, count: int, fresh: int) -> list[Outlook]:
        cases = runner.variants(scenario, levers.settings(points))
        seed = int(stream(job.seed, "confirmation", fresh).integers(2**62)) if fresh else job.seed
        runs = runner.simulate(job, cases, simulation, count, question.goal, seed)
        return [Outlook(*rows) for rows in runs]

    bound = question.bound
    used, count = (1.0, replicates) if bound is None else within_reach(bound, replicates)
    glance = runner.replicates_for_a_glance(question.scenario, simulation)
    return Search(measure, levers.snap, len(levers.ranges), used, count, job.seed, glance)


def _add_uncertainty(
    job: Job,
    question: Question,
    search: Search,
    winner: Point | None,
    naive: Point | None,
    result: OptimizeResult,
) -> advice.Assurance:
    levers, if_exact = question.levers, winner
    if levers.scenario.lasting_draws:
        held = _search(job, question, at_the_estimates(levers.scenario))
        if_exact = held.run([naive] if naive else [])
    result.best_at_estimates = levers.setting(if_exact) if if_exact else None
    point = winner or min(
        search.tried, key=lambda own: (search.tried[own].risk.share, search.tried[own].mean)
    )
    chosen = load(levers.scenario, set=levers.setting(point))
    rules = list(question.goal.terms.protected(chosen).values())
    assurance = advice.assurance(
        TwoLoops(job, chosen, question.simulation, rules, 2 * question.replicates),
        result.risk_bound,
        is_safe=bool(winner),
        is_safe_at_the_estimates=bool(if_exact),
    )
    result.doubts = assurance.doubts
    result.sureness = assurance.sureness.share if winner and assurance.sureness else None
    return assurance


def answer(job: Job, question: Question, warnings: list[str]) -> OptimizeResult:
    scenario, levers, goal, bound = (
        question.scenario,
        question.levers,
        question.goal,
        question.bound,
    )
    simulation, replicates = question.simulation, question.replicates
    search = _search(job, question, levers.scenario)
    used, count = search.bound, search.replicates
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
        won = row(winner, fresh[winner])
        _add_the_winner(result, levers.setting(winner), won)
    situation = Situation(
        result.scenario, simulation, seed=job.seed, guides_a_harvest=True, is_advised=bool(winner)
    )
    cautions: list[Caution | str] = [*warnings, *cautions_on(situation)]
    if winner and goal.end_value is None:
        cautions += _on_the_horizon(situation, levers)
    if naive:
        own = row(naive, fresh[naive])
        result.equations_best, result.equations_objective = levers.setting(naive), own["objective"]
        result.equations_risk = own["risk"]
        result.equations_risk_interval = (own["risk_low"], own["risk_high"])
    result.frontier = _frontier(search, winner, row)
    fates = _fates(job, question, result.scenario) if winner else None
    result.tried = _tried(search, levers)
    details = report.Details(
        levers.ranges,
        goal,
        goal.terms.words(scenario),
        bound,
        replicates,
        situation.unsustained,
        _against_the_winner(search, winner) if winner else [],
        won["widened_because"] if winner else "",
        _add_uncertainty(job, question, search, winner, naive, result),
        fates,
    )
    if winner and job.folder:
        job.folder.write("optimal.toml", to_toml(result.scenario.to_dict()))
    return finish(job, result, partial(report.page, details), cautions)


def _fates(job: Job, question: Question, best: Scenario) -> pd.DataFrame:
    seed = int(stream(job.seed, "key stages", 0).integers(2**62))
    cases = [runner.Variant(best)]
    (values,) = runner.simulate(job, cases, question.simulation, question.replicates, seed=seed)
    run = Trajectories(best, values)
    return pd.concat([key_stages.fates(run), key_stages.fates_of_the_wholes(run)])


def _row(levers: Levers, goal: Goal, seed: int, point: Point, outlook: Outlook) -> dict[str, Any]:
    sample = objective.sample_at(levers, point, goal, seed, outlook.objectives)
    mean, low, high, reason = intervals.mean_of(sample)
    numbers = (mean, low, high, outlook.risk.share, *outlook.risk.interval, reason)
    return levers.setting(point) | dict(zip(_COLUMNS, numbers, strict=True))


def _against_the_winner(search: Search, winner: Point) -> list[report.Standing]:
    """Say how each setting that was tried compares with the winner."""
    best, found = search.tried[winner].objectives, list[report.Standing]()
    for outlook in search.tried.values():
        shared = min(len(best), len(outlook.objectives))
        won, own = intervals.Sample(best[:shared]), intervals.Sample(outlook.objectives[:shared])
        if outlook.risk.share > search.bound:
            found.append("too risky")
        elif intervals.is_clearly_ahead(won, own):
            found.append("behind")
        else:
            found.append("ahead" if intervals.is_clearly_ahead(own, won) else "as good")
    return found


def _add_the_winner(result: OptimizeResult, best: dict[str, float], row: dict[str, Any]) -> None:
    result.status, result.best = "found", best
    result.scenario = with_chosen(result.scenario, best, f"Chosen for the most {result.maximized}")
    result.objective, result.risk = row["objective"], row["risk"]
    result.objective_interval = (row["objective_low"], row["objective_high"])
    result.risk_interval = (row["risk_low"], row["risk_high"])


def _on_the_horizon(situation: Situation, levers: Levers) -> list[Caution | str]:
    """Say how an objective that gives no value to what is left may have misled the search."""
    scenario = situation.scenario
    found: list[Caution | str] = [
        serious(
            f"The best {scenario.label_of(name)} depends on how many cuts fit into the run, so the"
            " lasting yield may be much lower. A cut just before the end is counted in full. Give"
            " what is left a value with `end_value`, or try other `years`."
        )
        for name in levers.ranges
        if scenario.counts_years(name)
    ]
    if situation.why_not_the_equations:
        said = "A finite horizon rewards selling off the stand, so run this setting for longer."
        return [said, *found]
    emptied = objective.sold_off(scenario, situation.seed)
    if situation.unsustained or emptied:
        fall = f" The stock under {listed(map(repr, emptied))} falls sharply at the end."
        found.append(
            "A finite horizon rewards selling off the stand, since nothing left after"
            f" {scenario.step} {scenario.years} has any value.{fall if emptied else ''} Give it one"
            " with `end_value`, use more `years`, or protect the harvested `stages` with `risk`."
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
