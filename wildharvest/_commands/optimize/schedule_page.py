"""The report of `optimize`."""

import numpy as np
import pandas as pd

from aggregate.logistic.control import Problem
from lifecycle.numbers import counted, number
from lifecycle.scenario import Scenario
from wildharvest._commands.optimize.result import OptimizeResult
from wildharvest._pages import charts, description
from wildharvest._pages.page import Draft, Page, Section
from wildharvest._spelling import shell_word
from wildharvest._studies.cautions.caution import serious

_NONE = 1e-6  # a rate below this is no harvest


def page(given: Scenario, problem: Problem, result: OptimizeResult) -> Page:
    best, draft = result["schedule"], Draft()
    felling = best["time"][best["h_l"] > _NONE]
    onset = "Nothing is felled"
    if felling.size:
        onset = f"Felling starts after {counted(round(felling.iloc[0], 2), 'year')}"
        onset = onset if felling.iloc[0] else "Felling starts at once"
    worth = _worth(problem, result)
    parts = [f"{number(value)} from {part}" for part, value in worth.items()]
    draft.lead += [
        f"{_rates(best, 'h_n', 'non-lethal')} {_rates(best, 'h_l', 'lethal')}",
        f"The best schedule is worth {number(result['objective'], 5)} per {given.area_unit}, in the"
        f" currency of the prices, over {description.horizon(given)}.",
    ]
    draft.answer += [
        f"That worth is {', '.join(parts[:-1])} and {parts[-1]}. The profit of the two harvests is"
        f" {number(result['profit'], 5)}. All but the last part are discounted at"
        f" {number(100 * float(problem.discount))}% a year.",
        f"{onset}, and the density goes from {number(best['x'].iloc[0])} to"
        f" {number(result['final_density'])} plants per {given.area_unit}.",
    ]
    draft.method.append("The schedule is from the deterministic equations alone.")
    if result.out:
        path = shell_word(result.out / "optimal.toml")
        draft.answer.append(f"For the spread of profit and the risk: wildharvest run {path}")
    table = pd.DataFrame(worth.items(), columns=["part", f"worth per {given.area_unit}"])
    draft.sections += [
        _schedule_section(best, given.area_unit),
        Section("What the schedule is worth", table=table),
        *description.sections(given),
    ]
    _warn(draft, problem, result)
    question = "Which harvests, through time, give the most profit and standing value together?"
    return draft.page(given.title, question)


def _rates(schedule: pd.DataFrame, name: str, kind: str) -> str:
    rates = schedule[name]
    if rates.max() <= _NONE:
        return f"Take no {kind} harvest."
    first, peak, last = (number(rate, 2) for rate in (rates.iloc[0], rates.max(), rates.iloc[-1]))
    if first == last == peak == number(rates.min(), 2):
        return f"Keep the {kind} harvest rate at {first} per year."
    said = f"Start the {kind} harvest at a rate of {first} per year"
    if rates.iloc[0] <= _NONE:
        said = f"Start the {kind} harvest in year {schedule['time'][rates > _NONE].iloc[0]:.2g}"
        last += " per year"
    if peak not in (first, number(rates.iloc[-1], 2)):
        said += f", raise it to {peak} in year {schedule['time'][rates.idxmax()]:.3g}"
    return f"{said}, and end at a rate of {last}."


def _worth(problem: Problem, result: OptimizeResult) -> dict[str, float]:
    left = float(problem.value_final) * result["final_density"]
    standing = result["objective"] - result["profit"] - left
    return {
        "non-lethal harvest": result["profit_n"],
        "lethal harvest": result["profit_l"],
        "the standing plants": standing if problem.value_standing else 0.0,
        "the plants left at the end": left,
    }


def _warn(draft: Draft, p: Problem, result: OptimizeResult) -> None:
    h_l, h_n = result["schedule"]["h_l"].to_numpy(), result["schedule"]["h_n"].to_numpy()
    draft.warn_if(
        not result.converged,
        serious(
            "The sweep did not converge, so this schedule may not be the best. Try fewer years, or"
            " lower max_l and max_n."
        ),
    )
    draft.warn_if(
        np.mean(p.alpha * h_n + (1 + p.beta) * h_l) >= p.r_e or result["final_rate"] < 0,
        serious(
            "The optimum is not sustainable: its harvest, if continued, is more than the stand can"
            " regrow. Nothing in the problem asks the stand to last."
        ),
    )
    draft.warn_if(
        h_l[0] < _NONE < h_l[-1],
        "The late felling happens only because the run ends. Raise value_final,"
        " or the years, to see.",
    )
    draft.warn_if(
        0 < p.max_l <= h_l.max() + _NONE or 0 < p.max_n <= h_n.max() + _NONE,
        "A harvest is at its upper bound. Income grows with k but costs do not: to simulate a"
        " larger stand, use scale.",
    )


def _schedule_section(best: pd.DataFrame, area_unit: str) -> Section:
    time, harvests = best["time"], {"non-lethal": best["h_n"], "lethal": best["h_l"]}
    panels = [
        charts.lines("harvest", "year", "rate (per year)", time, harvests),
        charts.lines("density", "year", f"plants per {area_unit}", time, {"": best["x"]}),
        charts.lines(
            "growth rate",
            "year",
            "rate (per year)",
            time,
            {"": best["r"]},
            from_zero=False,
            level=0,
        ),
    ]
    return Section("The schedule", "Harvests are yearly rates, not shares of the stand.", panels)
