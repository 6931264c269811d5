"""Freckleton, Silva Matos, Bovi and Watkinson (2003): the timing and intensity of cutting."""

from functools import cache

import numpy as np
from scipy.optimize import brentq

from aggregate.long_run.equilibrium import long_run
from aggregate.long_run.sustainability import Sustained, sustained
from aggregate.matrix.asymptotic import growth_rate, stable_stage
from aggregate.matrix.low_density import cycle_of
from aggregate.matrix.matrices import Matrix
from aggregate.projection import project
from lifecycle.compile.resolving import load
from lifecycle.scenario import Scenario
from validation.claims.paper import Commands, Curves, Paper

_SHARES = np.linspace(0, 1, 101)
_THRESHOLDS = np.linspace(0, 4, 81)
_YIELD = "sustained yield"
_GROWTH = "growth at low density"
_PLOT = "one plot through time"
_SIZES = "sizes"
_CYCLES = "cutting cycles"


@cache
def _plot(name: str = "palm") -> Scenario:
    return load(name, scale=1 / 40, years=300)


def _frozen(name: str = "palm", g1: float = 0.496, **values: float) -> Matrix:
    """Return the paper's matrix with the seedlings' growth fixed, and its 0.51 left unrepaired."""
    matrix = cycle_of(_plot(name), "palm", {"harvest": 0.0} | values).whole[0]
    matrix[:2, 0] = 0.51, g1
    return matrix


def _rate(name: str = "palm", g1: float = 0.496, **values: float) -> float:
    return growth_rate(_frozen(name, g1, **values))


def _yields(name: str, parameter: str, grid: np.ndarray, **values: float) -> Sustained:
    settings = {parameter: grid} | {k: np.full(len(grid), v) for k, v in values.items()}
    return Sustained(*(np.nan_to_num(row[0]) for row in sustained(_plot(name), settings, 0)))


def reproduce(seed: int, commands: Commands) -> Paper:
    paper = Paper("Edible palm", _plot().source, seed, commands)
    paper.overlay(
        "40 plots, no cut", "palm", "palm total", "palm class7", set={"harvest": 0}, years=300
    )
    paper.overlay("40 plots, 70% cut", "palm", "palm total", set={"harvest": 0.7}, years=300)
    _unharvested(paper)
    _yield(paper)
    _persistence(paper)
    return paper


def _unharvested(paper: Paper) -> None:
    left = load(_plot(), set={"harvest": 0})
    run, total = long_run(left), project(left).series("palm", "total")[:, 0]
    settled = run.equilibrium if run.equilibrium is not None else np.full(7, np.nan)
    paper.number(
        "Lambda at low density",
        "1.28",
        _rate(),
        "1.3053",
        labels="lambda",
        reason="The printed rates give more, however they were rounded.",
    )
    paper.number(
        "Growth at low density, % a year",
        "30",
        100 * (_rate() - 1),
        "30.5",
        labels="growth, %",
        about=1,
    )
    paper.number(
        "Lambda when G1 is 5.4e-4",
        "1.0011",
        _rate(g1=5.4e-4),
        "1.0126",
        labels="lambda",
        reason="1.0011 needs G1 = 2.08e-4.",
    )
    g1 = 0.496 * np.exp(-0.28 * settled[6]) / (1 + 0.012 * settled[0])
    paper.number(
        "G1 near equilibrium",
        "5.4e-4",
        g1,
        "1.825e-4",
        labels="G1",
        reason="The stand passes the printed value early on, and does not stay there.",
    )
    paper.statement(
        "The stand has an equilibrium (palms in a plot, by class)",
        run.outcome == "settles",
        settled,
        "3056.29, 2.324, 0.983, 0.504, 0.983, 0.804, 15.282",
        labels="class 1; class 2; class 3; class 4; class 5; class 6; class 7",
        figure=_PLOT,
    )
    paper.statement(
        "It is approached in swings (peak, its year, period, modulus)",
        run.period > 0,
        [total.max(), total.argmax(), run.period, run.modulus],
        "11522, 45, 103, 0.976",
        labels="peak, palms a plot; year of the peak; period, years; modulus",
        figure=_PLOT,
    )
    sparse, crowded = (
        100 * np.add.reduceat(s, [0, 2, 3, 4, 5, 6]) / s.sum()
        for s in (stable_stage(_frozen()), settled)
    )
    paper.statement(
        "Sizes fall evenly at low density, and form a reverse J at equilibrium (%)",
        (np.diff(sparse) < 0).all() and crowded[0] > 99,
        [sparse, crowded],
        "86.9, 8.1, 2.3, 1.8, 0.6, 0.4; 99.4, 0.03, 0.02, 0.03, 0.03, 0.50",
        labels="; ".join(
            f"{state}, % in {size}"
            for state in ("low density", "equilibrium")
            for size in ("classes 1 and 2", *(f"class {n}" for n in range(3, 8)))
        ),
        figure=_SIZES,
        reason="Only the model's side can be checked.",
    )
    cut = project(load(_plot(), set={"harvest": 0.7})).series("palm", "total")[:, 0]
    totals = {"no cut": total, "70% cut": cut}
    paper.draw(_PLOT, Curves("", "year", "palms in a plot", range(len(total)), totals))
    shares = {"low density": sparse, "equilibrium": crowded}
    paper.draw(_SIZES, Curves("", "class (2 includes 1)", "% of palms", range(2, 8), shares))


def _yield(paper: Paper) -> None:
    pre, left = (
        _yields("palm", "harvest", _SHARES),
        _yields("palm-threshold", "threshold", _THRESHOLDS),
    )
    post = {tau: _yields("palm-post", "harvest", _SHARES, tau=tau).offtake for tau in (0, 0.5, 1)}
    post_left = {
        tau: _yields("palm-threshold-post", "threshold", _THRESHOLDS, tau=tau).offtake
        for tau in (0, 0.5, 1)
    }
    census = "Crowding is read at the census, before the cut."
    paper.number(
        "Before fruiting: the best share, %",
        "70",
        pre.offtake.argmax(),
        "73",
        labels="share, %",
        figure=_YIELD,
        about=5,
        reading=census,
    )
    paper.number(
        "Its yield, palms a plot",
        "3",
        pre.offtake.max(),
        "2.77",
        labels="palms a plot",
        figure=_YIELD,
        reading=census,
    )
    paper.number(
        "Before fruiting: the best threshold",
        "1",
        _THRESHOLDS[left.offtake.argmax()],
        "1.0",
        labels="adults a plot",
        figure=_YIELD,
    )
    paper.statement(
        "A 70% cut mainly thins the seedlings (palms in a plot, without and with it)",
        pre.total[70] < 0.2 * pre.total[0],
        pre.total[[0, 70]],
        "3077, 342",
        labels="without the cut; with it",
        figure=_PLOT,
    )
    most = [found.max() for found in post.values()]
    paper.statement(
        "After fruiting, a share yields over 20 palms a plot (tau 0, 0.5, 1)",
        max(most) > 20,
        most,
        "6.04, 6.04, 3.65",
        labels="tau 0; tau 0.5; tau 1",
        figure=_YIELD,
        reason="At most 11.3 palms a plot can mature in a year. The paper does not define"
        " its offtake.",
    )
    paper.number(
        "After fruiting, a threshold's yield",
        "4",
        post_left[1].max(),
        "3.65",
        labels="palms a plot",
        figure=_YIELD,
        reading="Tau is near 1; at tau 0 the yield is 6.04.",
    )
    best = [_THRESHOLDS[post_left[tau].argmax()] for tau in (1, 0.5, 0)]
    paper.statement(
        "Exposing new adults calls for larger thresholds (tau 1, 0.5, 0)",
        best == sorted(best),
        best,
        "0.00, 0.20, 1.05",
        labels="tau 1; tau 0.5; tau 0",
        figure=_YIELD,
        reading="Judged by yield.",
        slack=0.051,
    )
    sparse = _yields("palm-threshold", "threshold", np.array([0.125, 0.001, 0]))
    paper.statement(
        "Fifty seed trees a hectare are sustainable (yield)",
        sparse.lasts[0],
        sparse.offtake[0],
        "1.61",
        labels="palms a plot a year",
        figure=_YIELD,
    )
    paper.statement(
        "A threshold eradicates only at zero (lasts at 0.001; at 0)",
        sparse.lasts[1] and not sparse.lasts[2],
        sparse.lasts[1:],
        "1.0, 0.0",
        labels="lasts at 0.001 (1 is yes); lasts at 0",
        figure=_YIELD,
    )
    for x, grid, before, after in (
        ("share cut", _SHARES, pre, post),
        ("adults left in a plot", _THRESHOLDS, left, post_left),
    ):
        curves = {"before fruiting": before.offtake} | {
            f"after, tau {tau}": v for tau, v in after.items()
        }
        paper.draw(_YIELD, Curves("sustained yield", x, "palms a plot a year", grid, curves))


def _persistence(paper: Paper) -> None:
    def post(harvest: float, tau: float) -> float:
        return _rate("palm-post", harvest=harvest, tau=tau)

    fatal = [brentq(lambda h, tau=tau: post(h, tau) - 1, 0, 1) for tau in (0, 0.25, 0.5)]
    paper.statement(
        "Heavy cutting eradicates (the fatal share at tau 0, 0.25, 0.5)",
        max(fatal) < 1,
        fatal,
        "0.9645, 0.9880, 0.9987",
        labels="tau 0; tau 0.25; tau 0.5",
        figure=_GROWTH,
    )
    paper.statement(
        "Cutting every adult is survivable (lambda at tau 1; at 0)",
        post(1, 1) > 1,
        [post(1, 1), post(1, 0)],
        "1.189, 0.80",
        labels="tau 1; tau 0",
        figure=_GROWTH,
        reading="The cut follows fruiting, and new adults escape it.",
    )
    light, heavy = ([post(h, 1), post(h, 0)] for h in (0.3, 0.9))
    paper.statement(
        "A lower tau lowers lambda, most under a heavy cut",
        0 < light[0] - light[1] < heavy[0] - heavy[1],
        [light, heavy],
        "1.252, 1.225; 1.195, 1.052",
        labels="30% cut, tau 1; 30% cut, tau 0; 90% cut, tau 1; 90% cut, tau 0",
        figure=_GROWTH,
    )
    paper.statement(
        "Cutting before fruiting gives the highest lambda (before; after, tau 1)",
        _rate(harvest=0.9) >= heavy[0],
        [_rate(harvest=0.9), heavy[0]],
        "1.052, 1.195",
        labels="before fruiting; after, tau 1",
        figure=_GROWTH,
        reason="It equals the cut after fruiting at tau 0, which is the lowest.",
    )
    critical = brentq(lambda h: _rate(g1=5.4e-4, harvest=h) - 1, 0, 1)
    paper.statement(
        "With G1 frozen at 5.4e-4, a light cut looks fatal (the fatal share)",
        critical < 0.05,
        critical,
        "0.019",
        labels="fatal share",
        figure=_GROWTH,
    )

    def cycled(years: int, harvest: Matrix) -> float:
        return growth_rate(harvest @ np.linalg.matrix_power(_frozen(), years - 1)) ** (1 / years)

    gaps = [
        np.ptp([cycled(k, _frozen("palm-post", harvest=0.9, tau=t)) for t in (0, 1)])
        for k in (1, 5, 10)
    ]
    paper.statement(
        "Longer cycles erase the effect of timing (range of lambda, cut every 1, 5, 10 years)",
        gaps == sorted(gaps, reverse=True),
        gaps,
        "",
        labels="every year; every 5 years; every 10 years",
        figure=_CYCLES,
        reading="Checked with a 90% cut at low density, in place of the paper's threshold.",
    )
    grid = _SHARES[::4]
    curves = {f"after, tau {tau}": [post(h, tau) for h in grid] for tau in (0, 0.5, 1)}
    curves = {"before fruiting": [_rate(harvest=h) for h in grid]} | curves
    frozen = {"": [_rate(g1=5.4e-4, harvest=h) for h in grid]}
    paper.draw(
        _GROWTH,
        Curves(
            "lambda at low density",
            "share cut",
            "lambda",
            grid,
            curves,
            from_zero=False,
            level=1,
        ),
        Curves("G1 frozen at 5.4e-4", "share cut", "lambda", grid, frozen, False, 1),
    )
    paper.draw(
        _CYCLES,
        Curves("a 90% cut", "years between cuts", "range of lambda", (1, 5, 10), {"": gaps}),
    )
