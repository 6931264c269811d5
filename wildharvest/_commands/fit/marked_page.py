"""The report of a fit to marked plants."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd
from scipy.special import bdtrc

from aggregate.inference.marked.fitting import MarkedFit
from aggregate.inference.marked.formulas import Around, Column
from aggregate.inference.marked.steps import SINCE_HARVEST, TIMES_HARVESTED
from lifecycle.errors import listed
from lifecycle.formula.expressions import Clock, Series
from lifecycle.numbers import counted, number
from wildharvest._commands.fit.page import doubts_of, with_the_estimates
from wildharvest._commands.fit.result import FitResult
from wildharvest._data.account import Doubt
from wildharvest._pages.figures import BLUE, INK, ORANGE, whole_years
from wildharvest._pages.page import Draft, Panel, Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS = 12
_FEW_YEARS = 5
_UNITS = {
    "survival": "share that lived",
    "moving up": "share that moved up",
    "growth": "change in size a year",
    "recruits": "new plants",
}


def draft(method: Sequence[str], accounts: Sequence[str], result: FitResult) -> Draft:
    page, checks = with_the_estimates(result), result.tables["checks"]
    used = (f"{count:,.0f} {kind}" for kind, count in result["observations"].items() if count)
    page.answer.append(
        f"The log likelihood is {result.log_likelihood:,.2f}, and the AIC {result.aic:,.2f}, from"
        f" {listed(used)}. Of two formulas for the same data, the lower AIC is the better."
    )
    if result.measurement_error is not None:
        page.answer.append(
            f"A measurement has an error of {number(result.measurement_error)} (its sd), which was"
            " kept apart from growth."
        )
    outside = checks[~checks["seen"].between(checks["q05"], checks["q95"])]
    page.lead.append(
        f"Censuses simulated from the fit hold {len(checks) - len(outside)} of {len(checks)}"
        " observed figures within their 90% band."
    )
    page.warn_if(
        len(outside) and bdtrc(len(outside) - 1, len(checks), 0.1) < 0.01,
        Doubt(
            "The fit does not reproduce the census, most often in"
            f" {listed(outside['series'].value_counts().index[:3])}. Something is missing from the"
            " formulas, such as good and bad years, or a rate that is not free is wrong."
        ),
    )
    page.method += method
    rates = result.tables["fitted"].groupby(["rate", "stage", "against"], sort=False)
    panels = [_rate_panel(rows) for _, rows in rates][:_MOST_PANELS]
    text = (
        "Points are the plants in each bin, with two standard errors. Lines are what the fit"
        " expects of those same plants, over their own intervals."
    )
    page.sections += [Section("The fit and the data", text, panels)] if panels else []
    panels = [_check_panel(rows) for _, rows in checks.groupby("series", sort=False)][:_MOST_PANELS]
    text = "Each interval was simulated from the census of this year. Bars hold 90% of simulations."
    page.sections.append(Section("Censuses simulated from the fit", text, panels))
    page.sections.append(Section("What was read", "\n".join(accounts), folded=True))
    return page


def method(found: MarkedFit) -> list[str]:
    likelihood = found.surface.likelihood
    calendar, steps = likelihood.calendar, likelihood.steps
    said = ["The fit is by maximum likelihood. Each prior is flat between its bounds."]
    read = {node.name for node in calendar.nodes if isinstance(node, Column)}
    harvests = {parameter: name for name, parameter in steps.harvests.items()}
    names = [harvests.get(n, n) for n in steps.covariates if n in read or n in harvests]
    if names := [name for name in names if name not in (SINCE_HARVEST, TIMES_HARVESTED)]:
        said.append(
            f"The census gave {listed(names)}: a record's value holds until the next census. In"
            " fitted.toml, each is as the scenario had it."
        )
    tallies = (tally.name for tally in calendar.scenario.tallies if tally.is_harvest)
    for name in (name for name in tallies if name not in steps.harvests):
        said.append(
            f"No column records the harvest '{name}', so it was as the scenario sets it."
            f" `column={ {name: 'HEADING'}!r}` names one."
        )
    if calendar.totals:
        areas, plots = (
            calendar.scenario.area / steps.visits["scale"],
            steps.visits["plot"].nunique(),
        )
        span = " to ".join(dict.fromkeys([number(areas.min()), number(areas.max())]))
        said.append(
            f"Densities are those within each plot: {counted(plots, 'plot')} with an area of"
            f" {span}, where the scenario's is {number(calendar.scenario.area)}. `area` changes"
            " that."
        )
    if any(isinstance(node, Clock | Series) for node in calendar.nodes):
        said.append(f"Year 1 is the one after the census of {steps.visits['census'].min():g}.")
    if any(isinstance(node, Around) for node in calendar.nodes):
        said.append("Neighbours are the census's plants, each by its chance of still standing.")
    return said


def doubts(found: MarkedFit) -> list[str]:
    likelihood, names = found.surface.likelihood, found.surface.names
    calendar, said = likelihood.calendar, list[str]()
    if not found.top.has_converged:
        said.append(
            Doubt("The fit did not converge. Free fewer parameters, or narrow their bounds.")
        )
    for group in found.tangles:
        said.append(
            Doubt(
                f"The data cannot tell {listed(group)} apart: a change in one makes up for a change"
                " in another. Fix one of them."
            )
        )
    said += doubts_of(names, found.walked)
    for groups, widened in found.widened.items():
        said.append(
            f"The {groups} differ by more than the formulas explain, so the intervals of"
            f" {listed(widened)} were widened, and the AIC favours too many parameters."
        )
    years = likelihood.steps.visits["census"].nunique()
    if years < _FEW_YEARS:
        said.append(
            f"The census has {counted(years, 'interval')}. The intervals of the estimates allow for"
            " the plants that were sampled, but hardly for good and bad years."
        )
    for name in _unrecorded_cuts(found):
        said.append(
            Doubt(
                f"The census was taken to be under the harvest '{name}', as the scenario sets it."
                " If it was not, switch that off with `set`, or mark who was taken in a column"
                f" '{name}'."
            )
        )
    if averaged := sorted(calendar.rewriter.averaged):
        said.append(f"The census has no {listed(averaged)}, so each plant was given the average.")
    if held := sorted(calendar.rewriter.held):
        said.append(f"The census does not count {listed(held)}, which was held as it starts.")
    if found.persistence:
        said.append(
            f"A plant's successive increments correlate at {found.persistence:.2f}: fast growers"
            " stay fast. The fit takes them as independent, so the intervals for growth are too"
            " narrow."
        )
    return said + _of_slips(found.slips)


def _unrecorded_cuts(found: MarkedFit) -> list[str]:
    return [
        event.name
        for event in found.surface.likelihood.calendar.events
        if any(way.harvest for fate in event.fates for way in fate.outcomes)
        and not any(formula.reads(Column) for formula in event.formulas)
    ]


def _of_slips(slips: pd.DataFrame) -> list[str]:
    if slips.empty:
        return []
    largest = slips.loc[(slips["later"] - slips["size"]).abs().nlargest(3).index]
    named = (f"{row.plant} ({row.size:.4g} to {row.later:.4g})" for row in largest.itertuples())
    return [
        f"{counted(len(slips), 'increment')} lay over six standard deviations from the fit, and"
        f" counted as errors: the sizes were set aside. The largest are of plants {listed(named)}."
        " Compare AICs only between fits to the same number of sizes."
    ]


def _rate_panel(rows: pd.DataFrame) -> Panel:
    rate, stage, against = rows[["rate", "stage", "against"]].iloc[0]

    def draw(axes: "Axes") -> None:
        axes.errorbar(
            rows["x"], rows["observed"], 2 * rows["se"], fmt="o", color=BLUE, label="observed"
        )
        axes.plot(
            rows["x"], rows["fitted"], "-" if len(rows) > 1 else "_", color=ORANGE, label="fitted"
        )
        if against == "year":
            whole_years(axes)
            axes.margins(x=0.08)

    return Panel(f"{rate}: {stage}" if stage else rate, against, _UNITS[rate], draw)


def _check_panel(rows: pd.DataFrame) -> Panel:
    def draw(axes: "Axes") -> None:
        axes.vlines(
            rows["census"],
            rows["q05"],
            rows["q95"],
            ORANGE,
            linewidth=5,
            alpha=0.5,
            label="simulated",
        )
        axes.plot(rows["census"], rows["seen"], "o", color=INK, label="observed")
        whole_years(axes)
        axes.margins(x=0.08)

    series = rows["series"].iloc[0]
    return Panel(series, "year", "size" if "size" in series else "plants", draw)
