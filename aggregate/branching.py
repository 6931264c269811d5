"""Exact results for a linear scenario, whose individuals form a multitype branching process.

Caswell (2001), Matrix Population Models, chapter 15; Harris (1963), The Theory of Branching
Processes, chapter 2. Here the generating functions are composed event by event.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from aggregate.projection import advance, expected, fold
from aggregate.sizes.seam import refuse_a_mesh
from aggregate.sizes.transfers import Flow
from lifecycle import progress
from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, listed
from lifecycle.formula.ledger import Ledger
from lifecycle.formula.values import Array
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import BirthRate, FateRates, bind
from lifecycle.scenario import Scenario

_Event: TypeAlias = list[Flow]


@dataclass(frozen=True)
class Exact:
    """What an endless ensemble would show, at each census from year 0.

    Attributes:
        mean: Individuals, by year and stage.
        covariance: Their covariances, by year, stage and stage.
        extinction: The chance that nobody is left, by year.
    """

    mean: Array
    covariance: Array
    extinction: Array


def exact(scenario: Source) -> Exact:
    """Return the exact mean, covariance and extinction probability, without simulating.

    >>> round(float(exact("mahogany").mean[3, 3]), 3)  # adults in the third year
    50.415
    """
    loaded = load(scenario)
    refuse_a_mesh(loaded, f"{loaded.name}: exact results")
    if not loaded.is_linear or loaded.is_random:
        raise InputError(
            f"{loaded.name}: exact results need individuals that live independently through known"
            " years: no density dependence, threshold, quota, responding variable or random"
            " years. Use run instead."
        )
    if loaded.heterogeneity_in_rates:
        raise InputError(
            f"{loaded.name}: exact results need individuals that are alike within a stage, and"
            f" these differ in {listed(loaded.heterogeneity_in_rates)}. Use run instead, or set"
            " alike = true for the average individual."
        )
    process = Process(loaded)
    mean, covariance = process.moments()
    return Exact(mean, covariance, process.extinction(range(loaded.years + 1))[:, 0])


class Process:
    """A linear scenario along known years, from its whole-numbered start."""

    def __init__(self, scenario: Scenario, conditions: Conditions | None = None) -> None:
        refuse_a_mesh(scenario, "exact results")
        self._scenario = scenario
        self._homes = [compartment.home for compartment in scenario.layout.compartments]
        context, events = Context(scenario, conditions), bind(scenario)
        self._start = context.start(rounded=True)
        context.now = np.ones(len(self._homes))
        self._years: list[list[_Event]] = [
            [expected(event, context) for _ in context.steps(context.now) for event in events]
            for _ in range(scenario.years)
        ]

    def moments(self) -> tuple[Array, Array]:
        """Return the means and covariances at every census, for a single sequence of years."""
        stages, identity = self._scenario.layout.stage_count, list(np.eye(len(self._homes)))
        census = np.array(np.broadcast_arrays(*fold(self._scenario, identity)))
        mean, covariance = self._start[:, 0], np.zeros_like(census)
        means, covariances = [mean[:stages]], [covariance[:stages, :stages]]
        for events in self._years:
            for event in events:
                matrix = np.array(advance(event, identity, Ledger()))
                covariance = matrix @ covariance @ matrix.T + _fresh_chance(event, mean)
                mean = matrix @ mean
            mean, covariance = census @ mean, census @ covariance @ census.T
            means.append(mean[:stages])
            covariances.append(covariance[:stages, :stages])
        return np.array(means), np.array(covariances)

    def extinction(self, years: Sequence[int], population: str | None = None) -> Array:
        """Return the chance that nobody (of `population`) is left at each census, by replicate."""
        horizons = np.array(years)[:, None]
        # The chance that an individual of each compartment has no descendants at each horizon.
        doomed = np.zeros((len(self._homes), len(horizons), self._start.shape[1]))
        for year in progress.steps(
            range(max(years), 0, -1), "Working out the chance of extinction"
        ):
            doomed = doomed[self._homes]
            for event in reversed(self._years[year - 1]):
                later = doomed.copy()
                for flow in event:
                    if isinstance(flow, FateRates):
                        doomed[flow.fate.source] = _average(flow, later, dead=1.0)
                for flow in event:
                    if isinstance(flow, BirthRate):
                        doomed[flow.birth.source] *= np.exp(flow.mean * (later[flow.birth.to] - 1))
            doomed *= horizons >= year
        counted = [population in (None, c.population) for c in self._scenario.layout.compartments]
        return np.prod((doomed ** self._start[:, None])[counted], axis=0)

    def cumulants(self, weights: Array, year: int) -> Array:
        """Return the first four cumulants of weighted sums of the stages at one census.

        `weights` is indexed by stage and sum; the answer by order, sum and replicate.
        """
        # For each compartment, the cumulants of what one individual's descendants add to a sum.
        own = np.zeros((len(self._homes), 4, weights.shape[1], self._start.shape[1]))
        own[: len(weights), 0] = weights[:, :, None]
        for events in reversed(self._years[:year]):
            own = own[self._homes]
            for event in reversed(events):
                later = _to_moments(*own.swapaxes(0, 1)).swapaxes(0, 1)
                for flow in event:
                    if isinstance(flow, FateRates):
                        own[flow.fate.source] = _to_cumulants(*_average(flow, later, 0))
                for flow in event:
                    if isinstance(flow, BirthRate):  # a Poisson sum's cumulants are its moments
                        own[flow.birth.source] += flow.mean * later[flow.birth.to]
        return np.einsum("cr,cosr->osr", self._start, own)


def _average(rates: FateRates, later: Array, dead: float) -> Array:
    """Average a quantity over where one individual may end up."""
    total = rates.stay * later[rates.fate.source]
    for (to, _, _), chance in zip(rates.fate.exits, rates.exits, strict=True):
        total = total + chance * (dead if to is None else later[to])
    return total


def _fresh_chance(event: _Event, mean: Array) -> Array:
    """Return the covariance that an event adds: multinomial for fates, Poisson for births."""
    added = np.zeros((len(mean), len(mean)))
    for flow in event:
        if isinstance(flow, FateRates):
            ends = _average(flow, np.eye(len(mean)), dead=0.0)
            added += mean[flow.fate.source] * (np.diag(ends) - np.outer(ends, ends))
        elif isinstance(flow, BirthRate):
            added[flow.birth.to, flow.birth.to] += mean[flow.birth.source] * flow.mean
    return added


def _to_moments(k1: Array, k2: Array, k3: Array, k4: Array) -> Array:
    square = k1 * k1
    m3 = k3 + k1 * (3 * k2 + square)
    m4 = k4 + 4 * k3 * k1 + 3 * k2 * k2 + square * (6 * k2 + square)
    return np.array([k1, k2 + square, m3, m4])


def _to_cumulants(m1: Array, m2: Array, m3: Array, m4: Array) -> Array:
    square = m1 * m1
    k3 = m3 + m1 * (2 * square - 3 * m2)
    k4 = m4 - 4 * m3 * m1 - 3 * m2 * m2 + square * (12 * m2 - 6 * square)
    return np.array([m1, m2 - square, k3, k4])
