"""Logistic growth under lethal and non-lethal harvest.

Gaoue, Ngonghala, Jiang and Lelu (2016), Methods in Ecology and Evolution 7:398-406.

The full model (eq 1) lets the growth rate r lag behind the harvest:

    dx/dt       = r * x * (1 - x / k) - h_l * x
    tau * dr/dt = r_e - alpha * h_n - beta * h_l - r

The paper gives no starting value for r. Its Fig 4 needs r(0) = r_e, which is used here.
"""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.integrate import solve_ivp

# k is in plants per hectare for Khaya and per square metre for the others.
SPECIES: dict[str, dict[str, float]] = {
    "nardostachys": {"r_e": 0.03, "alpha": 0.03, "beta": 0.78, "k": 15},
    "khaya-moist": {"r_e": 0.024, "alpha": 0.03, "beta": 0.70, "k": 237},
    "khaya-dry": {"r_e": 0.001, "alpha": 0.04, "beta": 0.70, "k": 237},
    "aechmea": {"r_e": 0.25, "alpha": 0.44, "beta": 0.23, "k": 2.5},
    "saussurea": {"r_e": 0.22, "alpha": 0.40, "beta": 0.47, "k": 4},
}


def project(
    years: int,
    *,
    r_e: float = 0.25,
    alpha: float = 0.44,
    beta: float = 0.6,
    tau: float = 20,
    h_n: float = 0,
    h_l: float = 0,
    k: float = 100,
    x0: float = 80,
    on: float | None = None,
    off: float | None = None,
) -> NDArray[np.float64]:
    """Integrate the full model (eq 1), to a relative error of about 1e-11.

    Args:
        years: Number of years to run.
        r_e: Growth rate without harvest.
        alpha: Growth rate lost per unit of `h_n`.
        beta: Growth rate lost per unit of `h_l`.
        tau: Lag of the growth rate, in years.
        h_n: Non-lethal harvest rate.
        h_l: Lethal harvest rate, which never pauses.
        k: Carrying capacity.
        x0: Density at the start. Above `k`, a negative growth rate would make it explode.
        on: Years of non-lethal harvest that open each cycle.
        off: Years of rest that close each cycle.

    Returns:
        One row per year, from year 0: density, then plants felled since the year before.
    """
    if not 0 <= x0 <= k:
        raise ValueError(f"x0 must lie between 0 and k = {k}, not {x0}")
    if (on is None) != (off is None):
        raise ValueError("give both on and off, or neither")
    out = np.zeros((years + 1, 2))
    if x0 == 0:
        return out

    # Stop at every census and every switch, so that no step crosses a jump in the harvest.
    stops: set[float] = set(range(years + 1))
    if on is not None and off is not None:
        cycles = range(math.ceil(years / (on + off)))
        stops |= {min(i * (on + off) + lag, years) for i in cycles for lag in (0, on)}

    # Solving for u = ln(x / k) keeps the precision both near zero and near capacity. For the
    # same reason, plants felled are measured against the density when the interval began.
    def slopes(_: float, y: NDArray[np.float64], r_s: float, u0: float) -> list[float]:
        u, r, _ = y
        return [-r * math.expm1(u) - h_l, (r_s - r) / tau, h_l * math.exp(u - u0)]

    out[0, 0] = x0
    u, r = math.log(x0 / k), r_e
    for start, end in pairwise(sorted(stops)):
        resting = on is not None and off is not None and (start + end) / 2 % (on + off) >= on
        r_s = r_e - alpha * (0 if resting else h_n) - beta * h_l
        solution = solve_ivp(
            slopes,
            (start, end),
            [u, r, 0],
            args=(r_s, u),
            method="DOP853",
            rtol=1e-13,
            atol=[1e-40, 1e-15, 1e-15],
        )
        if not solution.success:
            raise RuntimeError(solution.message)
        x_start = k * math.exp(u)
        u, r, felled = solution.y[:, -1]
        out[math.ceil(end), 0] = k * math.exp(u)
        out[math.ceil(end), 1] += x_start * felled
    return out


def reduced(
    t: ArrayLike,
    *,
    r_e: float = 0.25,
    alpha: float = 0.44,
    beta: float = 0.6,
    h_n: float = 0,
    h_l: float = 0,
    k: float = 100,
    x0: float = 80,
) -> NDArray[np.float64]:
    """Return the density at times `t` when the growth rate has no lag (eq 3).

    The parameters are those of `project`. Eq 3 is divided through by k * g, so that it stays
    accurate as the net growth rate g nears zero, where the printed form becomes 0 / 0.
    """
    times = np.asarray(t, dtype=np.float64)
    r_s = r_e - alpha * h_n - beta * h_l
    g = r_s - h_l
    if g == 0:
        return x0 / (1 + r_s * x0 * times / k)
    return x0 / (np.exp(-g * times) - r_s * x0 / k * np.expm1(-g * times) / g)
