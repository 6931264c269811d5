"""The report of `limit`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifecycle import harvest_words, stage_words
from lifecycle.errors import listed
from lifecycle.numbers import number, percent
from lifecycle.scenario import Scenario
from lifecycle.summarising import named, setting
from wildharvest._commands.limit.harvest_range import Range
from wildharvest._commands.limit.result import LimitResult
from wildharvest._commands.limit.search import Limit
from wildharvest._pages import charts, description, estimation, fates, labels, studies, uncertainty
from wildharvest._pages.figures import BLUE, GREY, INK, ORANGE
from wildharvest._pages.headlines import Doubts, beyond_the_range
from wildharvest._pages.page import Draft, Page, Panel, Section
from wildharvest._studies import key_stages
from wildharvest._studies.advice import Assurance
from wildharvest._studies.cautions.caution import serious
from wildharvest._studies.decline import DeclineRule

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MOST_STAGES_DRAWN = 18
_FEW = 256  # replicates
_WIDE = 0.25  # of the limit, for its interval
_NOTABLE_RISK = 0.25
_FEWEST_DRAWN = 3  # settings


@dataclass(frozen=True)
class Details:
    """The question as it was asked, and what the search found beyond its result."""

    span: Range
    rule: DeclineRule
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
    unprotected: Mapping[str, float]  # each population that is not counted: its risk at the limit
    wholes: pd.DataFrame | None  # the fate of each population, at the limit

    @property
    def is_zero(self) -> bool:
        """Whether the limit is to take none at all."""
        return self.found is not None and self.found.position == 0 == self.span.lightest


def page(details: Details, result: LimitResult) -> Page:
    scenario, draft = result.scenario, Draft()
    danger = details.rule.words(scenario)
    if details.found:
        _give_limit(draft, details, details.found, result, danger)
    else:
        _give_no_limit(draft, details, result)
    if details.is_zero or result.status == "none is safe":
        ends = details.span.lightest, details.span.heaviest
        draft.doubts[:0] = beyond_the_range(scenario, {details.span.name: ends})
    _add_uncertainty(draft, details, result)
    asked = details.bound_asked, details.replicates_asked
    studies.note_reach(draft, *asked, result.risk_bound, result.replicates)
    draft.verdict.append(_on_the_equations(details, result))
    if details.beyond_the_equations:
        draft.verdict.append(f"That is no guide here, because {details.beyond_the_equations}.")
    draft.sections.append(_risk_section(result, danger))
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
    return draft.page(f"Harvest limit: {scenario.title}", question, states_its_doubt=True)


def _on_the_equations(details: Details, result: LimitResult) -> str:
    said = "The equations alone leave out individual chance"
    if result.scenario.is_random_at_its_estimates:
        said += ", and average over the years and draws"
    if result.equations_limit is None:
        return f"{said}. They would allow none."
    scan = result.scan.sort_values("value")
    risk = np.interp(result.equations_limit, scan["value"], scan["risk"])
    allowed = setting(result.scenario, {details.span.name: result.equations_limit}, 3)
    return f"{said}. They would allow {allowed}, where the simulated risk is about {risk:.0%}."


def _give_limit(
    draft: Draft, details: Details, found: Limit, result: LimitResult, danger: str
) -> None:
    span, (lowest, highest) = details.span, result["interval"]
    low, high = _written(lowest, span, down=True), _written(highest, span, down=False)
    scenario, rises = result.scenario, span.heaviest > span.lightest
    bound, value = ("at most", low) if rises else ("at least", high)
    name = named(scenario, span.name)
    if details.is_zero:
        because = _because(details, result, "with none")
        if result.replicates < _FEW:
            because = "perhaps because the replicates are too few"
        draft.lead.append(f"The limit is zero: no {name} above 0 was shown to be safe, {because}.")
        if (result.scan["high"][result.scan["value"] > 0] <= 2 * result.risk_bound).any():
            draft.doubts.append("Some harvest may be safe. More `replicates` could show that.")
    else:
        at_an_end = {span.name: result["limit"]} if found.position in (0, 1) else {}
        ends = {span.name: (span.lightest, span.heaviest)}
        doubts = Doubts(unsustained=details.unsustained, setting=at_an_end, ranges=ends)
        draft.lead += _on_the_unprotected(details) + doubts.opening(scenario, "the limit")
        if details.unsafe_below:
            draft.lead.append("Take care: some settings lighter than the limit are not safe.")
            bound = ""
        said = harvest_words.advice(scenario, span.name, float(value.replace(",", "")), bound)
        is_a_share = bound != "at least" and harvest_words.is_a_share(scenario, span.name)
        how_many = _how_many(details, result, is_a_share=is_a_share)
        draft.lead.append(f"{said[0].upper()}{said[1:]}{how_many}.")
        if highest - lowest > _WIDE * max(abs(lowest), abs(highest)) and found.unsafe is not None:
            far = percent(highest) if is_a_share else high if rises else low
            draft.doubts.append(
                f"This limit is cautious: the true one may be as far as {far}. More `replicates`"
                " would come closer to it."
            )
    whose = (
        f" for the {stage_words.who(scenario, details.rule.stages)}" if details.unprotected else ""
    )
    draft.lead.append(
        f"The risk{whose} is then {percent(result.risk)} (95% interval:"
        f" {' to '.join(map(percent, found.risk.interval))})."
    )
    true_value = f", and its true value is from {low} to {high} (95% Monte Carlo interval)"
    draft.answer.append(
        f"The limit is for {name}{true_value if found.position < 1 else ''}. The risk is the chance"
        f" that {danger}, measured on new random draws, against a bound of"
        f" {percent(result.risk_bound)}."
    )
    own = result["key_stages"]
    uncounted = [own[~_are_counted(own, details)]]
    if details.wholes is not None and not _on_the_unprotected(details):
        uncounted.append(details.wholes)
    draft.doubts += fates.hidden_fall(scenario, pd.concat(uncounted), result.risk)
    if scenario.counts_years(span.name):
        draft.doubts.append(
            "The limit depends on how many cuts fit into the run, so try more `years` too."
        )
    if details.doubt:
        draft.doubts.append(details.doubt)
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


def _on_the_unprotected(details: Details) -> list[str]:
    return [
        f"Take care: this limit does not protect {name}, whose number then falls below half its"
        f" start in {percent(risk)} of replicates. To protect it, name it in `stages`."
        for name, risk in details.unprotected.items()
        if risk > _NOTABLE_RISK
    ][:1]


def _because(details: Details, result: LimitResult, lightest: str) -> str:
    if details.rule.outcome and details.assurance.cause != "too few data":
        return f"because '{details.rule.outcome}' falls too low at every setting"
    falls, span = result.equations_limit is None, details.span
    others = harvest_words.other_harvests(result.scenario, [span.name])
    if others and lightest == "with none" and details.assurance.cause != "too few data":
        return (
            f"because the risk is too great even with {named(result.scenario, span.name)} at zero"
        )
    return uncertainty.because(details.assurance, lightest, equations_fall=falls)


def _how_many(details: Details, result: LimitResult, *, is_a_share: bool) -> str:
    if not result.yield_:
        return ""
    noun = harvest_words.taken_by(result.scenario, details.harvest)
    scenario, amount = result.scenario, number(result.yield_, 2)
    said = f"about {amount} {noun} per {scenario.step} on average"
    if is_a_share:
        return f": {said}"
    return f". The harvest is then {said}, from the whole stand"


def _are_counted(key_rows: pd.DataFrame, details: Details) -> pd.Series:
    """Mark the key stages that are the very ones protected."""
    sets = key_stages.candidates(details.chosen)
    names = zip(key_rows["population"], key_rows["stages"], strict=True)
    marks = [sets.get(name) == details.rule.stages and not details.rule.outcome for name in names]
    return pd.Series(marks, key_rows.index, dtype=bool)


def _add_uncertainty(draft: Draft, details: Details, result: LimitResult) -> None:
    scenario = result.scenario
    if not scenario.lasting_draws:
        draft.doubts += uncertainty.if_exact(
            scenario, "the limit" if details.found else "this answer"
        )
        return
    span, exact = details.span, result.limit_at_estimates
    allowed = "nothing would be shown to be safe"
    if exact is not None:
        allowed = f"the limit would be {_written(exact, span, down=span.heaviest > span.lightest)}"
    if_exact = f"If the estimates were exact, {allowed}."
    uncertainty.add(draft, scenario, details.assurance, if_exact, is_advised=bool(details.found))


def _give_no_limit(draft: Draft, details: Details, result: LimitResult) -> None:
    least = result.scan.loc[result.scan["risk"].idxmin()]
    at_best = (
        f"At best, with {setting(result.scenario, {result.parameter: least['value']}, 4)}, the"
        " risk is"
        f" {percent(least['risk'])} ({percent(least['low'])} to {percent(least['high'])}), "
        f"against a bound of {percent(result.risk_bound)}."
    )
    if result.status == "none is safe":
        lightest = "with none" if least["value"] == 0 == details.span.lightest else "at its safest"
        because = _because(details, result, lightest)
        draft.lead += [f"No harvest in this range is safe, {because}.", at_best]
        if details.rule.outcome and result.scenario.longest_cycle({}) > 1:
            draft.doubts.append("A yield is zero between cuts, so no minimum can hold for one.")
        draft.warnings.append(
            "There is no limit to give, because no setting stays within the risk."
        )
    else:
        said = "Cannot tell whether any harvest in this range is safe"
        if details.assurance.cause == "too few data":
            said += f", {uncertainty.because(details.assurance, '')}"
        draft.lead += [f"{said}.", at_best]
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
            "Nothing is harvested at this limit. Check that the harvest falls within these years,"
            " and that its share is not zero."
        )
        draft.warn_if(details.sets_a_harvest and not details.is_zero, serious(said))
    else:
        draft.answer.append(
            f"At the limit '{details.harvest}' takes {number(result.yield_, 3)} individuals per"
            f" {result.scenario.step} on average. In {percent(result.poor_year)} of harvests, it"
            " yields less than half of its mean."
        )
    own = {n: mean for n, mean in (result.outcomes or {}).items() if mean}
    if own:
        means = (f"'{n}' is {studies.amount_of(result.scenario, n, own[n])}" for n in own)
        draft.answer.append(f"There, {listed(means)}.")
    rows = result["key_stages"]
    for is_counted, own_rows in rows.groupby(_are_counted(rows, details)):
        draft.answer += fates.sentences(
            result.scenario, own_rows, with_chance=not is_counted, opening="At the limit, the"
        )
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


def _risk_section(result: LimitResult, danger: str) -> Section:
    scan = result.scan.sort_values("value")
    whole = Panel(
        "", result.parameter, "risk (%)", partial(_draw_risk, result, scan), names=("risk",)
    )
    panels = [whole]
    if len(near := _near_the_limit(result, scan)) < len(scan):
        draw = partial(_draw_risk, result, near)
        close = Panel("near the limit", result.parameter, "risk (%)", draw, leads=True)
        panels = [replace(whole, title="the whole range"), close]
    shares = {"low": "risk_low", "high": "risk_high", "value": result.parameter}
    table = labels.in_percent(scan.rename(columns=shares))
    caption = f"The chance that {danger}, at each setting that was tried."
    return Section("Risk against harvest", "", panels, table, caption=caption)


def _near_the_limit(result: LimitResult, scan: pd.DataFrame) -> pd.DataFrame:
    """Return the settings on both sides of the limit, up to where the risk is clearly too high."""
    if result.limit is None:
        return scan
    distances = (scan["value"] - result.limit).abs()
    is_far_over = scan["risk"] > min(3 * result.risk_bound, (1 + result.risk_bound) / 2)
    if not is_far_over.any():
        return scan
    near = scan[distances <= distances[is_far_over].min()]
    return near if len(near) >= _FEWEST_DRAWN else scan


def _draw_risk(result: LimitResult, scan: pd.DataFrame, axes: "Axes") -> None:
    values, low, high = scan["value"], 100 * scan["low"], 100 * scan["high"]
    axes.plot(values, 100 * scan["risk"], ".-", color=BLUE, label="simulated risk")
    axes.vlines(values, low, high, BLUE, "solid", alpha=0.4, label="95% interval")
    axes.axhline(100 * result.risk_bound, color=GREY, linestyle="-", label="accepted risk")
    if result.limit is not None:
        axes.axvline(result.limit, color=ORANGE, linestyle="-", label="limit")
    by_equations = result.equations_limit
    if by_equations is not None and values.min() <= by_equations <= values.max():
        axes.axvline(by_equations, color=INK, linestyle="--", label="equations alone")
