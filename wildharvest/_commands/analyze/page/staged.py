"""What a staged scenario adds to its matrix: density dependence, chance, parameters, seasons."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from aggregate.long_run.equilibrium import LongRun
from aggregate.mean_year import kind_shares
from lifecycle import stage_words
from lifecycle.formula.values import Array
from lifecycle.numbers import counted, number, percent
from lifecycle.scenario import Scenario
from lifecycle.summarising import named
from wildharvest._commands.analyze.page.matrix import trend
from wildharvest._commands.analyze.result import AnalyzeResult
from wildharvest._pages import charts
from wildharvest._pages.page import Draft, Section
from wildharvest._studies.cautions.life_history import has_a_blind_quota

NO_EQUILIBRIUM = (
    "With a mesh, no equilibrium is solved for. Use sweep or project to see where a crowded or"
    " harvested stand ends up."
)
_YEARS_DRAWN = 600
_RAREST_KIND = 1e-4


def describe(
    scenario: Scenario,
    repeating: range,
    long_run: LongRun | None,
    totals: Mapping[str, float],
    draft: Draft,
    result: AnalyzeResult,
) -> None:
    """`repeating` is one round of the scenario's schedules. `totals` are through random years."""
    if not scenario.is_linear:
        others = ", with the other populations as they start" if len(scenario.stages) > 1 else ""
        draft.lead[0] = (
            f"Lambda is {result.lambda_:.6g} at low density: {result.population}"
            f" {trend(result['lambda'], scenario.step)} while it is too rare to be crowded or to"
            f" reach a threshold{others}."
        )
        if is_blind := has_a_blind_quota(scenario):
            draft.answer[:0] = [*draft.lead, *draft.doubts]
            draft.doubts.clear()
            draft.lead[:] = [
                "A fixed quota takes all of a rare population, so lambda and its elasticities say"
                " little about the stand as it starts. For those, set the quota to 0. For its risk,"
                " use run or limit."
            ]
        if long_run:
            _give_the_long_run(draft, scenario, long_run, totals, leads=is_blind)
            counts = result.equilibrium_counts
            draft.sections.insert(0, _path(scenario, long_run, counts, leads=is_blind))
        else:
            draft.warnings.append(NO_EQUILIBRIUM)
    if result.exact is not None:
        last = result.exact.iloc[-1]
        text = (
            f"Exactly, without simulating: after {counted(scenario.years, scenario.step)} the total"
            f" has mean {number(last['total'])} and sd {number(last['sd'], 3)}, and the chance of"
            f" extinction is {percent(last['extinct'])}."
        )
        draft.sections.append(Section("Individual chance", text, brief=True))
    draft.warn_if(
        len(repeating) > 1,
        "Rates follow a schedule, so lambda is the mean over"
        f" {counted(len(repeating), scenario.step)} (a periodic product). Sensitivities and life"
        " history use their mean matrix.",
    )
    draft.warn_if(
        any(0 < share < _RAREST_KIND for share in kind_shares(scenario).round(12)),
        "A kind of year is so rare that the simulation seldom meets it, so the interval of"
        " stochastic lambda may be too narrow.",
    )
    add_parameters(draft, scenario, result)
    if result.by_season is not None and any(event.season for event in scenario.events):
        text = "Each season's elasticities sum to one. They are for an ordinary year."
        entries = result.tables["by_season"].query("elasticity > 1e-4")
        draft.sections.append(Section("Season by season", text, table=entries))


def add_parameters(draft: Draft, scenario: Scenario, result: AnalyzeResult) -> None:
    parameters = result.tables["by_parameter"]
    is_on_a_kink = parameters.reindex(columns=["if_lowered"])["if_lowered"].notna()
    for row in parameters[is_on_a_kink].itertuples():
        draft.warnings.append(
            f"The parameter {named(scenario, row.parameter)} sits on a kink, or close to one:"
            f" lambda changes by {number(row.if_raised, 2)}% if it rises by 1%, but by"
            f" {number(row.if_lowered, 2)}% if it falls by 1%."
        )
    parameters = parameters[(parameters["elasticity"].abs() > 0) | is_on_a_kink]
    if len(parameters):
        text = "The percentage by which lambda changes when a parameter rises by 1% of its size."
        names, sizes = map(scenario.label_of, parameters["parameter"]), parameters["elasticity"]
        panel = charts.bars("", "elasticity of lambda", names, sizes)
        caption = "Each bar is an elasticity at low density."
        draft.sections.append(
            Section("Parameters that matter", text, [panel], parameters, caption=caption)
        )


def _give_the_long_run(
    draft: Draft, scenario: Scenario, run: LongRun, totals: Mapping[str, float], *, leads: bool
) -> None:
    fate: str = run.outcome
    period = counted(round(run.period), scenario.step) if 0 < run.period < np.inf else ""
    if run.outcome == "still changing":
        levels = _levels(scenario, run.path[-1], run.path[0])
        fate = f"is still changing after {counted(3000, scenario.step)}, with {levels}"
    owns = map(scenario.layout.stages_of, scenario.stages)
    has_fallen = any(run.path[-1][own].sum() < run.path[0][own].sum() / 2 for own in owns)
    if run.equilibrium is None:
        draft.warnings.append("No equilibrium was reached, so it and its stability are undefined.")
    elif run.outcome == "settles":
        swings = f", through swings of {period}" if period else ""
        fate += f" at {_levels(scenario, run.equilibrium, run.path[0])}{swings}"
        draft.answer.append(
            f"At that equilibrium, a disturbance shrinks by a factor of {run.modulus:.3f} per"
            f" {scenario.step}."
        )
    elif run.outcome != "dies out":
        fate += f" around an unstable equilibrium of {number(run.equilibrium.sum())} individuals"
        fate += f", every {period}" if period else ""
    if totals:
        place = 0 if leads or 0 in totals.values() else len(draft.lead)
        fates = "; ".join(f"{name} {_fate(total)}" for name, total in totals.items())
        draft.lead.insert(place, f"Through its random years, in the long run, {fates}.")
    if scenario.has_random_years:
        draft.answer.insert(0, f"In ordinary years alone, from its start, the stand {fate}.")
    else:
        place = 0 if leads or has_fallen else len(draft.lead)
        draft.lead.insert(place, f"From its start the stand {fate}.")
    if run.equilibrium is not None and run.round_length > 1 and run.outcome != "dies out":
        draft.answer.append(
            f"The equilibrium is its number at the end of each round of"
            f" {counted(run.round_length, scenario.step)}. Within a round it rises and falls."
        )
    if scenario.is_random_at_its_estimates:
        draft.answer.append(
            "The equilibrium is with no bad or good years: each is of the commonest kind, with any"
            " draw at its mean."
        )


def _levels(scenario: Scenario, settled: Array, start: Array) -> str:
    parts = []
    for population in scenario.stages:
        own, noun = scenario.layout.stages_of(population), stage_words.noun(scenario, population)
        parts.append(
            f"{number(round(settled[own].sum(), 2))} {noun} (from {number(start[own].sum())})"
        )
    return " and ".join(parts)


def _fate(total: float) -> str:
    if np.isnan(total):
        return "grows without limit"
    return f"averages {number(total, 3)} individuals" if total else "is not sustained"


def _path(scenario: Scenario, run: LongRun, table: pd.DataFrame | None, *, leads: bool) -> Section:
    path = run.path[: max(30, _YEARS_DRAWN // run.round_length)]
    years = run.round_length * np.arange(len(path))
    totals = {
        name: path[:, scenario.layout.stages_of(name)].sum(axis=1) for name in scenario.stages
    }
    panels = [
        charts.lines(name, "year", "individuals", years, {"": n}) for name, n in totals.items()
    ]
    panels[0] = replace(panels[0], leads=leads)
    caption = "The equations from the scenario's start, in ordinary years."
    brief = table is not None
    return Section("With density dependence", "", panels, table, brief=brief, caption=caption)
