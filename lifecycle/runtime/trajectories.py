"""The result of any reading: each series, in each year, for each replicate or setting."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lifecycle.scenario import Scenario

OFFTAKE = "offtake"
_OF_A_HARVEST = ("yield of ", "taken: ")


class Column(NamedTuple):
    population: str
    series: str

    def __str__(self) -> str:
        is_plain = self.population in ("", self.series)
        return self.series if is_plain else f"{self.population} {self.series}"


def summary_columns(scenario: Scenario) -> list[Column]:
    """Return each population's stages, then its total and its offtake."""
    return [
        Column(population, series)
        for population, stages in scenario.stages.items()
        for series in (*stages, "total", "offtake")
    ]


def stand_columns(scenario: Scenario) -> list[Column]:
    """Return the summary's columns, followed by what each harvest took."""
    tallies = [Column(tally.population, tally.label) for tally in scenario.tallies]
    return summary_columns(scenario) + tallies


def columns(scenario: Scenario) -> list[Column]:
    """Return the stand's columns, followed by the outcomes, which belong to no population."""
    return stand_columns(scenario) + [Column("", name) for name in scenario.outcomes]


def reported_outcomes(scenario: Scenario) -> list[str]:
    """Return the scenario's own outcomes, and then each group of stages that none is named for."""
    layout, groups = scenario.layout, []
    for population, table in layout.populations.items():
        for group in table.groups:
            groups.append(f"{population}.{group}" if layout.is_shared(group) else group)
    return list(dict.fromkeys([*scenario.outcomes, *groups]))


def offtake_of(scenario: Scenario, tallies: NDArray[np.float64]) -> NDArray[np.float64]:
    """Add up the lethal tallies, which lie along the first axis, for each population."""
    lethal = [[t.lethal and t.population == p for t in scenario.tallies] for p in scenario.stages]
    return np.array([tallies[np.array(own, dtype=bool)].sum(axis=0) for own in lethal])


def observe(scenario: Scenario, records: NDArray[np.float64]) -> NDArray[np.float64]:
    """Add totals and offtake to records whose first axis holds stages, tallies and outcomes."""
    rest = records[scenario.layout.stage_count :]
    tallies = rest[: len(scenario.tallies)]
    parts, first = [], 0
    for stages, killed in zip(scenario.stages.values(), offtake_of(scenario, tallies), strict=True):
        own = records[first : first + len(stages)]
        parts += [own, own.sum(axis=0)[None], killed[None]]
        first += len(stages)
    return np.concatenate([*parts, rest])


@dataclass(frozen=True)
class Trajectories:
    """Counts over the whole area, indexed by column, year (from 0) and replicate or setting."""

    scenario: Scenario
    values: NDArray[np.float64]

    @classmethod
    def from_records(cls, scenario: Scenario, records: NDArray[np.float64]) -> Self:
        """Build from an engine's records, indexed by year, what is recorded, and replicate."""
        return cls(scenario, observe(scenario, records.swapaxes(0, 1)))

    @property
    def replicates(self) -> int:
        return self.values.shape[2]

    def series(self, population: str, name: str) -> NDArray[np.float64]:
        """Return one series, indexed by year and replicate."""
        return self.values[columns(self.scenario).index(Column(population, name))]

    def count(self, stages: list[int]) -> NDArray[np.float64]:
        """Return the sum of some stages, given as compartments, by year and replicate."""
        chosen = (self.scenario.layout.compartments[stage] for stage in stages)
        return sum(self.series(own.population, own.stage) for own in chosen)  # type: ignore[return-value]

    def outcome(self, name: str) -> NDArray[np.float64]:
        """Return an outcome, all the offtake, or else the count of a group, stage or population.

        A harvest's take or yield is one too: the sum of its parts, and zero if it is not here.
        """
        if name in self.scenario.outcomes:
            return self.series("", name)
        if name == OFFTAKE:
            return np.sum([self.series(p, OFFTAKE) for p in self.scenario.stages], axis=0)
        if name.startswith(_OF_A_HARVEST) and not self.scenario.layout.knows(name):
            parts = [
                self.series(tally.population, tally.label)
                for tally in self.scenario.tallies
                if tally.label == name or tally.label.startswith(f"{name} (part ")
            ]
            return sum(parts, np.zeros_like(self.values[0]))
        return self.count(self.scenario.layout.find(name))
