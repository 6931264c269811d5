"""African mahogany (Khaya senegalensis) under pruning and logging.

Phillips, Gaoue, Lenhart and Strickland (2023), Mathematical Biosciences 355:108953.

Four stages pass through a dry season, when all harvest happens, and then a wet season, when
trees grow and reproduce. Three things are added to the paper: the shares of seedlings and
saplings that escape harvest cannot fall below zero, fertility has a cap, and offtake is counted.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Site(NamedTuple):
    """A site's yearly survivals, growth probabilities and fitted adult pruning rate."""

    survival: tuple[float, float, float, float]
    growth: tuple[float, float, float]
    h_n: float


SITES = {
    "soassararou": Site((0.6, 0.8616, 0.9721, 0.9701), (0.01, 0.1091, 0.0215), 0.3860),
    "nipuni": Site((0.4354, 0.7269, 1.0, 0.9999), (0.028, 0.2102, 0.0304), 0.3751),
}

# The censuses of 2004 to 2007 at Soassararou. Saplings were not counted.
CENSUSES = {
    "year": (2004, 2005, 2006, 2007),
    "seedling": (18, 12, 10, 8),
    "juvenile": (18, 19, 19, 18),
    "adult": (54, 53, 53, 54),
}

# The matrices with small and large adults apart, which the paper compresses to four stages.
FIVE_CLASSES = {
    "nipuni": [
        [0.4232, 0, 0, 0.0001, 0.1603],
        [0.0122, 0.5741, 0, 0, 0],
        [0, 0.1528, 0.9696, 0, 0],
        [0, 0, 0.0304, 0.9583, 0],
        [0, 0, 0, 0.0417, 0.9999],
    ],
    "soassararou": [
        [0.3968, 0, 0, 0.0703, 0.153],
        [0.0001, 0.7676, 0, 0, 0],
        [0, 0.094, 0.9512, 0, 0],
        [0, 0, 0.0209, 0.8767, 0.0108],
        [0, 0, 0, 0.0837, 0.9677],
    ],
}


def fertility(h_n: float) -> float:
    """Return seedlings per adult at pruning rate `h_n`, from the paper's uncapped curve."""
    return 279 / 3076 * math.exp(0.2924 + 0.1216 * 46.2089 - 15.0242 * h_n)


def project(
    years: int,
    *,
    site: str = "soassararou",
    h_n: float | None = None,
    h_l: float = 0,
    h_j: float = 0,
    alpha1: float = 0,
    alpha2: float = 0,
    rho: float = 0,
    phi_max: float = 0.156,
    sigma_n: float | None = None,
    gamma12: float | None = None,
    sigma4: float | None = None,
    s0: float = 14,
) -> NDArray[np.float64]:
    """Project the stand from the 2004 census. An argument left as None takes the site's value.

    Args:
        years: Number of years to run.
        site: "soassararou" (harvested) or "nipuni" (protected).
        h_n: Pruning rate of adults.
        h_l: Share of adults logged.
        h_j: Pruning rate of juveniles, which harms only seedlings.
        alpha1: Seedling loss per unit of `h_l`.
        alpha2: Sapling loss per unit of `h_l`.
        rho: Share of saplings that shrink back to seedlings.
        phi_max: Cap on fertility; `math.inf` gives the paper's curve.
        sigma_n: Yearly seedling survival.
        gamma12: Share of surviving seedlings that become saplings.
        sigma4: Dry-season adult survival, from the site's yearly value up to 1. The wet season
            makes up the difference. All other stages die only in the dry season.
        s0: Saplings at the start, which the census did not count.

    Returns:
        One row per census, from year 0: seedlings, saplings, juveniles, adults, and the adults
        logged since the census before.
    """
    (s1, s2, s3, adult_survival), (g12, g23, g34), site_h_n = SITES[site]
    h_n = site_h_n if h_n is None else h_n
    s1 = s1 if sigma_n is None else sigma_n
    g12 = g12 if gamma12 is None else gamma12
    s4 = adult_survival if sigma4 is None else sigma4
    s8 = adult_survival / s4
    phi = min(fertility(h_n), phi_max)

    out = np.zeros((years + 1, 5))
    out[0, :4] = 18, s0, 18, 54
    for t in range(1, years + 1):
        n, s, j, a = out[t - 1, :4]

        c = max(0, 1 - alpha2 * h_l) * s2
        n_dry = max(0, 1 - h_n - alpha1 * h_l - h_j) * s1 * n + rho * c * s
        s_dry = (1 - rho) * c * s
        j_dry = s3 * j
        a_dry = (1 - h_l) * s4 * a

        out[t] = (
            (1 - g12) * n_dry + phi * a_dry,
            g12 * n_dry + (1 - g23) * s_dry,
            g23 * s_dry + (1 - g34) * j_dry,
            g34 * j_dry + s8 * a_dry,
            h_l * s4 * a,
        )
    return out
