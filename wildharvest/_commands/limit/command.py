"""`limit`: the largest harvest that keeps risk within a bound."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd

from abm.ensemble import Engine
from lifecycle.compile.harvests import yield_name
from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, at, listed, whole_number
from lifecycle.formula.values import Array
from lifecycle.operations import Tally
from lifecycle.runtime.conditions import stream
from lifecycle.runtime.trajectories import Column, Trajectories
from lifecycle.scenario import Scenario
from lifecycle.variants.uncertainty import at_the_estimates
from wildharvest._commands.finishing import finish
from wildharvest._commands.limit import other_answers, page as report
from wildharvest._commands.limit.harvest_range import Range
from wildharvest._commands.limit.orienting import oriented
from wildharvest._commands.limit.result import LimitResult
from wildharvest._commands.limit.search import Limit, Search
from wildharvest._execution.job import Job
from wildharvest._studies import (
    advice,
    arguments,
    chance_alone,
    key_stages,
    outcome_arguments,
    runner,
    yields,
)
from wildharvest._studies.cautions.checks import cautions_on
from wildharvest._studies.cautions.situation import Situation
from wildharvest._studies.decline import HALF, DeclineRule, RiskTerms, When
from wildharvest._studies.options import (
    Options,
    choose_simulation,
    load_scenario,
    replicate_count,
    start_job,
    unused,
)
from wildharvest._studies.risk import Risk, within_reach
from wildharvest._studies.two_loops import TwoLoops

_FIRST_LOOK = 128  # replicates, on the counts engine
_POOR = 0.5  # of the mean yield


def limit(
    scenario: Source,
    *,
    vary: Mapping[str, Sequence[float]],
    risk: float = 0.05,
    floor: float = 0.5,
    stages: str | Sequence[str] | None = None,
    when: When = "ever",
    outcome: str | None = None,
    minimum: float | None = None,
    replicates: int | None = None,
    **options: Unpack[Options],
) -> LimitResult:
    """Find the largest harvest whose chance of falling below a floor stays within a risk.

    Args:
        vary: One parameter, with its (low, high). If raising it lowers the risk, as with a
            threshold, the limit is its smallest safe value.
        risk: The greatest chance that is accepted. No simulation can show a risk of zero, so the
            smallest bound that the replicates can show is then used, and given as `risk_bound`.
        floor: The share of the start below which the stand must not fall.
        stages: The stages, groups or populations counted; by default, all plants.
        when: "ever" counts a fall at any census; "end" only at the last; "harvest" only just
            before each cut.
        outcome: An outcome to protect, in place of `stages`.
        minimum: A level to stay at or above from year 1, in place of a share of the start.
        replicates: Stands for a setting that is in doubt: 2,048 by default, or fewer where they
            are slow. They are raised if too few to show so small a risk. The answer is confirmed
            on up to four times as many.

    The other arguments are as in `run`. The result has `limit`, whose true risk is within the bound
    with at least 95% confidence; `interval`, a 95% interval for the true limit; `risk`,
    `equations_limit` and the table `scan`. `status` is "found", "none is safe" or "cannot tell";
    with the last two, `limit` is None. The risk allows for any uncertainty that the scenario
    states. `limit_at_estimates` leaves that out, and `sureness` and `doubts` say more of it.
    """
    loaded = load_scenario(scenario, options)
    if len(vary) != 1:
        raise InputError("vary: give one parameter, as in `vary={'NAME': (0, 1)}`.")
    ((name, ends),) = arguments.bounds("vary", vary, loaded).items()
    lowest, highest = loaded.nearest_allowed(name, np.array(ends), ends).tolist()
    if lowest == highest:
        raise InputError(f"vary {name}: this range holds only one whole number. Widen it.")
    ends = lowest, highest
    runner.check_settings(loaded, {name: np.array(ends)}, simulated=True)
    rule = _rule(loaded, stages, floor, when, outcome, minimum)
    watched = outcome_arguments.watching(loaded, [rule], {name: np.array(ends)})
    bound = arguments.share("risk", risk)
    simulation = choose_simulation(options, loaded)
    if replicates is None:
        replicates = runner.affordable_replicates(loaded, simulation)
    replicates = replicate_count(2 * whole_number("replicates", replicates, 1), loaded) // 2
    decisive = {"vary": vary, "risk": bound, "replicates": replicates, **simulation.options} | vars(
        rule
    )
    with start_job("limit", loaded, decisive, options) as job:
        span, harvest, doubt = oriented(job, watched, simulation, name, ends, rule, replicates)

        search = _search(job, watched, simulation, span, rule, bound, replicates)
        found = search.run()
        result = _result(loaded, search, span, found, job.seed, simulation.engine)
        result.equations_limit = other_answers.by_the_equations(span, rule, job.seed)
        if loaded.lasting_draws:
            held = at_the_estimates(watched)
            if_exact = _search(job, held, simulation, span, rule, bound, replicates).heaviest_safe()
        else:
            if_exact = found
        result.limit_at_estimates = float(span.values(if_exact.position)) if if_exact else None
        position = found.position if found else search.least_risky()
        setting = {name: float(span.values(position))}
        chosen = load(loaded, set=setting)
        assurance = advice.assurance(
            TwoLoops(job, load(watched, set=setting), simulation, [rule], replicates),
            search.bound,
            is_safe=bool(found and found.position),
            is_safe_at_the_estimates=bool(if_exact and if_exact.position),
        )
        result.doubts, paths, unprotected, wholes = assurance.doubts, {}, {}, None
        if found:
            result.sureness = assurance.sureness.share if assurance.sureness else None
            studies = [(loaded, {name: span.values([position])})]
            (run,) = runner.simulate_settings(
                job,
                studies,
                simulation,
                range(replicates),
                _everything,
                _fresh_seed(job, "yield", 0),
            )
            chance = chance_alone.bands(job, chosen, simulation, replicates)
            at_the_limit = Trajectories(loaded, run)
            paths = _add_the_stand_at_the_limit(result, at_the_limit, harvest, chance)
            unprotected = _risks_of_the_uncounted(at_the_limit, rule)
            wholes = key_stages.fates_of_the_wholes(at_the_limit)
        result.estimation = other_answers.with_other_data(
            job, simulation, replace(span, scenario=watched), rule, search, position
        )
        situation = Situation(
            chosen, simulation, seed=job.seed, guides_a_harvest=True, is_advised=bool(found)
        )
        warnings = [*unused(options, vary), *_on_the_rule(loaded, name, rule)]
        details = report.Details(
            span=span,
            rule=rule,
            bound_asked=bound,
            replicates_asked=replicates,
            found=found,
            unsafe_below=span.values(search.unsafe_below(position)).tolist(),
            harvest=harvest.name if harvest else "",
            paths=paths,
            chosen=chosen,
            doubt=doubt,
            beyond_the_equations=situation.why_not_the_equations,
            unsustained=situation.unsustained,
            assurance=assurance,
            sets_a_harvest=yields.sets_a_harvest(loaded, [name]),
            unprotected=unprotected,
            wholes=wholes,
        )
        return finish(
            job, result, partial(report.page, details), [*warnings, *cautions_on(situation)]
        )


def _fresh_seed(job: Job, purpose: str, index: int) -> int:
    return int(stream(job.seed, purpose, index).integers(2**62))


def _search(
    job: Job,
    scenario: Scenario,
    simulation: runner.Simulation,
    span: Range,
    rule: DeclineRule,
    bound: float,
    replicates: int,
) -> Search:
    def measure(positions: Array, numbers: range, fresh: int) -> list[Risk]:
        studies = [(scenario, {span.name: span.values(positions)})]
        seed = _fresh_seed(job, "confirmation", fresh) if fresh else job.seed
        runs = runner.simulate_settings(job, studies, simulation, numbers, rule, seed)
        return [Risk(int(fell.sum()), len(numbers)) for fell in runs]

    search = Search(measure, span.snap, *within_reach(bound, replicates))
    search.first_look = _FIRST_LOOK if simulation.engine == "counts" else 32
    return search


def _everything(run: Trajectories) -> Array:
    return run.values


def _result(
    scenario: Scenario, search: Search, span: Range, found: Limit | None, seed: int, engine: Engine
) -> LimitResult:
    rows = [
        (float(span.values(position)), risk.share, *risk.interval, risk.replicates)
        for position, risk in sorted(search.tried.items())
    ]
    scan = pd.DataFrame(rows, columns=["value", "risk", "low", "high", "replicates"])
    result = LimitResult(
        scenario=scenario,
        status="none is safe" if search.all_unsafe() else "cannot tell",
        parameter=span.name,
        limit=None,
        interval=None,
        risk=float(scan["risk"].min()),
        risk_bound=search.bound,
        equations_limit=None,
        replicates=search.replicates,
        seed=seed,
        engine=engine,
        scan=scan,
    )
    if found:
        result.status, result.limit = "found", float(span.values(found.position))
        far_end = float(span.values(1 if found.unsafe is None else found.unsafe))
        if found.unsafe is not None and scenario.is_whole(span.name):
            far_end -= math.copysign(1, far_end - result.limit)  # that one itself is ruled out
        result.interval = sorted([result.limit, far_end])
        result.risk, result.risk_interval = found.risk.share, found.risk.interval
    return result


def _add_the_stand_at_the_limit(
    result: LimitResult, run: Trajectories, harvest: Tally | None, chance: pd.DataFrame | None
) -> dict[str, pd.DataFrame]:
    """Add the yield and the stages' fates. Return each stage's mean and its bands, by year."""
    taken = run.series(harvest.population, harvest.label)[1:] if harvest else np.zeros((1, 1))
    if harvest and taken.any():
        result.yield_ = float(taken.mean())
        has_amounts = yields.series_of(run.scenario)[harvest] == yield_name(harvest.name)
        given = run.outcome(yield_name(harvest.name))[1:] if has_amounts else taken
        cuts = given[taken.any(axis=1)]
        result.poor_year = float((cuts < _POOR * cuts.mean()).mean())
    if run.scenario.outcomes:
        result.outcomes = {n: float(run.outcome(n)[1:].mean()) for n in run.scenario.outcomes}
    result.key_stages = key_stages.fates(run)
    stages = [Column(name, stage) for name, own in run.scenario.stages.items() for stage in own]
    counts = {str(stage): run.series(*stage) for stage in stages}
    result.by_stage = pd.DataFrame(
        [
            (name, n[0].mean(), n[-1].mean(), *np.quantile(n[-1], [0.05, 0.95]))
            for name, n in counts.items()
        ],
        columns=["stage", "start", "final", "q05", "q95"],
    )
    paths = {}
    for stage, n in zip(stages, counts.values(), strict=True):
        low, high = np.quantile(n, [0.05, 0.95], axis=1)
        path = pd.DataFrame(
            {"year": range(len(n)), "mean": n.mean(axis=1), "q05": low, "q95": high}
        )
        path = path.assign(**stage._asdict())
        paths[str(stage)] = path if chance is None else path.merge(chance)
    return paths


def _risks_of_the_uncounted(run: Trajectories, rule: DeclineRule) -> dict[str, float]:
    return {
        population: float(own(run).mean())
        for population, own in RiskTerms().rules(run.scenario).items()
        if not {*own.stages} & {*rule.stages}
    }


def _rule(
    scenario: Scenario,
    stages: str | Sequence[str] | None,
    floor: float,
    when: When,
    outcome: str | None,
    minimum: float | None,
) -> DeclineRule:
    layout = scenario.layout
    plants = [name for name, table in layout.populations.items() if table.kind == "tree"]
    counted = [s for name in plants or layout.populations for s in layout.stages_of(name)]
    protected = outcome_arguments.outcomes(outcome, scenario)
    if len(protected) > 1:
        raise InputError("outcome: a limit protects one. Name only that.")
    if protected:
        arguments.refuse_unused("`outcome` is what is protected. Leave one out.", stages=stages)
    if minimum is not None:
        minimum = outcome_arguments.finite("minimum", minimum)
        if floor != HALF:
            raise InputError("`floor` and `minimum` both set the level. Leave one out.")
    with at("stages"):
        if names := outcome_arguments.names(stages):
            counted = sorted({stage for name in names for stage in layout.find(name)})
        if minimum is None and not protected:
            outcome_arguments.require_somebody(scenario, counted)
    if protected and minimum is None:
        start = outcome_arguments.start_of(protected[0], scenario)
        if start <= 0:
            raise InputError(
                f"outcome: {protected[0]} starts at {start:g}, so no share of its start can be a"
                " floor. Give the level that it must keep, as `minimum`."
            )
    floor, when = arguments.share("floor", floor), outcome_arguments.moment(when)
    return DeclineRule(counted, floor, when, next(iter(protected), None), minimum)


def _on_the_rule(scenario: Scenario, varied: str, rule: DeclineRule) -> list[str]:
    found = []
    if rule.when == "end" and (scenario.longest_cycle({}) > 1 or scenario.counts_years(varied)):
        found.append(
            "With a cutting cycle, the stand in the last year depends on where the horizon falls"
            " in that cycle. To judge recovery, use `when='harvest'`."
        )
    owners = dict.fromkeys(scenario.layout.compartments[s].population for s in rule.stages)
    if rule.outcome is None and len(owners) > 1:
        found.append(
            f"{listed(owners)} are counted together, so one can hide the loss of another. To"
            " protect each, use optimize with `risk`."
        )
    return found
