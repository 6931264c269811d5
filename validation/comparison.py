"""All that is concluded from an ensemble and the equations that its replicates were paired with."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from aggregate.variance import chance_variance
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.trajectories import Trajectories
from validation.spread import Spread, split_spread
from validation.verdict import Verdict, judge


@dataclass(frozen=True)
class Pairing:
    """The equations' side of a run. It holds all that depends on the replicates' drawn years.

    Attributes:
        equations: The equations along each replicate's own years.
        variance: What individual chance should give each series, by column and year, if known.
        spread: Where the spread of each population's final total comes from.
    """

    equations: Trajectories
    variance: NDArray[np.float64] | None
    spread: Mapping[str, Spread]

    def judge(self, individuals: Trajectories, tolerance: float, *, own_rates: bool) -> Verdict:
        """Give the verdict. `own_rates` says that a subclass has changed individuals' rates."""
        scenario = individuals.scenario
        is_exact = (
            self.variance is not None
            and scenario.is_linear
            and not (scenario.heterogeneity_in_rates or own_rates)
        )
        return judge(individuals, self.equations, tolerance, self.variance, is_exact=is_exact)


def pair(individuals: Trajectories, equations: Trajectories, conditions: Conditions) -> Pairing:
    variance = chance_variance(individuals.scenario, conditions)
    return Pairing(equations, variance, split_spread(individuals, equations, conditions))
