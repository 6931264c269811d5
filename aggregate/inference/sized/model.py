"""All the fits to one census, as the parameters of a scenario."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from aggregate.inference.sized import curves
from aggregate.inference.sized.estimates import Estimates
from aggregate.inference.sized.flowering import fit_flowering
from aggregate.inference.sized.records import Records, records_of
from aggregate.inference.sized.recruits import Recruitment, fit_recruitment

_ROUNDS = 3  # of fitting growth and survival, each given the other


def as_parameter(name: str, value: Any) -> tuple[str, Any]:
    """Some coefficients are fitted on a scale of their own. Return the parameter that one gives."""
    if name.endswith("_variance"):
        return name.replace("_variance", "_sd"), np.sqrt(np.maximum(value, 0))
    if name == "after_flowering_angle":
        return "survival_after_flowering", np.sin(value) ** 2
    return ("recruitment", np.exp(value)) if name == "log_recruitment" else (name, value)


@dataclass(frozen=True)
class SizeModel:
    """`correlation` is that of successive increments, where there are three censuses."""

    records: Records
    growth: Estimates
    survival: Estimates
    recruitment: Recruitment
    correlation: float | None
    flowering: list[Estimates] = field(default_factory=list)

    @property
    def parts(self) -> list[Estimates]:
        recruitment = self.recruitment
        found = [self.growth, self.survival, recruitment.fruit, recruitment.rate, recruitment.size]
        return [part for part in found if part] + self.flowering

    @property
    def coefficients(self) -> dict[str, float]:
        return {name: value for part in self.parts for name, value in part.values.items()}

    @property
    def parameters(self) -> dict[str, float]:
        return dict(as_parameter(name, value) for name, value in self.coefficients.items())


def fit_sizes(table: pd.DataFrame, on_logs: bool | None = None) -> SizeModel:
    """Fit a tidy table of measured plants, as `records` describes it."""
    records = records_of(table, on_logs)
    flowering = fit_flowering(records)
    growth = curves.fit_growth(records)
    survival = curves.fit_survival(records, growth.values)
    for _ in range(_ROUNDS if records.has_unseen_swings else 0):
        growth = curves.fit_growth(records, survival.values)
        survival = curves.fit_survival(records, growth.values)
    who_flowers = flowering[0].values if flowering else {}
    recruitment = fit_recruitment(records, growth.values | survival.values | who_flowers)
    correlation = curves.increment_correlation(records, growth.values)
    return SizeModel(records, growth, survival, recruitment, correlation, flowering)
