"""The logistic model's threshold, equilibrium, frontier and elasticities, in words."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from aggregate.logistic.closed_form import Logistic
from lifecycle.numbers import number
from lifecycle.scenario import Scenario
from lifecycle.summarising import setting
from wildharvest._commands.analyze.result import AnalyzeResult
from wildharvest._pages import charts
from wildharvest._pages.figures import BLUE, GREEN, INK, ORANGE
from wildharvest._pages.page import Draft, Panel, Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REGIMES = {
    "non-lethal": "Both the threshold and the equilibrium respond more to non-lethal harvest.",
    "mixed": "The threshold responds more to non-lethal harvest, and the equilibrium to lethal.",
    "lethal": "Both the threshold and the equilibrium respond more to lethal harvest.",
}


def describe(
    scenario: Scenario, model: Logistic, varies: bool, draft: Draft, result: AnalyzeResult
) -> None:
    most_n, most_l = model.limits
    lasts = "sustainable" if result.sustainable else "not sustainable"
    draft.lead += [
        f"This harvest is {lasts}: the threshold R is {number(model.threshold)}, and the density"
        f" ends at {number(model.equilibrium)} of a capacity of {number(model.k)} plants per"
        f" {scenario.area_unit}.",
        f"Each harvest alone is sustainable below {setting(scenario, {'h_n': most_n}, 4)}, or"
        f" {setting(scenario, {'h_l': most_l}, 4)}. Together they must stay under the straight line"
        " between those two.",
    ]
    if model.regime:
        draft.answer.append(_REGIMES[model.regime])
    draft.warn_if(
        model.threshold == np.inf,
        "Without harvest the threshold is unbounded, and its elasticities are undefined.",
    )
    draft.warn_if(
        most_n == np.inf, "Non-lethal harvest costs no growth here, so its limit is unbounded."
    )
    draft.warn_if(
        model.settled_rate <= model.h_l,
        "The stand does not settle above zero, so the equilibrium has no elasticities.",
    )
    draft.warn_if(varies, "Some rates vary, so these results are for their long-run means.")
    curves = result.tables["density"].set_index("year")
    unit = f"plants per {scenario.area_unit}"
    panels = [charts.lines("density", "year", unit, curves.index, dict(curves))]
    if 0 < most_n < np.inf and most_l < np.inf:
        draw = partial(_frontier, model=model)
        panels.append(Panel("the sustainable frontier", "h_n", "h_l", draw, leads=True))
    text = "The density through time, by the equations."
    if len(panels) > 1:
        text += " The stand lasts below R = 1. Each colour names the harvest that matters more."
    draft.sections += [
        Section("The stand and its limits", text, panels),
        Section("Elasticities", table=result.by_harvest, brief=True),
    ]


def _frontier(axes: "Axes", model: Logistic) -> None:
    n, lethal = model.limits
    middle = (n / 2, lethal / 2)
    regimes = {
        "lethal": ([(0, 0), middle, (0, lethal)], ORANGE),
        "mixed": ([(0, 0), (n / 2, 0), middle], GREEN),
        "non-lethal": ([(n / 2, 0), (n, 0), middle], BLUE),
    }
    for name, (corners, colour) in regimes.items():
        axes.fill(*zip(*corners, strict=True), color=colour, alpha=0.25, lw=0, ls="-", label=name)
    axes.plot([0, n], [lethal, 0], "-", color=INK, label="R = 1")
    axes.plot([model.h_n], [model.h_l], "o", color=INK, label="this harvest", clip_on=False)
    axes.set(xlim=(0, None), ylim=(0, None))
