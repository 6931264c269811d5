"""`reproduce`: the five papers' claims and figures, worked out afresh."""

from collections import Counter

import pandas as pd

from lifecycle.errors import require
from validation.claims import brazil_nut, control, logistic, mahogany, palm
from wildharvest._execution.job import Job, Out
from wildharvest._rendering.page import Page, Section, number
from wildharvest._results.base import Result

PAPERS = {
    "mahogany": mahogany.reproduce,
    "palm": palm.reproduce,
    "brazil-nut": brazil_nut.reproduce,
    "logistic": logistic.reproduce,
    "optimal-harvest": control.reproduce,
}
_OTHER_NAMES = {"optimal-control": "optimal-harvest"}


def reproduce(paper: str | None = None, *, seed: int | None = None, out: Out = None) -> Result:
    """Recompute a paper's claims and redraw its figures; by default, those of all five.

    A mismatch with a paper is a finding. `passed` is False only if a computed value departs from
    its independently recomputed reference. The seed is the same by default, so the report is too.

    Args:
        paper: "mahogany", "palm", "brazil-nut", "logistic" or "optimal-harvest".
    """
    names = [require("paper", _OTHER_NAMES.get(paper, paper), PAPERS)] if paper else list(PAPERS)
    with Job("reproduce", None, {"papers": names}, out, seed or 0) as job:
        found = dict(
            job.each(lambda name: PAPERS[name](job.seed), names, "Reproducing", light=True)
        )
        table = pd.DataFrame(
            {"paper": name}
            | {
                key: getattr(claim, key)
                for key in ("claim", "printed", "computed", "status", "reference", "passed")
            }
            | {"note": f"{claim.reading if claim.holds else ''} {claim.reason}".strip()}
            for name, one in found.items()
            for claim in one.claims
        )
        table["computed"] = [
            values[0] if len(values) == 1 else values for values in table["computed"]
        ]
        shown = table.assign(
            computed=[
                ", ".join(number(v, 6) for v in c.computed)
                for one in found.values()
                for c in one.claims
            ]
        )
        failed = shown[~shown["passed"]]
        answer = [
            f"Of {len(table)} claims: "
            + "; ".join(
                f"{status}, {count}" for status, count in Counter(table["status"]).most_common()
            )
            + ".",
            *(
                f"FAILED: {row.claim} gives {row.computed}, but its reference is {row.reference}."
                for row in failed.itertuples()
            ),
            *["Every value matches its independently recomputed reference, where there is one."]
            * failed.empty,
            "We had the papers' text and tables, but not their plotted curves, and the causes given"
            " for mismatches are our inferences. Figures are redrawn from the stated settings.",
        ]
        columns = ["claim", "printed", "computed", "status", "note"]
        sections = [
            Section(
                one.title,
                f"{one.source}.",
                one.panels,
                shown[shown["paper"] == name][columns],
                brief=len(names) == 1,
            )
            for name, one in found.items()
        ]
        facts = {"claims": table, "passed": failed.empty, "seed": job.seed}
        return job.finish(
            Page("The published models, reproduced", answer, sections), facts, {"claims": shown}
        )
