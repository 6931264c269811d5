"""Set a fit beside its census: each rate over the binned data, and censuses simulated from it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aggregate.inference.marked.fitting import MarkedFit
from aggregate.inference.marked.formulas import Around, Column, Free, Size, Total
from aggregate.inference.marked.likelihood import ERROR, Likelihood
from aggregate.inference.marked.living import Life
from aggregate.inference.marked.steps import ALIVE, DEAD, UNKNOWN
from lifecycle.errors import listed
from lifecycle.formula.expressions import Expression
from lifecycle.formula.values import Array

_BINS = 10
_SIMULATED = 400
_MOST_WORK = 600_000  # for the draws of the parameters that those censuses share


def binned(found: MarkedFit) -> pd.DataFrame:
    """Return each rate that a free parameter bears on, against each thing that it reads."""
    likelihood = found.surface.likelihood
    with np.errstate(all="ignore"):
        life = likelihood.live(found.surface.values(found.top.point[None]))
        blocks = [
            *_of_plants(likelihood, life, found.surface.names),
            *_of_recruits(likelihood, life),
        ]
    columns = ["rate", "stage", "against", "x", "plants", "observed", "se", "fitted"]
    return (
        pd.concat(blocks, ignore_index=True)[columns] if blocks else pd.DataFrame(columns=columns)
    )


def _of_plants(likelihood: Likelihood, life: Life, free: list[str]) -> Iterator[pd.DataFrame]:
    rows, outcomes = likelihood.plants.rows, likelihood.outcomes(life)
    ends, starts = rows["end"].to_numpy(), rows["start"].to_numpy()
    later = [stage for stage in likelihood.steps.stages if (ends == stage).any()]
    moving_up = sum((outcomes.chance(stage)[0] * (starts < stage) for stage in later), 0.0 * ends)
    rates = {"survival": (ends != UNKNOWN, ends != DEAD, outcomes.chance(ALIVE)[0])}
    rates["moving up"] = ((ends >= DEAD) & (moving_up > 0), ends > starts, moving_up)
    if len(likelihood.measured):
        size, years = likelihood.plants.size, likelihood.plants.years
        seen, fitted = ((own - size) / years for own in (rows["later"], outcomes.mean_size()[0]))
        rates["growth"] = (seen.notna().to_numpy(), seen.to_numpy(), fitted)
    for stage in np.unique(starts).tolist():
        nodes = likelihood.calendar.acting_on(stage)
        if not any(isinstance(node, Free) and node.name in free for node in nodes):
            continue
        read = dict(filter(None, (_predictor(node, likelihood, life) for node in nodes)))
        read = read or {"year": _censuses(likelihood)}
        for rate, (is_known, seen, fitted) in rates.items():
            chosen = is_known & (starts == stage)
            for against, x in read.items() if chosen.any() else ():
                table = {"x": x, "plants": rows["count"], "observed": seen, "fitted": fitted}
                label = likelihood.calendar.scenario.layout.label(stage)
                block = _in_bins(pd.DataFrame(table)[chosen].astype(float))
                yield block.assign(rate=rate, stage=label, against=against)


def _censuses(likelihood: Likelihood) -> Array:
    return likelihood.steps.visits["census"].to_numpy(float)[likelihood.plants.own_visit]


def _predictor(node: Expression, likelihood: Likelihood, life: Life) -> tuple[str, Array] | None:
    plants, scenario = likelihood.plants, likelihood.calendar.scenario
    match node:
        case Size():
            return str(likelihood.steps.size), plants.size
        case Column(name) if name != "apart":
            return name, plants.column(node, 0)
        case Around():
            return f"neighbours within {node.radius:g}", life.around(node, plants, 0)[0]
        case Total():
            stages = dict.fromkeys(scenario.layout.compartments[c].stage for c in node.compartments)
            density = life.totals[node][0, 0, plants.own_visit] / scenario.area
            return f"density of {listed(stages)}", density
    return None


def _in_bins(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows[np.isfinite(rows["x"])].sort_values("x")
    middle = (rows["plants"].cumsum() - rows["plants"] / 2).groupby(rows["x"]).transform("mean")
    bins = rows["x"] if rows["x"].nunique() <= _BINS else _BINS * middle // rows["plants"].sum()
    sums = (
        rows.assign(squares=rows["observed"] ** 2).mul(rows["plants"], axis=0).groupby(bins).sum()
    )
    plants = rows["plants"].groupby(bins).sum()
    means = sums.div(plants, axis=0).assign(plants=plants)
    return means.assign(se=np.sqrt((means["squares"] - means["observed"] ** 2).clip(0) / plants))


def _of_recruits(likelihood: Likelihood, life: Life) -> Iterator[pd.DataFrame]:
    if not len(likelihood.cells):
        return
    visits = likelihood.steps.visits
    censuses = visits["census"][likelihood.cells["visit"]].to_numpy()
    fitted = sum(likelihood.recruits(life, stage)[0] for stage in {*likelihood.cells["stage"]})
    observed = pd.Series(likelihood.seen).groupby(censuses).sum()
    yield pd.DataFrame(
        {
            "x": observed.index,
            "plants": observed,
            "observed": observed,
            "se": np.sqrt(observed),
            "fitted": (visits["has_recruits"] * fitted).groupby(visits["census"]).sum(),
        },
        observed.index,
    ).assign(rate="recruits", stage="", against="year")


def simulated(found: MarkedFit, rng: np.random.Generator) -> pd.DataFrame:
    """Simulate each census from the one before, under draws of the posterior, and sum it up."""
    likelihood = found.surface.likelihood
    draws = found.draws[: int(np.clip(_MOST_WORK // likelihood.work, 5, 100))]
    with np.errstate(all="ignore"):
        series = [*_series(found, draws, rng)]
    blocks = []
    for name, seen, censuses in series:
        low, high = np.nanquantile(censuses, [0.05, 0.95], axis=0)
        band = {"seen": seen, "mean": np.nanmean(censuses, axis=0), "q05": low, "q95": high}
        blocks.append(pd.DataFrame({"census": seen.index, "series": name, **band}))
    return pd.concat(
        [b for b in blocks if b[["seen", "q95"]].any(axis=None)] or blocks, ignore_index=True
    )


def _series(
    found: MarkedFit, draws: Array, rng: np.random.Generator
) -> Iterator[tuple[str, pd.Series, Array]]:
    likelihood, values = found.surface.likelihood, found.surface.values(draws)
    life, rows = likelihood.live(values), likelihood.plants.rows
    outcomes, ends, counts = likelihood.outcomes(life), rows["end"], rows["count"].to_numpy()
    shared = np.arange(_SIMULATED) % len(draws)

    def summed(each: Any, chosen: NDArray[np.bool_]) -> pd.DataFrame:
        weighted = (np.atleast_2d(each) * counts)[:, chosen]
        return pd.DataFrame(weighted.T).groupby(_censuses(likelihood)[chosen]).sum()

    chances = {"deaths": (DEAD, 1 - outcomes.chance(ALIVE))}
    for stage in likelihood.steps.stages if (ends >= 0).any() else ():
        name = f"survivors in {likelihood.calendar.scenario.layout.label(stage)}"
        chances[name] = (stage, outcomes.chance(stage))
    for name, (end, chance) in chances.items():
        # A sum of unlike chances is drawn as the binomial with the same mean and variance.
        chosen = ((ends != UNKNOWN) if end == DEAD else (ends >= DEAD)).to_numpy()
        mean, squares = (summed(own, chosen).to_numpy().T for own in (chance, chance**2))
        trials = np.nan_to_num(np.ceil(mean**2 / np.maximum(squares, 1e-300) - 1e-6)).clip(1)
        share = np.nan_to_num(mean / trials).clip(0, 1)
        drawn = rng.binomial(trials.astype(int)[shared], share[shared])
        yield name, summed((ends == end).to_numpy(), chosen)[0], drawn * 1.0
    if len(likelihood.measured):
        chosen, sizes = rows["later"].notna().to_numpy(), likelihood.plants.size
        errors = 2 * values.get(ERROR, np.zeros(1))[:, None] ** 2
        plants = summed(1.0, chosen)[0].to_numpy()
        mean = summed(outcomes.mean_size() - sizes, chosen).to_numpy().T
        sd = np.sqrt(summed(outcomes.variance_of_size() + errors, chosen).to_numpy().T)
        seen = summed(likelihood.plants.later - sizes, chosen)[0]
        yield "mean change in size", seen / plants, rng.normal(mean[shared], sd[shared]) / plants
    if len(likelihood.cells):
        censuses = likelihood.steps.visits["census"][likelihood.cells["visit"]].to_numpy()
        expected = pd.DataFrame(likelihood.recruits_by_cell(life).T).groupby(censuses).sum()
        drawn = rng.poisson(np.nan_to_num(expected.to_numpy().T).clip(0, 1e12)[shared])
        yield "recruits", pd.Series(likelihood.seen).groupby(censuses).sum(), drawn * 1.0
