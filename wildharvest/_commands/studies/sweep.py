"""`sweep`: outcomes over a grid of parameter values."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from aggregate.long_run.sustainability import LONG_RUN, Sustained, sustained
from aggregate.outcomes import expected_paths, outcome
from lifecycle import limits
from lifecycle.compile.checks import cautions
from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, listed
from lifecycle.scenario import Scenario
from wildharvest._commands import arguments
from wildharvest._execution.job import Job, Out
from wildharvest._rendering.page import Page, Section, number
from wildharvest._report.scenarios import description
from wildharvest._report.studies.sweep_figures import figures
from wildharvest._results.base import Result
from wildharvest._studies import advice, runner, stage_fates

_THINNED = 0.1
_MOST_SAMPLED = 101
_COLUMNS = ("population", "final", "growth", "offtake", "risk", "sustainable", "cycles")


def sweep(
    scenario: Source,
    *,
    vary: Mapping[str, Sequence[float]],
    set: Mapping[str, Any] | None = None,
    years: int | None = None,
    scale: float | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    jobs: int | None = None,
    out: Out = None,
    resume: bool = False,
    cluster: str | None = None,
) -> Result:
    """Work out a grid of settings, and mark the sustainable ones and the best yield.

    Args:
        vary: For each parameter, (low, high, points).
        replicates: Simulate this many stands at each point. Without it, the equations alone.

    The other arguments are as in `run`. The result has `best` and the table `sweep`.
    """
    loaded = load(scenario, set=set, years=years, scale=scale)
    settings = _grid(loaded, vary)
    runner.check_settings(loaded, settings, simulated=replicates is not None)
    if replicates is None:
        arguments.refuse_unused("without --replicates only the equations are run.", engine=engine)
    engine = runner.choose_engine(engine, loaded)
    replicates = None if replicates is None else arguments.replicate_count(replicates, loaded)
    options = {"vary": vary, "replicates": replicates, "engine": engine}
    with Job("sweep", loaded, options, out, seed, jobs, resume, cluster) as job:
        if replicates is None:
            start, final, offtake = runner.solve(
                job, loaded, settings, partial(outcome, loaded, seed=job.seed), loaded.years
            )
            extra = {}
        else:
            runs = runner.simulate(
                job, runner.variants(loaded, settings), engine, replicates, runner.measures
            )
            start, final, offtake, risk = runner.mean_measures(runs)
            extra = {"risk": risk}
        columns = {
            "final": final,
            "growth": runner.growth(start, final, loaded.years),
            "offtake": offtake,
        }
        warnings = arguments.overridden(set, vary)
        try:
            columns |= extra | _long_run(job, loaded, settings)
        except InputError as error:
            columns |= extra | _without_a_long_run(columns["growth"])
            warnings.append(
                f"The scenario cannot be followed beyond its own years ({error}) So the sustained"
                " columns are empty, and no setting can be called sustainable or best."
            )
        table = (
            pd.concat(
                pd.DataFrame(
                    dict(settings) | {"population": name} | {k: v[i] for k, v in columns.items()}
                )
                for i, name in enumerate(loaded.stages)
            )
            .sort_index(kind="stable")
            .reset_index(drop=True)
        )

        if table["sustainable"].dtype != bool:
            table["sustainable"] = table["sustainable"].astype("boolean")
        by_population = dict(list(table.groupby("population", sort=False)))
        lasting = table["sustainable"].fillna(False).to_numpy(bool)
        for_all = lasting.reshape(-1, len(loaded.stages)).all(axis=1)
        best = {name: _best(rows[for_all]) for name, rows in by_population.items()}
        answer = [
            _sentence(loaded, list(settings), rows, best[name])
            for name, rows in by_population.items()
        ]
        if len(loaded.stages) > 1:
            answer.append(
                f"{for_all.sum():,} settings sustain every population, and only these can be best."
            )
        chosen = next((row for row in best.values() if row is not None), None)
        at_best = load(loaded, set={} if chosen is None else {n: chosen[n] for n in settings})
        if chosen is not None:
            fates = stage_fates.fates(expected_paths(at_best, {}, job.seed))
            where = ", ".join(f"{name} = {number(chosen[name])}" for name in settings)
            answer += [
                f"At {where}, by the equations: {said}"
                for said in stage_fates.sentences(fates, with_chance=False)
            ]
        if replicates is None:
            warnings += advice.on_the_equations_alone(loaded, through_drawn_years=True)
        warnings += _warnings(table, settings) + advice.on_scenario(at_best, managing=True)
        warnings += cautions(loaded, _a_sample(settings))
        answer.append(
            runner.engine_note(engine, replicates, job.seed)
            if replicates
            else "These results are from the equations alone."
        )
        text = (
            f"Final, growth and offtake cover {loaded.years} years. The other columns follow the"
            f" equations for {max(LONG_RUN, loaded.years):,} years or more. A setting is"
            " sustainable if neither the total, nor the breeding stages, nor a harvested stock"
            " heads for zero."
        )
        panels = [
            p
            for name, rows in by_population.items()
            for p in figures(rows, list(settings), best[name])
        ]
        sections = [Section("The sweep", text, panels), *description.sections(loaded)]
        page = Page(
            f"Sweep: {loaded.title}",
            answer,
            sections,
            list(dict.fromkeys(warnings)),
        )
        facts = {
            "best": {k: None if v is None else v.to_dict() for k, v in best.items()},
            "seed": job.seed,
        }
        return job.finish(page, facts, {"sweep": table})


def _grid(scenario: Scenario, vary: Mapping[str, Sequence[float]]) -> runner.Settings:
    for name, span in vary.items():
        if len(span) != 3:
            raise InputError(f"vary {name}: give LOW:HIGH:POINTS, such as {name}=0:1:21.")
        if name in _COLUMNS:
            raise InputError(
                f"vary {name}: the results have a column of that name. Rename the parameter."
            )
    ranges = arguments.bounds("vary", {name: span[:2] for name, span in vary.items()}, scenario)
    points = [
        arguments.whole_number(f"vary {name}: points", span[2], 2) for name, span in vary.items()
    ]
    limits.enforce(math.prod(points), limits.SETTINGS, "grid points", "Use fewer points.")
    axes = [
        np.unique(runner.rounded(scenario, name, np.linspace(*ends, count)))
        for (name, ends), count in zip(ranges.items(), points, strict=True)
    ]
    return dict(
        zip(ranges, (axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")), strict=True)
    )


def _long_run(job: Job, scenario: Scenario, settings: runner.Settings) -> dict[str, Any]:
    def from_start(thinned: float) -> Sustained:
        function = partial(sustained, scenario, seed=job.seed, thinned=thinned)
        return Sustained(*runner.solve(job, scenario, settings, function, LONG_RUN))

    usual = from_start(1)
    thin = usual if scenario.is_linear else from_start(_THINNED)
    return {
        "sustainable": usual.lasts > 0,
        "sustained_total": usual.total,
        "sustained_offtake": usual.offtake,
        "cycles": usual.cycles > 0,
        "depends_on_start": usual.lasts != thin.lasts,
    }


def _without_a_long_run(growth: runner.Array) -> dict[str, Any]:
    empty, never = np.full_like(growth, np.nan), np.zeros_like(growth, dtype=bool)
    sustained = {
        "sustainable": np.full(growth.shape, None),
        "sustained_total": empty,
        "sustained_offtake": empty,
    }
    return sustained | {"cycles": never, "depends_on_start": never}


def _a_sample(settings: runner.Settings) -> runner.Settings:
    """Return settings from all over the grid, few enough to read the cautions at."""
    count = len(next(iter(settings.values())))
    chosen = np.unique(np.linspace(0, count - 1, _MOST_SAMPLED).astype(int))
    return {name: values[chosen] for name, values in settings.items()}


def _best(lasting: pd.DataFrame) -> pd.Series | None:
    """Return the setting with most yield: in the long run, if all of them level off."""
    measure = "offtake" if lasting["sustained_offtake"].isna().any() else "sustained_offtake"
    if lasting.empty or not lasting[measure].max() > 0:
        return None
    return pd.concat(
        [
            lasting.loc[lasting[measure].idxmax()],
            pd.Series({"yield": lasting[measure].max(), "yield_is": measure}),
        ]
    )


def _sentence(
    scenario: Scenario, names: list[str], rows: pd.DataFrame, best: pd.Series | None
) -> str:
    if rows["sustainable"].isna().any():
        return f"For {rows['population'].iloc[0]}, we cannot tell which settings are sustainable."
    opening = (
        f"For {rows['population'].iloc[0]}, {rows['sustainable'].sum():,} of {len(rows):,}"
        " settings are sustainable"
    )
    if len(names) == 1 and len(lasting := rows[names[0]][rows["sustainable"]]):
        opening += f", with {names[0]} from {number(lasting.min())} to {number(lasting.max())}"
    if best is None:
        return f"{opening}."
    where = ", ".join(f"{name} = {number(best[name])}" for name in names)
    over = "in the long run" if best["yield_is"] != "offtake" else f"over {scenario.years} years"
    density = f" ({number(best['yield'] / scenario.area, 3)} per {scenario.document.area_unit})" * (
        scenario.area != 1
    )
    return (
        f"{opening}. The best of them, {where}, yields {number(best['yield'])} a"
        f" year{density} {over}."
    )


def _warnings(table: pd.DataFrame, settings: runner.Settings) -> list[str]:
    found = []
    for column, text in (
        (
            "cycles",
            "The stand is still cycling after many centuries at {}. Its last year is then no"
            " guide; use the"
            " sustained columns.",
        ),
        (
            "depends_on_start",
            "At {} the outcome depends on the start: a stand a tenth the size fares otherwise.",
        ),
    ):
        if len(rows := table[table[column]]):
            spans = ", ".join(
                f"{n} from {number(rows[n].min())} to {number(rows[n].max())}" for n in settings
            )
            found.append(text.format(f"some settings ({spans})"))
    if table["sustained_total"].isna().any():
        found.append("The sustained columns are empty wherever the equations do not level off.")
    if len(empty := table[table["growth"].isna()]):
        found.append(
            f"Growth is undefined where {listed(empty['population'].unique())} starts with nobody."
        )
    return found
