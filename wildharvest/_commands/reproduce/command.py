"""`reproduce`: the five papers' claims and figures, worked out again."""

from functools import partial
from typing import Literal, TypeAlias

import pandas as pd

from lifecycle.errors import require
from lifecycle.numbers import number
from validation.claims import brazil_nut, control, logistic, mahogany, palm
from validation.claims.paper import Commands
from wildharvest._commands.analyze.command import analyze
from wildharvest._commands.finishing import finish
from wildharvest._commands.fit.command import fit
from wildharvest._commands.optimize.command import optimize
from wildharvest._commands.reproduce import page as report
from wildharvest._commands.reproduce.result import ReproduceResult
from wildharvest._commands.run.command import run
from wildharvest._commands.sensitivity.command import sensitivity
from wildharvest._commands.sweep.command import sweep
from wildharvest._execution.job import Job, Out

PaperName: TypeAlias = Literal["mahogany", "palm", "brazil-nut", "logistic", "optimal-harvest"]
PAPERS = {
    "mahogany": mahogany.reproduce,
    "palm": palm.reproduce,
    "brazil-nut": brazil_nut.reproduce,
    "logistic": logistic.reproduce,
    "optimal-harvest": control.reproduce,
}
_OTHER_NAMES = {"optimal-control": "optimal-harvest"}


def reproduce(
    paper: PaperName | None = None, *, seed: int | None = None, out: Out = None
) -> ReproduceResult:
    """Recompute a paper's claims and redraw its figures; by default, those of all five.

    A mismatch with a paper is a finding. `passed` is False only if a computed value departs from
    its independently recomputed reference. The seed is the same by default, so the report is too.

    Args:
        paper: "mahogany", "palm", "brazil-nut", "logistic" or "optimal-harvest".
    """
    names = [require("paper", _OTHER_NAMES.get(paper, paper), PAPERS)] if paper else list(PAPERS)
    with Job("reproduce", None, {"papers": names}, out, 0 if seed is None else seed) as job:
        commands = Commands(run, analyze, fit, optimize, sweep, sensitivity)
        papers = dict(
            job.each(
                lambda name: PAPERS[name](job.seed, commands), names, "Reproducing", light=True
            )
        )
        claims = [(name, claim) for name, one in papers.items() for claim in one.claims]
        table = pd.DataFrame(
            {
                "paper": name,
                "claim": claim.claim,
                "printed": claim.printed,
                "computed": ", ".join(number(value, 6) for value in claim.computed),
                "status": claim.status,
                "reference": claim.reference,
                "passed": claim.passed,
                "note": f"{claim.reading if claim.holds else ''} {claim.reason}".strip(),
            }
            for name, claim in claims
        )
        result = ReproduceResult(
            claims=table,
            passed=bool(table["passed"].all()),
            seed=job.seed,
            _computed=[c.computed[0] if len(c.computed) == 1 else c.computed for _, c in claims],
        )
        return finish(job, result, partial(report.page, papers))
