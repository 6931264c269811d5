"""The logistic model's threshold, equilibrium, frontier and elasticities."""

from dataclasses import fields
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from aggregate.averaging import mean_path
from aggregate.logistic.closed_form import Logistic
from aggregate.long_run.sustainability import is_sustained
from aggregate.matrix.low_density import kind_shares, repeating_years
from lifecycle.runtime.context import all_years
from lifecycle.scenario import Scenario
from wildharvest._rendering import charts
from wildharvest._rendering.figures import BLUE, GREEN, INK, ORANGE
from wildharvest._rendering.page import Panel, Section, number
from wildharvest._report.equations.findings import Findings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REGIMES = {
    "non-lethal": "Both the threshold and the equilibrium respond more to non-lethal harvest.",
    "mixed": "The threshold responds more to non-lethal harvest, and the equilibrium to lethal.",
    "lethal": "Both the threshold and the equilibrium respond more to lethal harvest.",
}


def mean_model(scenario: Scenario) -> tuple[Logistic, bool]:
    """Return the model with each rate averaged over its schedule, and whether any varies."""
    years = repeating_years(scenario)
    context, shares = (
        all_years(scenario, years=range(years.start - 1, years.stop - 1)),
        kind_shares(scenario),
    )
    means, varies = {}, scenario.is_random
    for name in (field.name for field in fields(Logistic)):
        values = scenario.bound(name).evaluate(context) + 0 * context.time * context.kind
        varies |= bool(np.ptp(values))
        means[name] = float(values.mean(axis=(0, 2)) @ shares if np.ptp(values) else values.flat[0])
    return Logistic(**means), varies


def describe(found: Findings, scenario: Scenario) -> None:
    model, varies = mean_model(scenario)
    most_n, most_l = model.limits
    found.facts |= {
        "threshold": model.threshold,
        "equilibrium": model.equilibrium,
        "settled_rate": model.settled_rate,
        "limits": {"h_n": most_n, "h_l": most_l},
        "elasticity": model.elasticities(),
        "regime": model.regime,
    }
    # Rates that vary may do worse than their means, so they are followed as in every command.
    is_lasting = all(is_sustained(scenario).values()) if varies else model.equilibrium > 0
    found.facts["sustainable"] = is_lasting
    lasts = "sustainable" if is_lasting else "not sustainable"
    found.answer += [
        f"This harvest is {lasts}: the threshold R is {number(model.threshold)}, and the density"
        f" ends at {number(model.equilibrium)} of a capacity of {number(model.k)}.",
        f"Each harvest alone is sustainable below h_n = {number(most_n)} or h_l = {number(most_l)}."
        " Together they must stay under the straight line between those two.",
        *([_REGIMES[model.regime]] if model.regime else []),
    ]
    notes = {
        "Without harvest the threshold is unbounded, and its elasticities"
        " are undefined.": model.threshold == np.inf,
        "Non-lethal harvest costs no growth here, so its limit is unbounded.": most_n == np.inf,
        "The stand does not settle above zero, so the equilibrium has no"
        " elasticities.": model.settled_rate <= model.h_l,
        "Some rates vary, so these results are for their long-run means.": varies,
    }
    found.warnings += [note for note, applies in notes.items() if applies]

    years = np.arange(scenario.years + 1)
    full = mean_path(scenario).series("plant", "total")[:, 0] / scenario.area
    curves = {"full model": full, "without the lag": model.without_lag(years.astype(np.float64))}
    elasticities = pd.DataFrame(model.elasticities()).reset_index(names="harvest")
    found.tables |= {"by_harvest": elasticities, "density": pd.DataFrame({"year": years} | curves)}
    panels = [
        charts.lines("density", "year", f"plants per {scenario.document.area_unit}", years, curves)
    ]
    if 0 < most_n < np.inf and most_l < np.inf:
        panels.append(
            Panel(
                "the sustainable frontier",
                "h_n (per year)",
                "h_l (per year)",
                lambda a: _frontier(a, model),
            )
        )
    text = "In the frontier's three regimes, a different harvest matters more."
    found.sections += [
        Section("The stand and its limits", text, panels),
        Section("Elasticities", table=elasticities, brief=True),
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
