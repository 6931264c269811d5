"""What the reports of several studies have in common."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lifecycle.errors import listed
from lifecycle.formula.expressions import Entry
from lifecycle.formula.ledger import variable_key
from lifecycle.numbers import counted, number, percent
from lifecycle.runtime.trajectories import Column
from lifecycle.scenario import Scenario
from wildharvest._pages import charts, labels
from wildharvest._pages.page import Draft, Panel, Section
from wildharvest._studies.cautions.caution import Caution, Severity
from wildharvest._studies.measures import Measures
from wildharvest._studies.paired import Courses

_MOST_CURVES = 7
_MOST_STAGES = 9


def engine_note(engine: str, replicates: int, seed: int) -> str:
    how = {
        "counts": "the counts engine",
        "agents": "agents held as arrays",
        "mesa": "Mesa agents",
    }[engine]
    return f"Individuals: {counted(replicates, 'replicate')} each, on {how}; random seed {seed}."


def through_time(variants: Mapping[str, Courses], noun: str) -> Section:
    """Draw every series that the variants have by name. `noun` says what a variant is."""
    shown = dict(list(variants.items())[:_MOST_CURVES])
    first = next(iter(shown.values())).scenario
    panels: list[Panel] = []
    for column in _drawn_series(shown):
        courses = {name: own.series[column] for name, own in shown.items() if column in own.series}
        if not np.any(list(courses.values())):
            continue
        is_outcome = not column.population and column.series in first.outcomes
        unit = first.unit_of(column.series) if is_outcome else "individuals"
        start = 0
        if column.series == "offtake" or is_outcome:  # nothing has been harvested by year 0
            start = 0 if any(course[0, 0] for course in courses.values()) else 1
            unit = unit if is_outcome else f"individuals removed per {first.step}"
        courses = {name: course[:, start:] for name, course in courses.items()}
        panel = charts.bands(str(column), unit, np.arange(start, first.years + 1), courses)
        is_keyed = not panels or len(courses) < len(shown)
        panels.append(replace(panel, names=(column.series, str(column)), legend=is_keyed))
    text = f"The individuals' mean in each {noun}, in the band that holds 90% of replicates."
    if len(variants) > len(shown):
        text += f" The first {len(shown)} of {len(variants)} are drawn; the tables have them all."
    return Section("The stand through time", text, charts.on_shared_scales(panels))


def _drawn_series(variants: Mapping[str, Courses]) -> list[Column]:
    """Return totals and offtake, groups and outcomes, and then the stages if they are few."""
    every = list(dict.fromkeys(column for own in variants.values() for column in own.series))
    whole = [c for c in every if c.population and c.series in ("total", "offtake")]
    named = [column for column in every if not column.population]
    members = Counter(column.population for column in every if column not in whole)
    stages = [c for c in every if c not in whole and c.population and members[c.population] > 1]
    is_grouped = any(
        own.scenario.layout.populations[p].groups
        for own in variants.values()
        for p in own.scenario.stages
    )
    if len(stages) > _MOST_STAGES and is_grouped:
        stages = []
    return [*whole, *named, *stages[: 2 * _MOST_STAGES]]


def side_by_side(
    title: str,
    measures: Measures,
    danger: str,
    table: pd.DataFrame,
    means: pd.DataFrame,
    *,
    are_alike: bool,
) -> list[Section]:
    """Return the tables of variants. Unless individuals `are_alike`, their own means lead."""
    solved = {name: f"equations_{name}" for name in ("final", "offtake", *measures.outcomes)}
    text = (
        f"Risk is that of {danger}, among the individuals. Lambda (at low density)"
        " and growth are from the equations. Offtake and any outcomes are means over the run."
    )
    both = labels.in_percent(table.rename(columns=solved))
    own_text = (
        "With the 95% interval of each mean. Offtake and any outcomes are means over the run, and"
        f" risk is that of {danger}."
    )
    own = Section("The individuals' means", own_text, table=in_words(means, "mean", "%"))
    if are_alike:
        return [Section(title, text, table=both, brief=True), own]
    text += " The equations do not describe these individuals, and may be far off."
    return [replace(own, brief=True), Section("Beside the equations", text, table=both)]


def in_words(estimates: pd.DataFrame, column: str, risk_unit: str) -> pd.DataFrame:
    """Return a table of `means` or `differences` with each risk out of 100."""
    shown, is_outcome = estimates.copy(), estimates["population"] == ""
    is_risk = (estimates["measure"] == "risk") & ~is_outcome
    if not shown["widened_because"].any():
        del shown["widened_because"]
    shown.loc[is_risk, [column, "low", "high"]] *= 100
    shown.loc[is_risk, "measure"] = f"risk ({risk_unit})"
    shown.loc[(estimates["measure"] == "final") & ~is_outcome, "measure"] = "final number"
    return shown


def on_widening(*tables: pd.DataFrame) -> list[Caution]:
    """Say which intervals allow for an outcome that did not come up. That of a risk always does."""
    rows = pd.concat(tables)
    reasons = rows["widened_because"][rows["measure"] != "risk"].fillna("")
    if not reasons.any():
        return []
    said = (
        "Some intervals are wider than Student's, to allow for a rare large outcome that may not"
        f" have come up: {'; '.join(filter(None, reasons.unique()))}. The column widened_because"
        " marks them. More `replicates` will narrow them."
    )
    return [Caution(said, Severity.NOTE)]


def mean_of(outcome: str, step: str) -> str:
    return f"yearly mean of {outcome}" if step == "year" else f"mean of {outcome} per {step}"


def per_step(scenario: Scenario, outcome: str) -> str:
    """Return "per year" for the mean of a yield or an income, and "on average" for a stock's."""
    formula, variables = scenario.outcomes.get(outcome), {*map(variable_key, scenario.variables)}
    if formula is None:
        is_flow = outcome.startswith(("offtake", "taken: ", "yield of "))
    else:
        is_flow = any(isinstance(n, Entry) and n.name not in variables for n in formula.walk())
    return f"per {scenario.step}" if is_flow else "on average"


def unit_of_mean(scenario: Scenario, outcome: str) -> str:
    return f"{scenario.unit_of(outcome)} {per_step(scenario, outcome)}".strip()


def amount_of(scenario: Scenario, outcome: str, mean: float, figures: int = 3) -> str:
    return f"{number(mean, figures)} {unit_of_mean(scenario, outcome)}"


def with_interval(value: float, low: float, high: float) -> str:
    if np.isnan(low):
        return number(value, 3)
    return f"{number(value, 3)} ({number(low, 3)} to {number(high, 3)})"


def on_the_equations(reason: str) -> str:
    """`reason` is why the equations cannot speak for the individuals."""
    return (
        f"The equations may be far off here, because {reason}. The answer is from the individuals"
        " alone, and lambda, growth and the equations' columns are no guide."
    )


def likeness(table: pd.DataFrame) -> str:
    """Say how near the individuals and the equations came, in a table of variants."""
    gaps = (table["mean_final"] - table["final"]).abs() / table["final"].clip(lower=1)
    return (
        f"The individuals' mean final numbers differ from the equations' by up to"
        f" {percent(gaps.max())}, chance included. Only the run command tests whether they agree."
    )


def by_scenario(sentences: Mapping[str, Sequence[str]]) -> list[str]:
    """Give each sentence once, after the names of the scenarios that it is said of."""
    owners: dict[str, list[str]] = {}
    for name, own in sentences.items():
        for sentence in dict.fromkeys(own):
            owners.setdefault(sentence, []).append(name)
    return [f"{listed(names)}: {sentence}" for sentence, names in owners.items()]


def note_reach(
    draft: Draft, bound_asked: float, replicates_asked: int, bound: float, replicates: int
) -> None:
    """Say where a search departs from the bound and the replicates that were asked for."""
    if bound > bound_asked:
        said = (
            f"These replicates cannot show a risk as small as {number(100 * bound_asked)}%"
            f"{'' if bound_asked else ', nor can any number of them'}. The bound used is"
            f" {number(100 * bound, 2)}%, the smallest that {replicates:,} can show."
        )
        draft.doubts.append(said)
        draft.warnings.append(said)
    draft.warn_if(
        replicates > replicates_asked,
        f"The replicates were raised from {replicates_asked:,} to {replicates:,}, because they were"
        " too few to show so small a risk.",
    )
