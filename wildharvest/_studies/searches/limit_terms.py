"""The terms of a search for a limit: what is varied, and what counts as too low."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from aggregate import outcomes
from lifecycle.errors import at
from lifecycle.formula.values import Array
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario
from wildharvest._studies import runner, summaries

When: TypeAlias = Literal["ever", "end"]


@dataclass(frozen=True)
class DeclineRule:
    """What counts as falling too low."""

    stages: list[int]
    floor: float
    when: When

    def __call__(self, run: Trajectories) -> Array:
        """Return 1 for each replicate that falls too low, and 0 for the others."""
        counts = run.count(self.stages)
        judged = counts if self.when == "ever" else counts[[0, -1]]
        return summaries.ever_below(judged, self.floor)[-1].astype(float)


@dataclass(frozen=True)
class Range:
    """One parameter's values, from the lightest harvest to the heaviest."""

    scenario: Scenario
    name: str
    lightest: float
    heaviest: float

    def values(self, positions: Any) -> Array:
        exact = self.lightest + np.asarray(positions) * (self.heaviest - self.lightest)
        low, high = sorted((self.lightest, self.heaviest))
        return runner.rounded(self.scenario, self.name, np.clip(exact, low, high))

    def snap(self, positions: Array) -> Array:
        return np.round(
            (self.values(positions) - self.lightest) / (self.heaviest - self.lightest), 12
        )


def equations_at(scenario: Scenario, name: str, values: Array, seed: int) -> Trajectories:
    with at(scenario.name):
        return outcomes.expected_paths(scenario, {name: values}, seed)
