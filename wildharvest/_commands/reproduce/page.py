"""The report of `reproduce`."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import pandas as pd

from lifecycle.errors import listed
from lifecycle.numbers import counted, number
from validation.claims.paper import (
    ENSEMBLES,
    PRINTED_AND_COMPUTED,
    Claim,
    Curves,
    Figure,
    Overlay,
    Paper,
)
from wildharvest._commands.reproduce.result import ReproduceResult
from wildharvest._pages import charts
from wildharvest._pages.figures import BLUE, GREY, ORANGE
from wildharvest._pages.page import Finding, Page, Panel, Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CAPTIONS = {
    ENSEMBLES: "The individuals' mean and 90% of replicates, under the equations.",
    PRINTED_AND_COMPUTED: "How far our number is from each one that the paper prints.",
}
_REDRAWN = "Redrawn from the paper's stated settings."

_PLURALS = {
    "reproduces": "reproduce",
    "reproduces under a stated reading": "reproduce under a stated reading",
    "does not reproduce": "do not reproduce",
}


def page(papers: Mapping[str, Paper], result: ReproduceResult) -> Page:
    claims = result.claims
    counts = Counter(claims["status"]).most_common()
    tally = listed(
        f"{n} {status if n == 1 else _PLURALS.get(status, status)}" for status, n in counts
    )
    lead, answer = [f"Of {counted(len(claims), 'claim')}, {tally}."], []
    for paper in papers.values():
        missed = [claim for claim in paper.claims if claim.holds is False]
        if missed and len(papers) > 1:
            answer.append(
                f"{paper.title}: we cannot reproduce {len(missed)} of {len(paper.claims)}."
            )
    failures = [
        f"FAILED: {row.claim} gives {row.computed}, but its reference is {row.reference}."
        for row in claims[~claims["passed"]].itertuples()
    ]
    lead += failures[:1] or [
        "Our numbers match a second, independent calculation, where there is one. So a mismatch"
        " lies between a paper's equations and its text."
    ]
    doubts = [
        "We had the papers' text and tables, but not their plotted curves, and the causes given"
        " for mismatches are our inferences. Figures are redrawn from the stated settings."
    ]
    sections = []
    for name, paper in papers.items():
        table = claims[claims["paper"] == name][["claim", "printed", "computed", "status", "note"]]
        findings = sorted((_finding(paper, c) for c in paper.claims), key=lambda f: f.tone != "bad")
        text = f"{paper.source}. Any claims that do not reproduce come first."
        sections += _figures(paper)
        sections.append(
            Section(
                f"{paper.title}: claims", text, (), table, brief=len(papers) == 1, findings=findings
            )
        )
    return Page(
        "The published models, reproduced",
        [*failures[1:], *answer],
        sections,
        setting=[("Papers", f"{listed(paper.title for paper in papers.values())}.")],
        lead=lead,
        doubts=doubts,
    )


def _finding(paper: Paper, claim: Claim) -> Finding:
    columns = {
        "number": list(claim.labels),
        "printed": claim.printed_numbers,
        "computed": [number(value, 6) for value in claim.computed],
        "independent reference": claim.reference_numbers,
    }
    numbers = pd.DataFrame({heading: cells for heading, cells in columns.items() if cells})
    tone: Literal["good", "qualified", "bad"] = (
        "good" if claim.status == "reproduces" else "qualified"
    )
    if claim.holds is False or not claim.passed:
        tone = "bad"
    status = claim.status if claim.passed else "FAILED against its reference"
    note = f"{claim.reading if claim.holds else ''} {claim.reason}".strip()
    figure = f"{paper.title}: {claim.figure}" if claim.figure else ""
    return Finding(claim.claim, status, tone, numbers, note, figure)


def _figures(paper: Paper) -> list[Section]:
    drawn = {
        title: [p for i, part in enumerate(parts) for p in _panels(part, is_first=i == 0)]
        for title, parts in paper.figures.items()
    }
    if any(claim.figure == PRINTED_AND_COMPUTED for claim in paper.claims):
        drawn[PRINTED_AND_COMPUTED] = [_printed_and_computed(paper)]
    return [
        Section(
            f"{paper.title}: {title}",
            _CAPTIONS.get(title, _REDRAWN),
            charts.on_shared_scales(panels),
            minor=place > 0,
        )
        for place, (title, panels) in enumerate(drawn.items())
    ]


def _panels(figure: Figure, *, is_first: bool) -> list[Panel]:
    if isinstance(figure, Curves):
        return [charts.lines(**figure._asdict())]
    if isinstance(figure, Overlay):
        return [charts.band(figure.title, "individuals", figure.rows, legend=is_first)]
    return [
        replace(panel, title=figure.title.format(panel.title))
        for panel in figure.result._page.main_panels
        if not figure.only or {panel.title, *panel.names} & {*figure.only}
    ]


def _printed_and_computed(paper: Paper) -> Panel:
    points: dict[bool, list[tuple[float, float]]] = {True: [], False: []}
    for claim in paper.claims:
        numbers = zip(claim.printed_numbers, claim.computed, claim.matches, strict=False)
        for text, computed, matches in numbers:
            if printed := float(text):
                points[matches].append((abs(printed), 100 * (computed / printed - 1)))

    def draw(axes: "Axes") -> None:
        from matplotlib.ticker import LogLocator

        for matches, style, colour, label in (
            (True, "o", BLUE, "matches, as printed"),
            (False, "X", ORANGE, "does not match"),
        ):
            if points[matches]:
                axes.plot(*zip(*points[matches], strict=True), style, color=colour, label=label)
        axes.axhline(0, color=GREY, linewidth=0.8, linestyle="-", zorder=0)
        axes.set_xscale("log")
        axes.set_yscale("symlog", linthresh=1)
        axes.xaxis.set_major_locator(LogLocator(numticks=5))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:,g}")
            axis.set_minor_formatter("")

    return Panel(paper.title, "the printed number", "ours differs by (%)", draw, leads=True)
