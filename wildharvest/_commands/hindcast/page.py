"""The report of `hindcast`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifecycle.errors import listed
from lifecycle.numbers import counted, number
from wildharvest._commands.hindcast.origins import LARGE
from wildharvest._commands.hindcast.result import HindcastResult
from wildharvest._pages.figures import BLUE, INK, whole_years
from wildharvest._pages.page import Draft, Page, Panel, Section
from wildharvest._studies.cautions.caution import serious

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FAILED = 0.7  # coverage
_FEW = 20  # forecasts
_MOST_PANELS = 12


def page(source: str, accounts: Sequence[str], result: HindcastResult) -> Page:
    rows, draft = result.forecasts, Draft()
    is_held = rows["seen"].between(rows["q05"], rows["q95"])
    held = (
        f"their 90% bands held {is_held.sum()} of the {len(rows)} numbers seen later"
        f" ({result.coverage:.0%})"
    )
    if result.coverage < _FAILED:
        draft.lead.append(f"The forecasts failed: {held}.")
    elif result.skill <= 0:
        draft.lead.append(f"The forecasts failed to beat a forecast of no change, though {held}.")
    else:
        draft.lead.append(f"The forecasts held up: {held}.")
    if not np.isnan(result.skill):
        draft.lead.append(
            f"Their skill is {result.skill:.2f}, where 1 is perfect and 0 is no better than a"
            " forecast of no change."
        )
    if not is_held.all():
        misses = np.maximum(
            np.log1p(rows["q05"]) - np.log1p(rows["seen"]),
            np.log1p(rows["seen"]) - np.log1p(rows["q95"]),
        )
        worst = rows.loc[misses.idxmax()]
        draft.answer.append(
            f"The worst miss was {worst['series']} in {worst['year']:g}, from {worst['origin']:g}:"
            f" {number(worst['seen'])} were seen, against {number(worst['q05'])} to"
            f" {number(worst['q95'])}."
        )
    poor = result.scores.query(f"coverage < {_FAILED}")["series"]
    draft.warn_if(
        len(poor) and result.coverage >= _FAILED, f"The bands often missed {listed(poor)}."
    )
    draft.warn_if(
        len(rows) < _FEW,
        serious(
            f"There are only {counted(len(rows), 'forecast')}, and they share their years. So one"
            " odd year can decide the coverage and the skill."
        ),
    )
    draft.doubts.append("This tests only years like these.")
    draft.warn_if(
        (rows["mean"] > (rows["q05"] + rows["q95"])).any(),
        "A few high draws dominate the mean of some forecasts, most of all from early origins. Read"
        " their bands, not their means.",
    )
    origins = rows["origin"].nunique()
    draft.method.append(
        f"From {counted(origins, 'origin')}, {result.replicates:,} stands were simulated, each with"
        " a draw of the posterior from the censuses up to that origin."
    )
    if LARGE in rows["series"].tolist():
        draft.method.append(
            "Large plants are those above the upper quartile of size at the origin."
        )
    panels = [_panel(own) for _, own in rows.groupby("series", sort=False)][:_MOST_PANELS]
    text = "Points are the censuses. Each fan holds 90% of the stands simulated from its origin."
    draft.sections += [
        Section("Forecasts, and what was seen", text, panels),
        Section(
            "Scores",
            "A log error above 0 is a median forecast that was too high.",
            table=result.scores,
            brief=True,
        ),
        Section("Forecasts", table=rows.astype({"origin": str, "year": str})),
        Section("What was read", "\n".join(accounts), folded=True),
    ]
    return draft.page(
        f"Hindcast of {source}",
        "Would the earlier censuses have predicted the later ones?",
        states_its_doubt=True,
    )


def _panel(rows: pd.DataFrame) -> Panel:
    def draw(axes: "Axes") -> None:
        origins = rows.groupby("origin")
        for place, (origin, own) in enumerate(origins):
            years, start = [origin, *own["year"]], own["no_change"].iloc[0]
            low, high = ([start, *own[end]] for end in ("q05", "q95"))
            label = None if place else "forecast, 90%"
            axes.fill_between(
                years,
                low,
                high,
                color=BLUE,
                alpha=0.35 / np.sqrt(len(origins)),
                linewidth=0,
                label=label,
            )
            axes.plot(origin, start, "o", color=INK, markersize=4)
        axes.plot(rows["year"], rows["seen"], "o", color=INK, markersize=4, label="seen")
        largest = max(rows["seen"].max(), rows["no_change"].max(), 1)
        axes.set_ylim(0, min(axes.get_ylim()[1], 3 * largest))
        whole_years(axes)
        axes.margins(x=0.04)

    return Panel(rows["series"].iloc[0], "year", "plants", draw)
