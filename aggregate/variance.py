"""The variance that individual chance gives each series, carried along the equations' path.

For a linear scenario it is exact (Caswell 2001, Matrix Population Models, section 15.1). Otherwise
it is that of individuals who meet the equations' densities and never change them: a guide to how
large a lucky replicate can be, and no more.
"""

import numpy as np

from aggregate.projection import expected, stepper_of
from lifecycle import progress
from lifecycle.formula.values import Array
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import BirthRate, BoundEvent, FateRates
from lifecycle.scenario import Scenario

_MOST_PRODUCTS = 4e9
_MOST_SEQUENCES = 512


def chance_variance(scenario: Scenario, conditions: Conditions) -> Array | None:
    """Return the variance by summary column and year, averaged over the replicates' years.

    Where that would be slow, fewer of the replicates' years are followed. It is None for a
    continuous scenario, and for one with too many stages to follow at all.
    """
    size = len(scenario.layout.compartments) + len(scenario.stages)
    affordable = int(_MOST_PRODUCTS / (size**3 * len(scenario.events) * scenario.years))
    if scenario.is_logistic or not affordable:
        return None
    context = Context(scenario, conditions.pick(slice(min(affordable, _MOST_SEQUENCES))))
    covariance = _Covariance(context, size)
    counts, stepper = list(context.start(rounded=True)), stepper_of(context)
    variances = [covariance.take_census()]
    with np.errstate(all="ignore"):
        for _ in progress.steps(range(scenario.years), "Working out the variance"):
            counts = stepper.next_census(counts, covariance.pass_through)
            variances.append(covariance.take_census())
    return np.nan_to_num(np.maximum(np.array(variances).T, 0), nan=np.inf, posinf=np.inf)


class _Covariance:
    """Of the compartments and then of each population's offtake, in each sequence of years."""

    def __init__(self, context: Context, size: int) -> None:
        scenario = context.scenario
        layout, identity = scenario.layout, np.eye(size)
        self._context = context
        self._matrix = np.zeros((context.width, size, size))
        offtake = dict(zip(scenario.stages, range(len(layout.compartments), size), strict=True))
        self._offtake = {t.name: offtake[t.population] for t in scenario.tallies if t.lethal}
        self._census = np.zeros((size, size))
        for index, compartment in enumerate(layout.compartments):
            self._census[compartment.home, index] = 1
        sums = []
        for population in scenario.stages:
            stages = self._census[layout.stages_of(population)]
            sums += [*stages, stages.sum(axis=0), identity[offtake[population]]]
        self._sums = np.array(sums)

    def pass_through(self, event: BoundEvent) -> None:
        """Carry the covariance through an event, and add its fates' and its births' own."""
        change = np.eye(len(self._census)) + np.zeros_like(self._matrix)
        added = np.zeros_like(self._matrix)
        diagonal = np.arange(len(self._census))
        flows = expected(event, self._context)
        for flow in flows:
            if isinstance(flow, FateRates):
                ends, standing = self._ends(flow), self._standing(flow.fate.source)
                change[:, :, flow.fate.source] = ends
                added[:, diagonal, diagonal] += standing[:, None] * ends
                added -= standing[:, None, None] * ends[:, :, None] * ends[:, None, :]
        for flow in flows:
            if isinstance(flow, BirthRate):
                source, to = flow.birth.source, flow.birth.to
                change[:, to, source] += flow.mean
                added[:, to, to] += self._standing(source) * flow.mean
        with np.errstate(all="ignore"):
            self._matrix = change @ self._matrix @ change.swapaxes(1, 2) + added

    def take_census(self) -> Array:
        """Return the variance of each summary column, and begin a new year."""
        variances = ((self._sums @ self._matrix) * self._sums).sum(axis=2).mean(axis=0)
        self._matrix = self._census @ self._matrix @ self._census.T
        return variances

    def _ends(self, rates: FateRates) -> Array:
        """Return the chance that one individual ends in each compartment, or in the offtake."""
        ends = np.zeros(self._matrix.shape[:2])
        ends[:, rates.fate.source] = rates.stay
        for (to, _, harvest), chance in zip(rates.fate.exits, rates.exits, strict=True):
            if (end := self._offtake.get(harvest or "", to)) is not None:
                ends[:, end] += chance
        return ends

    def _standing(self, source: int) -> Array:
        return self._context.now[source] + np.zeros(len(self._matrix))
