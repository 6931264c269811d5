"""`sweep`: outcomes over a grid of parameter values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from aggregate.equations import equations_of
from lifecycle import limits
from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, whole_number
from lifecycle.formula.values import Array
from lifecycle.scenario import Scenario
from wildharvest._commands.finishing import finish
from wildharvest._commands.sweep import long_run, page as report
from wildharvest._commands.sweep.best import as_good_as_the_best, best_row, on_the_best
from wildharvest._commands.sweep.result import SweepResult
from wildharvest._studies import arguments, key_stages, outcome_arguments, runner, yields
from wildharvest._studies.cautions import readings
from wildharvest._studies.cautions.caution import Caution, serious
from wildharvest._studies.cautions.checks import cautions_on
from wildharvest._studies.cautions.situation import Situation
from wildharvest._studies.measures import MEASURES, Measures
from wildharvest._studies.options import (
    Options,
    choose_simulation,
    load_scenario,
    refuse_without_replicates,
    replicate_count,
    start_job,
    unused,
)

_COLUMNS = ("population", "final", "growth", "offtake", "risk", "sustainable", "cycles")


def sweep(
    scenario: Source,
    *,
    vary: Mapping[str, Sequence[float]],
    outcome: str | Sequence[str] | None = None,
    stages: str | Sequence[str] | None = None,
    floor: float | None = None,
    replicates: int | None = None,
    **options: Unpack[Options],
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
    loaded = load_scenario(scenario, options)
    settings = _grid(loaded, vary)
    runner.check_settings(loaded, settings, simulated=replicates is not None)
    if replicates is None:
        refuse_without_replicates(options, stages=stages, floor=floor)
    simulation = choose_simulation(options, loaded)
    replicates = None if replicates is None else replicate_count(replicates, loaded)
    measures = outcome_arguments.measures(outcome, stages, floor, loaded)
    outcome_arguments.refuse_clashes("vary", vary, measures.outcomes)
    asked, harvested = measures.outcomes, yields.beyond_offtake(loaded)
    measures = replace(measures, outcomes=(*asked, *harvested))
    decisive = {"vary": vary, "replicates": replicates, **simulation.options, **measures.options}
    with start_job("sweep", loaded, decisive, options) as job:
        by_replicate = runner.solve_or_simulate(
            job, loaded, settings, simulation, replicates, measures
        )
        columns = _over_its_years(loaded, by_replicate.mean(axis=-1), measures, replicates)
        warnings: list[Caution | str] = [*unused(options, vary, is_simulated=bool(replicates))]
        reason = simulation.why_not_the_equations(loaded)
        unjudged = [readings.not_judged(reason)] if reason else []
        if loaded.kind_weights.is_changing:
            unjudged = [readings.IN_A_CHANGING_CLIMATE]
        try:
            if unjudged:
                columns |= long_run.empty_columns(loaded, columns["growth"])
            else:
                columns |= long_run.sustained_columns(job, loaded, settings)
        except InputError as error:
            columns |= long_run.empty_columns(loaded, columns["growth"])
            warnings.append(
                f"The scenario cannot be followed beyond its own years ({error}) So the sustained"
                " columns are empty, and no setting can be called sustainable or best."
            )
        averaged = "" if reason else simulation.why_not_the_equations(loaded, for_yields=True)
        for series in yields.read_from_individuals(loaded) if averaged else ():
            columns[long_run.column_of(series)] = np.full_like(columns["growth"], np.nan)
        table = _tabulate(loaded, settings, columns)
        for_all = (columns["sustainable"] == 1).all(axis=0)
        best, as_good = {}, {}
        for place, (name, rows) in enumerate(table.groupby("population", sort=False)):
            lasting = rows[for_all]
            taken = [s for s in yields.in_order(loaded, name, settings) if rows[s].any()]
            given = [series for series in taken if lasting[series].any()]
            best[name] = best_row(lasting, asked, given)
            if row := best[name]:
                names = [*MEASURES, *measures.outcomes]
                simulated = dict(zip(names, by_replicate[:, place, for_all], strict=True))
                as_good[name] = lasting[as_good_as_the_best(lasting, row["yield_is"], simulated)]
            warnings += on_the_best(name, best[name], [] if asked else given)
            if given and given[0] != taken[0] and not asked:
                warnings.append(
                    f"No setting with any '{taken[0]}' is sustainable, so the best for {name} goes"
                    f" by '{given[0]}'. Try lighter settings."
                )
        if asked and any(best.values()):
            said = (
                f"The best setting goes by the mean of '{asked[0]}' over these years alone, which"
                " rewards drawing down the stand. The sustained columns give the long run."
            )
            warnings.append(serious(said))
        if averaged and yields.read_from_individuals(loaded) and any(best.values()):
            warnings.append(
                f"The equations cannot give the long-run yield, because {averaged}. So the best"
                " setting goes by these `years` alone. Use enough for the stand to settle."
            )
        in_question = yields.populations_harvested(loaded, settings)
        best = dict(sorted(best.items(), key=lambda item: item[0] not in in_question))
        chosen = next((row for row in best.values() if row is not None), None)
        setting = {} if chosen is None else {name: chosen[name] for name in settings}
        at_best = load(loaded, set=setting)
        path = equations_of(at_best).project({}, job.seed) if setting else None
        situation = Situation(
            at_best,
            simulation if replicates else None,
            runner.a_sample(settings),
            job.seed,
            guides_a_harvest=True,
        )
        result = SweepResult(scenario=loaded, best=best, seed=job.seed, sweep=table)
        details = report.Details(
            varied=list(settings),
            engine=simulation.engine,
            replicates=replicates,
            sustaining_all=int(for_all.sum()),
            measures=measures,
            unjudged=unjudged,
            yields_are_averaged=bool(averaged and (asked or harvested) and not replicates),
            as_good=as_good,
            setting=setting,
            key_stages=key_stages.fates(path) if path else None,
            equations_fall=bool(path and measures.terms.any_falls(path)[0]),
        )
        page = partial(report.page, details)
        return finish(job, result, page, [*warnings, *cautions_on(situation)])


def _over_its_years(
    scenario: Scenario, means: Array, measures: Measures, replicates: int | None
) -> dict[str, Any]:
    start, final, offtake, risk, *outcomes = means
    growth = runner.growth(start, final, scenario.years)
    columns = {"final": final, "growth": growth, "offtake": offtake}
    columns |= zip(measures.outcomes, outcomes, strict=True)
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
