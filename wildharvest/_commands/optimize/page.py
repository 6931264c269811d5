"""The report of `optimize`, when it searches parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from lifecycle import harvest_words
from lifecycle.errors import listed
from lifecycle.numbers import number, percent
from lifecycle.summarising import named, setting
from wildharvest._commands.optimize.objective import Goal
from wildharvest._commands.optimize.result import OptimizeResult
from wildharvest._pages import description, fates, headlines, labels, studies, uncertainty
from wildharvest._pages.figures import BLUE, GREY, INK, ORANGE
from wildharvest._pages.headlines import Doubts
from wildharvest._pages.page import Draft, Page, Panel, Section
from wildharvest._studies.advice import Assurance
from wildharvest._studies.cautions.caution import Caution, Severity, serious
from wildharvest._studies.intervals import NOTABLE

if TYPE_CHECKING:
    from matplotlib.axes import Axes


Standing = Literal["behind", "as good", "ahead", "too risky"]


@dataclass(frozen=True)
class Details:
    """The question as it was asked, and what the search found beyond its result."""

    ranges: Mapping[str, tuple[float, float]]
    goal: Goal
    danger: str
    bound_asked: float | None
    replicates_asked: int
    unsustained: list[str]  # populations, at the best setting
    standings: Sequence[Standing]  # of each setting that was tried, against the best
    widened_because: str  # of the objective's interval
    assurance: Assurance
    key_stages: pd.DataFrame | None  # their fate at the best setting


def page(details: Details, result: OptimizeResult) -> Page:
    scenario, draft = result.scenario, Draft()
    if result.best is None:
        _give_none(draft, details, result)
    else:
        _give_winner(draft, details, result.best, result)
    _add_uncertainty(draft, details, result)
    if details.bound_asked is not None:
        asked = details.bound_asked, details.replicates_asked
        studies.note_reach(draft, *asked, result["risk_bound"], result["replicates"])
    draft.verdict.append(_on_the_equations(result))
    draft.method.append(studies.engine_note(result["engine"], result["replicates"], result["seed"]))
    unit = scenario.unit_of(details.goal.outcome)
    label = f"{_objective(details.goal, scenario.step)}{f' ({unit})' if unit else ''}"
    frontier = Panel("", "risk (%)", label, partial(_draw_frontier, result), names=("frontier",))
    text = (
        "The settings that give most for their risk. They were measured again on new random draws,"
        " and the intervals are 95%."
    )
    caption = f"The {label} against the chance that {details.danger}."
    levers = [
        Panel("", n, label, partial(_draw_lever, result, n), names=(n,)) for n in details.ranges
    ]
    draft.sections += [
        Section(
            "The frontier",
            text,
            [frontier],
            _frontier_table(result, label),
            brief=True,
            caption=caption,
        ),
        Section("The search", "Every setting that was tried, as it seemed then.", levers),
        *uncertainty.section(result.doubts, scenario),
        *description.sections(scenario),
    ]
    question = f"Which setting gives the greatest {_objective(details.goal, scenario.step)}"
    if result.risk_bound is not None:
        question += (
            f", if the chance that {details.danger} is to stay within {percent(result.risk_bound)}"
        )
    return draft.page(f"Best setting: {scenario.title}", f"{question}?", states_its_doubt=True)


def _frontier_table(result: OptimizeResult, label: str) -> pd.DataFrame:
    """Return the frontier, with the best setting as it was last measured."""
    table = result["frontier"].drop(columns="widened_because")
    if result.best:
        best = dict(result.best) | {"objective": result.objective, "risk": result.risk}
        for name in ("objective", "risk"):
            best[f"{name}_low"], best[f"{name}_high"] = result[f"{name}_interval"]
        others = table[(table[list(result.best)] != pd.Series(result.best)).any(axis=1)]
        rows = [{labels.CHOICE: "best"} | best]
        rows += [{labels.CHOICE: ""} | row for row in others.to_dict("records")]
        table = pd.DataFrame(rows)[[labels.CHOICE, *best]].sort_values(["risk", "objective"])
    ends = {"objective_low": "interval from", "objective_high": "interval to"}
    return labels.in_percent(table).rename(columns={"objective": label} | ends)


def _add_uncertainty(draft: Draft, details: Details, result: OptimizeResult) -> None:
    scenario, exact = result.scenario, result.best_at_estimates
    if not scenario.lasting_draws:
        draft.doubts += uncertainty.if_exact(scenario, "this answer")
        return
    best = (
        f"the best would be {setting(scenario, exact)}"
        if exact
        else "none would be shown to be safe"
    )
    if_exact = f"If the estimates were exact, {best}."
    uncertainty.add(draft, scenario, details.assurance, if_exact, is_advised=bool(result.best))


def _objective(goal: Goal, step: str) -> str:
    what = goal.outcome
    if goal.end_value is not None:
        what += f" (with the last value of {goal.end_value})"
    if goal.discount is None:
        return studies.mean_of(what, step)
    return f"sum of {what}, discounted at {number(100 * goal.discount)}%"


def _chance(risk: float, interval: tuple[float, float]) -> str:
    return f"{percent(risk)} ({' to '.join(map(percent, interval))})"


def _give_winner(
    draft: Draft, details: Details, best: Mapping[str, float], result: OptimizeResult
) -> None:
    scenario, bound = result.scenario, result.risk_bound
    unit, density = _unit(details, result), ""
    if scenario.area != 1 and scenario.area_unit != "stand":
        density = f", or {number(result['objective'] / scenario.area)} per {scenario.area_unit}"
    risk = result["risk"] if bound is None else 0.0
    advice = harvest_words.advice_on_all(scenario, best)
    allowed = [standing for standing in details.standings if standing != "too risky"]
    if len(allowed) > 1 and set(allowed) == {"as good"}:
        doubts = Doubts(risk, details.danger, details.unsustained)
        draft.lead += [
            *doubts.opening(scenario, "the setting found"),
            f"No {'' if bound is None else 'safe '}setting is clearly better than another: all are"
            f" within {percent(NOTABLE)} of the highest, or within chance of it. One of them is to"
            f" {advice}.",
        ]
        draft.answer.append(f"That is {setting(scenario, best)}.")
    else:
        doubts = Doubts(risk, details.danger, details.unsustained, best, details.ranges)
        draft.lead += doubts.opening(scenario, "the best setting")
        draft.lead.append(f"It is best to {advice}.")
        draft.answer.append(f"The best setting found is {setting(scenario, best)}.")
        draft.answer += _nearly_as_good(details, result)
        draft.doubts += _not_shown_safe(details, result)
    objective = _objective(details.goal, scenario.step)
    draft.lead.append(
        f"The {objective} is then {number(result['objective'])}{unit}, at a risk of"
        f" {_chance(result['risk'], result['risk_interval'])}."
    )
    if bound is not None and result["risk"] > bound:
        draft.doubts.append(
            "That risk is over the bound in this last sample, though an earlier test showed it to"
            " be within. More `replicates` would settle it."
        )
    draft.answer += [
        f"There, on new random draws, the {objective} is {number(result['objective'])}{unit} (95%"
        f" interval: {' to '.join(map(number, result['objective_interval']))}){density}.",
        f"The chance that {details.danger} is {_chance(result['risk'], result['risk_interval'])}"
        + ("." if bound is None else f", against a bound of {percent(bound)}."),
    ]
    draft.doubts += fates.hidden_fall(scenario, details.key_stages, result["risk"])
    widened = (
        "The objective's interval is wider than Student's, to allow for a rare large outcome that"
        f" may not have come up: {details.widened_because}."
    )
    draft.warn_if(details.widened_because, Caution(widened, Severity.NOTE))
    draft.warn_if(
        bound is None and headlines.is_risky(result["risk"]),
        f"No bound was put on the risk, which is {percent(result['risk'])}. To set one, add"
        " `risk=0.05`.",
    )
    if result["tried"]["objective"].nunique() == 1:
        said = (
            f"Every setting gives the same {details.goal.outcome}, so none is better than another"
        )
        if details.goal.outcome == "offtake":
            said += ": that counts only those killed, so name another outcome with `maximize`"
        draft.warnings.append(serious(f"{said}. Check that these parameters affect it."))
        return
    for name, ends in details.ranges.items():
        draft.warn_if(
            best[name] in ends,
            f"The best {named(scenario, name)} is at the end of its range, so a better one may lie"
            " beyond it.",
        )


def _unit(details: Details, result: OptimizeResult) -> str:
    unit = result.scenario.unit_of(details.goal.outcome)
    return f" {unit}" if unit else ""


def _nearly_as_good(details: Details, result: OptimizeResult) -> list[str]:
    close = result["tried"][[standing == "as good" for standing in details.standings]]
    spans = [
        f"{named(result.scenario, name)} from {number(close[name].min(), 3)} to"
        f" {number(close[name].max(), 3)}"
        for name in details.ranges
        if close[name].nunique() > 1
    ]
    if not spans:
        return []
    return [
        f"Other settings were within {percent(NOTABLE)} of it, or within chance: they have"
        f" {listed(spans)}{', but not in every combination' if len(spans) > 1 else ''}."
    ]


def _not_shown_safe(details: Details, result: OptimizeResult) -> list[str]:
    ahead = result["tried"][[standing == "ahead" for standing in details.standings]]
    if ahead.empty or result.risk_bound is None:
        return []
    return [
        f"Some settings gave more, up to {number(ahead['objective'].max())}, and may be safe too."
        " These `replicates` were too few to show that, so use more."
    ]


def _give_none(draft: Draft, details: Details, result: OptimizeResult) -> None:
    at_best = (
        f"At best, the chance that {details.danger} is {percent(result['risk'])}, against a bound"
        f" of {percent(result['risk_bound'])}."
    )
    if result.status == "none is safe":
        falls = result.equations_best is None
        because = uncertainty.because(details.assurance, "at its safest", equations_fall=falls)
        draft.lead += [f"No setting that was tried is safe, {because}.", at_best]
        draft.doubts += headlines.beyond_the_range(result.scenario, details.ranges)
        reason = "none stays within the risk"
    else:
        draft.lead.append(f"Cannot tell whether any setting is safe. {at_best}")
        reason = "these replicates are too few to show that any stays within the risk. Use more"
    draft.warnings.append(f"There is no best setting to give, because {reason}.")


def _on_the_equations(result: OptimizeResult) -> str:
    opening = "The equations alone, which follow the mean stand,"
    if result.equations_best is None:
        return f"{opening} would allow no setting."
    return (
        f"{opening} would choose {setting(result.scenario, result.equations_best)}. With"
        f" individuals that gives {number(result['equations_objective'])}, at a risk of"
        f" {_chance(result['equations_risk'], result['equations_risk_interval'])}."
    )


def _draw_frontier(result: OptimizeResult, axes: "Axes") -> None:
    tried, edge = result["tried"], result["frontier"]
    axes.plot(100 * tried["risk"], tried["objective"], ".", color=GREY, alpha=0.4, label="tried")
    x, y = 100 * edge["risk"], edge["objective"]
    pale: dict[str, Any] = {"colors": BLUE, "linestyles": "solid", "alpha": 0.35}
    axes.hlines(y, 100 * edge["risk_low"], 100 * edge["risk_high"], **pale)
    axes.vlines(x, edge["objective_low"], edge["objective_high"], label="95% intervals", **pale)
    axes.plot(x, y, "o-", color=BLUE, markersize=4, label="frontier")
    if result.risk_bound is not None:
        axes.axvline(100 * result.risk_bound, color=GREY, linestyle="-", label="accepted risk")
    if result.equations_best:
        place = 100 * result["equations_risk"], result["equations_objective"]
        axes.plot(*place, "D", color=INK, markerfacecolor="none", ms=9, label="equations' choice")
    if result.best:
        place = 100 * result["risk"], result["objective"]
        axes.plot(*place, "*", color=ORANGE, markersize=13, label="best")


def _draw_lever(result: OptimizeResult, name: str, axes: "Axes") -> None:
    tried = result["tried"]
    safe = tried["risk"] <= (1 if result.risk_bound is None else result.risk_bound)
    for rows, colour, label in ((tried[~safe], GREY, "too risky"), (tried[safe], BLUE, "tried")):
        if len(rows):
            axes.plot(rows[name], rows["objective"], ".", color=colour, alpha=0.6, label=label)
    if result.best:
        axes.plot(result.best[name], result["objective"], "*", color=ORANGE, ms=13, label="best")
