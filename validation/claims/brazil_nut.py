"""De Angeli, Abbasi, Gan, Ingram, Giam and Chang (2020): harvesting a mutualism."""

from typing import Any

import numpy as np
from scipy.optimize import brentq

from aggregate.matrix.low_density import cycle_of
from aggregate.outcomes import outcome
from lifecycle.compile.resolving import load
from validation.claims.paper import Commands, Curves, FromResult, Paper

_FIG_2 = {"plant_start": 0.9, "agouti_start": 4680, "delta_pd": 0.7}
_FIG_4 = {"plant_start": 0.9, "germination": 0.85, "survival": 0.9, "hunting": 0.35}
_CODES_RANGES = {
    "germination": (0, 0.9), "survival": (0, 0.9), "hunting": (0.037, 0.57), "r_max": (0.67, 1.1),
    "k_adult": (20, 150), "delta_dp": (0, 1), "delta_pd": (0, 1), "m": (0.03, 0.1),
}  # fmt: skip
_HARVEST = "harvest and hunting together"
_HUNTING = "harvest against hunting"
_RELIANCE = "reliance on each other"
_RANKS = "which parameters matter"


def _ends(years: int, **values: Any) -> tuple[Any, Any]:
    """Return the trees' yearly growth and the agoutis' final number, for arrays of settings."""
    settings = dict(zip(values, map(np.ravel, np.broadcast_arrays(*values.values())), strict=True))
    start, final, _ = outcome(
        load("brazil-nut", years=years), {k: v * 1.0 for k, v in settings.items()}, 0
    )
    return (final[0] / start[0]) ** (1 / years), final[1]


def _fig_3(x: Any, **values: Any) -> tuple[Any, Any]:
    return _ends(600, germination=1 - x, survival=1 - x, hunting=x, **values)


def _rate(**values: float) -> float:
    return cycle_of(load("brazil-nut"), "tree", values).rate


def reproduce(seed: int, commands: Commands) -> Paper:
    paper = Paper("Brazil nut and agouti", load("brazil-nut").source, seed, commands)
    high = {"germination": 0.85, "survival": 0.9, "hunting": 0.25}
    paper.overlay("High harvest", "brazil-nut", "tree total", "agouti total", set=high, years=200)
    _thresholds(paper)
    _maps(paper)
    _rankings(paper)
    return paper


def _thresholds(paper: Paper) -> None:
    paper.statement(
        "Unharvested trees grow (the matrix alone; with agoutis at capacity)",
        _rate() > 1,
        [_rate(delta_dp=0), _rate()],
        "1.01646, 1.01622",
        labels="the matrix alone; with agoutis",
        figure=_HARVEST,
    )
    x = np.linspace(0, 0.2, 801)
    growth, agoutis = _fig_3(x)
    limits = [np.interp(-1, -_fig_3(x, delta_dp=d)[0], x) for d in (1, 0.5, 0)]
    horizon = "Over 600 years from the standard start; it moves with both."
    paper.number(
        "Fig. 3: the harvest past which trees decline",
        "0.11",
        limits[0],
        "0.1075",
        labels="harvest",
        figure=_HARVEST,
        reading=horizon,
    )
    paper.number(
        "The harvest that halves the agoutis (in the authors' code)",
        "0.125",
        np.interp(-2600, -agoutis, x),
        "0.1254",
        labels="harvest",
        figure=_HARVEST,
        reading=horizon,
    )
    shares = np.interp([0.1, 0.11, 0.12, 0.13], x, agoutis) / 5200
    paper.statement(
        "Agoutis drop steeply near 0.11 (share of capacity at 0.10 to 0.13)",
        shares[1] - shares[2] > 0.2,
        shares,
        "0.899, 0.856, 0.589, 0.473",
        labels="at 0.10; at 0.11; at 0.12; at 0.13",
        figure=_HARVEST,
    )
    paper.statement(
        "Weaker reliance raises the threshold (delta_dp 1, 0.5, 0)",
        limits == sorted(limits),
        limits,
        "0.107, 0.113, 0.119",
        labels="delta_dp 1; delta_dp 0.5; delta_dp 0",
        figure=_HARVEST,
    )
    paper.draw(
        _HARVEST,
        Curves(
            "Fig. 3: trees",
            "harvest and hunting",
            "growth (factor a year)",
            x,
            {"": growth},
            from_zero=False,
            level=1,
        ),
        Curves("Fig. 3: agoutis", "harvest and hunting", "agoutis per km2", x, {"": agoutis}),
    )
    fatal = brentq(lambda h: cycle_of(load("brazil-nut"), "agouti", {"hunting": h}).rate - 1, 0, 1)
    paper.statement(
        "High rates eliminate both (the hunting that agoutis cannot outbreed)",
        fatal < 0.57,
        fatal,
        "0.524",
        labels="share hunted",
        figure=_HUNTING,
    )
    alone = [_rate(agouti_start=0, m=m) for m in (0.05, 0.1)]
    paper.statement(
        "Overhunting alone dooms the trees (lambda without agoutis, m 0.05 and 0.1)",
        alone[0] < 1,
        alone,
        "0.9995, 1.0016",
        labels="m 0.05; m 0.1",
        figure=_HUNTING,
        reading="Only for m below 0.059.",
    )
    nuts, trees = _rate(delta_dp=0, germination=0.9), _rate(delta_dp=0, survival=0.9)
    paper.statement(
        "Taking nuts matters less than killing adults (lambda at 10% of each)",
        nuts > trees,
        [nuts, trees],
        "1.0158, 1.0027",
        labels="10% of nuts; 10% of adults",
        figure=_HARVEST,
    )


def _maps(paper: Paper) -> None:
    growth, agoutis = _ends(
        500, germination=[0.9, 0.6], survival=[0.9, 0.6], hunting=[0.5, 0.1], **_FIG_2
    )
    paper.statement(
        "Fig. 2: harvest 0.1 with hunting 0.5 dooms the trees (growth; agoutis)",
        growth[0] < 1,
        [growth[0], agoutis[0]],
        "0.9843, 154",
        labels="trees' growth; agoutis",
        figure=_HUNTING,
    )
    paper.statement(
        "Agoutis outlast heavy plant harvest",
        agoutis[1] > 1000,
        agoutis[1],
        "1522",
        labels="agoutis",
        figure=_HUNTING,
    )
    growth, agoutis = _ends(500, delta_dp=[0.1, 0.95], delta_pd=[0.1, 0.95], **_FIG_4)
    paper.statement(
        "Fig. 4: strong reliance harms both (growth; agoutis)",
        growth[1] < growth[0] and agoutis[1] < agoutis[0],
        [growth, agoutis],
        "1.0005, 0.9894; 2652, 238",
        labels="growth, weak reliance; growth, strong reliance; agoutis, weak reliance; "
        "agoutis, strong reliance",
        figure=_RELIANCE,
    )
    flat, _ = _ends(
        500,
        delta_dp=np.linspace(0.1, 0.4, 4)[:, None],
        delta_pd=np.linspace(0.1, 0.95, 18),
        **_FIG_4,
    )
    paper.statement(
        "Fig. 4: growth is flat up to delta_dp 0.4 (least; most)",
        np.ptp(flat) < 0.005,
        [flat.min(), flat.max()],
        "0.9986, 1.0005",
        labels="least growth; most growth",
        figure=_RELIANCE,
        reason="It does fall below 1 within that range.",
    )
    _, agoutis = _ends(500, delta_dp=[0.1, 0.95], **_FIG_4 | {"germination": 0.7, "survival": 0.7})
    paper.statement(
        "Under heavy harvest, delta_dp barely affects the agoutis",
        np.ptp(agoutis) < 0.01 * agoutis[0],
        agoutis,
        "1380, 1376",
        labels="delta_dp 0.1; delta_dp 0.95",
        figure=_RELIANCE,
        reading="We take heavy to mean 30% of nuts and adults, with hunting 0.35.",
    )
    for figure, name, vary, values in (
        (
            _HUNTING,
            "Fig. 2",
            {"survival": (0.6, 1, 21), "hunting": (0, 0.6, 21)},
            _FIG_2 | {"germination": "survival"},
        ),
        (_RELIANCE, "Fig. 4", dict.fromkeys(("delta_dp", "delta_pd"), (0.1, 0.95, 18)), _FIG_4),
    ):
        found = paper.commands.sweep(
            "brazil-nut", vary=vary, set=values, years=500, jobs=1, out=False
        )
        paper.draw(figure, FromResult(found, f"{name}: {{}}", ("tree growth", "agouti final")))


def _rankings(paper: Paper) -> None:
    """The authors' code switches harvest at random; here it alternates, year by year."""
    alternating: dict[str, Any] = load("brazil-nut-switching").to_dict() | {"year_kinds": {}}
    spells = {
        name: {"value": 0.5, "every": 2, "otherwise": 1} for name in ("germination", "survival")
    }
    values = spells | {"plant_start": 0.9, "agouti_start": 2340}
    found = paper.commands.sensitivity(
        alternating,
        vary=_CODES_RANGES,
        set=values,
        years=500,
        method="fast",
        samples=2000,
        seed=paper.seed,
        jobs=1,
        out=False,
    )
    tree, agouti = (
        rows.set_index("parameter") for _, rows in found.indices.groupby("population", sort=False)
    )
    setup = "The code's ranges, which are wider than the paper's, with harvest in alternate years."
    order = ["survival", "germination", "delta_dp", "hunting"]
    paper.statement(
        "Fig. 5: adult survival leads for trees (first-order S, G, delta_dp, R)",
        tree["first"].idxmax() == "survival",
        tree["first"][order],
        "0.26, 0.03, 0.03, 0.02",
        labels="survival; germination; delta_dp; hunting",
        figure=_RANKS,
        reading=setup,
        slack=0.1,
    )
    order = ["hunting", "delta_pd", "survival", "r_max"]
    paper.statement(
        "Fig. 5: for agoutis, hunting leads, then delta_pd, S and r",
        list(agouti["first"].nlargest(3).index) == order[:3],
        agouti["first"][order],
        "0.53, 0.21, 0.05, 0.01",
        labels="hunting; delta_pd; survival; r_max",
        figure=_RANKS,
        reading=setup,
        slack=0.1,
    )
    first, total = tree.loc["delta_dp", ["first", "total"]]
    paper.statement(
        "delta_dp acts through interactions (first-order; total)",
        total > 3 * first,
        [first, total],
        "0.03, 0.54",
        labels="first-order; total",
        figure=_RANKS,
        slack=0.2,
    )
    paper.statement(
        "m is negligible (first-order)",
        max(tree["first"]["m"], agouti["first"]["m"]) < 0.01,
        tree["first"]["m"],
        "0.00",
        labels="first-order",
        figure=_RANKS,
        reading="By its first-order index; its total is not.",
    )
    paper.draw(_RANKS, FromResult(found, "Fig. 5: {}"))
