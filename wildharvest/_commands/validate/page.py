"""The report of `validate`."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifecycle.errors import listed
from validation.checks.area import AreaScaling
from wildharvest._commands.validate.result import ValidateResult
from wildharvest._pages.figures import BLUE, GREY, ORANGE
from wildharvest._pages.page import Page, Panel, Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FARTHEST = 3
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
    ]
    doubt = (
        f"A correct simulation fails in at most {result.false_alarm_rate:.0%} of calls; a real"
        f" fault fails again with another random seed (this was {seed}). Passing shows that the"
        " methods match, not that the scenario fits a forest."
    )
    answer += [f"Not checked: {what}." for what in result.not_checked]
    sections = [_overview(table)] if len(table) else []
    if scalings:
        text = (
            "With density dependence, a small stand's mean differs from the equations. Bars are two"
            " standard errors."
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
    return Page(
        f"Validation of {subject}",
        answer[2:],
        sections,
        _undefined(table, scalings),
        lead=answer[:2],
        doubts=[doubt],
        states_its_doubt=True,
    )


def _overview(table: pd.DataFrame) -> Section:
    def draw(axes: "Axes") -> None:
        shares = (table["value"] / table["limit"]).where(table["value"] != 0, 0)
        shown, places = shares.fillna(_FARTHEST).clip(0, _FARTHEST), np.arange(1, len(table) + 1)
        for rows, marker, colour, label in (
            (table["passed"], "o", BLUE, "passed"),
            (~table["passed"], "X", ORANGE, "failed"),
        ):
            if rows.any():
                axes.plot(places[rows], shown[rows], marker, color=colour, ms=4, label=label)
        axes.axhline(1, color=GREY, linestyle="-", label="limit")

    text = f"Each check's value, as a share of its limit. Any beyond {_FARTHEST} is drawn there."
    return Section("The checks", text, [Panel("", "check", "value / limit", draw)])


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
            f"{row.scenario}: '{row.name}' has no value, because a method gave an undefined or"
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
        for points, face, label in ((seen, BLUE, "gap"), (~seen, "white", "within noise")):
            if points.any():
                x, y = scaling.areas[points], size[points]
                axes.errorbar(x, y, error[points], fmt="o", color=BLUE, mfc=face, label=label)

    slope = "" if np.isnan(scaling.exponent) else f" (slope {scaling.exponent:.2f})"
    title = f"{scaling.scenario}: {scaling.series}{slope}"
    return Panel(title, f"area ({scaling.area_unit})", "gap (% of the equations)", draw)
