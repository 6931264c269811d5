"""`fit`: estimate parameters from data."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aggregate.inference import fitting, regressions
from aggregate.inference.fitted import fitted_scenarios
from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, at, listed, require
from lifecycle.file.writing import to_toml
from lifecycle.scenario import Scenario
from wildharvest._commands import arguments
from wildharvest._data.readers.counts import Counts, read_counts, read_table
from wildharvest._data.sheets.tables import Data, name_of
from wildharvest._execution.job import Job, Out
from wildharvest._rendering.figures import BLUE, INK, ORANGE, whole_years
from wildharvest._rendering.page import Panel, Section, number, shell_word
from wildharvest._report.equations.findings import Findings
from wildharvest._results.base import Result
from wildharvest._studies import advice

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METHODS = ("least-squares", "regression", "fruit")
_LOOSE = 0.25  # a standard error, as a share of the range allowed
_MOST_PANELS = 24
_FRUIT_COLUMNS = (("fruit", "fruits"), ("diameter", "dbh", "diametercm", "dbhcm"), ("pruning",))


def fit(
    scenario: Source | None = None,
    *,
    data: Data,
    free: Mapping[str, Sequence[float]] | None = None,
    method: str = "least-squares",
    starts: int = 8,
    at_full_pruning: float | None = None,
    set: Mapping[str, Any] | None = None,
    scale: float | None = None,
    decimal: str | None = None,
    seed: int | None = None,
    out: Out = None,
) -> Result:
    """Estimate parameters from data. The result has `parameters` and `objective`.

    Args:
        scenario: The scenario whose parameters are estimated. The method "fruit" needs none.
        data: A file or DataFrame with a `year` column and one for each stage that was counted.
            For several sites add `site`, and a column for each parameter that differs by site.
        free: The parameters to estimate, each with its (low, high) bounds.
        method: "least-squares" fits any scenario's equations. "regression" uses the logistic
            paper's regressions. "fruit" fits a negative binomial regression to one row for each
            tree, with the columns fruit, diameter and pruning (from 0 to 1).
        starts: How many of the best starting points to refine.
        at_full_pruning: For "fruit": the fruit that a fully pruned tree of mean diameter must give.
        seed: For the starting points; the same by default, so that the answer is too.

    The other arguments are as in `run` and `new`.
    """
    with at("method"):
        require("method", method, METHODS)
    if scenario is None and method != "fruit":
        raise InputError("name the scenario whose parameters are to be fitted.")
    _refuse_unused(method, scenario, free, at_full_pruning, set, scale)
    found = Findings()
    fitted: dict[str, Scenario] = {}
    loaded = None if scenario is None else load(scenario, set=set, scale=scale)
    seed = arguments.whole_number("seed", seed or 0, 0)
    if loaded is None or method == "fruit":
        _fit_fruit(found, data, decimal, at_full_pruning)
    elif method == "regression":
        _regress(found, loaded, read_counts(data, loaded, decimal))
    else:
        ranges = arguments.bounds("free", free or {}, loaded)
        counts, starts = (
            read_counts(data, loaded, decimal),
            arguments.whole_number("starts", starts, 1),
        )
        with at(loaded.name):
            _least_squares(found, loaded, counts, ranges, starts, seed)
        fitted = fitted_scenarios(loaded, counts, found.facts["parameters"])
    found.sections.insert(0, Section("Estimates", table=found.tables["estimates"], brief=True))
    options = {"data": name_of(data), "free": free, "method": method, "starts": starts}
    with Job("fit", loaded, options, out, seed) as job:
        if fitted and job.folder:
            for name, one in fitted.items():
                job.folder.write(name, to_toml(one.document))
            found.answer.append(
                f"{shell_word(job.folder.path / 'fitted.toml')} is the scenario with these values."
            )
            if len(fitted) > 1:
                found.answer.append("Each site has a file beside it, with its own start.")
        result = job.finish(found.page(f"Fit to {name_of(data)}"), found.facts, found.tables)
    result.scenario = fitted.get("fitted.toml", loaded)
    return result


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
    found: Findings,
    scenario: Scenario,
    counts: Counts,
    free: dict[str, tuple[float, float]],
    starts: int,
    seed: int,
) -> None:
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
    table["poorly_identified"] = table["se"] > _LOOSE * width
    for column, warning in (
        ("on_bound", "On a bound: {}. The bound, not the data, sets such an estimate."),
        ("poorly_identified", "Poorly identified: {}. Quite different values fit about as well."),
    ):
        if table[column].any():
            found.warnings.append(warning.format(listed(table["parameter"][table[column]])))
    found.warnings += advice.on_the_equations_alone(scenario)
    if len(scenario.document.year_kinds) > 1:
        found.warnings.append("The data do not say each year's kind, so the fit is to their mean.")
    found.facts |= {"objective": best.objective, "parameters": best.estimates}
    found.answer += [
        f"The best fit has an objective of {best.objective:.5f}: the relative misses of"
        f" {listed(counts.series)}, added up.",
        "Stages counted in the first year start from those counts, unless a free"
        " parameter sets them.",
    ]
    index = pd.MultiIndex.from_product(
        [counts.series, range(counts.observed.shape[1]), counts.sites],
        names=["series", "year", "site"],
    )
    paths = pd.DataFrame(
        {"observed": counts.observed.ravel(), "fitted": best.fitted.ravel()}, index
    ).reset_index()
    paths["year"] += paths["site"].map(dict(zip(counts.sites, counts.first_years, strict=True)))
    found.tables |= {"estimates": table, "fitted": paths}
    groups = paths.groupby(["site", "series"], sort=False)
    panels = [_fit_panel(" ".join(name).strip(), rows) for name, rows in groups][:_MOST_PANELS]
    found.sections.append(Section("The fit and the data", panels=panels))


def _fit_panel(title: str, rows: pd.DataFrame) -> Panel:
    def draw(axes: "Axes") -> None:
        axes.plot(rows["year"], rows["fitted"], "-", color=INK, label="fitted")
        axes.plot(rows["year"], rows["observed"], "o", color=BLUE, label="observed", clip_on=False)
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
        whole_years(axes)

    return Panel(title, "year", "individuals", draw)


def _regress(found: Findings, scenario: Scenario, counts: Counts) -> None:
    if not scenario.is_logistic or not counts.settings.keys() & {"h_n", "h_l"}:
        raise InputError(
            "the regressions are for a continuous scenario, and data with the columns site, year,"
            " plant, h_n and h_l."
        )
    density, none = counts.observed[0] / scenario.area, np.zeros(len(counts.sites))
    h_n, h_l = (counts.settings.get(name, none) for name in ("h_n", "h_l"))
    estimates = regressions.logistic_rates(density, h_n, h_l)
    rates = estimates["r_e"] - np.nan_to_num([estimates["alpha"], estimates["beta"]]) @ [h_n, h_l]
    predicted = density[:-1] * (1 + rates * (1 - density[:-1] / estimates["k"]) - h_l)
    objective = np.sqrt(np.nansum((predicted - density[1:]) ** 2) / np.nansum(density[1:] ** 2))
    found.facts |= {"objective": objective, "parameters": estimates}
    found.tables["estimates"] = pd.DataFrame(estimates.items(), columns=["parameter", "estimate"])
    found.answer.append(f"The regressions miss the next year's density by {objective:.2%} overall.")
    found.warnings.append(
        "They take each year as one step and ignore the lag, so alpha and beta come out too small"
        " for long-lived plants. The default method fits the full model."
    )
    if unknown := [name for name, value in estimates.items() if np.isnan(value)]:
        found.warnings.append(
            f"{listed(unknown)}: undefined, since the sites' harvests do not tell them apart."
        )


def _fit_fruit(found: Findings, data: Data, decimal: str | None, at_full: float | None) -> None:
    table = read_table(data, decimal, *_FRUIT_COLUMNS)
    with at(table.sheet.source):
        columns = [table.column(*names) for names in _FRUIT_COLUMNS]
        trees = np.array([[table.number(row, column) for column in columns] for row in table.rows])
        for row, (fruit, diameter, pruning) in zip(table.rows, trees, strict=True):
            if min(fruit, diameter, pruning) < 0 or pruning > 1:
                raise InputError(
                    f"line {row.line}: nothing may be negative, and pruning runs from 0 to 1."
                )
        if at_full is not None and not 0 < at_full < np.inf:
            raise InputError("at-full-pruning must be above zero, such as 0.0001.")
        complete = ~np.isnan(trees).any(axis=1)
        fruit, diameter, pruning = trees[complete].T
        curve = regressions.fruit_curve(fruit, diameter, pruning, at_full)
    names, (a, b, c) = ["intercept", "diameter", "pruning"], curve.coefficients
    estimates = dict(zip(names, curve.coefficients, strict=True)) | {"size": curve.size}
    found.facts |= {"objective": -curve.log_likelihood, "parameters": estimates}
    found.tables["estimates"] = pd.DataFrame(
        {"parameter": names, "estimate": curve.coefficients, "se": curve.errors}
    )
    found.answer += [
        f"Mean fruit = exp({a:.4f} {b:+.4f} * diameter {c:+.4f} * pruning), from"
        f" {len(fruit)} trees.",
        f"The negative binomial's size is {number(curve.size)}. The objective is minus the"
        " log likelihood.",
    ]
    found.warnings += [f"{(~complete).sum()} trees with a missing value were left out."] * (
        not complete.all()
    )
    if pruning.min() > 0:
        found.warnings.append(
            f"No tree was pruned less than {pruning.min():g}. Do not use the curve below that."
        )
    found.sections.append(
        Section(
            "The fit and the data",
            panels=[_fruit_panel(fruit, diameter, pruning, curve.coefficients)],
        )
    )


def _fruit_panel(
    fruit: NDArray[np.float64],
    diameter: NDArray[np.float64],
    pruning: NDArray[np.float64],
    slopes: NDArray[np.float64],
) -> Panel:
    def draw(axes: "Axes") -> None:
        grid = np.linspace(pruning.min(), 1)
        curve = np.exp(slopes[0] + slopes[1] * diameter.mean() + slopes[2] * grid)
        axes.plot(pruning, fruit, ".", color=BLUE, alpha=0.4, label="trees")
        axes.plot(grid, curve, "-", color=ORANGE, label="at mean diameter")
        axes.set_yscale("symlog")
        axes.yaxis.set_major_formatter("{x:g}")

    return Panel("fruit and pruning", "pruning (share of crown)", "fruits per tree", draw)
