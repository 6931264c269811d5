"""The report of `fit`, by each of its methods."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aggregate.inference.posterior.priors import written
from aggregate.inference.posterior.walkers import Walked
from lifecycle.errors import listed
from lifecycle.numbers import counted, number
from lifecycle.summarising import named, with_unit
from wildharvest._commands.fit.result import FitResult
from wildharvest._pages import description
from wildharvest._pages.figures import BLUE, INK, ORANGE, whole_years
from wildharvest._pages.page import Draft, Page, Panel, Section
from wildharvest._spelling import shell_word
from wildharvest._studies.cautions.caution import serious

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MOST_PANELS = 24
_MOST_TOLD = 5


def page(data: str, of_method: Callable[[FitResult], Draft], files: int, result: FitResult) -> Page:
    draft = of_method(result)
    table = result.estimates
    if "on_bound" in table:
        table = table.rename(columns={"low": "searched from", "high": "searched to"})
        table = table.rename(columns={"q025": "95% from", "q975": "95% to"})
    draft.sections.append(Section("Estimates", table=table, brief=True))
    if result.scenario:
        draft.sections += description.sections(result.scenario)
    if files and result.out:
        path = shell_word(result.out / "fitted.toml")
        draft.answer.append(f"{path} is the scenario with these values.")
        if result.scenario and result.scenario.has_a_posterior:
            draft.answer.append("It has their posterior too, so simulations carry their doubt.")
        if files > 1:
            draft.answer.append("Each site has a file beside it, with its own start.")
    return draft.page(
        f"Fit to {data}",
        "Which values of the parameters fit these data best?",
        states_its_doubt=True,
    )


def doubts_of(names: Sequence[str], walked: Walked) -> list[str]:
    found: list[str] = []
    if unsettled := list(compress(names, walked.is_unsettled)):
        found.append(
            f"The posterior did not converge for {listed(unsettled)}, so its uncertainty may be"
            " wrong. Free fewer parameters, or narrow their bounds."
        )
    if vague := list(compress(names, walked.is_mostly_prior)):
        found.append(
            f"The data say very little of {listed(vague)}: the posterior is little more than its"
            " prior, so the bounds that you gave set its uncertainty."
        )
    return found


def with_the_estimates(result: FitResult) -> Draft:
    draft, table, name_of = Draft(), result.estimates, partial(_name, result)
    told = [_estimate(result, row) for row in table.to_dict("records")]
    more = f", and {len(told) - _MOST_TOLD} more in the table" if len(told) > _MOST_TOLD else ""
    intervals = ", with 95% intervals," if "q025" in table else ""
    draft.lead.append(f"The best fit{intervals} is: {'; '.join(told[:_MOST_TOLD])}{more}.")
    draft.doubts.append("The fit holds only if the scenario's formulas and other rates are right.")
    for column, warning in (
        ("on_bound", "On a bound: {}. The bound, not the data, sets such an estimate."),
        ("poorly_identified", "Poorly identified: {}. Quite different values fit about as well."),
    ):
        names = table["parameter"][table[column]]
        if len(names):
            said = warning.format(listed(map(name_of, names)))
            draft.doubts.insert(0, said)
            draft.warnings.append(said)
    draft.warn_if(
        result.scenario and len(result.scenario.year_kinds) > 1,
        "The data do not say each year's kind, so the fit is to their mean.",
    )
    return draft


def _name(result: FitResult, parameter: str) -> str:
    return named(result.scenario, parameter) if result.scenario else parameter


def _estimate(result: FitResult, row: Mapping[Hashable, Any]) -> str:
    value = number(row["estimate"])
    if result.scenario:
        value = with_unit(result.scenario, row["parameter"], value)
    said = f"{_name(result, row['parameter'])} = {value}"
    if np.isnan(row.get("q025", np.nan)):
        return said
    return f"{said} ({number(row['q025'], 3)} to {number(row['q975'], 3)})"


def of_least_squares(series: Sequence[str], result: FitResult) -> Draft:
    draft = with_the_estimates(result)
    draft.answer.append(
        f"The fit has an objective of {result.objective:.5f}: the relative misses of"
        f" {listed(series)}, added up."
    )
    draft.method.append(
        "Use the 95% intervals, not the standard errors. Those are too small where chance"
        " adds up from year to year."
    )
    draft.method.append(
        "The equations were fitted. Stages counted in the first year start from those counts,"
        " unless a free parameter sets them. The priors are flat between the bounds, with"
        f" {written(result['priors'])}."
    )
    groups = result.tables["fitted"].groupby(["site", "series"], sort=False)
    panels = [_fit_panel(" ".join(name).strip(), rows) for name, rows in groups][:_MOST_PANELS]
    draft.sections.append(
        Section(
            "The fit and the data", "Points are counts, and lines the fitted equations.", panels
        )
    )
    return draft


def of_regressions(result: FitResult) -> Draft:
    found = listed(f"{name} = {number(value)}" for name, value in result.parameters.items())
    draft = Draft()
    draft.lead += [
        f"The best fit is {found}.",
        f"The regressions miss the next year's density by {result.objective:.2%} overall.",
    ]
    draft.warnings.append(
        serious(
            "They take each year as one step and ignore the lag, so alpha and beta come out too"
            " small for long-lived plants. The default method fits the full model."
        )
    )
    unknown = [name for name, value in result.parameters.items() if np.isnan(value)]
    draft.warn_if(
        unknown, f"{listed(unknown)}: undefined, since the sites' harvests do not tell them apart."
    )
    return draft


def of_fruit(trees: NDArray[np.float64], left_out: int, result: FitResult) -> Draft:
    """`trees` has a row of fruit, diameter and pruning for each."""
    fruit, diameter, pruning = trees.T
    a, b, c = slopes = result.estimates["estimate"].to_numpy()
    draft = Draft()
    draft.lead += [
        f"Mean fruit = exp({a:.4f} {b:+.4f} * diameter {c:+.4f} * pruning), from"
        f" {len(fruit)} trees.",
    ]
    draft.answer += [
        f"The negative binomial's size is {number(result.parameters['size'])}. The objective is"
        " minus the log likelihood.",
    ]
    draft.warn_if(left_out, f"Missing values left out {counted(left_out, 'tree')}.")
    draft.warn_if(
        pruning.min() > 0,
        f"No tree was pruned less than {pruning.min():g}. Do not use the curve below that.",
    )
    panel = _fruit_panel(fruit, diameter, pruning, slopes)
    draft.sections.append(Section("The fit and the data", "Each point is a tree.", [panel]))
    return draft


def _fit_panel(title: str, rows: pd.DataFrame) -> Panel:
    def draw(axes: "Axes") -> None:
        axes.plot(rows["year"], rows["fitted"], "-", color=INK, label="fitted")
        axes.plot(rows["year"], rows["observed"], "o", color=BLUE, label="observed", clip_on=False)
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
        whole_years(axes)

    return Panel(title, "year", "individuals", draw)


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
