"""The few numbers to which a study reduces each replicate."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from lifecycle.formula.values import Array
from lifecycle.runtime.trajectories import Trajectories
from wildharvest._studies.decline import RiskTerms

MEASURES = ("start", "final", "offtake", "risk")


class Measure(NamedTuple):
    population: str  # empty for an outcome of the whole stand
    name: str

    def __str__(self) -> str:
        return f"{self.name} of {self.population}" if self.population else self.name


@dataclass(frozen=True)
class Measures:
    """What a study keeps of each replicate: `MEASURES`, and then some outcomes' yearly means."""

    terms: RiskTerms = field(default_factory=RiskTerms)
    outcomes: tuple[str, ...] = ()

    @property
    def options(self) -> dict[str, Any]:
        """What decides the numbers, for a job's record."""
        return {"stages": self.terms.stages, "floor": self.terms.floor, "outcome": self.outcomes}

    def __call__(self, run: Trajectories) -> Array:
        """Return them by population and replicate. An outcome is alike for every population."""
        totals = np.array([run.series(name, "total") for name in run.scenario.stages])
        offtake = [run.series(name, "offtake")[1:].mean(axis=0) for name in run.scenario.stages]
        fell = [rule(run) for rule in self.terms.rules(run.scenario).values()]
        means = [run.outcome(name)[1:].mean(axis=0) for name in self.outcomes]
        return np.array(np.broadcast_arrays(totals[:, 0], totals[:, -1], offtake, fell, *means))
