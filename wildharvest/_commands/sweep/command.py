"""`sweep`: outcomes over a grid of parameter values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from abm.ensemble import Engine
from aggregate.long_run.sustainability import LONG_RUN, Sustained, sustained
from aggregate.outcomes import expected_paths
from lifecycle import limits
from lifecycle.compile.checks import cautions
from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, listed, whole_number
from lifecycle.formula.values import Array
from lifecycle.numbers import percent
from lifecycle.scenario import Scenario
from wildharvest._commands.finishing import finish
from wildharvest._commands.sweep import page as report
from wildharvest._commands.sweep.result import SweepResult
from wildharvest._execution.job import Job, Out
from wildharvest._studies import advice, arguments, outcome_arguments, runner, stage_fates, yields
from wildharvest._studies.measures import Measures

_THINNED = 0.1
_COLUMNS = ("population", "final", "growth", "offtake", "risk", "sustainable", "cycles")


def sweep(
    scenario: Source,
    *,
    vary: Mapping[str, Sequence[float]],
    outcome: str | Sequence[str] | None = None,
    stages: str | Sequence[str] | None = None,
    floor: float | None = None,
    set: Mapping[str, Any] | None = None,
    years: int | None = None,
    scale: float | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    engine: Engine | None = None,
    agents_from: str | Sequence[str] | None = None,
    classes: Mapping[str, type] | None = None,
    jobs: int | None = None,
    out: Out = None,
    resume: bool = False,
    cluster: str | None = None,
) -> SweepResult:
    """Work out a grid of settings, and mark the sustainable ones and the best yield.

    Args:
        vary: For each parameter, (low, high, points).
        replicates: Simulate this many stands at each point. Without it, the equations alone.
        outcome: Outcomes to add, as yearly means. The best setting is then that with most of the
            first, among the sustainable ones. Without any, it is that with most of a harvest's
            amount or, if it has none, of the individuals that it takes.

    The other arguments are as in `run`. The result has `best` and the table `sweep`.
    """
    loaded = load(scenario, set=set, years=years, scale=scale)
    settings = _grid(loaded, vary)
    runner.check_settings(loaded, settings, simulated=replicates is not None)
    if replicates is None:
        arguments.refuse_unused(
            "without `replicates` only the equations are run.",
            agents_from=agents_from,
            classes=classes,
            stages=stages,
            floor=floor,
        )
    simulation = arguments.simulation(engine, agents_from, classes, loaded)
    replicates = None if replicates is None else arguments.replicate_count(replicates, loaded)
    measures = outcome_arguments.measures(outcome, stages, floor, loaded)
    outcome_arguments.refuse_clashes("vary", vary, measures.outcomes)
    asked, harvested = measures.outcomes, yields.beyond_offtake(loaded)
    measures = replace(measures, outcomes=(*asked, *harvested))
    options = {"vary": vary, "replicates": replicates, **simulation.options, **measures.options}
    with Job("sweep", loaded, options, out, seed, jobs, resume, cluster) as job:
        columns = _over_its_years(job, loaded, settings, simulation, replicates, measures)
        warnings = arguments.overridden(set, vary) + arguments.unused_engine(engine, replicates)
        unjudged = advice.unjudged(loaded, simulation)
        try:
            if unjudged:
                columns |= _without_a_long_run(loaded, columns["growth"])
            else:
                columns |= _long_run(job, loaded, settings)
        except InputError as error:
            columns |= _without_a_long_run(loaded, columns["growth"])
            warnings.append(
                f"The scenario cannot be followed beyond its own years ({error}) So the sustained"
                " columns are empty, and no setting can be called sustainable or best."
            )
        table = _tabulate(loaded, settings, columns)
        for_all = (columns["sustainable"] == 1).all(axis=0)
        best = {}
        for name, rows in table.groupby("population", sort=False):
            lasting = rows[for_all]
            taken = [s for s in yields.in_order(loaded, name, settings) if rows[s].any()]
            given = [series for series in taken if lasting[series].any()]
            best[name] = _best(lasting, asked, given)
            warnings += _on_the_best(name, best[name], [] if asked else given)
            if given and given[0] != taken[0] and not asked:
                warnings.append(
                    f"No setting with any '{taken[0]}' is sustainable, so the best for {name} goes"
                    f" by '{given[0]}'. Try lighter settings."
                )
        if asked and any(best.values()):
            warnings.append(
                f"The best setting goes by the mean of '{asked[0]}' over these years alone, which"
                " rewards drawing down the stand. The sustained columns give the long run."
            )
        chosen = next((row for row in best.values() if row is not None), None)
        setting = {} if chosen is None else {name: chosen[name] for name in settings}
        at_best = load(loaded, set=setting)
        fates = stage_fates.fates(expected_paths(at_best, {}, job.seed)) if setting else None
        if replicates is None:
            warnings += advice.on_the_equations_alone(loaded, runner.a_sample(settings))
        else:
            warnings += advice.on_counts(loaded, simulation)
        warnings += advice.on_scenario(at_best, managing=True)
        warnings += advice.at_some_settings(cautions(loaded, runner.a_sample(settings)), warnings)
        result = SweepResult(scenario=loaded, best=best, seed=job.seed, sweep=table)
        method = report.Method(
            list(settings), simulation.engine, replicates, int(for_all.sum()), measures, unjudged
        )
        return finish(job, result, partial(report.page, method, setting, fates), warnings)


def _over_its_years(
    job: Job,
    scenario: Scenario,
    settings: runner.Settings,
    simulation: runner.Simulation,
    replicates: int | None,
    measures: Measures,
) -> dict[str, Any]:
    start, final, offtake, risk, *means = runner.solve_or_simulate(
        job, scenario, settings, simulation, replicates, measures
    )
    growth = runner.growth(start, final, scenario.years)
    columns = {"final": final, "growth": growth, "offtake": offtake}
    columns |= zip(measures.outcomes, means, strict=True)
    return columns if replicates is None else columns | {"risk": risk}


def _tabulate(
    scenario: Scenario, settings: runner.Settings, columns: Mapping[str, Any]
) -> pd.DataFrame:
    blocks = [
        pd.DataFrame({**settings, "population": name} | {k: v[i] for k, v in columns.items()})
        for i, name in enumerate(scenario.stages)
    ]
    table = pd.concat(blocks).sort_index(kind="stable").reset_index(drop=True)
    return table if table["sustainable"].dtype == bool else table.astype({"sustainable": "boolean"})


def _grid(scenario: Scenario, vary: Mapping[str, Sequence[float]]) -> runner.Settings:
    for name, span in vary.items():
        if np.shape(span) != (3,):
            raise InputError(
                f"vary {name}: give a low end, a high end and a number of points, as in"
                f" `vary={ {name: (0, 1, 21)} }`."
            )
        if name in _COLUMNS:
            raise InputError(
                f"vary {name}: the results have a column of that name. Rename the parameter."
            )
    ranges = arguments.bounds("vary", {name: span[:2] for name, span in vary.items()}, scenario)
    points = [whole_number(f"vary {name}: points", span[2], 2) for name, span in vary.items()]
    limits.enforce(math.prod(points), limits.SETTINGS, "grid points", "Use fewer points.")
    axes = [
        np.unique(scenario.nearest_allowed(name, np.linspace(*ends, count), ends))
        for (name, ends), count in zip(ranges.items(), points, strict=True)
    ]
    return dict(
        zip(ranges, (axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")), strict=True)
    )


def _long_run(job: Job, scenario: Scenario, settings: runner.Settings) -> dict[str, Any]:
    def from_start(thinned: float) -> Sustained:
        function = partial(_sustained_rows, scenario, job.seed, thinned)
        rows = runner.solve(job, scenario, settings, function, LONG_RUN)
        return Sustained(
            *np.split(rows, len(scenario.stages) * np.arange(1, len(Sustained._fields)))
        )

    usual = from_start(1)
    thin = usual if scenario.is_linear_at(runner.a_sample(settings)) else from_start(_THINNED)
    columns = {
        "sustainable": usual.lasts > 0,
        "sustained_total": usual.total,
        "sustained_offtake": usual.offtake,
        "cycles": usual.cycles > 0,
        "depends_on_start": usual.lasts != thin.lasts,
    }
    if any(not node.yearly for node in scenario.environment_draws):
        columns["share_sustained"] = usual.share
    labels = [tally.label for tally in scenario.tallies]
    for series in yields.beyond_offtake(scenario):
        columns[_sustained(series)] = np.tile(
            usual.tallies[labels.index(series)], (len(usual.lasts), 1)
        )
    return columns


def _sustained_rows(
    scenario: Scenario, seed: int, thinned: float, settings: runner.Settings
) -> Array:
    return np.vstack(sustained(scenario, settings, seed, thinned))


def _sustained(series: str) -> str:
    return f"sustained_{series}"


def _without_a_long_run(scenario: Scenario, growth: Array) -> dict[str, Any]:
    empty, never = np.full_like(growth, np.nan), np.zeros_like(growth, dtype=bool)
    sustained = {
        "sustainable": np.full(growth.shape, None),
        "sustained_total": empty,
        "sustained_offtake": empty,
    }
    of_harvests = {_sustained(series): empty for series in yields.beyond_offtake(scenario)}
    return sustained | {"cycles": never, "depends_on_start": never} | of_harvests


def _best(
    lasting: pd.DataFrame, outcomes: Sequence[str], harvested: Sequence[str]
) -> dict[str, Any] | None:
    """Return the setting with most of the first outcome or, without one, of the first harvest.

    That is the harvest in the long run, if all of the settings level off.
    """
    if outcomes:
        measure = outcomes[0]
    elif harvested:
        levels_off = lasting[_sustained(harvested[0])].notna().all()
        measure = _sustained(harvested[0]) if levels_off else harvested[0]
    else:
        return None
    if not lasting[measure].any():
        return None
    row = lasting.loc[lasting[measure].idxmax()].to_dict()
    return {**row, "yield": row[measure], "yield_is": measure}


def _on_the_best(
    population: str, best: Mapping[str, Any] | None, harvested: Sequence[str]
) -> list[str]:
    found = []
    if best and len(harvested) > 1:
        found.append(
            f"The best setting for {population} goes by '{harvested[0]}' alone, and leaves out"
            f" {listed(map(repr, harvested[1:]))}. To weigh them together, add them up under"
            " [outcomes], and name that as `outcome`."
        )
    if best and best.get("share_sustained", 1) < 1:
        found.append(
            f"At the best setting, {population} lasts in only {percent(best['share_sustained'])} of"
            " the stands that the drawn parameters give. See the column share_sustained, or use"
            " limit to bound the risk."
        )
    return found
