"""The report of `reproduce`."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from validation.claims.paper import Curves, Figure, Overlay, Paper
from wildharvest._rendering import charts
from wildharvest._rendering.page import Page, Panel, Section
from wildharvest._results.evidence import ReproduceResult


def page(papers: Mapping[str, Paper], result: ReproduceResult) -> Page:
    claims = result.claims
    tally = "; ".join(f"{status}, {n}" for status, n in Counter(claims["status"]).most_common())
    answer = [f"Of {len(claims)} claims: {tally}."]
    for row in claims[~claims["passed"]].itertuples():
        answer.append(
            f"FAILED: {row.claim} gives {row.computed}, but its reference is {row.reference}."
        )
    if result.passed:
        answer.append(
            "Every value matches its independently recomputed reference, where there is one."
        )
    answer.append(
        "We had the papers' text and tables, but not their plotted curves, and the causes given"
        " for mismatches are our inferences. Figures are redrawn from the stated settings."
    )
    columns = ["claim", "printed", "computed", "status", "note"]
    sections = [
        Section(
            paper.title,
            f"{paper.source}.",
            [p for i, figure in enumerate(paper.figures) for p in _panels(figure, is_first=i == 0)],
            claims[claims["paper"] == name][columns],
            brief=len(papers) == 1,
        )
        for name, paper in papers.items()
    ]
    return Page("The published models, reproduced", answer, sections)


def _panels(figure: Figure, *, is_first: bool) -> list[Panel]:
    if isinstance(figure, Curves):
        return [charts.lines(**figure._asdict())]
    if isinstance(figure, Overlay):
        return [charts.band(figure.title, "individuals", figure.rows, legend=is_first)]
    return [
        replace(panel, title=figure.title.format(panel.title))
        for panel in figure.result._page.main_panels
        if not figure.only or panel.title in figure.only
    ]
