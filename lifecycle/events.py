"""Translate the events that users write into the operations that engines run.

A new kind of event is one method here and one key in `lifecycle.schema`.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from lifecycle import schedules
from lifecycle.errors import InputError, at, listed, require
from lifecycle.expressions import Constant, Count, Entry, Expression, is_zero
from lifecycle.formulas import compose
from lifecycle.layout import Layout
from lifecycle.names import Names
from lifecycle.operations import Birth, Change, Event, Exit, Fate, Operation, Record, Take
from lifecycle.schema import EventTable, Harvest, Logistic
from lifecycle.traits import KEPT_BY_THE_STAND, SIZED


def population_of(event: EventTable, layout: Layout) -> str:
    """Return the population that an event acts on: the one stated, or the one its stages name."""
    if event.population is not None:
        return require("population", event.population, layout.populations)
    if len(layout.populations) == 1:
        return next(iter(layout.populations))
    action = getattr(event, event.action)
    named = (
        action
        if isinstance(action, Mapping) and not event.change
        else getattr(action, "stages", None) or []
    )
    owners = {layout.compartments[layout.find(name)[0]].population for name in named}
    if len(owners) != 1:
        raise InputError(
            f"say which population this acts on: add population, one of "
            f"{listed(layout.populations)}."
        )
    return owners.pop()


def harvested_stages(harvest: Harvest, population: str, layout: Layout) -> list[int]:
    if harvest.stages is None:
        return layout.stages_of(population)
    return sorted({s for name in harvest.stages for s in _own_stages(name, population, layout)})


def _own_stages(name: str, population: str, layout: Layout) -> list[int]:
    stages = layout.find(name, population)
    if layout.compartments[stages[0]].population != population:
        raise InputError(f"'{name}' is not a stage of {population}. Give it an event of its own.")
    return stages


class Translator:
    """Turns one event of the calendar into operations."""

    def __init__(self, event: EventTable, names: Names, layout: Layout) -> None:
        self._event = event
        self._names = names
        self._layout = layout
        self._population = population_of(event, layout)
        self._stages = layout.stages_of(self._population)
        self._due = names.event_due(event)
        self._amounts: dict[int, Expression] = {}

    def translate(self) -> Event:
        action = self._event.action
        with at(action):
            operations = getattr(self, f"_{action}")(getattr(self._event, action))
            made = list(operations)
        changes = tuple(item for item in made if isinstance(item, Change))
        rest = tuple(item for item in made if not isinstance(item, Change))
        return Event(self._event.name, self._event.season, rest, changes, self._amounts)

    def _change(self, traits: Mapping[str, Any]) -> Iterator[Change]:
        table = self._layout.populations[self._population]
        stored = [name for name, trait in table.traits.items() if trait.value is None]
        changeable = [*{*stored} - {*KEPT_BY_THE_STAND, *SIZED}, *["diameter"] * bool(table.sizes)]
        for trait, values in traits.items():
            require("stored trait", trait, changeable)
            for stage, value in self._by_stage(values).items():
                yield from self._changes(stage, trait, self._read(stage, value))

    def _move(self, rates: Any) -> Iterator[Change]:
        """Send each individual, with this chance, to a patch picked at random."""
        for stage, rate in self._by_stage(rates).items():
            parts = {"chance": self._read(stage, rate), "here": self._read(stage, "patch")}
            anywhere = self._read(stage, "1 + floor(uniform(0, patches))")
            yield from self._changes(
                stage,
                "patch",
                compose("there if uniform(0, 1) < chance else here", there=anywhere, **parts),
            )

    def _changes(self, stage: int, trait: str, value: Expression) -> Iterator[Change]:
        value = compose(
            "value if due else old", value=value, due=self._due, old=self._read(stage, trait)
        )
        return (Change(source, trait, value) for source in self._layout.standing([stage]))

    def _survive(self, rates: Any) -> Iterator[Operation]:
        for stage, rate in self._by_stage(rates).items():
            yield from self._fates(stage, {stage: self._read(stage, rate)}, rest_die=True)

    def _grow(self, rates: Any) -> Iterator[Operation]:
        return self._shift(rates, +1)

    def _shrink(self, rates: Any) -> Iterator[Operation]:
        return self._shift(rates, -1)

    def _shift(self, rates: Any, step: int) -> Iterator[Operation]:
        for stage, column in self._columns(rates).items():
            if None in column:
                chance = column.pop(None)
                if stage + step in self._stages:
                    column[stage + step] = chance
                elif isinstance(rates, Mapping | list) and not is_zero(chance):
                    raise InputError(
                        f"'{self._layout.label(stage)}' has no stage to move to. Leave it out."
                    )
            yield from self._fates(stage, column, rest_die=False)

    def _transitions(self, rates: Any) -> Iterator[Operation]:
        for stage, column in self._columns(rates).items():
            if None in column:
                name = self._layout.compartments[stage].stage
                raise InputError(
                    f"say where '{name}' goes, as in {name} = {{ {name} = 0.9 }}, or give a matrix."
                )
            yield from self._fates(stage, column, rest_die=True)

    def _reproduce(self, rates: Any) -> Iterator[Operation]:
        for stage, column in self._columns(rates).items():
            for young, mean in column.items():
                into = self._stages[0] if young is None else young
                yield from self._births(stage, into, mean, self._event.join or "census")

    def _logistic(self, growth: Logistic) -> Iterator[Operation]:
        """Change the population by the logistic factor w, with as few deaths as `survival` allows.

        Deaths at the crowding term, rate * N / capacity, would pass certainty near capacity.
        """
        count = Count(self._layout.standing(self._stages), "now")
        overall = compose("count / area", count=count, area=self._names.area)
        factor = compose(
            "max(0, 1 + rate * (1 - density / capacity))",
            rate=self._names.read(growth.rate, self._population),
            capacity=self._names.read(growth.capacity, self._population),
            density=self._names.in_patch(count) if growth.by_patch else overall,
        )
        survival = self._names.read(growth.survival, self._population)
        lives = compose("min(s, w)", s=survival, w=factor)
        young = compose("max(0, w - s)", s=survival, w=factor)
        for stage in self._stages:
            yield from self._fates(stage, {stage: lives}, rest_die=True)
            yield from self._births(stage, self._stages[0], young, self._event.join or "now")

    def _harvest(self, harvest: Harvest) -> Iterator[Operation]:
        schedules.require_whole_years(harvest)
        stages = harvested_stages(harvest, self._population, self._layout)
        sources = {
            "all": self._layout.standing(stages),
            "residents": tuple(stages),
            "newcomers": tuple(self._layout.entrance(stage) for stage in stages),
        }[harvest.who]

        def by_source(key: str) -> tuple[Expression, ...]:
            homes = [self._layout.compartments[source].home for source in sources]
            with at(key):
                formula = getattr(harvest, key)
                return () if formula is None else tuple(self._read(s, formula) for s in homes)

        eligible = by_source("eligible")
        self._amounts = dict(zip(sources, by_source("amount"), strict=False))
        due, name = self._due, self._event.name
        if harvest.rule == "share":
            everyone = (Constant(1.0),) * len(sources)
            for source, rate, may in zip(
                sources, by_source("share"), eligible or everyone, strict=True
            ):
                share = compose("rate * may if due else 0", rate=rate, may=may, due=due)
                yield Fate(source, (Exit(None if harvest.lethal else source, name),), (share,))
        else:
            with at(harvest.rule):
                rate = self._names.read(getattr(harvest, harvest.rule), self._population)
            leaves = harvest.rule == "threshold"
            formula = f"rate * area if due else {'inf' if leaves else 0}"
            number = compose(formula, rate=rate, due=due, area=self._names.area)
            yield Take(sources, number, leaves, name, harvest.lethal, eligible, by_source("rank"))

    def _fates(
        self, stage: int, column: Mapping[Any, Expression], *, rest_die: bool
    ) -> Iterator[Fate]:
        column = {stage: Constant(0.0), **column} if rest_die else column
        # In a year when the event does not happen, everyone stays.
        chances = tuple(
            compose("chance if due else idle", chance=c, due=self._due, idle=to == stage)
            for to, c in column.items()
        )
        for source in self._layout.standing([stage]) if column else ():
            ends = (source if to == stage else self._layout.entrance(to) for to in column)
            yield Fate(source, tuple(map(Exit, ends)), chances, rest_die)

    def _births(self, stage: int, into: int, mean: Expression, join: str) -> Iterator[Birth]:
        to = self._layout.entrance(into) if join == "now" else self._layout.add(into, "waiting")
        for source in self._layout.standing([stage]):
            yield Birth(
                source,
                to,
                compose("mean if due else 0", mean=mean, due=self._due),
                self._event.carried,
            )

    def _columns(self, rates: Any) -> dict[int, dict[int | None, Expression]]:
        """Return, for each stage left, the rate into each stage entered (None: the usual one)."""
        if isinstance(rates, list) and any(isinstance(row, list) for row in rates):
            return self._matrix_columns(rates)
        columns: dict[int, dict[int | None, Expression]] = {}
        for stage, column in self._by_stage(rates).items():
            by_end = self._by_stage(column) if isinstance(column, Mapping) else {None: column}
            columns[stage] = {to: self._read(stage, rate) for to, rate in by_end.items()}
        return columns

    def _matrix_columns(self, rows: list[Any]) -> dict[int, dict[int | None, Expression]]:
        size = len(self._stages)
        if len(rows) != size or any(not isinstance(row, list) or len(row) != size for row in rows):
            raise InputError(
                f"the matrix needs {size} rows of {size} numbers: a column for each stage left"
                " and a row for each stage entered."
            )
        return {
            stage: {
                to: self._read(stage, row[column])
                for to, row in zip(self._stages, rows, strict=True)
                if row[column] != 0
            }
            for column, stage in enumerate(self._stages)
        }

    def _by_stage(self, rates: Any) -> dict[Any, Any]:
        if isinstance(rates, list):
            if len(rates) != len(self._stages):
                raise InputError(
                    f"the list has {len(rates)} rates for {len(self._stages)} stages. Give one"
                    " for each, or name them: { adult = 0.9 }."
                )
            return dict(zip(self._stages, rates, strict=True))
        if not isinstance(rates, Mapping):
            return dict.fromkeys(self._stages, rates)
        found: dict[int, Any] = {}
        for name, rate in rates.items():
            for stage in _own_stages(name, self._population, self._layout):
                if stage in found:
                    raise InputError(f"'{self._layout.label(stage)}' is given twice. Keep one.")
                found[stage] = rate
        return found

    def _read(self, stage: int, rate: Any) -> Expression:
        with at(self._layout.label(stage)):
            if isinstance(rate, Mapping | list):
                raise InputError("expected one number or formula here, not a list or table.")
            return self._names.for_stage(rate, stage) or Constant(0.0)


def yield_of(event: Event) -> Event:
    """Return the event that follows a harvest with an `amount`: its take times the mean amount."""
    counts = {source: Count((source,), "census") for source in event.amounts}
    weights: Expression = Constant(0.0)
    total: Expression = Constant(0.0)
    for source, amount in event.amounts.items():
        weights = compose("sum + count + 1e-9", sum=weights, count=counts[source])
        total = compose(
            "sum + (count + 1e-9) * amount", sum=total, count=counts[source], amount=amount
        )
    rate = compose("taken * total / weights", taken=Entry(event.name), total=total, weights=weights)
    return Event(yield_name(event.name), event.season, (Record(yield_name(event.name), rate),))


def yield_name(harvest: str) -> str:
    return f"yield of {harvest}"
