"""`sensitivity`: which parameters matter?"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from aggregate.logistic.control import solve
from aggregate.outcomes import outcome
from lifecycle import limits
from lifecycle.compile.logistic import PROFIT
from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, at, listed, require
from lifecycle.scenario import Scenario
from wildharvest._commands import arguments
from wildharvest._commands.equations.optimize import problem_of
from wildharvest._execution.job import Job, Out
from wildharvest._rendering import charts
from wildharvest._rendering.page import Section
from wildharvest._report.equations.findings import Findings
from wildharvest._report.scenarios import description
from wildharvest._results.base import Result
from wildharvest._studies import advice, indices, runner
from wildharvest._studies.runner import Array

_OF_THE_STAND = ("final", "log_final", "growth", "offtake", "risk")
_OF_THE_OPTIMUM = ("objective", "profit")
_MEANINGS = {
    "total": "first is the share of the output's variance that a parameter explains"
    " alone; total adds"
    " its interactions.",
    "prcc": "prcc is the rank correlation of a parameter with the output, the others being held.",
}


def sensitivity(
    scenario: Source,
    *,
    vary: Mapping[str, Sequence[float]],
    method: str = "sobol",
    output: Sequence[str] | None = None,
    samples: int | None = None,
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
    """Rank parameters by their effect on an output, each varied evenly over its range.

    Args:
        vary: For each parameter, (low, high).
        method: "sobol", "fast" or "prcc".
        output: Any of "final", "log_final", "growth", "offtake" and "risk", for each population;
            and "objective" and "profit", from `optimize`. By default "final" or, for a scenario
            with prices and no harvest of its own, the last two.
        samples: The base sample: 1,024 for the equations and 128 for ensembles. It is raised to
            the fewest that the method needs. Sobol runs (parameters + 2) times as many settings,
            and FAST (6 x parameters + 2) times.
        replicates: Simulate this many stands at each setting. Without it, the equations alone.

    The other arguments are as in `run`. The result has the table `indices`, best first.
    """
    loaded = load(scenario, set=set, years=years, scale=scale)
    bounds = arguments.bounds("vary", vary, loaded)
    outputs = _outputs(loaded, output, bounds, simulated=replicates is not None)
    samples = arguments.whole_number(
        "samples", (128 if replicates else 1024) if samples is None else samples, 8
    )
    chosen = require("method", method.lower(), indices.METHODS)
    found = Findings()
    found.warnings += _unused_options(outputs, replicates, engine) + arguments.overridden(set, vary)
    if samples < (fewest := indices.fewest_samples(chosen, len(bounds))):
        found.warnings.append(
            f"The samples were raised from {samples:,} to {fewest:,}, the fewest that {chosen}"
            " needs for these parameters."
        )
        samples = fewest
    limits.enforce(
        indices.count_settings(chosen, len(bounds), samples),
        limits.SETTINGS if replicates is None else limits.SIMULATED_SETTINGS,
        "settings",
        "Use fewer samples or parameters, or the method prcc.",
    )
    replicates = None if replicates is None else arguments.replicate_count(replicates, loaded)
    engine = runner.choose_engine(engine, loaded)
    options = {
        "vary": vary,
        "method": method,
        "output": outputs,
        "samples": samples,
        "replicates": replicates,
        "engine": engine,
    }
    with Job("sensitivity", loaded, options, out, seed, jobs, resume, cluster) as job:
        design = indices.METHODS[chosen](bounds, samples, job.seed)
        settings = {
            n: runner.rounded(loaded, n, v) for n, v in zip(bounds, design.points.T, strict=True)
        }
        runner.check_settings(loaded, settings, simulated=replicates is not None)
        values = (
            _of_the_optimum(job, loaded, settings, found) if {*outputs} & {*_OF_THE_OPTIMUM} else {}
        )
        if {*outputs} & {*_OF_THE_STAND}:
            values |= _of_the_stand(job, loaded, settings, engine, replicates, found)
        tables = [
            _rank(found, design, list(bounds), population, name, values[population, name])
            for population in loaded.stages
            for name in outputs
        ]
        table = pd.concat(tables, ignore_index=True)
        panels = [
            charts.bars(
                f"{rows['population'].iloc[0]}: {rows['output'].iloc[0]}",
                "total index" if design.leading == "total" else "partial rank correlation",
                rows["parameter"],
                rows[design.leading],
                (rows[f"{design.leading}_low"], rows[f"{design.leading}_high"]),
            )
            for rows in tables
        ]
        how = (
            runner.engine_note(engine, replicates, job.seed)
            if replicates
            else f"From the equations; seed {job.seed}."
        )
        found.answer.append(f"{len(design.points):,} settings by the method {method}. {how}")
        if replicates or loaded.is_random:
            found.answer.append(
                "The intervals are for the output as this seed simulates it. They leave out how"
                " it would change with another seed."
            )
        if replicates is None:
            found.warnings += advice.on_the_equations_alone(loaded, through_drawn_years=True)
        found.warnings += advice.on_scenario(loaded)
        text = (
            f"{_MEANINGS[design.leading]} Intervals are 95%. The ranking holds for these"
            " ranges only."
        )
        found.sections += [
            Section("Indices", text, panels, table.round(4), brief=True),
            *description.sections(loaded),
        ]
        facts = {"indices": table, "method": method, "samples": samples, "seed": job.seed}
        return job.finish(found.page(f"Sensitivity: {loaded.title}"), facts, {"indices": table})


def _outputs(
    scenario: Scenario, asked: Sequence[str] | None, bounds: Mapping[str, Any], simulated: bool
) -> list[str]:
    if not asked:
        rates = [scenario.document.parameters.get(name) for name in ("h_l", "h_n")]
        unplanned = all(rate and rate.value == 0 for rate in rates) and not {"h_l", "h_n"} & {
            *bounds
        }
        return (
            list(_OF_THE_OPTIMUM)
            if PROFIT in scenario.tallies and unplanned and not simulated
            else ["final"]
        )
    with at("output"):
        names = [asked] if isinstance(asked, str) else asked
        outputs = [require("output", name, _OF_THE_STAND + _OF_THE_OPTIMUM) for name in names]
        if "risk" in outputs and not simulated:
            raise InputError("risk needs individuals. Add --replicates 256.")
    return outputs


def _unused_options(outputs: list[str], replicates: int | None, engine: str | None) -> list[str]:
    if replicates is None and engine is not None:
        return ["The engine is not used, because without --replicates only the equations are run."]
    if replicates is not None and not {*outputs} & {*_OF_THE_STAND}:
        return ["The replicates are not used, because the optimum comes from the equations."]
    return []


def _of_the_stand(
    job: Job,
    scenario: Scenario,
    settings: runner.Settings,
    engine: str,
    replicates: int | None,
    found: Findings,
) -> dict[tuple[str, str], Array]:
    if replicates is None:
        start, final, offtake = runner.solve(
            job, scenario, settings, partial(outcome, scenario, seed=job.seed), scenario.years
        )
        risk = np.zeros_like(final)
    else:
        runs = runner.simulate(
            job, runner.variants(scenario, settings), engine, replicates, runner.measures
        )
        start, final, offtake, risk = runner.mean_measures(runs)
    with np.errstate(divide="ignore"):
        outputs = (final, np.log(final), runner.growth(start, final, scenario.years), offtake, risk)
    for population, ends in zip(scenario.stages, final, strict=True):
        if gone := int((ends < 1).sum()):
            found.warnings.append(
                f"{population} ends below one individual in {gone:,} of {len(ends):,}"
                " settings. They are all kept."
            )
    return {
        (population, name): values[i]
        for i, population in enumerate(scenario.stages)
        for name, values in zip(_OF_THE_STAND, outputs, strict=True)
    }


def _optimum(scenario: Scenario, settings: runner.Settings) -> list[Array]:
    best = solve(problem_of(scenario, settings), scenario.years, steps=100)
    size = np.zeros(len(next(iter(settings.values()))))
    return [best.objective + size, best.profit + size, best.converged + size]


def _of_the_optimum(
    job: Job, scenario: Scenario, settings: runner.Settings, found: Findings
) -> dict[tuple[str, str], Array]:
    problem_of(scenario)
    objective, profit, converged = runner.solve(
        job, scenario, settings, partial(_optimum, scenario), 5000
    )
    if failed := int((converged == 0).sum()):
        found.warnings.append(
            f"The optimum did not converge in {failed:,} settings. They are all kept."
        )
    return {(PROFIT.population, "objective"): objective, (PROFIT.population, "profit"): profit}


def _rank(
    found: Findings,
    design: indices.Design,
    names: list[str],
    population: str,
    output: str,
    values: Array,
) -> pd.DataFrame:
    # Ranks can take the log of zero, as the lowest of all; variances cannot.
    undefined = np.isnan(values) if design.leading == "prcc" else ~np.isfinite(values)
    label, problem = f"{output} of {population}", ""
    if undefined.any():
        problem = (
            f"is undefined in {undefined.sum():,} of {len(values):,} settings, where the"
            " population dies out. Use growth, or the method prcc"
        )
    elif np.all(values == values[0]) or np.allclose(values, values[0], rtol=1e-12, atol=0):
        problem = "is the same in every setting"
    if problem:
        found.warnings.append(f"There are no indices for {label}, because it {problem}.")
    computed = design.analyse(np.arange(len(values), dtype=float) if problem else values)
    table = pd.DataFrame(
        {"population": population, "output": output, "parameter": names}
        | {k: v * (np.nan if problem else 1) for k, v in computed.items()}
    )
    table = table.sort_values(design.leading, key=abs, ascending=False, kind="stable")
    if not problem:
        found.answer.append(f"For {label}, {_ranking(table, design.leading)}.")
    return table


def _ranking(table: pd.DataFrame, index: str) -> str:
    """Put a sorted table's first three in order, as far as their intervals are apart."""
    names = list(table["parameter"])
    low, high = (table[f"{index}_{end}"].to_numpy() for end in ("low", "high"))
    leaders = [names[i] for i in indices.contenders(low, high)]
    if len(leaders) > 1:
        return f"these samples cannot tell which of {listed(leaders)} matters most"
    said = f"{names[0]} matters most"
    for place in range(1, min(3, len(names))):
        following = [names[place + i] for i in indices.contenders(low[place:], high[place:])]
        if len(following) > 1:
            return f"{said}; these samples cannot tell which of {listed(following)} comes next"
        said += f", then {names[place]}"
    return said
