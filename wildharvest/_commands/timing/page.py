"""The report of `timing`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from lifecycle.errors import listed
from lifecycle.numbers import number, percent
from wildharvest._commands.timing.best_time import FEWEST_REPLICATES, Effect, Leaders
from wildharvest._commands.timing.result import TimingResult
from wildharvest._pages import charts, description, fates, studies
from wildharvest._pages.fates import span
from wildharvest._pages.headlines import Doubts, is_risky
from wildharvest._pages.page import Draft, Page, Section
from wildharvest._studies.intervals import is_notable
from wildharvest._studies.measures import Measure, Measures
from wildharvest._studies.paired import Courses

_RISKIER = 0.1
_MOST_NAMED = 4  # orderings in a sentence


@dataclass(frozen=True)
class Details:
    """`moved` is the harvest that was moved, or else the events that were reordered."""

    moved: Sequence[str]
    courses: Mapping[str, Courses]  # of the orderings that repeat no other
    leaders: Leaders
    effect: Effect
    cycles: int  # the orderings that are not another seen from another census
    beyond_the_equations: str  # why they are no guide, if they are not
    replicates: int
    measures: Measures
    unsustained: Sequence[str]  # the populations that a best ordering does not sustain


def page(details: Details, result: TimingResult) -> Page:
    scenario, draft, are_alike = result.scenario, Draft(), not details.beyond_the_equations
    times = {row["ordering"]: _time(row["events"], details.moved) for row in result.orderings}
    listing = result.timing[["ordering", "events", "note"]].drop_duplicates()
    listing.insert(1, "when", listing["ordering"].map(times))
    table = result.timing.drop(columns=["events", "note"])
    table = table[table["ordering"].isin(details.courses)]
    means = result.means[result.means["ordering"].isin(details.courses)]
    cycles = list(listing["ordering"][listing["note"] == ""])
    best_time = _best_time(details, {name: f"{times[name]} ({name})" for name in cycles})
    how_much = _how_much(details.effect)
    if len(details.moved) == 1 and sum(tally.is_harvest for tally in scenario.tallies) > 1:
        how_much += f" Only '{details.moved[0]}' was moved: name another with `harvest`."
    if not details.effect.matters:
        draft.lead += [how_much, f"The data cannot name a best {_noun(details)}."]
    elif _names_a_best(details) and _wins_by_forgetting(details):
        draft.lead.append(
            f"We cannot name a best {_noun(details)}. One seems best only because the harvest then"
            " comes after an event that it should harm, and the scenario forgets that harm."
        )
        draft.answer.append(how_much)
    elif _names_a_best(details):
        draft.lead += [*_if_unsafe(details, result, table), best_time[0], how_much]
        draft.answer += best_time[1:]
    else:
        draft.lead += [how_much, best_time[0]]
        draft.answer += best_time[1:]
    draft.doubts += _for_the_others(details, table, times)
    if not details.measures.terms.stages:
        advised = details.leaders.named or list(details.courses)
        rows = result.key_stages[result.key_stages["ordering"].isin(advised)]
        risk = table["risk"][table["ordering"].isin(advised)].max()
        draft.doubts += fates.hidden_fall(scenario, rows, risk)
    draft.doubts.append(
        f"Rates for a whole {scenario.step} cannot identify a"
        f" {'month' if scenario.step == 'year' else 'date'}: a time here is a place among the"
        " events, and holds only if they do come in that order."
    )
    draft.warnings += studies.on_widening(result.differences, result.means)
    if are_alike:
        draft.answer += _spans(table, details.measures.outcomes, scenario.step)
    else:
        draft.answer += _spans_of_means(means, scenario.step)
        draft.warnings.append(studies.on_the_equations(details.beyond_the_equations))
    draft.answer += fates.ranges(scenario, result.key_stages)
    draft.verdict.append(studies.likeness(table))
    draft.method.append(studies.engine_note(result.engine, details.replicates, result.seed))
    legends = {name: f"{name.removeprefix('order ')}: {times[name]}" for name in details.courses}
    danger = details.measures.terms.phrase(scenario)
    drawn = sorted(details.courses, key=lambda name: name not in cycles)
    text = "One cycle seen from another census has the same lambda, but not the same counts."
    draft.sections += [
        _overview(details, table, means, legends),
        Section("Orderings", text, table=listing.drop(columns="events"), brief=True),
        *studies.side_by_side(
            "Outcomes", details.measures, danger, table, means, are_alike=are_alike
        ),
        studies.through_time({legends[name]: details.courses[name] for name in drawn}, "ordering"),
        Section("The events of each ordering", table=listing[["ordering", "events"]], folded=True),
        *description.sections(scenario),
    ]
    events = listed(f"'{name}'" for name in details.moved)
    question = f"When should {events} come, among the other events?"
    if len(details.moved) > 1:
        question = f"In which order should {events} come?"
    return draft.page(f"Timing: {scenario.title}", question)


def _time(order: list[str], moved: Sequence[str]) -> str:
    if len(moved) > 1:
        return ", then ".join(name for name in order if name in moved)
    if moved[0] not in order:
        return "spread in equal parts"
    place = order.index(moved[0])
    if place:
        return f"after '{order[place - 1]}'"
    return f"before '{order[1]}'" if len(order) > 1 else "alone"


def _noun(details: Details) -> str:
    return "time" if len(details.moved) == 1 else "order"


def _names_a_best(details: Details) -> bool:
    leaders = details.leaders
    return details.cycles > 1 and not 1 < len(leaders.in_both) == len(leaders.candidates)


def _wins_by_forgetting(details: Details) -> bool:
    """Whether a best ordering loses a harvest's effect, which some other ordering keeps."""
    lost = {name: {*own.scenario.read_too_early} for name, own in details.courses.items()}
    always = set.intersection(*lost.values())
    return any(lost[name] - always for name in details.leaders.named)


def _if_unsafe(details: Details, result: TimingResult, table: pd.DataFrame) -> list[str]:
    best = details.leaders.named
    risk = table["risk"][table["ordering"].isin(best)].max()
    subject = f"{'the' if len(best) == 1 else 'one of the'} best {_noun(details)}"
    subject += "s" * (len(best) > 1)
    if is_risky(least := table.groupby("ordering")["risk"].max().min()):
        risk, subject = least, f"even the safest {_noun(details)}"
    danger = details.measures.terms.words(result.scenario)
    return Doubts(risk, danger, details.unsustained).opening(result.scenario, subject)


def _for_the_others(details: Details, table: pd.DataFrame, times: Mapping[str, str]) -> list[str]:
    """Say so if a best ordering is a poor one for another population."""
    found = []
    for population, rows in table.groupby("population", sort=False):
        risks = rows.set_index("ordering")["risk"]
        named = risks[risks.index.isin(details.leaders.named)]
        if population != details.leaders.population and named.max() > risks.min() + _RISKIER:
            found.append(
                f"For {population}, the risk is {percent(named.max())} {times[named.idxmax()]}, but"
                f" {percent(risks.min())} {times[risks.idxmin()]}."
            )
    return found


def _best_time(details: Details, times: Mapping[str, str]) -> list[str]:
    """`times` has the words for each ordering that is a cycle of its own."""
    leaders, best = details.leaders, details.leaders.in_both

    def either(names: list[str]) -> str:
        more = f" or {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        return " or ".join(times[name] for name in names[:_MOST_NAMED]) + more

    stand = (
        f"the {leaders.population} population's {'lambda' if leaders.is_exact else 'final number'}"
    )
    harvest = "the offtake" if leaders.harvest_is == "offtake" else f"'{leaders.harvest_is}'"
    noun = _noun(details)
    opening = f"The best time for '{details.moved[0]}'" if noun == "time" else "The best order"
    cannot = f"The data cannot name a best {noun}"
    if details.cycles == 1:
        return [f"{cannot}: every ordering gives the same cycle, at most seen from another census."]
    if len(leaders.candidates) == 1:
        return [f"{opening} is {either(best)}: in every other cycle, {harvest} is zero."]
    if not leaders.is_exact and details.replicates < FEWEST_REPLICATES:
        return [f"{cannot} from fewer than {FEWEST_REPLICATES} replicates."]
    if not best:
        said = [
            f"{opening} is {either(leaders.harvest)} for the harvest, but {either(leaders.stand)}"
            " for the stand.",
            f"The first leads in {harvest}, and the second in {stand}. No {noun} is best for both.",
        ]
    elif best == leaders.candidates:
        said = [f"{cannot}: no ordering is clearly ahead in {stand} or in {harvest}."]
    elif len(best) > 1:
        said = [
            f"The data cannot name one best {noun}, but it is {either(best)}.",
            f"Every other cycle is clearly behind in {stand} or in {harvest}.",
        ]
    else:
        said = [
            f"{opening} is {either(best)}.",
            f"No other cycle is clearly ahead of it in {stand} or in {harvest}, and each is behind"
            " in at least one. An order that repeats a cycle from another census is not compared.",
        ]
    if idle := [name for name in times if name not in leaders.candidates]:
        said[-1] += f" That leaves out {listed(idle)}, where {harvest} is zero."
    return said


def _how_much(effect: Effect) -> str:
    if effect.on is None:
        moved = f"lambda by up to {number(100 * effect.size, 2)}%"
    elif effect.on.population and effect.on.name == "risk":
        moved = (
            f"the risk for {effect.on.population} by up to {100 * effect.size:.0f} points in 100"
        )
    elif effect.matters:
        moved = f"{_in_words(effect.on)} by up to {percent(effect.size)} of its largest value"
    else:
        moved = (
            f"no final number, offtake or outcome in the tables by more than {percent(effect.size)}"
        )
    said = f"by the equations, it moves {moved}" if effect.by_the_equations else f"it moves {moved}"
    if effect.matters:
        return f"The order of events matters here: {said}."
    if is_notable(effect.size):
        return (
            "These replicates are too few to tell the order of events from chance: their means"
            f" differ by up to {percent(effect.size)}."
        )
    if is_notable(effect.could_be):
        said += f", though these replicates cannot rule out {percent(effect.could_be)}"
    return f"The order of events hardly matters here: {said}."


def _in_words(measure: Measure) -> str:
    if not measure.population:
        return f"'{measure.name}'"
    if measure.name == "offtake":
        return f"the offtake of {measure.population}"
    stages = measure.name.removeprefix("final").strip()
    return f"the final number of {measure.population}" + (f" ({stages})" if stages else "")


def _spans(table: pd.DataFrame, outcomes: Sequence[str], step: str) -> list[str]:
    return [
        *(
            f"For {population}, by the equations,"
            + (f" lambda {span(rows['lambda'], 5)}," if rows["lambda"].notna().all() else "")
            + f" the final number {span(rows['final'], 3)} and the offtake per {step}"
            f" {span(rows['offtake'], 3)}. Among the individuals, the risk"
            f" {span(100 * rows['risk'], 2)}%."
            for population, rows in table.groupby("population", sort=False)
        ),
        *(f"The mean of '{name}' {span(table[name], 3)}." for name in outcomes),
    ]


def _spans_of_means(means: pd.DataFrame, step: str) -> list[str]:
    def spanned(rows: pd.DataFrame) -> str:
        ranked = list(rows.sort_values("mean", kind="stable").itertuples())
        if ranked[0].mean == ranked[-1].mean:
            return f"stays at {number(ranked[0].mean, 3)}"
        least, most = (
            f"{studies.with_interval(row.mean, row.low, row.high)} in {row.ordering}"
            for row in (ranked[0], ranked[-1])
        )
        return f"runs from {least} to {most}"

    found = []
    for population, rows in means.groupby("population", sort=False):
        own = dict(iter(rows.groupby("measure", sort=False)))
        if population:
            found.append(
                f"For {population}, the final number {spanned(own['final'])}, the offtake per"
                f" {step} {spanned(own['offtake'])}, and the risk"
                f" {span(100 * own['risk']['mean'], 2)}%."
            )
        else:
            found += [f"The mean of '{name}' {spanned(own[name])}." for name in own]
    return [*found, "These are the individuals' means, and brackets hold their 95% intervals."]


def _overview(
    details: Details, table: pd.DataFrame, means: pd.DataFrame, legends: Mapping[str, str]
) -> Section:
    population, scenario = details.leaders.population, next(iter(details.courses.values())).scenario
    names, panels = list(legends.values()), []
    text = "Each ordering that repeats no other: the individuals' means, with 95% intervals."
    rates = table["lambda"][table["population"] == population]
    if not details.beyond_the_equations and rates.notna().all():
        unit = f"factor per {scenario.step}, at low density"
        panel = charts.dots(f"{population}: lambda", unit, names, rates, least_span=0.01)
        panels.append(replace(panel, names=("lambda",)))
        text += " Lambda is from the equations."
    drawn = {
        (population, "final"): (f"{population}: final number", "individuals"),
        (population, "offtake"): (f"{population}: offtake", f"individuals per {scenario.step}"),
    }
    moved = details.effect.on if details.effect.matters else None
    if moved and moved.population:  # the figure shows whom the order matters to
        moved = Measure(moved.population, "offtake" if moved.name == "offtake" else "final")
        title = f"{moved.population}: {'final number' if moved.name == 'final' else 'offtake'}"
        drawn[moved.population, moved.name] = title, drawn[population, moved.name][1]
    for name in details.measures.outcomes:
        drawn["", name] = name, studies.unit_of_mean(scenario, name)
    for (owner, measure), (title, unit) in drawn.items():
        rows = means[(means["population"] == owner) & (means["measure"] == measure)]
        if measure == "final" or rows["mean"].any():
            interval = rows["low"], rows["high"]
            panel = charts.dots(title, unit, names, rows["mean"], interval)
            is_final = (owner, measure) == (population, "final")
            panel = replace(panel, leads=(owner, measure) == moved)
            panels.append(replace(panel, names=("final",)) if is_final else panel)
    return Section("The times compared", f"{text} The scales need not start at zero.", panels)
