"""The best schedule of lethal and non-lethal harvest over a fixed horizon.

Gaoue et al. (2016), Theoretical Ecology 9:287-297.

The yearly rates h_l(t) and h_n(t) act on density x and its lagging growth rate r:

    dx/dt       = r * x * (1 - x / k) - h_l * x           x(0) = x0
    tau * dr/dt = r_e - r - alpha * h_n - beta * h_l      r(0) = r_e

Each harvest makes a profit of price * h * x - cost * h**2 a year. The objective is the discounted
integral of both profits and of value_standing * x, plus an undiscounted value_final * x(years).

`score` and `maximise` follow this statement. The totals printed in the paper are on another
scale; see `printed_reading`.
"""

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import minimize


@dataclass(frozen=True)
class Case:
    """One setting of the problem. The defaults are those of Fig 1.

    The paper's parameter table calls index 1 non-lethal, but its equations and results need
    index 1 to be lethal, as it is here.
    """

    r_e: float = 0.25  # growth rate without harvest
    tau: float = 5  # lag of the growth rate, in years
    alpha: float = 0.4  # growth rate lost per unit of h_n
    beta: float = 0.23  # growth rate lost per unit of h_l
    k: float = 100
    x0: float = 80
    years: float = 5  # T
    discount: float = 0.05  # delta
    value_standing: float = 0.1  # A
    value_final: float = 0.1  # A_T
    price_l: float = 0.3  # B1
    price_n: float = 0.15  # B2
    cost_l: float = 15  # C1
    cost_n: float = 15  # C2
    max_l: float = 1  # M1
    max_n: float = 0.7  # M2

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, astuple(self))):
            raise ValueError(f"every parameter must be finite: {self}")
        for name in ("tau", "k", "years", "cost_l", "cost_n"):
            if getattr(self, name) <= 0:
                raise ValueError(f"{name} must be positive, not {getattr(self, name)}")
        for name in ("alpha", "beta", "max_l", "max_n"):
            if getattr(self, name) < 0:
                raise ValueError(f"{name} must be 0 or more, not {getattr(self, name)}")
        if not 0 <= self.x0 <= self.k:
            raise ValueError(f"x0 must lie between 0 and k = {self.k}, not {self.x0}")


CASES: dict[str, Case] = {
    "base": Case(),
    "fast": Case(tau=20),
    "slow": Case(tau=20, r_e=0.03),
    "profit only": Case(tau=20, value_standing=0, value_final=0),
    "end value only": Case(tau=20, value_standing=0),
    "running value only": Case(tau=20, value_final=0),
}


class Score(NamedTuple):
    """What a schedule earns under the stated problem, and the state it leaves."""

    objective: float
    profit: float
    profit_l: float
    profit_n: float
    x_final: float
    r_final: float


class Optimum(NamedTuple):
    """The best rate for each piece of the horizon, and what those rates earn."""

    h_l: NDArray[np.float64]
    h_n: NDArray[np.float64]
    score: Score


class Reading(NamedTuple):
    """Totals on the paper's printed scale, and the paths behind them."""

    objective: float
    profit: float
    profit_l: float
    profit_n: float
    time: NDArray[np.float64]
    x: NDArray[np.float64]
    r: NDArray[np.float64]
    h_l: NDArray[np.float64]
    h_n: NDArray[np.float64]


def score(case: Case, h_l: ArrayLike, h_n: ArrayLike) -> Score:
    """Score rates that are constant on equal pieces of the horizon, given one value a piece."""
    lethal, non_lethal = np.asarray(h_l, dtype=np.float64), np.asarray(h_n, dtype=np.float64)
    if lethal.ndim != 1 or lethal.size == 0 or lethal.shape != non_lethal.shape:
        raise ValueError("h_l and h_n must be flat, non-empty and of the same length")
    for name, rates, bound in (("h_l", lethal, case.max_l), ("h_n", non_lethal, case.max_n)):
        if not ((rates >= 0) & (rates <= bound)).all():
            raise ValueError(f"{name} must lie between 0 and {bound}")
    return Score(*map(float, _totals(case, lethal, non_lethal)))


def maximise(case: Case, pieces: int = 50) -> Optimum:
    """Search directly, without adjoint equations, for the best rates on equal constant pieces.

    The search is local and starts from no harvest. Its shortfall from the continuous optimum
    falls with the square of `pieces`: in `CASES`, under 3e-3 with 50 and 4e-5 with 400.
    """
    if pieces < 1:
        raise ValueError(f"pieces must be at least 1, not {pieces}")
    # Complex-step differences: column j nudges rate j, so one run gives the whole gradient.
    nudge = 1e-30
    nudges = 1j * nudge * np.eye(2 * pieces)

    def loss(rates: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        batch = rates[:, None] + nudges
        objective = _totals(case, batch[:pieces], batch[pieces:])[0]
        return -objective[0].real, -objective.imag / nudge

    upper = np.repeat([case.max_l, case.max_n], pieces)
    found = minimize(
        loss,
        np.zeros(2 * pieces),
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, bound) for bound in upper],
        options={"ftol": 1e-13, "gtol": 1e-7},
    )
    # Rounding can defeat the line search at the optimum itself, where no slope is left to follow.
    slope = np.abs((found.x - loss(found.x)[1]).clip(0, upper) - found.x).max()
    if not (found.success or slope < 1e-5):
        raise RuntimeError(f"the search did not converge: {found.message}")
    h_l, h_n = found.x[:pieces], found.x[pieces:]
    return Optimum(h_l, h_n, score(case, h_l, h_n))


def printed_reading(case: Case, harvest: bool = True) -> Reading:
    """Run a forward-backward sweep altered so that it matches the paper's printed totals.

    Three departures from the stated problem together bring all nine totals within 0.1%:

    1. Each integral is a plain sum over 501 grid points, not multiplied by the time step.
    2. The objective omits value_final * x(years), though that term still shapes the rates.
    3. The formulas for both rates use the adjoint q of r where the paper derives q / tau.

    This reading is inferred from the match alone. The authors' code was not seen, and other
    computations could give the same totals. The third departure changes the rates, so they are
    not the stated problem's optimum. With `harvest=False`, both rates stay at zero.
    """
    c = case
    time, dt = np.linspace(0, c.years, 501), c.years / 500
    weight = np.exp(-c.discount * time)

    def adjoints(p: float, q: float, x: float, r: float, h_l: float, gain: float) -> Any:
        return -gain - p * (r - 2 * r * x / c.k - h_l), q / c.tau - p * x * (1 - x / c.k)

    rates = np.zeros((2, time.size))
    for _ in range(500):
        h_l, h_n = rates
        x, r = _march(partial(_state_slopes, c), c.x0, c.r_e, rates, dt)
        if not harvest:
            break
        gain = weight * (c.value_standing + c.price_l * h_l + c.price_n * h_n)
        backward = np.array([x, r, h_l, gain])[:, ::-1]
        p, q = _march(adjoints, c.value_final, 0, backward, -dt)[:, ::-1]
        best_l = (c.price_l * x - (p * x + c.beta * q) / weight) / (2 * c.cost_l)
        best_n = (c.price_n * x - c.alpha * q / weight) / (2 * c.cost_n)
        best = np.array([best_l.clip(0, c.max_l), best_n.clip(0, c.max_n)])
        if np.abs(best - rates).max() <= 1e-9 * best.max():
            h_l, h_n = best  # halving alone never brings a rate to exactly zero
            break
        rates = (rates + best) / 2
    else:
        raise RuntimeError("the sweep did not settle in 500 rounds")

    profit_l, profit_n, standing = (float(weight @ flow) for flow in _earnings(c, x, h_l, h_n))
    profit = profit_l + profit_n
    return Reading(profit + standing, profit, profit_l, profit_n, time, x, r, h_l, h_n)


def _state_slopes(c: Case, x: Any, r: Any, h_l: Any, h_n: Any) -> tuple[Any, Any]:
    return r * x * (1 - x / c.k) - h_l * x, (c.r_e - r - c.alpha * h_n - c.beta * h_l) / c.tau


def _earnings(c: Case, x: Any, h_l: Any, h_n: Any) -> tuple[Any, Any, Any]:
    """Return the yearly lethal profit, non-lethal profit and standing value, undiscounted."""
    lethal, non_lethal = c.price_l * x - c.cost_l * h_l, c.price_n * x - c.cost_n * h_n
    return lethal * h_l, non_lethal * h_n, c.value_standing * x


def _totals(c: Case, h_l: NDArray[Any], h_n: NDArray[Any]) -> tuple[Any, ...]:
    """Return the fields of `Score` by Runge-Kutta. Rows are pieces; any columns are schedules."""
    # The step depends on the bounds, not on the rates, which keeps the objective smooth.
    fastest = abs(c.r_e) + c.alpha * c.max_n + (1 + c.beta) * c.max_l + 1 / c.tau + abs(c.discount)
    steps = math.ceil(10 * fastest * c.years / len(h_l))
    dt = c.years / (len(h_l) * steps)

    def slopes(t: float, y: NDArray[Any], piece: int) -> NDArray[Any]:
        rates = h_l[piece], h_n[piece]
        out = np.array([*_state_slopes(c, y[0], y[1], *rates), *_earnings(c, y[0], *rates)])
        out[2:] *= math.exp(-c.discount * t)
        return out

    y = np.multiply.outer([c.x0, c.r_e, 0, 0, 0], np.ones_like(h_l[0]))
    for i in range(len(h_l) * steps):
        t, piece = i * dt, i // steps
        k1 = slopes(t, y, piece)
        k2 = slopes(t + dt / 2, y + dt / 2 * k1, piece)
        k3 = slopes(t + dt / 2, y + dt / 2 * k2, piece)
        k4 = slopes(t + dt, y + dt * k3, piece)
        y = y + dt / 6 * (k1 + 2 * (k2 + k3) + k4)
    x, r, profit_l, profit_n, standing = y
    profit = profit_l + profit_n
    return profit + standing + c.value_final * x, profit, profit_l, profit_n, x, r


def _march(f: Callable[..., Any], u: float, v: float, inputs: NDArray[Any], dt: float) -> Any:
    """Carry u and v along the grid by Runge-Kutta, with `inputs` linear between its columns."""
    points, middles = inputs.T.tolist(), ((inputs[:, :-1] + inputs[:, 1:]) / 2).T.tolist()
    path = [(u, v)]
    for start, middle, end in zip(points[:-1], middles, points[1:], strict=True):
        u1, v1 = f(u, v, *start)
        u2, v2 = f(u + dt / 2 * u1, v + dt / 2 * v1, *middle)
        u3, v3 = f(u + dt / 2 * u2, v + dt / 2 * v2, *middle)
        u4, v4 = f(u + dt * u3, v + dt * v3, *end)
        u, v = u + dt / 6 * (u1 + 2 * (u2 + u3) + u4), v + dt / 6 * (v1 + 2 * (v2 + v3) + v4)
        path.append((u, v))
    return np.array(path).T
