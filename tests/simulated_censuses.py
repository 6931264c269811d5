"""Censuses of invented plants whose true curves are known, written without the product's code."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Truth:
    """Curves are polynomials in log(size / `pivot`). With `fruit`, growth is in log size."""

    pivot: float
    growth: tuple
    spread: tuple
    survival: tuple
    recruitment: float
    recruit_size: tuple  # the mean and sd of its log
    gaps: tuple  # for each interval, the years from which each of four plots draws its own
    vigour_sd: float = 0.0
    fruit: tuple | None = None

    def curve(self, name, size):
        return np.polynomial.polynomial.polyval(np.log(size / self.pivot), getattr(self, name))

    def parameters(self, typical):
        """Return the true values, with each polynomial written in log(size / `typical`)."""
        shift = np.polynomial.Polynomial([np.log(typical / self.pivot), 1])
        found = dict(zip(["recruit_mean", "recruit_sd"], self.recruit_size, strict=True))
        found["vigour_sd"] = self.vigour_sd
        found["recruitment"] = self.recruitment * (1 if self.fruit else (typical / self.pivot) ** 2)
        for name in ["growth", "spread", "survival", *(["fruit"] if self.fruit else [])]:
            terms = [*np.polynomial.Polynomial(getattr(self, name))(shift).coef, 0, 0]
            found |= {f"{name}_{power}": terms[power] for power in range(3)}
        return found


_TREE = (30, (-0.7, 0.4, -0.2), (-1.6, 0.2), (4.0, 0.8, -0.3), 0.01, (2.3, 0.05))
TRUTHS = {
    "trees, two censuses": Truth(*_TREE, gaps=((3, 4, 5, 6),)),
    "trees of lasting vigour, three censuses": Truth(*_TREE, ((4, 5), (3, 6)), vigour_sd=0.35),
    "herbs, three yearly censuses": Truth(
        5, (0.1, -0.25), (-0.8, -0.1), (1.2, 0.7), 0.03, (0.3, 0.5), ((1,), (1,)), fruit=(2, 0.9)
    ),
}


def census(truth, seed, plants=800):
    """Return a row for each plant at each census, up to the first that finds it dead."""
    rng = np.random.default_rng(seed)
    plots = [_plot(truth, rng, plants // 4).assign(plot=plot) for plot in range(4)]
    table = pd.concat(plots, ignore_index=True)
    table["plant"] = table["plot"].astype(str) + "-" + table["plant"].astype(str)
    return table


def _plot(truth, rng, plants):
    def vigours(count):
        variance = truth.vigour_sd**2
        return rng.gamma(1 / variance, variance, count) if variance else np.ones(count)

    size = rng.lognormal(1.5, 0.9, plants) if truth.fruit else rng.uniform(10, 80, plants)
    vigour, alive, time = vigours(plants), np.ones(plants, dtype=bool), 2000
    listed, visits = alive.copy(), []
    for number, gap in enumerate([0, *(rng.choice(gaps) for gaps in truth.gaps)]):
        for _ in range(gap):
            output = (
                np.exp(truth.curve("fruit", size)) if truth.fruit else (size / truth.pivot) ** 2
            )
            young = rng.poisson(truth.recruitment * output[alive].sum())
            alive &= rng.random(len(size)) < 1 / (1 + np.exp(-truth.curve("survival", size)))
            mean, sd = truth.curve("growth", size), np.exp(truth.curve("spread", size))
            if truth.fruit:
                size = size * np.exp(rng.normal(mean, sd))
            else:
                size = size + rng.normal(vigour * np.exp(mean), sd)
            size = np.append(size, rng.lognormal(*truth.recruit_size, young))
            vigour, alive = np.append(vigour, vigours(young)), np.append(alive, [True] * young) > 0
            listed = np.append(listed, np.zeros(young, dtype=bool))
        time += gap
        visit = pd.DataFrame({"plant": range(len(size)), "census": number, "time": float(time)})
        visit = visit.assign(size=np.where(alive, size, np.nan), alive=alive)
        if truth.fruit:
            visit["fruit"] = np.where(
                alive, rng.poisson(np.exp(truth.curve("fruit", size))), np.nan
            )
        visits.append(visit[listed | alive])
        listed = alive.copy()
    return pd.concat(visits)


def intervals_of(model):
    """Return each parameter of a fit, with the normal 95% interval of its coefficient."""
    from aggregate.inference.sized.model import as_parameter

    rows = []
    for part in model.parts:
        for name, value in part.values.items():
            shown, values = as_parameter(name, np.array([value, *part.interval(name)]))
            rows.append((shown, *values))
    return pd.DataFrame(rows, columns=["parameter", "estimate", "low", "high"])
