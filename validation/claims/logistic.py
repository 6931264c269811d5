"""Gaoue, Ngonghala, Jiang and Lelu (2016): thresholds for lethal and non-lethal harvest."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from aggregate.logistic.closed_form import Logistic
from aggregate.mean_rates import mean_model
from aggregate.projection import project
from lifecycle.compile.resolving import load
from validation.claims.paper import ENSEMBLES, Commands, Curves, FromResult, Paper
from validation.papers.logistic import SPECIES

_FIG_1 = Logistic(r_e=0.25, alpha=0.44, beta=0.6, tau=20, h_n=0.06, h_l=0.09, k=100, x0=80)
_FIG_4 = Logistic(r_e=0.2, alpha=0.4, beta=0, tau=20, h_n=0.8, h_l=0, k=100, x0=60)
_FRONTIER = "the sustainable frontier"
_LIMITS = "each species' limits"


def _path(
    model: Logistic, years: int, name: str = "logistic", **changes: Any
) -> NDArray[np.float64]:
    return project(load(name, set=vars(model) | changes, years=years)).series("plant", "total")[
        :, 0
    ]


def reproduce(seed: int, commands: Commands) -> Paper:
    paper = Paper("Logistic harvest", load("logistic").source, seed, commands)
    for title, h_n, h_l in (("non-lethal", 0.06, 0), ("lethal", 0, 0.09), ("both", 0.06, 0.09)):
        paper.overlay(f"Fig. 1, {title}", "logistic", "plant total", set={"h_n": h_n, "h_l": h_l})
    for r_e in (0.2, 0.15):
        paper.overlay(
            f"Fig. 4a, r_e {r_e}",
            "logistic-closures",
            "plant total",
            set={"r_e": r_e, "h_n": {"value": 0.8}},
            years=100,
        )
        paper.overlay(f"Fig. 4b, r_e {r_e}", "logistic-closures", "plant total", set={"r_e": r_e})
    frontier = paper.commands.analyze("logistic", out=False)
    paper.draw(_FRONTIER, FromResult(frontier, "Fig. 3", ("the sustainable frontier",)))
    _thresholds(paper)
    _lags(paper)
    _species(paper)
    return paper


def _thresholds(paper: Paper) -> None:
    error = np.abs(
        _path(_FIG_1, 60, r_e=_FIG_1.settled_rate, alpha=0, beta=0)
        - _FIG_1.without_lag(np.arange(61.0))
    ).max()
    paper.statement(
        "The closed forms solve the model (largest error)",
        error < 1e-7,
        error,
        "0.0000000",
        labels="largest error",
        figure=ENSEMBLES,
        reading="For the reduced model, which has no lag.",
    )
    end = _path(_FIG_1, 500)[-1]
    paper.statement(
        "With R above 1 the stand settles at x* (R; the end)",
        abs(end - _FIG_1.equilibrium) < 1e-4,
        [_FIG_1.threshold, end],
        "1.46714, 46.9340",
        labels="R; density at the end",
        figure=ENSEMBLES,
    )
    ends = [_path(_FIG_4, 1000, **change)[-1] for change in ({}, {"x0": 100}, {"h_n": 0.5})]
    paper.statement(
        "With R at or below 1 it dies out (Fig. 4a; from capacity; at R = 1)",
        ends[0] < 1e-6,
        ends,
        "0.00, 100.00, 98.79",
        labels="as in Fig. 4a; from capacity; at R = 1",
        figure=ENSEMBLES,
        reading="From below capacity, and leaving out R = 1 with no lethal harvest.",
    )
    settled = [
        replace(_FIG_1, h_n=n, h_l=lethal).equilibrium
        for n, lethal in ((0.06, 0), (0, 0.09), (0.06, 0.09))
    ]
    paper.statement(
        "Sustainable non-lethal harvest alone only slows recovery",
        settled[0] == 100,
        _path(_FIG_1, 200, h_l=0)[-1],
        "100.00",
        labels="density after 200 years",
        figure=ENSEMBLES,
    )
    paper.statement(
        "Fig. 1: non-lethal harvest is mildest, and both together harshest",
        settled == sorted(settled, reverse=True),
        settled,
        "100.00, 54.08, 46.93",
        labels="non-lethal; lethal; both",
        figure=ENSEMBLES,
    )

    def lead(output: str, h_n: float) -> float:
        found = replace(_FIG_1, h_n=h_n, h_l=0.02).elasticities()[output]
        return abs(found["h_n"]) - abs(found["h_l"])

    on_lines = [lead("equilibrium", 0.25 / (2 * 0.44)), lead("threshold", 1.6 * 0.02 / 0.44)]
    paper.statement(
        "Fig. 3: the two harvests' elasticities are equal along the printed lines",
        np.allclose(on_lines, 0),
        on_lines,
        "0.000000, 0.000000",
        labels="gap for the equilibrium; gap for the threshold",
        figure=_FRONTIER,
    )
    regimes = {
        replace(_FIG_1, h_n=n, h_l=x).regime
        for n in np.linspace(0, 0.56, 30)
        for x in np.linspace(0, 0.15, 30)
    }
    paper.statement(
        "Fig. 3: there are three regimes",
        len(regimes - {None}) == 3,
        len(regimes - {None}),
        "3.0",
        labels="regimes",
        figure=_FRONTIER,
        reading="The text and the caption letter them differently; we use names.",
    )
    as_printed = 100 * (_FIG_1.settled_rate - 0.09) / 0.25
    paper.statement(
        "Eq. 7 follows from eq. 1 (equilibrium by eq. 7; by eq. 1)",
        abs(as_printed - end) < 0.01,
        [as_printed, end],
        "31.84, 46.93",
        labels="by eq. 7; by eq. 1",
        figure=ENSEMBLES,
        reason="Its slope should be r/k, not r_e/k.",
    )


def _lags(paper: Paper) -> None:
    def turns(path: NDArray[np.float64]) -> NDArray[np.float64]:
        return CubicSpline(np.arange(len(path)), path).derivative().roots(extrapolate=False)

    path = _path(_FIG_4, 100)
    paper.statement(
        "Fig. 4a: the stand recovers, then collapses (year of the peak; x at 40, 80)",
        path.max() > 60 > 1 > path[-1],
        [turns(path)[0], *path[[40, 80]]],
        "19.62, 75.756, 5.1576",
        labels="year of the peak; density in year 40; density in year 80",
        figure=ENSEMBLES,
        reading="The growth rate starts at r_e, which the paper leaves unstated.",
    )
    delays = [turns(_path(_FIG_4, 80, "logistic-closures", r_e=r))[1] - 40 for r in (0.2, 0.15)]
    paper.statement(
        "Fig. 4b: the decline goes on for years after closure",
        min(delays) > 3,
        delays,
        "6.5, 12.3",
        labels="years, r_e 0.2; years, r_e 0.15",
        figure=ENSEMBLES,
    )
    short = _path(_FIG_4, 80, "logistic-closures", tau=1)
    paper.statement(
        "With tau = 1 the lag is negligible (years to the lowest census)",
        short[30:].argmin() <= 11,
        short[30:].argmin() - 10,
        "",
        labels="years",
        figure=ENSEMBLES,
    )


def _species(paper: Paper) -> None:
    models = {name: mean_model(load(f"logistic-{name}"))[0] for name in SPECIES}
    most_n, most_l = (
        {name: 100 * model.limits[i] for name, model in models.items()} for i in (0, 1)
    )
    rates = np.linspace(0, 100, 401)
    edges = {name: most_l[name] * np.maximum(1 - rates / most_n[name], 0) for name in models}
    paper.draw(
        _LIMITS,
        Curves(
            "", "non-lethal harvest (% a year)", "greatest lethal harvest (% a year)", rates, edges
        ),
    )
    paper.number(
        "Khaya, moist: the non-lethal limit, %",
        "80",
        most_n["khaya-moist"],
        "80.0",
        labels="limit, %",
        figure=_LIMITS,
    )
    paper.number(
        "Khaya, dry: the non-lethal limit, %",
        "5",
        most_n["khaya-dry"],
        "2.5",
        labels="limit, %",
        figure=_LIMITS,
        reason="The printed parameters do not sustain 5%.",
    )
    khaya = [most_l["khaya-moist"], most_l["khaya-dry"]]
    paper.statement(
        "Khaya's lethal limit is under 2%",
        max(khaya) < 2,
        khaya,
        "1.41, 0.06",
        labels="moist, %; dry, %",
        figure=_LIMITS,
        reading="As a loose bound: 2% itself is not sustainable.",
    )
    together = replace(models["saussurea"], h_n=0.55, h_l=0.15).threshold
    paper.number(
        "Saussurea's lethal and non-lethal limits, %",
        "15, 55",
        [most_l["saussurea"], most_n["saussurea"]],
        "14.966, 55.0",
        labels="lethal, %; non-lethal, %",
        figure=_LIMITS,
        reading=f"Each alone. Together they give R = {together:.3f}.",
    )
    paper.number(
        "No species sustains lethal harvest above, %",
        "20",
        max(most_l.values()),
        "20.3",
        labels="highest limit, %",
        figure=_LIMITS,
    )
    paper.number(
        "The range of non-lethal limits, %",
        "2, 98",
        [min(most_n.values()), max(most_n.values())],
        "2.5, 100.0",
        labels="lowest, %; highest, %",
        figure=_LIMITS,
        reason="Close, but the printed parameters give these.",
    )
    paper.statement(
        "The species' parameters are fitted to time series",
        None,
        [],
        "",
        labels="",
        figure="",
        reason="The series are not printed.",
    )
