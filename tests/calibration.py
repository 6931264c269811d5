"""Simulation-based calibration: draw a truth from the priors, and find its rank in the posterior.

The data are simulated here, plant by plant and year by year, without the product's code. If the
posterior is right, each rank is uniform.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from wildharvest import new

PRIOR = {"fates": 3}
CHANCES = ["survival_small", "growth_small", "survival_big", "shrinking_big"]


def _truth(rng, varies):
    """Each stage's two living fates and its death are Dirichlet, and so each chance is a beta."""
    weight = PRIOR["fates"]
    means = np.append(rng.beta([2 * weight, weight] * 2, weight), rng.uniform(0.6, 1.2))
    sds = np.full(5, np.inf)
    while (sds > 2).any():
        sds = abs(rng.standard_t(7, 5)) * [0.25, 0.25, 0.25, 0.25, 0.5] * varies
    links = np.tanh(rng.normal(np.arctanh(0.5) * np.array([1, 1, 1, -1, 1]), 0.6))
    return means, sds, links


def _a_year(rng, means, sds, links):
    luck = sds * (links * rng.normal() + np.sqrt(1 - links**2) * rng.normal(size=5))
    chances = ndtr(ndtri(means[:4]) * np.sqrt(1 + sds[:4] ** 2) + luck[:4])
    return chances[::2], chances[1::2], means[4] * np.exp(luck[4] - sds[4] ** 2 / 2)


def _census(rng, truth, gap, intervals):
    """Each interval has a plot of its own, so that no stand dies out or overflows."""
    rows = []
    for plot in range(intervals):
        before = stage = np.repeat([0, 1], 60)
        for _ in range(gap):
            survival, moving, young = _a_year(rng, *truth)
            born = np.zeros(rng.poisson(young * (stage == 1).sum()), dtype=int)
            lives = (stage >= 0) & (rng.random(len(stage)) < survival[stage])
            moves = rng.random(len(stage)) < moving[stage]
            stage = np.append(np.where(lives, stage ^ moves, -1), born)
        for year, found in ((plot * 10, before), (plot * 10 + gap, stage)):
            tags = np.flatnonzero((found >= 0) | (np.arange(len(found)) < len(before)))
            names = np.array(["small", "big", "dead"])[found[tags]]
            rows.append(
                pd.DataFrame({"plot": plot, "tag": tags, "year": 1900 + year, "stage": names})
            )
    return pd.concat(rows)


def _ranks(made, truth):
    draws = made.scenario.to_dict()["posterior"]["draws"]
    return {name: np.mean(np.array(draws[name]) < truth[name]) for name in truth if name in draws}


def of_a_census(seed, gap):
    rng = np.random.default_rng(seed)
    means, sds, _ = truth = _truth(rng, varies=True)
    table = _census(rng, truth, gap, intervals=4)
    made = new(f"{gap}-{seed}.toml", census=table, stages=["small", "big"], prior=PRIOR, years=2)
    true = dict(zip([*CHANCES, "young_big"], means, strict=True))
    return _ranks(made, true | {f"{name}_sd": sd for name, sd in zip(CHANCES, sds, strict=False)})


def of_a_matrix(seed):
    rng = np.random.default_rng(seed)
    (small, growth, big, shrinking, young), plants = _truth(rng, varies=False)[0], [23, 9]
    first = rng.multinomial(plants[0], [small * (1 - growth), small * growth, 1 - small])
    second = rng.multinomial(plants[1], [big * shrinking, big * (1 - shrinking), 1 - big])
    survival = np.column_stack([first, second])[:2] / plants
    fecundity = [[0, rng.poisson(young * plants[1]) / plants[1]], [0, 0]]
    parts = {"survival": survival, "fecundity": fecundity, "stages": ["small", "big"]}
    made = new(f"m-{seed}.toml", **parts, sample=plants, prior=PRIOR, initial=plants, years=2)
    return _ranks(made, dict(zip(CHANCES, (small, growth, big, shrinking), strict=True)))


def of_measured_plants(seed):
    """The curves' priors are flat, so their truth is fixed. The sds come from their priors."""
    rng = np.random.default_rng(seed)
    sds = np.minimum(abs(rng.standard_t(7, 3)) * [0.4, 0.075, 0.5], 2)
    links = np.tanh(rng.normal(np.arctanh(0.5) * np.array([-1, 1, 1]), 0.6))
    size, rows = rng.normal(1.5, 0.6, 200), []
    for plot in range(4):
        luck = sds * (links * rng.normal() + np.sqrt(1 - links**2) * rng.normal(size=3))
        deaths, _, crop = np.exp(luck - sds**2 / 2)
        lives = rng.random(200) < (1 / (1 + np.exp(-0.6 - 0.8 * size))) ** deaths
        later = np.where(lives, size + rng.normal(0.5 - 0.25 * size + luck[1], 0.3), np.nan)
        later = np.append(
            later, rng.normal(0.4, 0.35, rng.poisson(0.04 * crop * np.exp(size).sum()))
        )
        for year, found in ((1900 + 10 * plot, size), (1901 + 10 * plot, later)):
            status = np.where(np.isnan(found), "dead", "alive")
            plants = {"tag": range(len(found)), "size": np.exp(found), "status": status}
            rows.append(pd.DataFrame(plants).assign(plot=plot, year=year))
    made = new(f"c-{seed}.toml", census=pd.concat(rows), continuous_size=True, size_scale="log")
    typical = made.scenario.parameter_values["typical"]
    true = {"survival_0": 0.6 + 0.8 * np.log(typical), "growth_0": 0.5 - 0.25 * np.log(typical)}
    true |= {"growth_1": -0.25, "recruitment": 0.04 * typical, "mortality_sd": sds[0]}
    return _ranks(made, true)
