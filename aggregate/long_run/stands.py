"""The equations for many settings side by side, followed through long windows of years."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from aggregate.outcomes import totals
from aggregate.projection import stepper_of
from aggregate.sizes.mesh import Mesh
from aggregate.sizes.seam import sizes_of
from aggregate.sizes.stand import SizedStand, share_beyond
from lifecycle import progress
from lifecycle.formula.ledger import Ledger
from lifecycle.formula.values import Array, Value
from lifecycle.roles import breeders, stocks
from lifecycle.runtime import conditions
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import BoundEvent
from lifecycle.scenario import Scenario

Flags = NDArray[np.bool_]

ROUNDING = 1e-9
_CEILING = 1e12  # times the start


@dataclass(frozen=True)
class Window:
    """Means under a bell-shaped (Hann) weight, which evens out a cycle of any shorter length."""

    groups: Array  # by watched group and column; the first groups are the populations' totals
    tallies: Array
    swings: Array
    sequences: int

    @property
    def logs(self) -> Array:
        """By group, setting and sequence of years."""
        with np.errstate(divide="ignore"):
            return np.log(self.groups.reshape(len(self.groups), -1, self.sequences))

    @property
    def typical(self) -> Array:
        return np.exp(self.logs.mean(axis=2))


class Stands:
    """The equations for many settings, each through several sequences of years if need be.

    `drawn` gives each setting its own uniform draw behind a parameter drawn for each replicate.

    Attributes:
        beyond: For each mesh, by end and setting, the largest share that has passed it in a year.
    """

    def __init__(
        self,
        scenario: Scenario,
        values: Mapping[str, Array],
        seed: int,
        window: int,
        sequences: int,
        drawn: Mapping[str, Array],
        meshes: Mapping[str, Mesh],
    ) -> None:
        self.scenario, self._values, self._seed, self._length = scenario, values, seed, window
        self.sequences, self._drawn = sequences, drawn
        self.context = self._start_the_years()
        self.settings = self.context.width // self.sequences
        self._meshes, self.beyond = meshes, dict.fromkeys(meshes, np.zeros((2, self.settings)))
        if meshes:
            SizedStand(self.context, meshes)
        self.counts: list[Value] = list(self.context.start(rounded=False))
        self.capped = np.zeros((len(scenario.stages), self.settings), dtype=bool)
        self._ceiling = _CEILING * (self._totals() + 1)
        self._stepper = stepper_of(self.context)
        # Each group is counted as its events begin, since it may be empty at the census.
        names, groups = list(scenario.stages), [*breeders(scenario), *stocks(scenario)]
        self.owners = np.array([*range(len(names)), *(names.index(g.population) for g in groups)])
        self._watched: dict[str, list[tuple[int, tuple[int, ...]]]] = {}
        for row, group in enumerate(groups, start=len(names)):
            for event, compartments in group.by_event.items():
                self._watched.setdefault(event, []).append((row, compartments))

    def _start_the_years(self) -> Context:
        scenario, values, sequences = self.scenario, self._values, self.sequences
        if not scenario.is_random_at_its_estimates:
            return Context(scenario, values=values)
        years = conditions.for_settings(
            scenario, self._seed, range(sequences), 6 * self._length, values
        ).at_the_estimates()
        lasting = {name: own.repeat(sequences)[None] for name, own in self._drawn.items()}
        if lasting and not values:  # the settings differ only in their draws
            years = years.pick(np.arange(max(map(np.size, lasting.values()))) % sequences)
        return Context(
            scenario,
            conditions.Conditions(years.kinds, {**years.uniforms, **lasting}),
            {name: given.repeat(sequences) for name, given in values.items()},
        )

    def some(self, settings: Flags) -> "Stands":
        """Return a copy of these settings' stands, as they are now."""
        values = {name: given[settings] for name, given in self._values.items()}
        drawn = {name: own[settings] for name, own in self._drawn.items()}
        copy = Stands(
            self.scenario, values, self._seed, self._length, self.sequences, drawn, self._meshes
        )
        columns, zero = settings.repeat(self.sequences), np.zeros(self.context.width)
        copy.counts = [(count + zero)[columns] for count in self.counts]
        if self.scenario.meshes:
            sizes_of(copy.context).numbers = [n[:, columns] for n in sizes_of(self.context).numbers]
        copy.context.year = self.context.year
        copy.context.ledger = Ledger(
            {k: (v + zero)[columns] for k, v in self.context.ledger.items()}
        )
        return copy

    def thin(self, factors: Array) -> None:
        """Multiply each population, in each setting, by its factor."""
        self._scale(factors.repeat(self.sequences, axis=1))

    def follow(self) -> Window:
        """Run one more window of years."""
        scenario, width = self.scenario, self.context.width
        populations = len(scenario.stages)
        groups = np.zeros((len(self.owners), width))
        tallies = np.zeros((len(scenario.tallies), width))
        total = self._totals()
        low, high, turns, rose = total, total, np.zeros_like(total), total > 0
        weights = np.hanning(self._length + 2)[1:-1]
        for weight in progress.steps(weights / weights.sum(), "Following the long run"):
            self._live_a_year(groups, weight)
            before, total = total, self._totals()
            groups[:populations] += weight * total
            for running, tally in zip(tallies, self.context.tallies(), strict=True):
                running += weight * tally
            low, high = np.minimum(low, total), np.maximum(high, total)
            rises = total > (1 + ROUNDING) * before  # a stand held at the ceiling only flickers
            turns += rose != rises
            rose = rises
            if (over := total > self._ceiling).any():
                self.capped |= self.mean(over.astype(float)) > 0
                self._scale(self._ceiling / np.maximum(total, self._ceiling))
        return Window(groups, tallies, 1.0 * (turns > 3) * (high > 1.05 * low), self.sequences)

    def mean(self, columns: Array) -> Array:
        """Average over the sequences of years."""
        return columns.reshape(len(columns), self.settings, self.sequences).mean(axis=2)

    def by_population(self, holds: Flags) -> Flags:
        """Return whether something holds for all of each population's groups."""
        return np.array([holds[self.owners == p].all(axis=0) for p in range(len(self.capped))])

    def _live_a_year(self, groups: Array, weight: float) -> None:
        def count_groups(event: BoundEvent) -> None:
            for row, compartments in self._watched.get(event.name, ()):
                groups[row] += weight * sum(self.context.now[c] for c in compartments)

        self.counts = self._stepper.next_census(self.counts, count_groups)
        for name, most in self.beyond.items():
            self.beyond[name] = np.maximum(
                most, self.mean(share_beyond(sizes_of(self.context), name))
            )

    def _scale(self, factors: Array) -> None:
        self.counts = self._stepper.scaled(self.counts, factors)

    def _totals(self) -> Array:
        return totals(self.scenario, self.counts, self.context.width)
