"""The report of `validate`."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifecycle.errors import listed
from validation.checks.area import AreaScaling
from wildharvest._commands.validate.result import ValidateResult
from wildharvest._pages.figures import BLUE, GREY
from wildharvest._pages.page import Page, Panel, Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WORDS = {
    "twins": "The twins are the Mesa agents and the same individuals held as arrays.",
    "counts": "'Counts' follows only the number in each stage.",
    "pooled": "With 'pooled agents', the early stages are counts and the later ones are agents.",
    "differing": "'Differing' agents have their own traits or places, and so their own rates.",
    "leavers": "The Mesa agents and the arrays share the code that places founders and draws for"
    " stages held as counts, so it is checked against exact distributions, on cases of its own.",
}


def page(scalings: list[AreaScaling], result: ValidateResult) -> Page:
    table, seed = result.checks, result.seed
    subject = result.scenario.title if result.scenario else "the catalogue"
    failed = table[~table["passed"]]
    answer = [
        f"{len(failed)} of {len(table)} checks failed."
        if len(failed)
        else f"All {len(table)} checks passed.",
        *(
            f"{row.scenario}: {row.name} fails at {row.where}."
            for row in failed.head(10).itertuples()
        ),
        f"A correct simulation fails in at most {result.false_alarm_rate:.0%} of calls; a real"
        f" fault fails again with another random seed (this was {seed}). Passing shows"
        " that the readings match, not that the scenario fits a forest.",
    ]
    answer += [f"Not checked: {what}." for what in result.not_checked]
    sections = []
    if scalings:
        text = (
            "With density dependence, a small stand's mean strays from the equations. Bars are two"
            " standard errors; hollow points are lost in the noise."
        )
        sections.append(Section("The gap against area", text, [*map(_scaling_panel, scalings)]))
    shown = table.assign(passed=table["passed"].map({True: "pass", False: "FAIL"}))
    shown = shown.rename(columns={"name": "check", "passed": "result"})
    shown.insert(0, "result", shown.pop("result"))
    for name, rows in shown.groupby("scenario", sort=False):
        checks = " ".join(rows["check"])
        text = " ".join(meaning for word, meaning in _WORDS.items() if word in checks)
        sections.append(
            Section(f"Checks of {name}", text, table=rows.drop(columns="scenario"), brief=True)
        )
    return Page(f"Validation of {subject}", answer, sections, _undefined(table, scalings))


def _undefined(table: pd.DataFrame, scalings: list[AreaScaling]) -> list[str]:
    """Say why each undefined value in the tables is so."""
    warnings = []
    unmeasured = [scaling.scenario for scaling in scalings if np.isnan(scaling.exponent)]
    if unmeasured:
        warnings.append(
            f"The exponent of the gap against area is undefined for {listed(unmeasured)}: a slope"
            " needs a gap that stands out from the noise at two sizes of stand."
        )
    for row in table[~np.isfinite(table["value"])].itertuples():
        warnings.append(
            f"{row.scenario}: '{row.name}' has no value, because a reading gave an undefined or"
            " unbounded number. That counts as a failure."
        )
    return warnings


def _scaling_panel(scaling: AreaScaling) -> Panel:
    def draw(axes: "Axes") -> None:
        size, error = 100 * np.abs(scaling.gaps), 200 * scaling.errors
        seen = size > 1.5 * error
        if size[0] > 0:
            guide = size[0] * scaling.areas[0] / scaling.areas
            axes.plot(scaling.areas, guide, "--", color=GREY, label="1 / area")
            axes.set(xscale="log", yscale="log", ylim=(guide[-1] / 5, 3 * max(size + error)))
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter("")
        for points, face in ((seen, BLUE), (~seen, "white")):
            axes.errorbar(
                scaling.areas[points], size[points], error[points], fmt="o", color=BLUE, mfc=face
            )

    slope = "" if np.isnan(scaling.exponent) else f" (slope {scaling.exponent:.2f})"
    title = f"{scaling.scenario}: {scaling.series}{slope}"
    return Panel(title, f"area ({scaling.area_unit})", "gap (% of the equations)", draw)
