"""Phillips, Gaoue, Lenhart and Strickland (2023): compression, fitting and pruning."""

from typing import Any

import numpy as np
import pandas as pd

from aggregate.matrix.asymptotic import damping_ratio, growth_rate, stable_stage
from aggregate.matrix.low_density import cycle_of
from aggregate.matrix.merging import merge, short_run_shares
from lifecycle.compile.resolving import load
from validation.claims.paper import Commands, Curves, FromResult, Paper
from validation.papers.mahogany import CENSUSES, FIVE_CLASSES

_SITES = {"Soassararou": "mahogany", "Nipuni": "mahogany-nipuni"}
_FREE = {
    "sigma_n": (0.4, 0.6),
    "gamma12": (0.01, 0.04),
    "sigma4": (0.9701, 1),
    "h_n": (0, 1),
    "s0": (0, 100),
}
_FIT = "the fit at Soassararou"
_PRUNING = "growth under pruning"


def reproduce(seed: int, commands: Commands) -> Paper:
    paper = Paper("Mahogany", load("mahogany").source, seed, commands)
    for site, name in _SITES.items():
        paper.overlay(
            f"{site}, 2004 to 2007",
            name,
            "mahogany seedling",
            "mahogany adult",
            years=3,
            engine="agents",
        )
    _compression(paper)
    _fits(paper)
    _pruning(paper)
    return paper


def _compression(paper: Paper) -> None:
    nipuni, soassararou = (np.array(FIVE_CLASSES[site]) for site in ("nipuni", "soassararou"))
    hooley, spears = merge(nipuni, [3, 4], "hooley"), merge(soassararou, [3, 4], "spears")
    paper.number(
        "Nipuni's lambda, before and after compression",
        "1.001, 1.001",
        [growth_rate(nipuni), growth_rate(hooley.matrix)],
        "1.00104, 1.00104",
        labels="before; after",
    )
    for claim, labels, printed, computed in (
        (
            "Nipuni's weights",
            "class 4; class 5",
            "0.0267, 0.9733",
            hooley.weights / hooley.weights.sum(),
        ),
        (
            "Nipuni's adult fertility and survival",
            "fertility; survival",
            "0.156, 0.9999",
            hooley.matrix[[0, 3], 3],
        ),
        (
            "Nipuni's stable stages",
            "seedling; sapling; juvenile; adult",
            "0.2053, 0.0059, 0.0285, 0.7603",
            stable_stage(hooley.matrix),
        ),
    ):
        paper.number(claim, printed, computed, printed, labels=labels)
    paper.number(
        "Spears's weights",
        "0.9084, 1.051",
        spears.weights,
        "0.9084, 1.0514",
        labels="class 4; class 5",
        reading="The weights are sums of rows, not of columns.",
    )
    paper.number(
        "Soassararou's adult fertility and survival",
        "0.1147, 0.9701",
        spears.matrix[[0, 3], 3],
        "0.11467, 0.97011",
        labels="fertility; survival",
    )

    start = np.array([0.42, 0.05, 0.19, 0.18, 0.16])
    five, four = (
        short_run_shares(soassararou, start),
        short_run_shares(spears.matrix, spears.adding @ start),
    )
    paper.number(
        "Shares after five years, five classes",
        "0.1204, 0.0243, 0.2926, 0.2094, 0.3533",
        five,
        "0.12035, 0.02428, 0.29254, 0.20941, 0.35341",
        labels="class 1; class 2; class 3; class 4; class 5",
        about=1.5e-4,
    )
    paper.number(
        "Shares after five years, compressed",
        "0.117, 0.0244, 0.2937, 0.5649",
        four,
        "0.1171, 0.0244, 0.2937, 0.5648",
        labels="seedling; sapling; juvenile; adult",
        about=1.5e-4,
    )
    errors = 100 * np.abs(four / (spears.adding @ five) - 1)
    paper.number(
        "Their errors, %",
        "2.8, 0.41, 0.38, 0.39",
        errors,
        "2.68, 0.40, 0.39, 0.35",
        labels="seedling; sapling; juvenile; adult",
        about=0.15,
        reading="The paper appears to work from its rounded shares.",
    )

    block = soassararou[2:, 2:]
    power = np.linalg.matrix_power(block, 5)
    printed = "0.7787, 0.0733, 0.0142; 0.5247, 0.3048; 0.0393, 0.8561"
    paper.number(
        "The fifth power of the three largest classes",
        printed,
        power.T[power.T > 0],
        printed,
        labels="class 3 to 3; class 3 to 4; class 3 to 5; class 4 to 4; class 4 to 5; class "
        "5 to 4; class 5 to 5",
    )
    early, late = (
        np.linalg.matrix_power(merge(block, [1, 2], "spears").matrix, 5),
        merge(power, [1, 2], "spears").matrix,
    )
    paper.number(
        "Compressed, then raised to the fifth",
        "0.7787, 0.0890, 0.8592",
        early.T[early.T > 0],
        "0.7787, 0.0890, 0.8592",
        labels="juvenile to juvenile; juvenile to adult; adult to adult",
    )
    paper.number(
        "Raised to the fifth, then compressed",
        "0.7787, 0.0875, 0.8722",
        late.T[late.T > 0],
        "0.7787, 0.0875, 0.8722",
        labels="juvenile to juvenile; juvenile to adult; adult to adult",
        reading="The weights are worked out again from the fifth power.",
    )


def _fertility(h_n: Any) -> Any:
    return load("mahogany").bound("phi_curve", {"h_n": np.array(h_n)}).evaluate(None)  # type: ignore[arg-type]


def _fits(paper: Paper) -> None:
    at_full = np.log(1e-5 * 3076 / 279)
    constants = [at_full, at_full - 0.1216 * 46.2089 + 15.0242, _fertility(1.0)]
    paper.number(
        "The fertility curve's constants, and its value at full pruning",
        "-9.1128, 0.2924, 1e-5",
        constants,
        "-9.1128, 0.2924, 1e-5",
        labels="log fruit at full pruning; intercept; fertility at full pruning",
        reason="Its slopes need the tree data, which are not printed.",
    )
    paper.number(
        "Fertility at the two fitted rates",
        "0.1015, 0.1195",
        _fertility([0.386, 0.3751]),
        "0.10146, 0.11951",
        labels="Soassararou; Nipuni",
    )

    data = pd.DataFrame(CENSUSES)
    best = paper.commands.fit("mahogany", data=data, free=_FREE, out=False)
    paper.number(
        "Soassararou's objective, pruning and saplings",
        "0.1094, 0.3860, 14.4546",
        [best.objective, best.parameters["h_n"], best.parameters["s0"]],
        "0.10941, 0.38605, 14.4546",
        labels="objective; pruning; saplings at the start",
        figure=_FIT,
        about=1e-4,
    )
    paper.draw(_FIT, FromResult(best))
    other = paper.commands.fit("mahogany-nipuni", data=data, free={"h_n": (0, 1)}, out=False)
    paper.number(
        "Nipuni's objective and pruning",
        "0.2010, 0.3751",
        [other.objective, other.parameters["h_n"]],
        "0.20100, 0.37513",
        labels="objective; pruning",
        reading="There are 14 saplings at the start.",
    )
    wide = paper.commands.fit(
        "mahogany", data=data, free=_FREE | {"sigma_n": (0, 1), "gamma12": (0, 1)}, out=False
    )
    survival = wide.parameters["sigma_n"]
    paper.statement(
        "Seedling survival goes to whatever upper bound is set",
        survival > 0.99,
        [survival, wide.objective],
        "0.76, 0.0995",
        labels="seedling survival; objective",
        figure=_FIT,
        reason="With wider bounds we find an optimum inside them (survival, objective).",
    )


def _pruning(paper: Paper) -> None:
    grid = np.round(np.linspace(0, 1, 41), 3)
    matrices = {
        site: [
            cycle_of(load(name), "mahogany", {"h_n": h, "phi_max": np.inf}).whole[0] for h in grid
        ]
        for site, name in _SITES.items()
    }
    rates, damping = (
        {site: np.array([*map(f, found)]) for site, found in matrices.items()}
        for f in (growth_rate, damping_ratio)
    )
    own = [cycle_of(load(name), "mahogany").rate for name in _SITES.values()]
    paper.statement(
        "Both sites are roughly stable",
        np.allclose(own, 1, atol=0.01),
        own,
        "0.9704, 1.0003",
        labels="lambda at Soassararou; lambda at Nipuni",
        figure=_PRUNING,
        reason="Nipuni is; at its lambda Soassararou halves in 23 years.",
    )
    falling = all((np.diff(found) < 1e-12).all() for found in rates.values())
    paper.statement(
        "Less pruning raises lambda, and Nipuni's is higher",
        falling and (rates["Nipuni"] > rates["Soassararou"]).all(),
        [r[[0, 20]] for r in rates.values()],
        "1.02091, 0.97014, 1.06394, 0.99995",
        labels="Soassararou, no pruning; Soassararou, pruning 0.5; Nipuni, no pruning; "
        "Nipuni, pruning 0.5",
        figure=_PRUNING,
    )
    ends = np.array([curve[[30, 40]] for found in (rates, damping) for curve in found.values()])
    reference = "0.97010, 0.97010, 0.99990, 0.99990, 1.01987, 1.01987, 1.03125, 1.03125"
    paper.statement(
        "Lambda and damping collapse at full pruning",
        np.ptp(ends, axis=1).max() > 0.01,
        ends,
        reference,
        labels="; ".join(
            f"{what}, {site}, pruning {h}"
            for what in ("lambda", "damping")
            for site in _SITES
            for h in (0.75, 1)
        ),
        figure=_PRUNING,
        reason="Neither changes from pruning 0.75 to 1: adult survival holds them up.",
    )
    for title, curves in (("lambda", rates), ("damping ratio", damping)):
        paper.draw(
            _PRUNING,
            Curves(
                f"{title}, uncapped fertility",
                "pruning of adults",
                title,
                grid,
                curves,
                from_zero=False,
            ),
        )
