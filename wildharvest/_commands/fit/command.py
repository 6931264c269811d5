"""`fit`: estimate parameters from data."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aggregate.inference import fitting, regressions
from aggregate.inference.counts import Counts
from aggregate.inference.fitted import fitted_scenarios
from aggregate.inference.marked.fitting import LOOSE
from aggregate.inference.posterior import counted
from aggregate.inference.posterior.priors import Priors
from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, at, listed, require, whole_number
from lifecycle.file.writing import to_toml
from lifecycle.scenario import Scenario
from lifecycle.variants.uncertainty import may_be_drawn
from wildharvest._commands.finishing import finish
from wildharvest._commands.fit import marked, page as report
from wildharvest._commands.fit.result import FitResult
from wildharvest._data.counts import read_counts, read_fruit
from wildharvest._data.options import ReadOptions
from wildharvest._data.sheets.files import Data, name_of
from wildharvest._execution.job import Job, Out
from wildharvest._pages.page import Draft
from wildharvest._studies import arguments
from wildharvest._studies.cautions import readings
from wildharvest._studies.cautions.caution import Caution
from wildharvest._studies.cautions.checks import cautions_on
from wildharvest._studies.cautions.situation import Situation

Method: TypeAlias = Literal["least-squares", "regression", "fruit"]
_Found: TypeAlias = tuple[FitResult, Callable[[FitResult], Draft]]


def fit(
    scenario: Source | None = None,
    *,
    data: Data = None,
    census: Data = None,
    free: Mapping[str, Sequence[float]] | None = None,
    method: Method = "least-squares",
    starts: int = 8,
    at_full_pruning: float | None = None,
    set: Mapping[str, Any] | None = None,
    scale: float | None = None,
    decimal: str | None = None,
    pick: Mapping[str, Any] | None = None,
    column: Mapping[str, Any] | None = None,
    size_unit: str | None = None,
    size_is: str | None = None,
    dead: Sequence[Any] | None = None,
    fill_down: bool = False,
    census_years: Sequence[float] | None = None,
    lost: str | None = None,
    stems: str | None = None,
    area: float | None = None,
    prior: Mapping[str, float] | None = None,
    seed: int | None = None,
    out: Out = None,
) -> FitResult:
    """Estimate parameters from data. The result has `parameters` and `objective`.

    Args:
        scenario: The scenario whose parameters are estimated. The method "fruit" needs none.
        data: A file or DataFrame with a `year` column and one for each stage that was counted.
            For several sites add `site`, and a column for each parameter that differs by site.
        census: Marked plants, in place of `data`: one table, or one for each census. The scenario
            is then their likelihood. A column with the name of a parameter, trait, variable or
            harvest gives its values; `column` can name one that is headed otherwise.
        area: For a `census`, that of each plot, in the scenario's unit.
        free: The parameters to estimate, each with its (low, high) bounds.
        method: "least-squares" fits any scenario's equations. "regression" uses the logistic
            paper's regressions. "fruit" fits a negative binomial regression to one row for each
            tree, with the columns fruit, diameter and pruning (from 0 to 1).
        starts: How many of the best starting points to refine.
        at_full_pruning: For "fruit": the fruit that a fully pruned tree of mean diameter must give.
        prior: A change to the prior "counts": the share by which a count is expected to miss the
            equations. Each free parameter's own prior is flat between its bounds.
        seed: For the starting points; the same by default, so that the answer is too.

    The other arguments are as in `run` and `new`.
    """
    with at("method"):
        require("method", method, get_args(Method))
    if (data is None) == (census is None):
        raise InputError("give either `data`, a table of counts, or `census`, of marked plants.")
    if census is not None and method != "least-squares":
        raise InputError("`method` is for `data`. A `census` is fitted by its likelihood.")
    if scenario is None and method != "fruit":
        raise InputError("name the scenario whose parameters are to be fitted.")
    _refuse_unused(method, scenario, free, at_full_pruning, set, scale)
    if method != "least-squares":
        arguments.refuse_unused(
            f"the method {method} gives no posterior. Leave it out.", prior=prior
        )
    priors = Priors().changed(prior or {}, counted.PRIORS)
    loaded = None if scenario is None else load(scenario, set=set, scale=scale)
    seed = whole_number("seed", 0 if seed is None else seed, 0)
    starts = whole_number("starts", starts, 1)
    fitted: dict[str, Scenario] = {}
    cautions: list[Caution] = []
    of_files: dict[str, Any] = {"pick": pick, "decimal": decimal, "column": column, "dead": dead}
    of_files |= {"size_unit": size_unit, "size_is": size_is, "fill_down": fill_down}
    of_plants: dict[str, Any] = {
        "census_years": census_years,
        "lost": lost,
        "stems": stems,
        "area": area,
    }
    if loaded and census is not None:
        arguments.refuse_unused(
            "with a `census`, each prior is flat between its bounds.", prior=prior
        )
        return marked.answer(loaded, census, free or {}, of_files | of_plants, starts, seed, out)
    arguments.refuse_unused("that is for a `census`. Leave it out.", **of_plants)
    reading = ReadOptions(**of_files)
    if loaded is None or method == "fruit":
        trees, warnings = read_fruit(data, reading)
        result, words = _fit_fruit(trees, name_of(data), at_full_pruning)
    elif method == "regression":
        counts, warnings = read_counts(data, loaded, reading)
        result, words = _regress(loaded, counts)
    else:
        ranges = arguments.bounds("free", free or {}, loaded)
        counts, warnings = read_counts(data, loaded, reading)
        with at(loaded.name):
            result, words = _least_squares(loaded, counts, ranges, starts, seed)
            draws, doubts = _add_uncertainty(result, loaded, counts, ranges, priors, seed)
        note = f"Priors: each is flat between its bounds; counts={priors.counts:g}"
        fitted = fitted_scenarios(loaded, counts, result.parameters, draws, note)
        warnings += doubts
        result.scenario = fitted["fitted.toml"]
        checks = readings.average_individuals, readings.stand_ins_for_chance
        cautions = cautions_on(Situation(loaded), checks)
    options = {"data": name_of(data), "free": free, "method": method, "starts": starts}
    with Job("fit", loaded, options, out, seed) as job:
        job.save({name: to_toml(one.to_dict()) for name, one in fitted.items()})
        return finish(
            job,
            result,
            partial(report.page, name_of(data), words, len(fitted)),
            [*warnings, *cautions],
        )


def _refuse_unused(
    method: str,
    scenario: object,
    free: object,
    at_full_pruning: object,
    set: object,
    scale: object,
) -> None:
    reason = f"the method {method} does not use that. Leave it out."
    if method != "least-squares":
        arguments.refuse_unused(reason, free=free)
    if method != "fruit":
        arguments.refuse_unused(reason, at_full_pruning=at_full_pruning)
    elif scenario is None:
        arguments.refuse_unused(reason, set=set, scale=scale)


def _least_squares(
    scenario: Scenario,
    counts: Counts,
    free: dict[str, tuple[float, float]],
    starts: int,
    seed: int,
) -> _Found:
    if both := free.keys() & counts.settings.keys():
        raise InputError(f"{listed(both)} is both free and a column of the data. Remove one.")
    best = fitting.fit(
        load(scenario, years=counts.observed.shape[1] - 1), counts, free, starts, seed
    )
    table = pd.DataFrame(
        [(name, best.estimates[name], best.errors[name], *free[name]) for name in free],
        columns=["parameter", "estimate", "se", "low", "high"],
    )
    width = table["high"] - table["low"]
    table["on_bound"] = (
        np.minimum(table["estimate"] - table["low"], table["high"] - table["estimate"])
        < 1e-4 * width
    )
    table["poorly_identified"] = table["se"] > LOOSE * width
    index = pd.MultiIndex.from_product(
        [counts.series, range(counts.observed.shape[1]), counts.sites],
        names=["series", "year", "site"],
    )
    paths = pd.DataFrame(
        {"observed": counts.observed.ravel(), "fitted": best.fitted.ravel()}, index
    ).reset_index()
    paths["year"] += paths["site"].map(dict(zip(counts.sites, counts.first_years, strict=True)))
    result = FitResult(
        objective=best.objective, parameters=best.estimates, estimates=table, fitted=paths
    )
    return result, partial(report.of_least_squares, list(counts.series))


def _add_uncertainty(
    result: FitResult,
    scenario: Scenario,
    counts: Counts,
    free: dict[str, tuple[float, float]],
    priors: Priors,
    seed: int,
) -> tuple[dict[str, NDArray[np.float64]], list[str]]:
    """Add each estimate's interval. Return the draws of the posterior, and any doubts of it."""
    drawn = {name: ends for name, ends in free.items() if may_be_drawn(scenario, name, ends)}
    doubts, result.priors = [], {"counts": priors.counts}
    if held := [name for name in free if name not in drawn]:
        doubts.append(f"{listed(held)} cannot be drawn, so the posterior takes that as exact.")
    if not drawn:
        return {}, doubts
    spanning = load(scenario, years=counts.observed.shape[1] - 1)
    draws, walked = fitting.posterior_of(
        spanning, counts, drawn, result.parameters, priors.counts, seed
    )
    for column, level in (("q025", 0.025), ("q975", 0.975)):
        ends = {name: np.quantile(own, level) for name, own in draws.items()}
        result.estimates[column] = result.estimates["parameter"].map(ends)
    table = result.estimates
    spread = table["parameter"].map(pd.DataFrame(draws).std())
    table["poorly_identified"] |= spread > LOOSE * (table["high"] - table["low"])
    return draws, doubts + report.doubts_of(list(drawn), walked)


def _regress(scenario: Scenario, counts: Counts) -> _Found:
    if not scenario.is_logistic or not counts.settings.keys() & {"h_n", "h_l"}:
        raise InputError(
            "the regressions are for a continuous scenario, and data with the columns site, year,"
            " plant, h_n and h_l."
        )
    density, none = counts.observed[0] / scenario.area, np.zeros(len(counts.sites))
    h_n, h_l = (counts.settings.get(name, none) for name in ("h_n", "h_l"))
    estimates = regressions.logistic_rates(density, h_n, h_l)
    result = FitResult(
        objective=regressions.one_year_miss(estimates, density, h_n, h_l),
        parameters=estimates,
        estimates=pd.DataFrame(estimates.items(), columns=["parameter", "estimate"]),
    )
    return result, report.of_regressions


def _fit_fruit(trees: NDArray[np.float64], source: str, at_full: float | None) -> _Found:
    with at(source):
        if at_full is not None and not 0 < at_full < np.inf:
            raise InputError("`at_full_pruning` must be above zero, such as 0.0001.")
        complete = ~np.isnan(trees).any(axis=1)
        fruit, diameter, pruning = trees[complete].T
        curve = regressions.fruit_curve(fruit, diameter, pruning, at_full)
    names = ["intercept", "diameter", "pruning"]
    result = FitResult(
        objective=-curve.log_likelihood,
        parameters=dict(zip(names, curve.coefficients, strict=True)) | {"size": curve.size},
        estimates=pd.DataFrame(
            {"parameter": names, "estimate": curve.coefficients, "se": curve.errors}
        ),
    )
    return result, partial(report.of_fruit, trees[complete], int((~complete).sum()))
