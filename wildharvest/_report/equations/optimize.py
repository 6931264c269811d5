"""The report of `optimize`."""

import numpy as np
import pandas as pd

from aggregate.logistic.control import Problem
from lifecycle.numbers import number
from lifecycle.scenario import Scenario
from wildharvest._rendering import charts
from wildharvest._rendering.page import Draft, Page, Section
from wildharvest._report.scenarios import description
from wildharvest._results.equations import OptimizeResult
from wildharvest._spelling import shell_word

_NONE = 1e-6  # a rate below this is no harvest


def page(given: Scenario, problem: Problem, result: OptimizeResult) -> Page:
    best, draft = result["schedule"], Draft()
    felling = best["time"][best["h_l"] > _NONE]
    onset = (
        f"Felling starts at {felling.iloc[0]:.2f} years" if felling.size else "Nothing is felled"
    )
    draft.answer += [
        f"The best schedule is worth {number(result['objective'], 5)}, of which"
        f" {number(result['profit'], 5)} is profit: {number(result['profit_n'])} from non-lethal"
        f" harvest and {number(result['profit_l'])} from lethal.",
        f"{onset}, and the density goes from {number(best['x'].iloc[0])} to"
        f" {number(result['final_density'])}.",
    ]
    if result.out:
        path = shell_word(result.out / "optimal.toml")
        draft.answer.append(f"For the spread of profit and the risk: wildharvest run {path}")
    draft.sections += [_schedule_section(best), *description.sections(given)]
    _warn(draft, problem, result)
    return draft.page(given.title)


def _warn(draft: Draft, p: Problem, result: OptimizeResult) -> None:
    h_l, h_n = result["schedule"]["h_l"].to_numpy(), result["schedule"]["h_n"].to_numpy()
    draft.warn_if(
        not result.converged,
        "The sweep did not converge, so this schedule may not be the best. Try fewer years, or"
        " lower max_l and max_n.",
    )
    draft.warn_if(
        np.mean(p.alpha * h_n + (1 + p.beta) * h_l) >= p.r_e or result["final_rate"] < 0,
        "The optimum is not sustainable: its harvest, kept up, is more than the stand can regrow."
        " Nothing in the problem asks the stand to last.",
    )
    draft.warn_if(
        h_l[0] < _NONE < h_l[-1],
        "The late felling is a sell-off before the horizon, and moves with it. Raise value_final,"
        " or the years, to see.",
    )
    draft.warn_if(
        0 < p.max_l <= h_l.max() + _NONE or 0 < p.max_n <= h_n.max() + _NONE,
        "A harvest is at its upper bound. Income grows with k but costs do not: to simulate a"
        " larger stand, use scale.",
    )


def _schedule_section(best: pd.DataFrame) -> Section:
    time, harvests = best["time"], {"non-lethal, h_n": best["h_n"], "lethal, h_l": best["h_l"]}
    panels = [
        charts.lines("harvest", "year", "rate (per year)", time, harvests),
        charts.lines("density", "year", "plants per unit area", time, {"": best["x"]}),
        charts.lines(
            "growth rate", "year", "r (per year)", time, {"": best["r"]}, from_zero=False, level=0
        ),
    ]
    return Section("The schedule", "Harvests are yearly rates, not shares of the stand.", panels)
