"""Take every plant of a census, and the young that they bear, through the calendar.

A row holds its chance of being in each compartment, or for the young their expected number.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from aggregate.inference.marked import sizes as spread
from aggregate.inference.marked.calendar import Calendar, NewSize, PlantEvent
from aggregate.inference.marked.cohorts import Cohort, Neighbourhood
from aggregate.inference.marked.formulas import Around, Column, Draw, Free, Given, Size, Total
from aggregate.inference.marked.sizes import Sizes, first, mean_of
from aggregate.inference.marked.steps import Steps
from lifecycle.formula.expressions import Constant, Expression
from lifecycle.formula.values import Array, Value
from lifecycle.operations import Fate

_WIDTH = 1e-4  # of the span whose chance gives a density, as a share of the usual change in size


class Group(NamedTuple):
    chance: Value
    sizes: Sizes


Groups: TypeAlias = dict[int, Group]  # by compartment


class Stand:
    """What does not change from one setting of the parameters to the next."""

    def __init__(self, calendar: Calendar, steps: Steps, plants: Cohort, young: Cohort) -> None:
        self.calendar, self.plants, self.young = calendar, plants, young
        self.scales = steps.visits["scale"].to_numpy()
        starts = plants.rows["start"].to_numpy()
        stages = np.unique(starts).tolist()
        self.chances_at_the_start: dict[int, Value] = {
            stage: (starts == stage) * 1.0 if len(stages) > 1 else 1.0 for stage in stages
        }
        changes = (plants.rows["later"] - plants.rows["size"]).abs()
        self.width = _WIDTH * float(np.nan_to_num(changes.mean()) or 1)
        self.neighbourhoods = {}
        for node in calendar.nodes:
            if isinstance(node, Around) and calendar.scenario.map:
                self.neighbourhoods[node] = Neighbourhood(
                    plants, node.radius, calendar.scenario.map
                )


@dataclass(frozen=True)
class _Moment:
    """All that a formula may read, for one cohort in one of its years."""

    life: "Life"
    cohort: Cohort
    elapsed: int
    sizes: Sizes | None = None

    @property
    def year(self) -> Value:
        return self.cohort.scenario_year(self.elapsed)

    @property
    def time(self) -> Value:
        return self.year - 0.5

    def look_up(self, node: Given) -> Value:
        match node:
            case Free(name):
                return self.life.values[name]
            case Column():
                return self.cohort.column(node, self.elapsed)
            case Draw():
                return spread.LEVELS
            case Size() if self.sizes:
                return self.sizes.nodes()
            case Total():
                places = self.cohort.offset[self.elapsed], self.cohort.visit[self.elapsed]
                return self.life.totals[node][:, *places]
            case Around():
                around = self.life.around(node, self.cohort, self.elapsed)
                return first(around, self.cohort.active[self.elapsed])
        raise TypeError(node)

    def read(self, formula: Expression, sizes: Sizes) -> Value:
        moment: Any = replace(self, sizes=sizes)
        return formula.evaluate(moment)


class _Neighbour(NamedTuple):
    """All that a neighbour's weight may read."""

    life: "Life"
    pairs: Neighbourhood
    sizes: Sizes

    def look_up(self, node: Given) -> Value:
        if isinstance(node, Free):
            return self.life.values[node.name]
        if node == Column("apart", is_a_place=True):
            return self.pairs.apart
        if isinstance(node, Column):
            return self.of_the_others(self.life.stand.plants.column(node, 0))
        return self.of_the_others(self.sizes.moments()[0])

    def of_the_others(self, by_row: Value) -> Value:
        """Rows that are no longer followed get the last one's value, which nothing will use."""
        return (
            np.take(by_row, self.pairs.other, axis=-1, mode="clip") if np.ndim(by_row) else by_row
        )


class Life:
    """One passage through all the intervals. `values` has a row for each setting.

    Attributes:
        plants: The groups at the start, and after each year. `young` has those born since.
        margins: By setting, how far each chance and rate stays inside its limits.
    """

    def __init__(
        self, stand: Stand, values: Mapping[str, Value], settings: int, shift: float = 0.0
    ) -> None:
        self.stand, self.values, self.settings = stand, values, settings
        shape = (settings, len(stand.plants.active), len(stand.scales))
        self.totals = {node: np.zeros(shape) for node in stand.calendar.totals}
        self.margins: list[Value] = []
        self._around: dict[tuple[Around, int], Array] = {}
        sizes = Sizes.known(stand.plants.size + shift)
        start = {stage: Group(own, sizes) for stage, own in stand.chances_at_the_start.items()}
        self.plants: list[Groups] = [start]
        self.young: list[Groups] = [{}]
        for year in range(len(stand.plants.active)):
            self._live_a_year(year)

    def around(self, node: Around, cohort: Cohort, year: int) -> Array:
        """The young have no places, so they get the mean of their visit."""
        plants, around = self.stand.plants, self._around[node, year]
        if cohort is plants:
            return around
        means = plants.by_visit(around, 0) / np.maximum(plants.by_visit(1.0, 0), 1e-300)
        return means[:, cohort.own_visit]

    def _look_around(self, node: Around, groups: Groups, year: int) -> None:
        """Each neighbour counts by its chance of being there, at the size that it should have."""
        pairs, weights = self.stand.neighbourhoods[node], list[Value]()
        for compartment in node.weights.keys() & groups.keys():
            reader: Any = _Neighbour(self, pairs, groups[compartment].sizes)
            chance = reader.of_the_others(groups[compartment].chance)
            weights.append(
                np.where(chance > 0, chance * node.weights[compartment].evaluate(reader), 0)
            )
        around = pairs.summed(sum(weights))
        if year:  # one that was missed keeps the last neighbours that it is known to have had
            around = np.where(year < self.stand.plants.spans, around, self._around[node, year - 1])
        self._around[node, year] = around

    def _live_a_year(self, year: int) -> None:
        stand = self.stand
        histories = {stand.plants: self.plants, stand.young: self.young}
        now = {
            _Moment(self, cohort, year): _first_rows(history[-1], cohort, year)
            for cohort, history in histories.items()
            if year < len(cohort.active)
        }
        for place, event in enumerate(stand.calendar.events):
            for node in (node for node in self.totals if node.event == place):
                for moment, groups in now.items():
                    standing = sum(groups[c].chance for c in node.compartments if c in groups)
                    counted = moment.cohort.by_visit(standing, year)
                    self.totals[node][:, year] += stand.scales * counted
            for around in (around for around in stand.neighbourhoods if around.event == place):
                self._look_around(around, next(iter(now.values())), year)
            born = self._births(event, now)
            now = {moment: self._after(event, moment, groups) for moment, groups in now.items()}
            for moment in (moment for moment in now if moment.cohort is stand.young):
                parents = Sizes.known(first(stand.young.size, stand.young.active[year]))
                for to, number in born.items():
                    sizes = self._changed(event.newborn[to], moment, parents)
                    _add(now[moment], to, Group(number[:, stand.young.visit[year]], sizes))
        for moment, groups in now.items():
            census: Groups = {}
            for compartment, group in groups.items():
                _add(census, stand.calendar.homes[compartment], group)
            histories[moment.cohort].append(census)

    def _births(self, event: PlantEvent, now: Mapping[_Moment, Groups]) -> dict[int, Array]:
        """Return the young of each visit, by the compartment that they enter."""
        born: dict[int, Array] = {}
        for moment, groups in now.items():
            for birth in (birth for birth in event.births if birth.source in groups):
                parents = groups[birth.source]
                (rate,) = self._rates([birth.rate], moment, parents)
                young = moment.cohort.by_visit(parents.chance * mean_of(rate), moment.elapsed)
                born[birth.to] = born.get(birth.to, 0) + young
        return born

    def _after(self, event: PlantEvent, moment: _Moment, groups: Groups) -> Groups:
        fates = {fate.source: fate for fate in event.fates}
        after: Groups = {}
        for source, group in groups.items():
            if source in event.changes:
                group = group._replace(
                    sizes=self._changed(event.changes[source], moment, group.sizes)
                )
            if source not in fates:
                _add(after, source, group)
                continue
            for to, chance in self._ways(fates[source], moment, group):
                _add(after, to, Group(group.chance * mean_of(chance), group.sizes.among(chance)))
        return after

    def _ways(self, fate: Fate, moment: _Moment, group: Group) -> list[tuple[int, Value]]:
        chances = self._rates(list(fate.chances), moment, group)
        rest = 1 - sum(chances[1:], chances[0])
        self._keep_margin(rest)
        pairs = zip(fate.outcomes, chances, strict=True)
        ways = [(way.to, chance) for way, chance in pairs if way.to is not None]
        return ways if fate.rest_die else [*ways, (fate.source, rest)]

    def _rates(self, formulas: list[Expression], moment: _Moment, group: Group) -> list[Value]:
        """A formula need make no sense for the rows that cannot be in this compartment."""
        is_there, found = np.greater(group.chance, 0), []
        for formula in formulas:
            rate = moment.read(formula, group.sizes)
            if not isinstance(formula, Constant):
                self._keep_margin(rate if is_there.all() else np.where(is_there, rate, 1.0))
            found.append(rate if is_there.all() else np.where(is_there, rate, 0.0))
        return found

    def _keep_margin(self, values: Value) -> None:
        least = np.min(np.atleast_2d(values), axis=-1)
        self.margins.append(np.minimum(least.min(axis=0) if least.ndim > 1 else least, 1))

    def _changed(self, rule: NewSize, moment: _Moment, before: Sizes) -> Sizes:
        density, log_density = rule.density, None
        if density and before.are_known:
            later = first(moment.cohort.later, moment.cohort.active[moment.elapsed])
            log_density = partial(density, replace(moment, sizes=before), later, self.stand.width)
        return Sizes(
            lambda: spread.moments_of(moment.read(rule.formula, before)),
            log_density,
            are_known=before.are_known and not density,
        )


def _first_rows(groups: Groups, cohort: Cohort, year: int) -> Groups:
    rows = cohort.active[year]
    if not year or rows == cohort.active[year - 1]:
        return groups
    return {c: Group(first(one.chance, rows), one.sizes.first(rows)) for c, one in groups.items()}


def _add(groups: Groups, compartment: int, more: Group) -> None:
    groups[compartment] = joined(groups[compartment], more) if compartment in groups else more


def joined(one: Group, other: Group) -> Group:
    sizes = spread.mixed(one.sizes, one.chance, other.sizes, other.chance)
    return Group(one.chance + other.chance, sizes)
