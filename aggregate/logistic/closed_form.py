"""The logistic model under constant harvest, in closed form.

Gaoue, Ngonghala, Jiang and Lelu (2016), Methods in Ecology and Evolution 7:398-406. Rates are per
year, and densities are in the units of k. The elasticities are derived here.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Logistic:
    r_e: float
    alpha: float
    beta: float
    tau: float
    h_n: float
    h_l: float
    k: float
    x0: float

    @property
    def settled_rate(self) -> float:
        """The growth rate once the lag has passed."""
        return self.r_e - self.alpha * self.h_n - self.beta * self.h_l

    @property
    def pressure(self) -> float:
        """The growth that both harvests take between them."""
        return self.alpha * self.h_n + (1 + self.beta) * self.h_l

    @property
    def threshold(self) -> float:
        """R: the harvest is sustainable when it is above 1. Without harvest it is infinite."""
        return self.r_e / self.pressure if self.pressure > 0 else math.inf

    @property
    def limits(self) -> tuple[float, float]:
        """The greatest h_n and h_l that are sustainable, each alone. R = 1 is the line between."""
        h_n, h_l = (self.r_e / c if c > 0 else math.inf for c in (self.alpha, 1 + self.beta))
        return max(h_n, 0), max(h_l, 0)

    @property
    def equilibrium(self) -> float:
        """The density at which the stand ends up."""
        net = self.settled_rate - self.h_l
        if self.x0 == 0 or (self.h_l == 0 and self.x0 == self.k):
            return self.x0
        if self.h_l == 0 and abs(net) < 1e-12:  # growth stops, having added r_e * tau to the logit
            return self.k / (1 + (self.k / self.x0 - 1) * math.exp(-self.r_e * self.tau))
        return self.k * net / self.settled_rate if net > 0 else 0.0

    def elasticities(self) -> dict[str, dict[str, float]]:
        """Return those of the threshold and of the equilibrium, to each harvest."""
        net, non_lethal = self.settled_rate - self.h_l, self.alpha * self.h_n
        pressure = self.pressure or math.nan
        scale = self.h_l / (self.settled_rate * net) if net > 0 else math.nan
        return {
            "threshold": {"h_n": -non_lethal / pressure, "h_l": non_lethal / pressure - 1},
            "equilibrium": {"h_n": -non_lethal * scale, "h_l": (non_lethal - self.r_e) * scale},
        }

    @property
    def regime(self) -> str | None:
        """Which harvest the threshold and the equilibrium respond to more, if the stand lasts."""
        if self.h_l == 0 or self.settled_rate <= self.h_l:
            return None
        if 2 * self.alpha * self.h_n > self.r_e:
            return "non-lethal"
        return "lethal" if self.alpha * self.h_n < (1 + self.beta) * self.h_l else "mixed"

    def without_lag(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the reduced model's density (eq 3), in a form that also holds at R = 1."""
        from scipy.special import exprel

        exponent = np.minimum((self.h_l - self.settled_rate) * times, 600)
        crowding = self.settled_rate * self.x0 / self.k * times * exprel(exponent)
        if self.h_l == 0 and self.x0 == self.k:
            return np.full_like(times, self.k, dtype=float)
        return self.x0 / (np.exp(exponent) + crowding)
