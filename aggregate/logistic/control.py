"""The most valuable schedule of lethal and non-lethal harvest, by forward-backward sweep.

Gaoue and others (2016), Theoretical Ecology 9:287-297. For the logistic model, choose the rates
h_l(t) and h_n(t) that maximise

    integral of exp(-discount t) (price_l h_l x - cost_l h_l^2 + price_n h_n x - cost_n h_n^2
                                  + value_standing x) dt  +  value_final x(T)

Rates are per year. Each parameter may be a number, or an array of settings to solve side by side.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lifecycle.formula.values import Array, Value

_TOLERANCE = 1e-9
_MOST_SWEEPS = 400
_MOST_STEPS = 20_000


@dataclass(frozen=True)
class Problem:
    r_e: Value
    alpha: Value
    beta: Value
    tau: Value
    k: Value
    x0: Value
    discount: Value
    price_l: Value
    price_n: Value
    cost_l: Value
    cost_n: Value
    max_l: Value
    max_n: Value
    value_standing: Value
    value_final: Value


@dataclass(frozen=True)
class Schedule:
    """Paths are indexed by time and then, for an array of settings, by setting."""

    time: NDArray[np.float64]
    h_l: NDArray[np.float64]
    h_n: NDArray[np.float64]
    x: NDArray[np.float64]
    r: NDArray[np.float64]
    profit_l: Value
    profit_n: Value
    objective: Value
    converged: Value

    @property
    def profit(self) -> Value:
        return self.profit_l + self.profit_n


def solve(p: Problem, years: int, steps: int = 500) -> Schedule:
    """Sweep the stand forward and its shadow prices backward until the harvests stop changing."""
    # Runge-Kutta needs steps that are short beside the lag and the fastest rate.
    pace = np.max(1 / p.tau + np.abs(p.r_e) + np.minimum(p.max_l, 10))
    steps = min(max(steps, steps * years // 25, math.ceil(4 * pace * years)), _MOST_STEPS)
    shape = np.broadcast(*vars(p).values()).shape
    time = np.linspace(0, years, steps + 1)
    worth = np.exp(-p.discount * time.reshape(-1, *(1 for _ in shape))) + np.zeros(shape)
    dt, controls = years / steps, np.zeros((2, steps + 1, *shape))
    pull, change = np.full(shape, 0.5), np.full(shape, np.inf)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_SWEEPS):
            h_l, h_n = controls
            x, r = _stand(p, h_l, h_n, dt)
            of_x, of_r = _shadow_prices(p, h_l, h_n, x, r, worth, dt)
            best_l = (p.price_l * x - (of_x * x + p.beta * of_r / p.tau) / worth) / (2 * p.cost_l)
            best_n = (p.price_n * x - p.alpha * of_r / p.tau / worth) / (2 * p.cost_n)
            best = np.array([np.clip(best_l, 0, p.max_l), np.clip(best_n, 0, p.max_n)])
            earlier, change = change, np.abs(best - controls).sum(axis=(0, 1))
            converged = change <= _TOLERANCE * np.abs(best).sum(axis=(0, 1))
            if np.all(converged | np.isnan(change)):
                break
            # Moving halfway can overshoot for ever, so move less whenever it stops helping.
            pull = np.where(change > 0.99 * earlier, np.maximum(0.7 * pull, 0.02), pull)
            controls = controls + pull * (best - controls)

    def total(flow: NDArray[np.float64]) -> Value:
        return np.trapezoid(worth * flow, dx=dt, axis=0)

    profit_l = total(p.price_l * h_l * x - p.cost_l * h_l**2)
    profit_n = total(p.price_n * h_n * x - p.cost_n * h_n**2)
    objective = profit_l + profit_n + total(p.value_standing * x) + p.value_final * x[-1]
    return Schedule(time, h_l, h_n, x, r, profit_l, profit_n, objective, converged)


def _stand(p: Problem, h_l: Array, h_n: Array, dt: float) -> NDArray[np.float64]:
    def slopes(x: Value, r: Value, settled: Value, felling: Value) -> tuple[Value, Value]:
        return x * (r * (1 - x / p.k) - felling), (settled - r) / p.tau

    return _runge_kutta(slopes, p.x0, p.r_e, [p.r_e - p.alpha * h_n - p.beta * h_l, h_l], dt)


def _shadow_prices(
    p: Problem, h_l: Array, h_n: Array, x: Array, r: Array, worth: Array, dt: float
) -> NDArray[np.float64]:
    def slopes(
        of_x: Value, of_r: Value, income: Value, gain: Value, room: Value
    ) -> tuple[Value, Value]:
        return -income - of_x * gain, of_r / p.tau - of_x * room

    income = worth * (p.value_standing + p.price_l * h_l + p.price_n * h_n)
    forcing = [income, r * (1 - 2 * x / p.k) - h_l, x * (1 - x / p.k)]
    return _runge_kutta(slopes, p.value_final, 0.0, [f[::-1] for f in forcing], -dt)[:, ::-1]


def _runge_kutta(
    slopes: Callable[..., tuple[Value, Value]],
    a: Value,
    b: Value,
    forcing: Sequence[NDArray[np.float64]],
    dt: float,
) -> NDArray[np.float64]:
    """Integrate two quantities along the grid on which the forcing is known.

    The sweep needs both passes on one fixed grid, which scipy's adaptive solvers do not offer.
    """
    on_grid = np.stack(forcing, axis=1)
    points, middles = on_grid, (on_grid[1:] + on_grid[:-1]) / 2
    if on_grid.ndim == 2:  # plain floats are many times faster than numpy's
        points, middles, a, b = points.tolist(), middles.tolist(), float(a), float(b)
    else:
        a, b, _ = np.broadcast_arrays(a, b, on_grid[0, 0])
    path, half = [(a, b)], dt / 2
    for start, middle, end in zip(points, middles, points[1:], strict=False):
        a1, b1 = slopes(a, b, *start)
        a2, b2 = slopes(a + half * a1, b + half * b1, *middle)
        a3, b3 = slopes(a + half * a2, b + half * b2, *middle)
        a4, b4 = slopes(a + dt * a3, b + dt * b3, *end)
        a, b = a + dt / 6 * (a1 + 2 * (a2 + a3) + a4), b + dt / 6 * (b1 + 2 * (b2 + b3) + b4)
        path.append((a, b))
    return np.array(path).swapaxes(0, 1)
