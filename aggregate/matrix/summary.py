"""The long run, the life history and the short run of a matrix, or of a cycle of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aggregate.matrix import asymptotic, life_history
from aggregate.matrix.matrices import Matrix, product

_TRANSIENT_STEPS = 40


class LifeHistory(NamedTuple):
    net_reproductive_rate: float
    generation_time: float
    age_at_maturity: float
    life_expectancy: NDArray[np.float64]
    immortal: NDArray[np.bool_]


class ShortRun(NamedTuple):
    """Sizes are relative to a stand of the same size that starts at the stable stages."""

    steps: NDArray[np.int_]
    sizes: NDArray[np.float64]
    first_step_growth: float
    inertia: float


@dataclass(frozen=True)
class MatrixModel:
    """Matrices that repeat, whatever they came from."""

    stages: list[str]
    cycle: Sequence[Matrix]
    rate: float  # lambda for one step
    survival: Matrix | None  # of the mean matrix; None if no valid split is known
    start: NDArray[np.float64] | None
    unit: str = "year"

    @cached_property
    def mean(self) -> Matrix:
        return np.mean(self.cycle, axis=0)

    @cached_property
    def damping_ratio(self) -> float:
        return asymptotic.damping_ratio(self._whole) ** (1 / len(self.cycle))

    @cached_property
    def stable_stage(self) -> NDArray[np.float64]:
        return asymptotic.stable_stage(self._whole)

    @cached_property
    def reproductive_value(self) -> NDArray[np.float64]:
        return asymptotic.reproductive_value(self._whole)

    @cached_property
    def elasticity(self) -> Matrix:
        return np.mean(asymptotic.periodic_elasticities(self._scaled), axis=0)

    @cached_property
    def is_reducible(self) -> bool:
        return len(asymptotic.classes(self._whole)) > 1

    @cached_property
    def mean_rate(self) -> float:
        return asymptotic.growth_rate(self.mean)

    @property
    def mean_holds_steady(self) -> bool:
        return abs(self.mean_rate - 1) <= 1e-8

    @cached_property
    def life_history(self) -> LifeHistory:
        survival, unknown = self.survival, np.full(len(self.stages), np.nan)
        if survival is None:
            return LifeHistory(np.nan, np.nan, np.nan, unknown, unknown > 0)
        fecundity = np.where(self.mean - survival > 1e-14, self.mean - survival, 0)
        return LifeHistory(
            life_history.net_reproductive_rate(survival, fecundity),
            life_history.generation_time(survival, fecundity),
            life_history.age_at_maturity(survival, fecundity),
            life_history.life_expectancy(survival),
            life_history.immortal(survival),
        )

    @cached_property
    def short_run(self) -> ShortRun | None:
        if self.start is None or not self.start.any() or self.rate == 0:
            return None
        sizes, inertia = asymptotic.transients(self._whole, self.start, _TRANSIENT_STEPS)
        length = len(self.cycle)
        first = sizes[1] ** (1 / length) * self.rate
        return ShortRun(length * np.arange(len(sizes)), sizes, first, inertia)

    @cached_property
    def _scaled(self) -> list[Matrix]:
        """The cycle with its growth taken out, which keeps a long product within range."""
        return [matrix / (self.rate or 1) for matrix in self.cycle]

    @cached_property
    def _whole(self) -> Matrix:
        return product(self._scaled)
