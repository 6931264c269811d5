"""All the fits to one census, as the parameters of a scenario."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from aggregate.inference.sized import curves
from aggregate.inference.sized.estimates import Estimates, Named
from aggregate.inference.sized.records import Records, records_of
from aggregate.inference.sized.recruits import Recruitment, fit_recruitment, output
from lifecycle.limits import RESAMPLES
from lifecycle.runtime.conditions import stream

_ROUNDS = 3  # of fitting growth and survival, each given the other


def _as_sd(variance: float) -> float:
    return math.sqrt(max(variance, 0))


# Coefficients that are fitted on a scale of their own, and the parameters that they become.
_PARAMETERS: dict[str, tuple[str, Callable[[float], float]]] = {
    "vigour_variance": ("vigour_sd", _as_sd),
    "log_recruitment": ("recruitment", math.exp),
    "recruit_variance": ("recruit_sd", _as_sd),
}


@dataclass(frozen=True)
class SizeModel:
    """`correlation` is that of successive increments, where there are three censuses."""

    records: Records
    growth: Estimates
    survival: Estimates
    recruitment: Recruitment
    correlation: float | None

    @property
    def parts(self) -> list[Estimates]:
        recruitment = self.recruitment
        found = [self.growth, self.survival, recruitment.fruit, recruitment.rate, recruitment.size]
        return [part for part in found if part]

    @property
    def coefficients(self) -> dict[str, float]:
        return {name: value for part in self.parts for name, value in part.values.items()}

    def table(self) -> pd.DataFrame:
        """Return each parameter with its 95% interval."""
        rows = []
        for part in self.parts:
            for name, value in part.values.items():
                shown, convert = _PARAMETERS.get(name, (name, float))
                rows.append((shown, *map(convert, (value, *part.interval(name)))))
        return pd.DataFrame(rows, columns=["parameter", "estimate", "low", "high"])

    def resampled(self) -> pd.DataFrame:
        """Return a row of parameters for each of several censuses that might have been."""
        rng = stream(0, "fits to sizes", 0)
        return pd.DataFrame([_as_parameters(self._draw(rng)) for _ in range(RESAMPLES)])

    def _draw(self, rng: np.random.Generator) -> dict[str, float]:
        drawn = {name: value for part in self.parts for name, value in part.draw(rng).items()}
        if self.recruitment.fruit and "log_recruitment" in drawn:
            # The recruits were counted, so more fruit would have meant fewer for each fruit.
            scale, held = self.records.scale, self.records.plants["held"].dropna().to_numpy()
            fitted, other = (
                output(scale, own, scale.state(held)).sum() for own in (self.coefficients, drawn)
            )
            drawn["log_recruitment"] += math.log(fitted / other)
        return drawn


def fit_sizes(table: pd.DataFrame, on_logs: bool | None = None) -> SizeModel:
    """Fit a tidy table of measured plants, as `records` describes it."""
    records = records_of(table, on_logs)
    growth = curves.fit_growth(records)
    survival = curves.fit_survival(records, growth.values)
    for _ in range(_ROUNDS if records.has_unseen_swings else 0):
        growth = curves.fit_growth(records, survival.values)
        survival = curves.fit_survival(records, growth.values)
    recruitment = fit_recruitment(records, growth.values | survival.values)
    correlation = curves.increment_correlation(records, growth.values)
    return SizeModel(records, growth, survival, recruitment, correlation)


def _as_parameters(coefficients: Named) -> dict[str, float]:
    found = {}
    for name, value in coefficients.items():
        shown, convert = _PARAMETERS.get(name, (name, float))
        found[shown] = convert(value)
    return found
