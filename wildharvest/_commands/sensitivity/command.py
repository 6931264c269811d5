"""`sensitivity`: which parameters matter?"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from aggregate.logistic.control import solve
from aggregate.logistic.problems import problem_of
from lifecycle import limits
from lifecycle.compile.logistic import PROFIT
from lifecycle.compile.resolving import Source
from lifecycle.errors import InputError, at, require, whole_number
from lifecycle.formula.values import Array
from lifecycle.runtime.trajectories import reported_outcomes
from lifecycle.scenario import Scenario
from wildharvest._commands.finishing import finish
from wildharvest._commands.sensitivity import indices, page as report
from wildharvest._commands.sensitivity.result import SensitivityMethod, SensitivityResult
from wildharvest._execution.job import Job
from wildharvest._studies import arguments, outcome_arguments, runner
from wildharvest._studies.cautions.checks import cautions_on
from wildharvest._studies.cautions.situation import Situation
from wildharvest._studies.measures import Measures
from wildharvest._studies.options import (
    Options,
    choose_simulation,
    load_scenario,
    refuse_without_replicates,
    replicate_count,
    start_job,
    unused,
)

_OF_THE_STAND = ("final", "log_final", "growth", "offtake", "risk")
_OF_THE_OPTIMUM = ("objective", "profit")


def sensitivity(
    scenario: Source,
    *,
    vary: Mapping[str, Sequence[float]],
    method: SensitivityMethod = "sobol",
    output: Sequence[str] | None = None,
    samples: int | None = None,
    outcome: str | Sequence[str] | None = None,
    stages: str | Sequence[str] | None = None,
    floor: float | None = None,
    replicates: int | None = None,
    **options: Unpack[Options],
) -> SensitivityResult:
    """Rank parameters by their effect on an output, each varied evenly over its range.

    Args:
        vary: For each parameter, (low, high).
        method: "sobol", "fast" or "prcc".
        output: Any of "final", "log_final", "growth", "offtake" and "risk", for each population;
            and "objective" and "profit", from `optimize`. By default "final" or, for a scenario
            with prices and no harvest of its own, the last two.
        outcome: Outcomes to rank the parameters for, by their yearly means.
        samples: The base sample: 1,024 for the equations and 128 for ensembles. It is raised to
            the fewest that the method needs. Sobol runs (parameters + 2) times as many settings,
            and FAST (6 x parameters + 2) times.
        replicates: Simulate this many stands at each setting. Without it, the equations alone.

    The other arguments are as in `run`. The result has the table `indices`, best first.
    """
    loaded = load_scenario(scenario, options)
    bounds = arguments.bounds("vary", vary, loaded)
    named = [n for n in outcome_arguments.names(output) if n in reported_outcomes(loaded)]
    named = [*(n for n in named if n not in _OF_THE_STAND), *outcome_arguments.names(outcome)]
    measures = outcome_arguments.measures(named, stages, floor, loaded)
    outputs = _outputs(loaded, output, named, bounds, simulated=replicates is not None)
    if "risk" not in outputs:
        reason = "no output is a risk. Add `output='risk'`."
        arguments.refuse_unused(reason, stages=stages, floor=floor)
    of_the_optimum = [name for name in outputs if name in _OF_THE_OPTIMUM and name not in named]
    samples = whole_number(
        "samples", (128 if replicates else 1024) if samples is None else samples, 8
    )
    chosen = require("method", method.lower(), indices.METHODS)
    warnings = unused(options, vary, is_simulated=replicates is not None)
    if replicates is not None and outputs == of_the_optimum:
        warnings.append("The replicates are not used, because the optimum is from the equations.")
    if samples < (fewest := indices.fewest_samples(chosen, len(bounds))):
        warnings.append(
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
    replicates = None if replicates is None else replicate_count(replicates, loaded)
    if replicates is None:
        refuse_without_replicates(options)
    simulation = choose_simulation(options, loaded)
    decisive = {
        "vary": vary,
        "method": method,
        "output": outputs,
        "samples": samples,
        "replicates": replicates,
        **simulation.options,
        **measures.options,
    }
    with start_job("sensitivity", loaded, decisive, options) as job:
        design = indices.METHODS[chosen](bounds, samples, job.seed)
        settings = {
            name: loaded.nearest_allowed(name, values, ends)
            for (name, ends), values in zip(bounds.items(), design.points.T, strict=True)
        }
        runner.check_settings(loaded, settings, simulated=replicates is not None)
        values = _of_the_optimum(job, loaded, settings, warnings) if of_the_optimum else {}
        if outputs != of_the_optimum:
            values |= _of_the_stand(
                job, loaded, settings, simulation, replicates, measures, warnings
            )
        tables = [
            _rank(warnings, design, list(bounds), population, name, values[population, name])
            for population in ("", *loaded.stages)
            for name in outputs
            if (name in measures.outcomes) == (not population)
        ]
        table = pd.concat(tables, ignore_index=True)
        situation = Situation(
            loaded, simulation if replicates else None, runner.a_sample(settings), job.seed
        )
        result = SensitivityResult(
            scenario=loaded, indices=table, method=method, samples=samples, seed=job.seed
        )
        trends = _trends(table, bounds, design.points, values)
        page = partial(
            report.page,
            bounds,
            design.leading,
            trends,
            len(design.points),
            simulation.engine,
            replicates,
        )
        return finish(job, result, page, [*warnings, *cautions_on(situation)])


def _trends(
    table: pd.DataFrame,
    bounds: Mapping[str, Any],
    points: Array,
    values: Mapping[tuple[str, str], Array],
) -> dict[tuple[str, str], list[float]]:
    """Return each output's mean in each quarter of the range of its leading parameter."""
    found = {}
    for output, rows in table.groupby(["population", "output"], sort=False):
        name = rows["parameter"].iloc[0]
        low, high = bounds[name]
        edges = np.linspace(low, high, 5)[1:-1]
        quarters = np.digitize(points[:, list(bounds).index(name)], edges)
        means = pd.Series(values[output]).groupby(quarters).mean()
        found[output] = means.reindex(range(4)).tolist()
    return found


def _outputs(
    scenario: Scenario,
    asked: Sequence[str] | None,
    outcomes: Sequence[str],
    bounds: Mapping[str, Any],
    simulated: bool,
) -> list[str]:
    if not asked and not outcomes:
        harvests = ("h_l", "h_n")
        unplanned = all(scenario.parameter_values.get(h) == 0 and h not in bounds for h in harvests)
        if PROFIT in scenario.tallies and unplanned and not simulated:
            return list(_OF_THE_OPTIMUM)
        return ["final"]
    with at("output"):
        known = dict.fromkeys([*_OF_THE_STAND, *_OF_THE_OPTIMUM, *reported_outcomes(scenario)])
        outputs = [require("output", name, known) for name in outcome_arguments.names(asked)]
        if "risk" in outputs and not simulated:
            raise InputError("risk needs individuals. Add `replicates=256`.")
    return list(dict.fromkeys([*outputs, *outcomes]))


def _of_the_stand(
    job: Job,
    scenario: Scenario,
    settings: runner.Settings,
    simulation: runner.Simulation,
    replicates: int | None,
    measures: Measures,
    warnings: list[str],
) -> dict[tuple[str, str], Array]:
    start, final, offtake, risk, *means = runner.solve_or_simulate(
        job, scenario, settings, simulation, replicates, measures
    ).mean(axis=-1)
    with np.errstate(divide="ignore"):
        outputs = (final, np.log(final), runner.growth(start, final, scenario.years), offtake, risk)
    for population, ends in zip(scenario.stages, final, strict=True):
        if gone := int((ends < 1).sum()):
            warnings.append(
                f"{population} ends below one individual in {gone:,} of {len(ends):,}"
                " settings. They are all kept."
            )
    return {
        (population, name): values[i]
        for i, population in enumerate(scenario.stages)
        for name, values in zip(_OF_THE_STAND, outputs, strict=True)
    } | {("", name): values[0] for name, values in zip(measures.outcomes, means, strict=True)}


def _optimum(scenario: Scenario, settings: runner.Settings) -> list[Array]:
    best = solve(problem_of(scenario, settings), scenario.years, steps=100)
    size = np.zeros(len(next(iter(settings.values()))))
    return [best.objective + size, best.profit + size, best.converged + size]


def _of_the_optimum(
    job: Job, scenario: Scenario, settings: runner.Settings, warnings: list[str]
) -> dict[tuple[str, str], Array]:
    problem_of(scenario)
    objective, profit, converged = runner.solve(
        job, scenario, settings, partial(_optimum, scenario), 5000
    )
    if failed := int((converged == 0).sum()):
        warnings.append(f"The optimum did not converge in {failed:,} settings. They are all kept.")
    return {(PROFIT.population, "objective"): objective, (PROFIT.population, "profit"): profit}


def _rank(
    warnings: list[str],
    design: indices.Design,
    names: list[str],
    population: str,
    output: str,
    values: Array,
) -> pd.DataFrame:
    # Ranks can take the log of zero, as the lowest of all; variances cannot.
    undefined = np.isnan(values) if design.leading == "prcc" else ~np.isfinite(values)
    label, problem = f"{output} of {population}" if population else output, ""
    if undefined.any():
        problem = (
            f"is undefined in {undefined.sum():,} of {len(values):,} settings, where the"
            " population dies out. Use growth, or the method prcc"
        )
    elif np.all(values == values[0]) or np.allclose(values, values[0], rtol=1e-12, atol=0):
        problem = "is the same in every setting"
    if problem:
        warnings.append(f"There are no indices for {label}, because it {problem}.")
    computed = design.analyse(np.arange(len(values), dtype=float) if problem else values)
    table = pd.DataFrame(
        {"population": population, "output": output, "parameter": names}
        | {k: v * (np.nan if problem else 1) for k, v in computed.items()}
    )
    return table.sort_values(design.leading, key=abs, ascending=False, kind="stable")
