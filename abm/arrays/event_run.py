"""One event in many stands: everything is drawn from one snapshot, and only then takes effect."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from abm import draws, pools
from abm.arrays import fates, takes
from abm.arrays.formulas import FormulaReader, chance_column
from abm.arrays.mapped import moving
from abm.arrays.newcomers import Newcomers
from abm.arrays.tables import EATEN, ENTERED, HANDLED, HARVESTED, Holder, Pool, Table, X, Y
from abm.draws import Keys, Whole
from abm.plan import Plan, PlannedEvent, no_trait_in_a_count
from abm.pools import PoolStreams
from abm.sizes import check_count
from lifecycle.compile.harvests import yield_name
from lifecycle.formula.values import Value
from lifecycle.operations import Birth, Carry, Change, Exit, Fate, Take
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import BirthRate, FateRates, Rates, RecordValue


class RunningStands(Protocol):
    """What an event needs of its batch."""

    plan: Plan
    context: Context
    holders: list[Holder]
    reader: FormulaReader
    newcomers: Newcomers
    stand_keys: Keys
    streams: PoolStreams
    on_death: Callable[[int, Table, str], None] | None

    def label(self, compartment: int) -> str: ...

    def make_room(self, newcomers: float) -> None: ...

    def fitted_to(self, compartment: int, arrivals: Table) -> Table: ...


class EventRun:
    def __init__(self, batch: RunningStands, event: PlannedEvent) -> None:
        self._batch, self._event = batch, event
        self._reader, self._before = batch.reader, batch.holders
        self._salt, self._ledger = batch.reader.occasion.salt, batch.context.ledger
        self._fate_salt = self._salt("fate")
        self._kept: dict[int, Whole] = {}  # rows, in each table that anybody leaves
        self._new_columns: dict[int, dict[str, NDArray[Any]]] = defaultdict(dict)
        self._taken: list[tuple[str, int, Holder]] = []  # by harvest and source
        self._stumps: list[Table] = []
        self._born: dict[int, list[Table]] = defaultdict(list)
        self._moved_in: dict[int, list[Table]] = defaultdict(list)
        self._pooled: dict[int, Whole | int] = defaultdict(int)  # the change in each count

    def run(self) -> list[Holder]:
        """Return the compartments after the event."""
        bound, context = self._event.bound, self._batch.context
        for operation, rates in zip(
            bound.operations, bound.rates_by_operation(context), strict=True
        ):
            if isinstance(rates, RecordValue):
                self._ledger[rates.record.name] = rates.value
            elif isinstance(operation, Take):
                self._take(operation)
            elif isinstance(operation, Fate | Birth):
                self._fate_or_birth(operation, rates)
        if self._event.carry:
            self._carry(self._event.carry)
        for change in self._event.changes:
            self._change(change)
        self._count_the_harvest()
        bound.remember(context)
        self._reader.stumps[self._event.name] += self._stumps
        return [self._after(index, holder) for index, holder in enumerate(self._before)]

    def _fate_or_birth(self, operation: Fate | Birth, by_stand: Rates | None) -> None:
        """Work out the rates for each row of a table, or for each stand and patch of a pool."""
        holder = self._before[operation.source]
        rows = holder if isinstance(holder, Table) else holder.occupied
        if not len(rows):
            return
        rates = by_stand
        if rates is None:
            numbers = [self._reader.read(e, rows, operation.source) for e in operation.expressions]
            rates = self._event.bound.settle(operation, numbers, self._batch.context.year)
        assert isinstance(rates, FateRates | BirthRate)
        values = stated = rates.exits if isinstance(rates, FateRates) else [rates.mean]
        if by_stand is not None:
            values = [rows.for_each_row(value) for value in values]
        if isinstance(holder, Pool):
            values = [holder.spread(value) for value in values]
        if isinstance(operation, Birth):
            self._bear(operation, holder, values[0])
            return
        self._note_chances(operation, holder, values)
        if by_stand is not None and not any(map(np.count_nonzero, stated)):
            return
        if isinstance(holder, Table):
            self._fates_of_rows(operation, holder, values)
        else:
            drawn = pools.leavers(self._streams(), holder.by_patch, values)
            for way_out, numbers_leaving in zip(operation.exits, drawn, strict=True):
                self._leave_pool(operation.source, way_out, numbers_leaving)

    def _fates_of_rows(self, fate: Fate, table: Table, chances: list[Value]) -> None:
        if not fate.exits:
            return
        first, last = fate.exits[0], fate.exits[-1]
        death, others = (chances[-1], chances[:-1]) if last.reason == "death" else (None, chances)
        stays, leaves = fates.decide(table.keys, self._fate_salt, death, others)
        if death is not None and (last.to is not None or self._batch.on_death):
            self._leave_table(fate.source, last, np.flatnonzero(~(stays | leaves.any(axis=0))))
        for place in range(len(others)):
            self._leave_table(fate.source, fate.exits[place], leaves[place].nonzero()[0])
        is_pruning = first.to == fate.source and first.reason == "harvest"
        if not is_pruning and len(kept := stays.nonzero()[0]) < len(table):
            self._kept[fate.source] = kept

    def _note_chances(self, fate: Fate, holder: Holder, chances: list[Value]) -> None:
        """Remember with what chance a harvest took each individual, if any formula will ask."""
        harvest = fate.exits[0].harvest if fate.exits else None
        if harvest is None or chance_column(harvest) not in self._batch.newcomers.chance_columns:
            return
        self._reader.faced[harvest, fate.source] = holder.by_patch
        if isinstance(holder, Pool):
            self._reader.expected[harvest, fate.source] = holder.by_patch * chances[0]
        else:
            self._reader.expected[harvest, fate.source] = holder.sum_by_patch(chances[0])
            self._new_columns[fate.source][chance_column(harvest)] = chances[0] + np.zeros(
                len(holder)
            )

    def _bear(self, birth: Birth, parents: Holder, means: Value) -> None:
        batch = self._batch
        if isinstance(parents, Table) and isinstance(self._before[birth.to], Table):
            salt = self._salt(f"number of {batch.label(birth.to)}")
            check_count(float(np.max(means)))
            places, sizes = draws.poissons(draws.uniforms(parents.keys, salt), means)
            if len(places):
                batch.make_room(sizes.sum())
                young = batch.newcomers.from_parents(
                    parents.rows(places), sizes, birth, self._event
                )
                self._born[birth.to].append(young)
            return
        expected = (
            parents.sum_by_patch(means) if isinstance(parents, Table) else parents.by_patch * means
        )
        numbers = pools.young(self._streams(), expected, birth.carried)
        self._arrive_as_numbers(birth.source, birth.to, numbers, self._born)

    def _take(self, take: Take) -> None:
        batch = self._batch
        size = self._event.bound.take_size(take, batch.context)
        if not np.any(take.wants_any(size)):
            return
        chosen = takes.choose(take, size, self._reader, batch.stand_keys, batch.streams)
        for source in take.sources:
            holder = self._before[source]
            if isinstance(holder, Pool):
                self._leave_pool(source, take.exit_from(source), chosen[source])
            elif len(chosen[source]):
                self._leave_table(source, take.exit_from(source), chosen[source])
                if take.lethal:
                    self._kept[source] = np.delete(np.arange(len(holder)), chosen[source])

    def _carry(self, rule: Carry) -> None:
        handled, first = moving.carry(self._reader, rule), 0
        for source, to in rule.cached_as.items():
            table = self._reader.table(source)
            ends = first, first + len(table)
            is_left = np.ones(len(table), bool)
            is_left[handled.seeds[slice(*handled.seeds.searchsorted(ends))] - first] = False
            self._kept[source] = is_left.nonzero()[0]
            own = slice(*handled.cached.searchsorted(ends))
            cached = handled.cached[own] - first
            landing = moving.Landing._make(column[own] for column in handled.landing)
            if self._batch.on_death:
                is_gone = ~is_left
                is_gone[cached[landing.is_on_the_map]] = False
                self._note_deaths(source, table, is_gone)
            self._enter(source, to, moving.landed(table, cached, landing))
            first += len(table)
        first = 0
        for source in rule.carriers:
            table = self._reader.table(source)
            end = first + len(table)
            for name, weights in ((HANDLED, None), (EATEN, handled.is_eaten)):
                more = np.bincount(handled.animals, weights, end)[first:end]
                self._new_columns[source][name] = table.columns[name] + more
            first += len(table)

    def _note_deaths(self, source: int, table: Table, is_dead: NDArray[np.bool_]) -> None:
        if self._batch.on_death and is_dead.any():
            self._batch.on_death(source, table.rows(is_dead.nonzero()[0]), self._event.name)

    def _change(self, change: Change) -> None:
        holder = self._before[change.source]
        if isinstance(holder, Pool):
            if holder.by_patch.any():
                raise no_trait_in_a_count(f"individuals for '{self._event.name}' to move")
        elif change.trait in holder.columns:
            values = self._reader.numbers(change.value, holder, change.source)
            own_type = holder.columns[change.trait].dtype
            self._new_columns[change.source][change.trait] = values.astype(own_type, copy=False)

    def _leave_table(self, source: int, way_out: Exit, places: Whole) -> None:
        table = self._before[source]
        assert isinstance(table, Table)
        if not len(places):
            return
        leaving = table.rows(places)
        if way_out.harvest:
            self._taken.append((way_out.harvest, source, leaving))
            leaving = self._mark_harvested(source, table, places).rows(places)
            if way_out.harvest in self._batch.plan.stumps_read:
                self._stumps.append(leaving)
            if way_out.to == source:
                return
        if way_out.reason in ("death", "harvest", "loss") and self._batch.on_death:
            self._batch.on_death(source, leaving, self._event.name)
        if way_out.to is not None and way_out.reason == "moving":
            x, y = leaving.columns[X], leaving.columns[Y]
            landing = moving.land(
                self._reader, self._event.distances[source], leaving, source, x, y
            )
            self._note_deaths(source, leaving, ~landing.is_on_the_map)
            self._enter(source, way_out.to, moving.landed(leaving, np.arange(len(x)), landing))
        elif way_out.to is not None:
            self._enter(source, way_out.to, leaving)

    def _enter(self, source: int, to: int, rows: Table) -> None:
        if isinstance(self._before[to], Pool):
            self._pooled[to] = self._pooled[to] + rows.by_patch
            return
        if to != source:
            if ENTERED in rows.columns:
                rows = rows.with_columns(
                    {ENTERED: np.full(len(rows), self._batch.context.year, np.float32)}
                )
            rows = self._batch.fitted_to(to, rows)
        self._moved_in[to].append(rows)

    def _mark_harvested(self, source: int, table: Table, places: Whole) -> Table:
        marks = self._new_columns[source]
        if HARVESTED in table.columns:
            marks[HARVESTED] = table.columns[HARVESTED].copy()
            marks[HARVESTED][places] = self._batch.context.year
        if "times_harvested" in table.columns:
            marks["times_harvested"] = table.columns["times_harvested"].copy()
            marks["times_harvested"][places] += 1
        return table.with_columns(marks)

    def _leave_pool(self, source: int, way_out: Exit, numbers: Whole) -> None:
        self._pooled[source] = self._pooled[source] - numbers
        if way_out.harvest:
            self._taken.append((way_out.harvest, source, Pool(numbers)))
        if way_out.to is not None:
            self._arrive_as_numbers(source, way_out.to, numbers, self._moved_in)

    def _arrive_as_numbers(
        self, source: int, to: int, numbers: Whole, arrivals: dict[int, list[Table]]
    ) -> None:
        batch = self._batch
        if isinstance(self._before[to], Pool):
            self._pooled[to] = self._pooled[to] + numbers
        elif numbers.any():
            batch.make_room(numbers.sum())
            purpose = f"{batch.label(source)} to {batch.label(to)}"
            arrivals[to].append(batch.newcomers.from_counts(numbers, to, purpose))

    def _count_the_harvest(self) -> None:
        """Count all that were taken before any amount is worked out, as it may read that number."""
        for harvest, source, taken in self._taken:
            self._ledger.add_harvest(harvest, source, taken.counts)
        if self._event.amounts:
            amount = sum(
                self._reader.sum_over(self._event.amounts[source], taken, source)
                for _, source, taken in self._taken
            )
            self._event.bound.require_finite_amount(amount, self._batch.context.year)
            self._ledger[yield_name(self._event.name)] = amount

    def _streams(self) -> list[np.random.Generator]:
        return self._batch.streams.of(self._event.name)

    def _after(self, index: int, holder: Holder) -> Holder:
        if isinstance(holder, Pool):
            return Pool(holder.by_patch + self._pooled[index]) if index in self._pooled else holder
        if columns := self._new_columns.get(index):
            holder = holder.with_columns(columns)
        arrivals = [*self._born.get(index, ()), *self._moved_in.get(index, ())]
        return holder.joined(self._kept.get(index), arrivals)
