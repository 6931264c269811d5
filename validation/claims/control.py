"""Gaoue and others (2016): optimal lethal and non-lethal harvest."""

from itertools import islice

import numpy as np

from aggregate.logistic.control import Schedule, solve
from aggregate.logistic.problems import problem_of
from aggregate.projection import censuses
from lifecycle.compile.logistic import GROWTH_RATE
from lifecycle.compile.resolving import load
from lifecycle.runtime.context import Context
from validation.claims.paper import Commands, Curves, FromResult, Paper
from validation.papers.optimal_control import CASES, Reading, printed_reading

_X = (
    "Reading X, inferred from the match: sums without the step length, no end value in the total,"
    " and the growth rate's shadow price not divided by tau."
)
_VARIED = "value_standing value_final r_e tau alpha beta price_l price_n cost_l cost_n"
_CASES = "the best schedules"
_VALUES = "valuing the stand"
_RANKS = "which parameters matter"


def _onset(path: Schedule | Reading) -> float:
    return float(path.time[np.argmax(path.h_l > 1e-6)])


def reproduce(seed: int, commands: Commands) -> Paper:
    scenario = load("optimal-harvest")
    paper = Paper("Optimal harvest", scenario.source, seed, commands)
    ours = {
        name: solve(problem_of(scenario, vars(case)), scenario.years)
        for name, case in CASES.items()
    }
    theirs = {name: printed_reading(CASES[name]) for name in ("base", "fast", "slow")}
    played = paper.commands.optimize(scenario, out=False).scenario
    paper.overlay(
        "Fig. 1, played on agents",
        played,
        "plant total",
        engine="agents",
    )
    for title, figure, names in (
        (_CASES, "Figs 1 to 3", list(CASES)[:3]),
        (_VALUES, "Fig. 4", ["fast", *list(CASES)[3:]]),
    ):
        for path, label, unit in (
            ("h_n", "non-lethal harvest", "per year"),
            ("h_l", "lethal harvest", "per year"),
            ("x", "density", "plants per unit area"),
            ("r", "growth rate", "per year"),
        ):
            curves = {name: getattr(ours[name], path) for name in names}
            paper.draw(
                title,
                Curves(
                    f"{figure}: {label}", "year", unit, ours["base"].time, curves, from_zero=False
                ),
            )
    _totals(paper, ours, theirs)
    _paths(paper, ours, theirs)
    _rankings(paper)
    return paper


def _totals(paper: Paper, ours: dict[str, Schedule], theirs: dict[str, Reading]) -> None:
    idle = printed_reading(CASES["base"], harvest=False).objective
    paper.number(
        "The objective without harvest", "3874.5", idle, "3874.505", labels="objective", reading=_X
    )
    for name, printed, reference in (
        ("base", "5306.6, 1516.8", "5306.83, 1516.73"),
        ("fast", "5328.8, 1525.2", "5329.11, 1525.23"),
        ("slow", "4608.2, 1059.0", "4608.36, 1058.90"),
    ):
        stated = (
            f"Reading X. The stated problem gives {ours[name].objective:.3f} and"
            f" {ours[name].profit:.3f}."
        )
        paper.number(
            f"The {name} case's objective and profit",
            printed,
            theirs[name][:2],
            reference,
            labels="objective; profit",
            about=0.35,
            reading=stated,
        )
    base = ours["base"]
    paper.number(
        "Non-lethal and lethal profit",
        "1136.6, 380.2",
        [theirs["base"].profit_n, theirs["base"].profit_l],
        "1136.85, 379.88",
        labels="non-lethal; lethal",
        about=0.35,
        reading="Reading X.",
    )
    paper.number(
        "Their ratio", "3", base.profit_n / base.profit_l, "3.19", labels="non-lethal to lethal"
    )
    slow, fast = ours["slow"], ours["fast"]
    lower = (
        slow.objective < fast.objective
        and slow.profit < fast.profit
        and (slow.h_n <= fast.h_n).all()
    )
    paper.statement(
        "A slow species gets lower rates, objective and profit",
        lower,
        [slow.objective, slow.profit],
        "55.336, 13.441",
        labels="objective; profit",
        figure=_CASES,
    )


def _paths(paper: Paper, ours: dict[str, Schedule], theirs: dict[str, Reading]) -> None:
    base, fast, slow = ours["base"], ours["fast"], ours["slow"]
    paper.number(
        "The year in which felling starts",
        "4",
        _onset(base),
        "3.86",
        labels="year",
        figure=_CASES,
        slack=0.011,
    )
    paper.statement(
        "Non-lethal harvest eases once felling starts",
        base.h_n[-1] < base.h_n.max(),
        [base.h_n.max(), base.h_n[-1]],
        "0.442, 0.364",
        labels="highest rate; final rate",
        figure=_CASES,
    )
    fall = 100 * (1 - base.x[-1] / 80)
    paper.statement(
        "The base case's density falls by 5 to 10%",
        5 <= fall <= 10,
        fall,
        "9.0",
        labels="fall, %",
        figure=_CASES,
    )
    falls = [100 * (1 - theirs[name].x[-1] / 80) for name in ("fast", "slow")]
    paper.number(
        "The fast and slow species' fall, %",
        "7, 15",
        falls,
        "7.6, 15.9",
        labels="fast; slow",
        figure=_CASES,
        about=1,
        reading="Reading X, with the decimals cut off.",
    )
    months = 12 * (_onset(slow) - _onset(fast))
    paper.statement(
        "A slow species is felled a few months later",
        1 < months < 6,
        months,
        "2.6",
        labels="months",
        figure=_CASES,
        slack=0.13,
    )
    paper.statement(
        "A slow species' non-lethal harvest starts near zero",
        theirs["slow"].h_n[0] < 0.05,
        theirs["slow"].h_n[0],
        "0.009",
        labels="first rate",
        figure=_CASES,
        reading=f"Reading X only. The stated problem starts at {slow.h_n[0]:.3f}.",
    )
    paper.number(
        "The final growth rate, tau 5",
        "0.15",
        theirs["base"].r[-1],
        "0.150",
        labels="growth rate",
        figure=_CASES,
        reading="Reading X.",
    )
    paper.number(
        "The final growth rate, tau 20",
        "0.23",
        fast.r[-1],
        "0.210",
        labels="growth rate",
        figure=_CASES,
        reason=f"Reading X gives {theirs['fast'].r[-1]:.3f}.",
    )
    apart = [
        np.abs(base.x - fast.x).max(),
        np.abs([base.h_n - fast.h_n, base.h_l - fast.h_l]).max(),
    ]
    paper.statement(
        "Fig. 3: lifespan hardly matters (largest gap in x; in a rate)",
        apart[0] < 2 and apart[1] < 0.05,
        apart,
        "1.1, 0.032",
        labels="gap in density; gap in a harvest rate",
        figure=_CASES,
        reading="Approximately.",
    )
    without, neither = ours["running value only"], ours["profit only"]
    paper.statement(
        "Fig. 4: an end value raises the final density and growth rate",
        fast.x[-1] > without.x[-1] and fast.r[-1] > without.r[-1],
        [without.x[-1], fast.x[-1]],
        "58.8, 73.3",
        labels="density without; density with",
        figure=_VALUES,
    )
    paper.statement(
        "Fig. 4: an end value lowers harvest (greatest rise in h_n)",
        (fast.h_l <= without.h_l + 1e-6).all(),
        (fast.h_n - without.h_n).max(),
        "0.07",
        labels="greatest rise",
        figure=_VALUES,
        reading="Lethal harvest only; non-lethal harvest rises.",
    )
    paper.statement(
        "Fig. 4: valuing the stand delays felling and raises h_n (first h_n with; without)",
        _onset(fast) > _onset(neither) and fast.h_n.mean() > neither.h_n.mean(),
        [fast.h_n[0], neither.h_n[0]],
        "0.387, 0.390",
        labels="with the stand valued; without",
        figure=_VALUES,
        reading="On average; at first h_n is lower.",
    )
    most = [max(getattr(path, name).max() for path in ours.values()) for name in ("h_n", "h_l")]
    paper.statement(
        "Optimal rates stay below 40% (greatest h_n; h_l)",
        max(most) < 0.4,
        most,
        "0.452, 0.588",
        labels="non-lethal; lethal",
        figure=_VALUES,
        reason="Both pass it, under Reading X too.",
    )
    steady = load("optimal-harvest", set={"h_n": 0.3, "h_l": 0.1}, years=200)
    context = Context(steady)
    list(islice(censuses(context), 201))
    rate = float(np.ravel(context.ledger[GROWTH_RATE])[0])
    paper.statement(
        "Under constant harvest r settles at r_e (h_n 0.3, h_l 0.1)",
        abs(rate - 0.25) < 1e-3,
        rate,
        "0.107",
        labels="growth rate",
        figure=_CASES,
        reason="It settles at r_e - alpha h_n - beta h_l.",
    )


def _rankings(paper: Paper) -> None:
    base = vars(CASES["base"])
    vary = {name: (0.8 * base[name], 1.2 * base[name]) for name in _VARIED.split()}
    found = paper.commands.sensitivity(
        "optimal-harvest",
        vary=vary,
        method="prcc",
        samples=1000,
        seed=paper.seed,
        jobs=1,
        out=False,
    )
    objective, profit = (
        rows.set_index("parameter")["prcc"] for _, rows in found.indices.groupby("output")
    )
    top = ["value_standing", "price_n", "cost_n"]
    paper.statement(
        "The objective is most sensitive to A, B2 and C2",
        list(objective.index[:3]) == top,
        objective[top],
        "0.98, 0.95, -0.83",
        labels="standing value (A); non-lethal price (B2); non-lethal cost (C2)",
        figure=_RANKS,
        reading="Within 20% of the base case; the paper gives no ranges.",
        slack=0.06,
    )
    paper.statement(
        "Profit is most sensitive to B2 and C2 (B2, B1, C2)",
        set(profit.index[:2]) == set(top[1:]),
        profit[["price_n", "price_l", "cost_n"]],
        "0.97, 0.91, -0.89",
        labels="non-lethal price (B2); lethal price (B1); non-lethal cost (C2)",
        figure=_RANKS,
        reason="The lethal price ranks with them.",
        slack=0.06,
    )
    paper.draw(_RANKS, FromResult(found, "PRCC, {}"))
