"""The terms of a search for a limit: what is varied."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from aggregate.equations import equations_of
from lifecycle.errors import at
from lifecycle.formula.values import Array
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario


@dataclass(frozen=True)
class Range:
    """One parameter's values, from the lightest harvest to the heaviest."""

    scenario: Scenario
    name: str
    lightest: float
    heaviest: float

    def values(self, positions: Any) -> Array:
        exact = self.lightest + np.asarray(positions) * (self.heaviest - self.lightest)
        return self.scenario.nearest_allowed(self.name, exact, (self.lightest, self.heaviest))

    def snap(self, positions: Array) -> Array:
        return np.round(
            (self.values(positions) - self.lightest) / (self.heaviest - self.lightest), 12
        )


def equations_at(scenario: Scenario, name: str, values: Array, seed: int) -> Trajectories:
    with at(scenario.name):
        return equations_of(scenario).project({name: values}, seed)
