"""The edible palm Euterpe edulis, cut for its heart.

Freckleton, Silva Matos, Bovi and Watkinson (2003), Journal of Applied Ecology 40:846-858.

Seven size classes are counted per 25 m2 plot. Crowding and shade, both read at the census, slow
the growth of the smallest class. Only the largest class reproduces or is cut.

In a nearly empty stand the published chances that a seedling stays or grows add up to 1.006, so
staying is limited here to what growing leaves over. The paper does not define offtake; here it
is the number of stems cut.
"""

import math

import numpy as np
from numpy.typing import NDArray

START = (100, 1, 1, 1, 1, 1, 1)
FERTILITY = 98
P1, P2, P3, P4, P5, P6, P7 = 0.51, 0.76, 0.74, 0.61, 0.80, 0.78, 0.99
G2, G3, G4, G5, G6 = 0.11, 0.20, 0.39, 0.18, 0.19


def project(
    years: int,
    *,
    timing: str = "pre",
    harvest: float = 0,
    threshold: float | None = None,
    period: int = 1,
    tau: float = 0.5,
) -> NDArray[np.float64]:
    """Project one plot from the paper's initial state.

    Args:
        years: Number of years to run.
        timing: Cut before ("pre") or after ("post") the adults reproduce.
        harvest: Share of adults cut. Ignored when `threshold` is given.
        threshold: Adults per plot to leave standing.
        period: Cut only in years `period`, 2 * `period` and so on, under either rule.
        tau: Part of the year that a maturing palm spends safely in class 6 ("post" only).

    Returns:
        One row per census, from year 0: the seven classes, then the palms cut since the census
        before.
    """
    if timing not in ("pre", "post"):
        raise ValueError(f"timing must be 'pre' or 'post', not {timing!r}")

    out = np.zeros((years + 1, 8))
    out[0, :7] = START
    for t in range(1, years + 1):
        n1, n2, n3, n4, n5, n6, n7 = out[t - 1, :7]
        g1 = 0.496 * math.exp(-0.28 * n7) / (1 + 0.012 * n1)

        # The shares spared: p of adults, b of the seed crop and q of newly matured palms.
        if t % period:
            p = 1.0
        elif threshold is None:
            p = 1 - harvest
        else:
            adults = n7 if timing == "pre" else n7 + (P6 + G6) ** (tau - 1) * G6 * n6
            p = threshold / adults if adults > threshold else 1.0
        b, q = (p, 1.0) if timing == "pre" else (1.0, p ** (1 - tau))

        out[t] = (
            min(P1, 1 - g1) * n1 + FERTILITY * b * n7,
            P2 * n2 + g1 * n1,
            P3 * n3 + G2 * n2,
            P4 * n4 + G3 * n3,
            P5 * n5 + G4 * n4,
            P6 * n6 + G5 * n5,
            p * P7 * n7 + q * G6 * n6,
            (1 - p) * n7 + (1 - q) * G6 * n6,
        )
    return out
