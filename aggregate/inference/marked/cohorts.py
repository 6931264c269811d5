"""Rows of plants as arrays, with the visit and the covariates in force in each of their years."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from aggregate.inference.marked.formulas import Column
from aggregate.inference.marked.steps import SINCE_HARVEST, TIMES_HARVESTED, Steps, heading
from lifecycle.formula.geometry import Map
from lifecycle.formula.values import Array, Value


class Cohort:
    """Those that are followed longest come first, so a year's rows are always the first so many.

    A plant that was missed lives on into the next visit, and reads the stand as that one found it.

    Attributes:
        rows: The table, in that order.
        active: By year, the number of rows.
        visit: By year and row, the visit in force; `offset` is the years since.
        spans: By row, the years for which all the plants of its own visit are followed.
        weights: By years lived, their part in each row's end; None if they have none in any.
    """

    def __init__(self, rows: pd.DataFrame, steps: Steps) -> None:
        visits, plants = steps.visits, steps.plants
        gaps, following = visits["gap"].to_numpy(), visits["following"].to_numpy()
        is_usual = plants["gap"].to_numpy() <= gaps[plants["visit"]]
        longest = plants[is_usual].groupby("visit")["years"].max().reindex(visits.index)
        spans = np.ceil(np.fmax(longest, visits["years"])).to_numpy(int)
        lasts = np.maximum(np.ceil(rows["years"].to_numpy()), spans[rows["visit"]])
        order = np.argsort(-lasts, kind="stable")
        self.rows, self._steps = rows.iloc[order], steps
        self.own_visit, self.years = self.rows["visit"].to_numpy(), self.rows["years"].to_numpy()
        self.size, self.later = self.rows["size"].to_numpy(), self.rows["later"].to_numpy()
        self.active = [int((lasts > year).sum()) for year in range(int(lasts.max(initial=1)))]
        self.weights: list[Array | None] = []
        for year, count in enumerate([len(rows), *self.active]):
            weights = np.maximum(1 - abs(self.years[:count] - year), 0)
            self.weights.append(weights if weights.any() else None)
        is_long = self.rows["gap"].to_numpy() > gaps[self.own_visit]
        visit, offset = self.own_visit, np.zeros(len(rows), dtype=int)
        self.visit: list[NDArray[np.intp]] = []
        self.offset: list[NDArray[np.intp]] = []
        self.spans = spans[self.own_visit]
        self._sums = []
        for year, count in enumerate(self.active):
            moves_on = is_long & (offset >= gaps[visit]) & (following[visit] >= 0)
            visit, offset = np.where(moves_on, following[visit], visit), offset * ~moves_on
            self.visit.append(visit[:count])
            self.offset.append(np.minimum(offset, spans[visit] - 1)[:count])
            weights = (self.rows["count"].to_numpy() * (year < self.spans))[:count]
            places = (self.own_visit[:count], np.arange(count))
            self._sums.append(sparse.csr_array((weights, places), shape=(len(visits), count)))
            offset = offset + 1
        self._columns: dict[tuple[Column, int], Array] = {}

    def by_visit(self, values: Value, year: int) -> Array:
        """Add up the rows of each visit, for each setting."""
        return _summed(self._sums[year], values)

    def scenario_year(self, year: int) -> Array:
        return self._steps.visits["year"].to_numpy()[self.own_visit[: self.active[year]]] + year

    def column(self, node: Column, year: int) -> Array:
        if (node, year) not in self._columns:
            self._columns[node, year] = self._column(node, year)[: self.active[year]]
        return self._columns[node, year]

    def _column(self, node: Column, year: int) -> Array:
        name, steps = node.name if node.is_a_place else heading(node.name), self._steps
        own = self.rows[name].to_numpy(float)
        if year and steps.harvests and node.name in (SINCE_HARVEST, TIMES_HARVESTED):
            marks = (self.rows[list(map(heading, steps.harvests.values()))] > 0).sum(axis=1)
            if node.name == TIMES_HARVESTED:
                return np.asarray(own + year * marks.to_numpy())
            return np.where(marks > 0, 1.0, own + year)
        by_visit = steps.plants.groupby("visit")[name]
        if year and (by_visit.nunique() == 1).all():  # it is the whole plot's, as rainfall is
            shared = by_visit.first().reindex(steps.visits.index).to_numpy()[self.visit[year]]
            return np.where(np.isnan(shared), own[: len(shared)], shared)
        return own


class Neighbourhood:
    """Every pair of plants, `own` and `other`, that stood within a radius at a visit."""

    def __init__(self, plants: Cohort, radius: float, stand: Map) -> None:
        points = plants.rows[["x", "y"]].to_numpy()
        sides = np.array([stand.width, stand.height])
        wraps = stand.wraps and bool(((points >= 0) & (points <= sides)).all())
        pairs = [np.empty((0, 2), dtype=int)]
        for rows in pd.Series(plants.own_visit).groupby(plants.own_visit).indices.values():
            tree = KDTree(points[rows] % sides, boxsize=sides) if wraps else KDTree(points[rows])
            pairs.append(rows[tree.query_pairs(radius, output_type="ndarray")])
        one_way = np.vstack(pairs)
        self.own, self.other = np.vstack([one_way, one_way[:, ::-1]]).T
        ground = stand if wraps else replace(stand, edges="lose")
        self.apart = ground.between(*points[self.own].T, *points[self.other].T)
        counts = plants.rows["count"].to_numpy()[self.other]
        places = (self.own, np.arange(len(self.own)))
        self._sums = sparse.csr_array((counts, places), shape=(len(points), len(self.own)))

    def summed(self, weights: Value) -> Array:
        return _summed(self._sums, weights)


def _summed(sums: sparse.csr_array, values: Value) -> Array:
    values = np.atleast_2d(values)
    return np.asarray((sums @ np.broadcast_to(values, (len(values), sums.shape[1])).T).T)
