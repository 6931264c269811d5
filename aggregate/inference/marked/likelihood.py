"""A census's likelihood: a multinomial fate and a size for each plant, and Poisson recruits."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import gammaln

from aggregate.inference.marked.calendar import Calendar
from aggregate.inference.marked.cohorts import Cohort
from aggregate.inference.marked.formulas import Free
from aggregate.inference.marked.living import Group, Groups, Life, Stand, joined
from aggregate.inference.marked.steps import ALIVE, DEAD, UNKNOWN, Steps, heading
from lifecycle.formula.expressions import walk
from lifecycle.formula.values import Array, Value
from lifecycle.runtime.rates import ROUNDING

ERROR = "error of measurement"  # no parameter can have this name
_NO_CHANCE = 1e-13  # what rounding leaves of chances that add up to one


class Terms(NamedTuple):
    """Each has a row for each setting."""

    logs: Array  # of each observation's chance or density
    recruits: Array  # the number expected in each cell
    margins: Array  # all are at least zero where the scenario is valid

    @property
    def is_valid(self) -> NDArray[np.bool_]:
        return np.asarray((self.margins >= -ROUNDING).all(axis=1))


class Outcomes:
    """What the scenario expects of a cohort's rows, each at the end of its own interval."""

    def __init__(self, cohort: Cohort, years: list[Groups], settings: int) -> None:
        self._cohort, self._years, self._shape = cohort, years, (settings, len(cohort.rows))
        self._everyone = [reduce(joined, one.values()) if one else None for one in years]

    def chance(self, stage: int) -> Array:
        groups = self._everyone if stage == ALIVE else [one.get(stage) for one in self._years]
        return self._at_the_end(groups, lambda group: group.chance)

    def mean_size(self) -> Array:
        return self._at_the_end(self._everyone, lambda group: group.sizes.moments()[0])

    def variance_of_size(self) -> Array:
        return self._at_the_end(self._everyone, lambda group: group.sizes.moments()[1])

    def log_densities(self, rows: NDArray[np.intp]) -> Array:
        """After one draw it is exact. After more, it is the normal with the same moments."""
        after_a_year = self._everyone[1]
        exact = after_a_year and after_a_year.sizes.log_density
        is_exact, found = (self._cohort.years[rows] == 1) & bool(exact), np.zeros(1)
        if exact and is_exact.any():
            found = np.broadcast_to(exact(), self._shape)[:, rows]
        if is_exact.all():
            return found
        misses = self._cohort.later[rows] - self.mean_size()[:, rows]
        return np.where(is_exact, found, _normal(misses, self.variance_of_size()[:, rows]))

    def _at_the_end(self, groups: list[Group | None], read: Callable[[Group], Value]) -> Array:
        """A fraction of a year lies in proportion between the whole years on each side."""
        found = np.zeros(self._shape)
        for year, group in enumerate(groups):
            weights = self._cohort.weights[year]
            if group and weights is not None:
                rows = self._cohort.active[max(year - 1, 0)]
                found[:, :rows] += np.where(weights > 0, weights * read(group), 0.0)
        return found


def _normal(misses: Array, variance: Array) -> Array:
    return -(misses**2 / variance + np.log(2 * np.pi * variance)) / 2


class Likelihood:
    """`held` gives the parameters that are open in the calendar, but are not always given.

    Attributes:
        observations: For each of `Terms.logs`: its `kind`, `row` in its cohort, `visit`, `count`.
        cells: For each of `Terms.recruits`: a `visit`, a `stage`, and the number `seen`.
    """

    def __init__(self, calendar: Calendar, steps: Steps, held: Mapping[str, float]) -> None:
        self.calendar, self.steps, self._held = calendar, steps, dict(held)
        newborn = walk([one.formula for event in calendar.events for one in event.newborn.values()])
        fits_newborn = any(isinstance(node, Free) and node.name not in held for node in newborn)
        self.plants = Cohort(steps.plants, steps)
        self.young = Cohort(_young(steps, with_sizes=fits_newborn), steps)
        self.stand = Stand(calendar, steps, self.plants, self.young)
        rows = self.plants.rows
        self._ends = rows["end"].to_numpy()
        self.fated = np.flatnonzero(self._ends != UNKNOWN)
        self.measured = np.flatnonzero(rows["later"].notna() & calendar.changes_size)
        self._newborn = np.flatnonzero(self.young.rows["later"].notna())
        self._broods = np.argsort(self.young.rows.index.to_numpy())[: len(steps.visits)]
        self._turns = _turns(rows, self.measured)
        kinds = (
            ("fate", self.plants, self.fated),
            ("size", self.plants, self.measured),
            ("recruit", self.young, self._newborn),
        )
        self.observations = pd.concat(
            [
                cohort.rows.iloc[own][["visit", "count"]].assign(kind=kind, row=own)
                for kind, cohort, own in kinds
            ],
            ignore_index=True,
        )
        if len(self._newborn):  # each counts by its chance of being a recruit
            chances = self.young.rows["chance"].to_numpy()[self._newborn]
            self.observations.loc[self.observations["kind"] == "recruit", "count"] = chances
        self.counts = self.observations["count"].to_numpy(float)
        self.count_recruits(pd.DataFrame({"visit": [], "stage": [], "seen": [], "cell": []}))

    @property
    def work(self) -> int:
        """The rows and years that one setting takes."""
        pairs = sum(len(one.own) for one in self.stand.neighbourhoods.values())
        pairs = pairs * len(self.plants.active) // 4
        is_spread = self.steps.size and len(self.plants.active) > 1
        return (sum(self.plants.active) + sum(self.young.active)) * (5 if is_spread else 1) + pairs

    def without_the_sizes_of(self, rows: pd.Index) -> "Likelihood":
        plants = self.steps.plants.copy()
        plants.loc[rows, "later"] = np.nan
        return self._of(plants)

    def of_a_sample(self, rows: int) -> "Likelihood":
        """Return that of evenly spaced rows, which stand for the rest of their visits."""
        plants = self.steps.plants
        some = plants.iloc[:: len(plants) // rows]
        shares = some.groupby("visit")["count"].sum() / plants.groupby("visit")["count"].sum()
        return self._of(some.assign(count=some["count"] / some["visit"].map(shares)))

    def _of(self, plants: pd.DataFrame) -> "Likelihood":
        found = Likelihood(self.calendar, replace(self.steps, plants=plants), self._held)
        found.count_recruits(self._counted)
        return found

    def count_recruits(self, cells: pd.DataFrame) -> None:
        """Use the recruits of these visits and stages. Those of one `cell` are added up."""
        cells = self._counted = cells.astype({"visit": int, "stage": int, "cell": int})
        self.cells = cells.groupby("cell").agg({"visit": "first", "stage": "first", "seen": "sum"})
        self.seen = self.cells["seen"].to_numpy(float)
        self._recruited = sorted({*cells["stage"]})
        visits = len(self.steps.visits)
        sources = np.searchsorted(self._recruited, cells["stage"]) * visits + cells["visit"]
        places = (self.cells.index.get_indexer(cells["cell"]), sources)
        shape = (len(self.cells), visits * len(self._recruited))
        self._into_cells = sparse.csr_array((np.ones(len(cells)), places), shape=shape)

    def live(self, values: Mapping[str, Array], shift: float = 0.0) -> Life:
        columns = {name: own[:, None] for name, own in values.items()}
        return Life(self.stand, self._held | columns, len(next(iter(values.values()))), shift)

    def outcomes(self, life: Life) -> Outcomes:
        return Outcomes(self.plants, life.plants, life.settings)

    def recruits(self, life: Life, stage: int) -> Array:
        """Return the number expected at the end of each visit's interval."""
        return Outcomes(self.young, life.young, life.settings).chance(stage)[:, self._broods]

    def recruits_by_cell(self, life: Life) -> Array:
        by_stage = [self.recruits(life, stage) for stage in self._recruited]
        expected = np.hstack([np.empty((life.settings, 0)), *by_stage])
        return np.asarray((self._into_cells @ expected.T).T)

    def terms(self, values: Mapping[str, Array]) -> Terms:
        with np.errstate(all="ignore"):
            life = self.live(values)
            outcomes = self.outcomes(life)
            logs = [np.log(self._chances(outcomes)[:, self.fated])]
            if len(self.measured) and ERROR in values:
                logs.append(self._with_errors(values, outcomes))
            elif len(self.measured):
                logs.append(outcomes.log_densities(self.measured))
            if len(self._newborn):
                young = Outcomes(self.young, life.young, life.settings)
                logs.append(young.log_densities(self._newborn))
            recruits = self.recruits_by_cell(life)
        margins = np.column_stack(np.broadcast_arrays(np.ones(life.settings), *life.margins))
        return Terms(np.hstack(logs), recruits, margins)

    def total(self, terms: Terms) -> Array:
        """Return the log likelihood of each setting."""
        with np.errstate(all="ignore"):
            found = np.where(self.seen > 0, self.seen * np.log(terms.recruits), 0) - terms.recruits
            total = terms.logs @ self.counts + (found - gammaln(self.seen + 1)).sum(axis=1)
        return np.where(np.isfinite(total), total, -np.inf)

    def _chances(self, outcomes: Outcomes) -> Array:
        alive = outcomes.chance(ALIVE)
        found = np.where(self._ends == DEAD, (1 - alive) * (alive < 1 - _NO_CHANCE), alive)
        for stage in self.steps.stages:
            if (is_its_end := self._ends == stage).any():
                found = np.where(is_its_end, outcomes.chance(stage), found)
        return found

    def _with_errors(self, values: Mapping[str, Array], outcomes: Outcomes) -> Array:
        """Follow each plant's true size by a Kalman filter, with growth taken as linear near it."""
        error = values[ERROR][:, None] ** 2
        mean, variance = outcomes.mean_size(), outcomes.variance_of_size()
        nudge = 100 * self.stand.width
        slope = (self.outcomes(self.live(values, nudge)).mean_size() - mean) / nudge
        # The last column is for a size with no history, whose error is a measurement's own.
        correction = np.zeros((len(mean), mean.shape[1] + 1))
        doubt, logs = correction + error, np.zeros(mean.shape)
        for rows, previous in self._turns:
            spread = variance[:, rows] + slope[:, rows] ** 2 * doubt[:, previous] + error
            expected = mean[:, rows] + slope[:, rows] * correction[:, previous]
            misses = self.plants.later[rows] - expected
            logs[:, rows] = _normal(misses, spread)
            correction[:, rows], doubt[:, rows] = (
                -error / spread * misses,
                error - error**2 / spread,
            )
        return logs[:, self.measured]

    def successive(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return the rows of each measured step that follows another, and of that other."""
        later = self._turns[1:] or [(self.measured[:0], self.measured[:0])]
        rows, previous = zip(*later, strict=True)
        return np.concatenate(rows), np.concatenate(previous)


def _turns(
    rows: pd.DataFrame, measured: NDArray[np.intp]
) -> list[tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """Return the rows of each plant's first measured step, and so on, with the rows before them."""
    previous = rows.index.get_indexer(rows["previous"])
    previous = np.where(np.isin(previous, measured), previous, -1)
    turns, current = [], measured[previous[measured] < 0]
    while len(current):
        turns.append((current, previous[current]))
        current = measured[np.isin(previous[measured], current)]
    return turns


def _young(steps: Steps, *, with_sizes: bool) -> pd.DataFrame:
    """Return a row for the young of each visit; then one, counting for none, for each measured."""
    plants, visits = steps.plants, steps.visits
    names = [name for name in ("size", "x", "y", *map(heading, steps.covariates)) if name in plants]
    weighted = plants[names].mul(plants["count"], axis=0).groupby(plants["visit"]).sum(min_count=1)
    means = weighted.div(plants.groupby("visit")["count"].sum(), axis=0).reindex(visits.index)
    broods = means.fillna(means.median()).assign(
        visit=visits.index, count=1.0, later=np.nan, gap=visits["gap"], years=visits["years"]
    )
    if not with_sizes:
        return broods
    measured = steps.recruits.dropna(subset="later")
    each = broods.loc[measured["visit"]].assign(count=0.0, later=measured["later"].to_numpy())
    each = each.assign(plant=measured["plant"].to_numpy(), chance=measured["chance"].to_numpy())
    return pd.concat([broods, each], ignore_index=True)
