"""What the reports of several studies have in common."""

from collections.abc import Mapping, Sequence

import numpy as np

from lifecycle.numbers import number
from lifecycle.runtime.trajectories import Trajectories
from wildharvest._rendering import charts
from wildharvest._rendering.page import Draft, Panel
from wildharvest._studies.measures import Measures

_MOST_CURVES = 7


def engine_note(engine: str, replicates: int, seed: int) -> str:
    how = {
        "counts": "the counts engine, which follows the agents' law",
        "agents": "agents held as arrays",
        "mesa": "Mesa agents",
    }[engine]
    return f"Individuals: {replicates:,} replicates each, on {how}; seed {seed}."


def mean_panels(variants: Mapping[str, Trajectories], outcomes: Sequence[str]) -> list[Panel]:
    """Draw the individuals' mean of every series that the variants have in common by name."""
    shown = dict(list(variants.items())[:_MOST_CURVES])
    populations = {p: s for variant in shown.values() for p, s in variant.scenario.stages.items()}
    found = []
    for outcome in outcomes:
        curves = {name: variant.outcome(outcome)[1:, 0] for name, variant in shown.items()}
        first = next(iter(shown.values())).scenario
        years = np.arange(1, first.years + 1)
        from_zero = all(curve.min() >= 0 for curve in curves.values())
        found.append(
            charts.lines(
                outcome, "year", first.unit_of(outcome), years, curves, from_zero=from_zero
            )
        )
    for population, stages in populations.items():
        for series in ("total", "offtake", *(stages[:18] if len(stages) > 1 else ())):
            curves = {
                name: variant.series(population, series)[:, 0]
                for name, variant in shown.items()
                if series in ("total", "offtake", *variant.scenario.stages.get(population, ()))
                and population in variant.scenario.stages
            }
            years = np.arange(len(next(iter(curves.values()))))
            found.append(
                charts.lines(f"{population} {series}", "year", "individuals", years, curves)
            )
    return found


def table_note(measures: Measures) -> str:
    yearly = " Offtake and the outcomes are yearly means." if measures.outcomes else ""
    return (
        f"Risk (of {measures.terms.phrase}) and the mean_ columns are from the individuals. The"
        " rest are from the equations, with lambda at low density."
        + (yearly or " Offtake is the yearly mean.")
    )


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
        draft.answer.append(said)
        draft.warnings.append(said)
    draft.warn_if(
        replicates > replicates_asked,
        f"The replicates were raised from {replicates_asked:,} to {replicates:,}, because they were"
        " too few to show so small a risk.",
    )
