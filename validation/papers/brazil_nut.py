"""The Brazil nut tree and the agouti that disperses its seeds, both harvested.

De Angeli, Abbasi, Gan, Ingram, Giam and Chang (2020), "Modeling the impact of wild harvest on
plant-disperser mutualisms", preprint. The tree's rates are those of Zuidema (2000), PhD thesis,
Utrecht University.

Counts are per km2. Stages 1-4 are seedlings, 5-11 saplings and 12-17 adults. Agoutis raise the
trees' recruitment, and adult trees raise the agoutis' carrying capacity.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

# For each stage: the chance of staying, the chance of moving up, and seedlings per tree.
STAY, MOVE, FERTILITY = np.array(
    [
        (0.455, 0.091, 0),
        (0.587, 0.147, 0),
        (0.780, 0.134, 0),
        (0.821, 0.167, 0),
        (0.941, 0.044, 0),
        (0.938, 0.047, 0),
        (0.961, 0.034, 0),
        (0.946, 0.049, 0),
        (0.940, 0.055, 0),
        (0.937, 0.058, 0),
        (0.936, 0.059, 0),
        (0.966, 0.029, 12.3),
        (0.968, 0.027, 14.6),
        (0.971, 0.024, 16.9),
        (0.965, 0.020, 19.3),
        (0.967, 0.018, 22.3),
        (0.985, 0, 26.6),
    ]
).T
ADULTS = slice(11, 17)
START = np.array([5000 / 4] * 4 + [500 / 7] * 7 + [100 / 6] * 6)


def benefit(x: float, k: float, delta: float, m: float) -> float:
    """Return the multiplier, between 1 - `delta` and 1, that `x` partners give on scale `k`."""
    c = math.log((1 - m) / m) / (0.5 - m)
    return 1 - delta + delta / (1 + math.exp(-c * (x / k - 0.5)))


def project(
    years: int,
    *,
    germination: float | Sequence[float] = 1,
    survival: float | Sequence[float] = 1,
    hunting: float = 0,
    r_max: float = 1.1,
    k_agouti: float = 5200,
    k_adult: float = 100,
    delta_dp: float = 1,
    delta_pd: float = 0.5,
    m: float = 0.05,
    plant_start: float = 1,
    agoutis: float = 5200,
) -> NDArray[np.float64]:
    """Project trees and agoutis together.

    Args:
        years: Number of years to run.
        germination: Multiplier on recruitment: one value, or one for each year.
        survival: Multiplier on adults that stay in their stage: one value, or one for each year.
        hunting: Share of agoutis hunted, after they breed.
        r_max: The agoutis' growth rate when rare.
        k_agouti: The agoutis' carrying capacity when trees are plentiful.
        k_adult: Scale of the adult trees' effect on that capacity.
        delta_dp: How far the tree relies on the agouti, from 0 to 1.
        delta_pd: How far the agouti relies on the tree, from 0 to 1.
        m: Shape of both sigmoids; smaller is steeper.
        plant_start: Multiplier on the standard 5000 seedlings, 500 saplings and 100 adults.
        agoutis: Agoutis at the start.

    Returns:
        One row per census, from year 0: the 17 tree stages, agoutis, and then the adult trees
        killed by harvest and the agoutis hunted since the census before.
    """
    germinating = np.broadcast_to(germination, years)
    surviving = np.broadcast_to(survival, years)

    out = np.zeros((years + 1, 20))
    out[0, :17] = plant_start * START
    out[0, 17] = agoutis
    for t in range(years):
        v, n = out[t, :17], out[t, 17]
        g = benefit(n, k_agouti, delta_dp, m)
        f = benefit(v[ADULTS].sum(), k_adult, delta_pd, m)

        trees = STAY * v
        killed = (1 - surviving[t]) * trees[ADULTS].sum()
        trees[ADULTS] *= surviving[t]
        trees[1:] += (MOVE * v)[:-1]
        trees[0] += germinating[t] * g * (FERTILITY @ v)

        w = max(0, 1 + r_max * (1 - n / (k_agouti * f)))
        out[t + 1] = *trees, n * w * (1 - hunting), killed, n * w * hunting
    return out
