"""The report of `limit`."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from lifecycle.errors import listed
from lifecycle.numbers import number, percent
from lifecycle.scenario import Scenario
from lifecycle.summarising import named
from wildharvest._commands.limit.harvest_range import Range
from wildharvest._commands.limit.result import LimitResult
from wildharvest._commands.limit.search import Limit
from wildharvest._pages import charts, description, estimation, fates, labels, studies, uncertainty
from wildharvest._pages.figures import BLUE, GREY, INK, ORANGE
from wildharvest._pages.headlines import Doubts
from wildharvest._pages.page import Draft, Page, Panel, Section
from wildharvest._studies.advice import Assurance
from wildharvest._studies.cautions.caution import serious
from wildharvest._studies.decline import DeclineRule

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MOST_STAGES_DRAWN = 18


@dataclass(frozen=True)
class Details:
    """The question as it was asked, and what the search found beyond its result."""

    span: Range
    rule: DeclineRule
    who: str
    bound_asked: float
    replicates_asked: int
    found: Limit | None
    unsafe_below: list[float]  # lighter settings that are clearly unsafe
    harvest: str
    paths: Mapping[str, pd.DataFrame]  # each stage's mean and bands, at the limit
    chosen: Scenario
    doubt: str  # that either end of the range is the safer
    beyond_the_equations: str  # why they do not describe the individuals, if they do not
    unsustained: list[str]  # populations, at the limit
    assurance: Assurance
    sets_a_harvest: bool  # the parameter does, and not only some rates

    @property
    def is_zero(self) -> bool:
        """Whether the limit is to take none at all."""
        return self.found is not None and self.found.position == 0 == self.span.lightest


def page(details: Details, result: LimitResult) -> Page:
    scenario, draft = result.scenario, Draft()
    danger = details.rule.words(scenario, details.who)
    if details.found:
        _give_limit(draft, details, details.found, result, danger)
    else:
        _give_no_limit(draft, details, result, danger)
    draft.answer += _on_uncertainty(details, result)
    asked = details.bound_asked, details.replicates_asked
    studies.note_reach(draft, *asked, result.risk_bound, result.replicates)
    allowed = "none" if result.equations_limit is None else number(result.equations_limit, 3)
    left_out = (
        " and average over the years and draws" if scenario.is_random_at_its_estimates else ""
    )
    draft.verdict.append(
        f"The equations alone, which leave out individual chance{left_out}, would allow {allowed}."
    )
    if details.beyond_the_equations:
        draft.verdict.append(f"That is no guide here, because {details.beyond_the_equations}.")
    panel = Panel("", result.parameter, "risk (%)", partial(_draw_risk, result), names=("risk",))
    text = f"The chance that {danger}, at each setting that was tried. Bars are 95% intervals."
    draft.sections.append(Section("Risk against harvest", text, [panel]))
    draft.sections += uncertainty.section(result.doubts, scenario)
    if details.found:
        _describe_the_stand(draft, details, result)
    if result.estimation is not None:
        draft.answer += estimation.of_a_limit(result.estimation)
        draft.sections.append(estimation.section(result.estimation, details.chosen))
    draft.method.append(studies.engine_note(result.engine, result.replicates, result.seed))
    draft.sections += description.sections(details.chosen)
    question = (
        f"How heavy can the harvest be, if the chance that {danger} is to stay within"
        f" {percent(result.risk_bound)}?"
    )
    return draft.page(f"Harvest limit: {scenario.title}", question)


def _give_limit(
    draft: Draft, details: Details, found: Limit, result: LimitResult, danger: str
) -> None:
    span, (lowest, highest) = details.span, result["interval"]
    low, high = _written(lowest, span, down=True), _written(highest, span, down=False)
    advice = f"at most {low}" if span.heaviest > span.lightest else f"at least {high}"
    name = named(result.scenario, span.name)
    interval = f"95% Monte Carlo interval for the true limit: {low} to {high}"
    if details.is_zero:
        draft.answer.append(
            f"The limit is zero: no {name} above 0 was shown to be safe ({interval}),"
            f" {uncertainty.because(details.assurance, 'with none')}."
        )
    else:
        at_an_end = {span.name: result["limit"]} if found.position in (0, 1) else {}
        ends = {span.name: (span.lightest, span.heaviest)}
        doubts = Doubts(unsustained=details.unsustained, setting=at_an_end, ranges=ends)
        draft.answer += doubts.opening("the limit")
        if details.unsafe_below:
            draft.answer.append("Take care: some settings lighter than the limit are not safe.")
            advice = f"at {low if span.heaviest > span.lightest else high}"
        draft.answer.append(f"Keep {name} {advice} ({interval}).")
    draft.answer += [
        f"There, on new random draws, the chance that {danger} is {percent(result.risk)}"
        f" ({' to '.join(map(percent, found.risk.interval))}), against a bound of"
        f" {percent(result.risk_bound)}.",
    ]
    if details.doubt:
        draft.answer.append(details.doubt)
    if found.position >= 1:
        draft.warnings.append("The whole range ends safe, so any limit lies beyond it.")
    elif found.unsafe is None:
        draft.warnings.append(
            "No heavier setting was shown to be unsafe, so the true limit may lie beyond this"
            " range. Use more replicates, or a wider range."
        )
    if unsafe := details.unsafe_below:
        said = (
            "Risk does not rise steadily with harvest: lighter settings from"
            f" {number(min(unsafe), 3)} to {number(max(unsafe), 3)} are not all safe. Do not assume"
            " that less is safer."
        )
        draft.warnings.append(serious(said))


def _on_uncertainty(details: Details, result: LimitResult) -> list[str]:
    if not result.scenario.lasting_draws:
        return uncertainty.if_exact(
            result.scenario, "the limit" if details.found else "this answer"
        )
    span, exact = details.span, result.limit_at_estimates
    allowed = "nothing would be shown to be safe"
    if exact is not None:
        allowed = f"the limit would be {_written(exact, span, down=span.heaviest > span.lightest)}"
    return [
        *(uncertainty.how_sure(details.assurance) if details.found else []),
        f"If the estimates were exact, {allowed}.",
        *uncertainty.what_to_measure(details.assurance, result.scenario),
    ]


def _give_no_limit(draft: Draft, details: Details, result: LimitResult, danger: str) -> None:
    least = result.scan.loc[result.scan["risk"].idxmin()]
    at_best = (
        f"At best ({result.parameter} = {number(least['value'])}), the chance that {danger} is"
        f" {percent(least['risk'])} ({percent(least['low'])} to {percent(least['high'])}), "
        f"against a bound of {percent(result.risk_bound)}."
    )
    if result.status == "none is safe":
        lightest = "with none" if least["value"] == 0 == details.span.lightest else "at its safest"
        because = uncertainty.because(details.assurance, lightest)
        draft.answer += [f"No harvest in this range is safe, {because}.", at_best]
        draft.warnings.append(
            "There is no limit to give, because no setting stays within the risk."
        )
    else:
        said = "Cannot tell whether any harvest in this range is safe"
        if details.assurance.cause == "too few data":
            said += f", {uncertainty.because(details.assurance, '')}"
        draft.answer += [f"{said}.", at_best]
        draft.warnings.append(
            "There is no limit to give, because these replicates are too few to show that any"
            " setting stays within the risk. Use more."
        )


def _written(value: float, span: Range, *, down: bool) -> str:
    """Write a setting in few figures, rounded one way only, so that a safe one stays safe."""
    exact = Decimal(f"{value:.12g}")
    for figures in range(3, 13):
        shown = float(Context(figures, ROUND_FLOOR if down else ROUND_CEILING).plus(exact))
        if abs(shown - value) <= 0.002 * abs(span.heaviest - span.lightest):
            break
    return number(shown, figures)


def _describe_the_stand(draft: Draft, details: Details, result: LimitResult) -> None:
    if result.yield_ is None or result.poor_year is None:
        said = (
            "Nothing is harvested at this limit. Check that the harvest falls within these years."
        )
        draft.warn_if(details.sets_a_harvest and not details.is_zero, serious(said))
    else:
        draft.answer.append(
            f"At the limit '{details.harvest}' takes {number(result.yield_, 3)} individuals per"
            f" {result.scenario.step} on average. Its yield falls short of half the usual one"
            f" {percent(result.poor_year)} of the time."
        )
    own = {n: mean for n, mean in (result.outcomes or {}).items() if mean}
    if own:
        means = listed(f"'{name}' averages {number(mean, 3)}" for name, mean in own.items())
        draft.answer.append(f"There, {means} per {result.scenario.step}.")
    draft.answer += fates.sentences(result.key_stages, opening="In another sample there, the")
    caption = "Counts over the whole area at each census, with the harvest at its limit."
    panels = [
        charts.band(stage, "individuals", rows, legend=not place)
        for place, (stage, rows) in enumerate(list(details.paths.items())[:_MOST_STAGES_DRAWN])
    ]
    draft.sections.append(
        Section(
            "Every stage, at the limit",
            "",
            panels,
            labels.in_percent(result.by_stage),
            brief=True,
            caption=caption,
        )
    )


def _draw_risk(result: LimitResult, axes: "Axes") -> None:
    scan = result.scan
    axes.vlines(scan["value"], 100 * scan["low"], 100 * scan["high"], color=BLUE, linestyle="-")
    axes.plot(scan["value"], 100 * scan["risk"], ".-", color=BLUE, label="simulated risk")
    axes.axhline(100 * result.risk_bound, color=GREY, linestyle="-", label="bound")
    if result.limit is not None:
        axes.axvline(result.limit, color=ORANGE, linestyle="-", label="limit")
    if result.equations_limit is not None:
        axes.axvline(result.equations_limit, color=INK, linestyle="--", label="equations alone")
