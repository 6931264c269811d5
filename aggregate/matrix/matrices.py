"""The matrices of a staged scenario: one for each event, each season and the year.

Columns are the compartment left and rows the one entered. Where rates depend on density, a matrix
holds the rates that a given stand meets on its way through the year.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import groupby
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aggregate.projection import advance, expected, fold
from aggregate.sizes.seam import refuse_a_mesh
from lifecycle.formula.ledger import Ledger
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import BirthRate, BoundEvent, bind

Matrix: TypeAlias = NDArray[np.float64]

# A stand this sparse feels no crowding, yet still has somebody for a quota to take.
RARE = 1e-30


@dataclass(frozen=True)
class EventMatrix:
    name: str
    season: str | None
    whole: Matrix
    survival: Matrix  # the same event without its births


@dataclass(frozen=True)
class YearMatrices:
    """The events act on all compartments; the year acts on the stages, from census to census."""

    events: list[EventMatrix]
    census: Matrix  # stages x compartments: recruits and newcomers join their stages

    @property
    def year(self) -> Matrix:
        return self._between_censuses([event.whole for event in self.events])

    @property
    def survival(self) -> Matrix:
        """The part of the year's matrix that is survival and growth, U."""
        return self._between_censuses([event.survival for event in self.events])

    @property
    def seasons(self) -> list[tuple[str | None, Matrix]]:
        """The product of each unbroken run of events in one season, in calendar order."""
        runs = groupby(self.events, lambda event: event.season)
        return [(season, product([event.whole for event in run])) for season, run in runs]

    def _between_censuses(self, matrices: list[Matrix]) -> Matrix:
        return (self.census @ product(matrices))[:, : len(self.census)]


def product(matrices: Sequence[Matrix]) -> Matrix:
    """Return the matrix of several steps, given in the order in which they happen."""
    return reduce(lambda so_far, matrix: matrix @ so_far, matrices)


def year_matrices(
    context: Context, stand: ArrayLike = RARE, events: Sequence[BoundEvent] | None = None
) -> YearMatrices:
    """Return the matrices of the year that follows `context`, which moves on by that year.

    Args:
        moment: The scenario, with its year, conditions and parameters.
        stand: The count in each stage at the census; by default, a stand too sparse to crowd.
        events: The scenario's bound calendar, if the caller has it already.
    """
    scenario = context.scenario
    refuse_a_mesh(scenario, "a matrix for each event")
    size, stages = len(scenario.layout.compartments), scenario.layout.stage_count
    counts = np.zeros(size)
    counts[:stages] = stand
    identity = list(np.eye(size))
    matrices = []
    for _ in context.steps(counts):
        for event in events or bind(scenario, context.values):
            # Rates are checked only where somebody meets them, and a matrix needs them all.
            context.now = present = np.maximum(counts, RARE**2)
            operations = expected(event, context)
            no_births = [flow for flow in operations if not isinstance(flow, BirthRate)]
            whole = np.array(advance(operations, identity, Ledger()))
            survival = np.array(advance(no_births, identity, Ledger()))
            matrices.append(EventMatrix(event.name, event.season, whole, survival))
            advance(operations, list(present), context.ledger)
            event.remember(context)
            counts = whole @ counts
    return YearMatrices(matrices, np.array(fold(scenario, identity)[:stages]))
