"""What the reports of several studies have in common."""

from collections.abc import Mapping

import numpy as np

from lifecycle.runtime.trajectories import Trajectories
from wildharvest._rendering import charts
from wildharvest._rendering.page import Panel

_MOST_CURVES = 7


def engine_note(engine: str, replicates: int, seed: int) -> str:
    how = {
        "counts": "the counts engine, which follows the agents' law",
        "agents": "agents held as arrays",
        "mesa": "Mesa agents",
    }[engine]
    return f"Individuals: {replicates:,} replicates each, on {how}; seed {seed}."


def mean_panels(variants: Mapping[str, Trajectories]) -> list[Panel]:
    """Draw the individuals' mean of every series that the variants have in common by name."""
    shown = dict(list(variants.items())[:_MOST_CURVES])
    populations = {p: s for variant in shown.values() for p, s in variant.scenario.stages.items()}
    found = []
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


TABLE_NOTE = (
    "lambda (at low density), growth, final and offtake are from the equations; mean_final,"
    " mean_offtake and risk (of ever falling below half the start) are from the individuals."
    " Offtake is the yearly mean."
)
