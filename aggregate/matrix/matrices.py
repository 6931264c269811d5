"""The matrices of a staged scenario: one for each event, each season and the year.

Columns are the compartment left and rows the one entered. Where rates depend on density, a matrix
holds the rates that a given stand meets on its way through the year.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import groupby
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aggregate.projection import advance, expected, fold
from aggregate.sizes.seam import refuse_a_mesh
from aggregate.sizes.transfers import Flow
from lifecycle.formula.ledger import Ledger
from lifecycle.formula.values import Array, Value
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
        context: The scenario, with its year, conditions and parameters.
        stand: The count in each stage at the census; by default, a stand too sparse to crowd.
        events: The scenario's bound calendar, if the caller has it already.
    """
    scenario = context.scenario
    identity, matrices = list(np.eye(len(scenario.layout.compartments))), []
    for event, flows in _flows_met(context, stand, events or bind(scenario, context.values)):
        whole = np.array(advance(flows, identity, Ledger()))
        survival = np.array(advance(_without_births(flows), identity, Ledger()))
        matrices.append(EventMatrix(event.name, event.season, whole, survival))
    return YearMatrices(matrices, np.array(fold(scenario, identity)[: scenario.layout.stage_count]))


def mean_of_the_year(
    context: Context, chances: Array, stand: Array, events: Sequence[BoundEvent], stages: list[int]
) -> tuple[Matrix, Matrix]:
    """Return some stages' whole and survival matrices, averaged over the columns of `context`.

    If `chances` has rows, each is for the next few columns, and there are matrices for each.
    """
    scenario = context.scenario
    # Those in each compartment, for each one of `stages` at the census, and in each column.
    whole: list[Value] = list(np.eye(len(scenario.layout.compartments))[:, stages, None])
    survival = list(whole)
    for _, flows in _flows_met(context, stand, events):
        whole = advance(flows, whole, Ledger())
        survival = advance(_without_births(flows), survival, Ledger())

    def mean(rows: list[Value]) -> Matrix:
        at_the_census = fold(scenario, rows)
        weighed = np.array([at_the_census[stage] * chances.ravel() for stage in stages])
        means = weighed.reshape(len(stages), len(stages), *chances.shape).sum(axis=-1)
        return np.moveaxis(means, (0, 1), (-2, -1))

    return mean(whole), mean(survival)


def _flows_met(
    context: Context, stand: ArrayLike, events: Sequence[BoundEvent]
) -> Iterator[tuple[BoundEvent, list[Flow]]]:
    """Take a stand through a year, and yield the rates that it meets in each event."""
    scenario = context.scenario
    refuse_a_mesh(scenario, "a matrix for each event")
    census = np.zeros(len(scenario.layout.compartments))
    census[: scenario.layout.stage_count] = stand
    counts: list[Value] = list(census)
    for _ in context.steps(census):
        for event in events:
            # Rates are checked only where somebody meets them, and a matrix needs them all.
            context.now = present = [np.maximum(count, RARE**2) for count in counts]
            flows = expected(event, context)
            yield event, flows
            advance(flows, present, context.ledger)
            event.remember(context)
            counts = advance(flows, counts, Ledger())


def _without_births(flows: Sequence[Flow]) -> list[Flow]:
    return [flow for flow in flows if not isinstance(flow, BirthRate)]
