"""Translate the events that users write into the operations that engines run.

A new kind of event is one method here and one key in `lifecycle.file.schema`.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import count
from typing import Any

from lifecycle.compile import schedules
from lifecycle.compile.harvests import (
    formulas_by_stage,
    harvested_compartments,
    harvested_stages,
    population_of,
    yield_name,
)
from lifecycle.compile.mapped.moving import Travel
from lifecycle.compile.vocabulary.names import Names
from lifecycle.errors import InputError, at, listed, require
from lifecycle.file.schema import EventTable, Harvest, Logistic
from lifecycle.file.space import CarryTable
from lifecycle.formula.expressions import (
    Constant,
    Count,
    Entry,
    EnvironmentDraw,
    Expression,
    is_zero,
    total,
)
from lifecycle.formula.mixing import Spread, well_mixed
from lifecycle.formula.parsing import compose
from lifecycle.formula.traits import (
    KEPT_BY_THE_STAND,
    SIZED,
    IndividualValue,
    TraitRef,
    Varying,
    has_average,
)
from lifecycle.layout import Layout
from lifecycle.operations import Birth, Change, Event, Exit, Fate, Operation, Record, Take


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
        self._travel = Travel(event, names.map_words, layout)

    def translate(self) -> Event:
        action = self._event.action
        with at(action):
            operations = getattr(self, f"_{action}")(getattr(self._event, action))
            made = list(operations)
        changes = tuple(item for item in made if isinstance(item, Change))
        rest = tuple(item.rewritten(well_mixed) for item in made if not isinstance(item, Change))
        records = (self._yield(),) if self._amounts else ()
        homes = [compartment.home for compartment in self._layout.compartments]
        inherited = {
            (birth.source, birth.to): self._names.inherited(homes[birth.source], homes[birth.to])
            for birth in rest
            if isinstance(birth, Birth)
        }
        return Event(
            self._event.name,
            self._event.season,
            rest,
            changes,
            self._amounts,
            records,
            self._due,
            self._travel.distances,
            self._travel.carry,
            inherited,
        )

    def _yield(self) -> Record:
        """Add up the amounts of those that a harvest has taken."""
        name = self._event.name
        parts = [
            compose("taken * amount if taken else 0", taken=Entry((name, source)), amount=amount)
            for source, amount in self._amounts.items()
        ]
        return Record(yield_name(name), total(parts))

    def _update(self, formulas: Mapping[str, float | str]) -> Iterator[Record]:
        """Give variables new values, all worked out from the values that they had before."""
        if self._due.reads(Varying, IndividualValue):
            raise InputError(
                "its when must be one answer for the whole stand, so it cannot draw at random or"
                " read an individual. For a chance, draw into a variable in an earlier update."
            )
        earlier: dict[Expression, str] = {}
        for name, formula in formulas.items():
            old, draw = self._names.variable(name), partial(self._stand_draw, name, count(1))
            with at(name):
                new = self._names.read(formula, self._event.population, stand_draw=draw)
                value = compose("new if due else old", new=new, due=self._due, old=old)
                if value.reads(Varying, IndividualValue):
                    raise InputError(
                        "a variable is one number for the whole stand, so it cannot depend on an"
                        " individual or a patch. Use now() or census(), and draw in the update."
                    )
            stale = [earlier[node] for node in new.walk() if node in earlier]
            if stale:
                self._names.notes.append(
                    f"In '{self._event.name}', {name} reads {stale[0]} as it was before that event."
                    f" For the new value, update {name} in a later event."
                )
            earlier[old] = name
            yield Record(old.name, value)

    def _stand_draw(self, variable: str, places: Iterator[int]) -> Expression:
        return EnvironmentDraw(f"{variable} each {self._event.name}, draw {next(places)}", True)

    def _change(self, traits: Mapping[str, Any]) -> Iterator[Change]:
        table = self._layout.populations[self._population]
        stored = [name for name, trait in table.traits.items() if trait.value is None]
        changeable = [name for name in stored if name not in (*KEPT_BY_THE_STAND, *SIZED)]
        if table.sizes:
            changeable.append("diameter")
        for trait, values in traits.items():
            require("stored trait", trait, changeable)
            for stage, value in self._by_stage(values).items():
                yield from self._changes(stage, trait, self._names.rate(value, stage))

    def _carry(self, table: CarryTable) -> Iterator[Operation]:
        return self._travel.carrying(table, self._population, self._due)

    def _move(self, rates: Any) -> Iterator[Change | Operation]:
        """Send each individual, with this chance, across the map or to a patch picked at random."""
        for stage, rate in self._by_stage(rates).items():
            if self._names.map_words.map or self._event.dispersal:
                chance = compose("p if due else 0", p=self._names.rate(rate, stage), due=self._due)
                yield from self._travel.moves(stage, chance)
                continue
            moved = compose(
                "there if luck < chance else here",
                there=self._names.rate("1 + floor(uniform(0, patches))", stage),
                luck=self._names.rate("uniform(0, 1)", stage),
                chance=self._names.rate(rate, stage),
                here=self._names.rate("patch", stage),
            )
            yield from self._changes(stage, "patch", moved)

    def _changes(self, stage: int, trait: str, value: Expression) -> Iterator[Change]:
        value = compose(
            "value if due else old", value=value, due=self._due, old=self._names.rate(trait, stage)
        )
        return (Change(source, trait, value) for source in self._layout.standing([stage]))

    def _survive(self, rates: Any) -> Iterator[Operation]:
        for stage, rate in self._by_stage(rates).items():
            yield from self._fates(stage, {stage: self._names.rate(rate, stage)}, rest_die=True)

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
        alive = Count(self._layout.standing(self._stages), "now")
        overall = compose("count / area", count=alive, area=self._names.area)
        factor = compose(
            "max(0, 1 + rate * (1 - density / capacity))",
            rate=self._names.read(growth.rate, self._population),
            capacity=self._names.read(growth.capacity, self._population),
            density=self._names.in_patch(alive) if growth.by_patch else overall,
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
        sources = harvested_compartments(harvest, stages, self._layout)
        homes = [self._layout.compartments[source].home for source in sources]
        amounts, name = self._harvest_amounts(harvest, stages), self._event.name
        if harvest.rule == "share":
            with at("share"):
                chances = self._names.harvest_chances(self._event)
        else:
            chances = self._names.eligibility(self._event)
        rank_of = self._harvest_ranks()
        for source, home in zip(sources, homes, strict=True) if amounts else ():
            taken, standing = Entry((name, source)), Count((source,), "now")
            self._amounts[source] = self._names.map_words.among_the_taken(
                amounts[home],
                chances.get(home, Constant(1.0)),
                rank_of.get(home, Constant(0.0)),
                compose("taken / max(standing, 1e-300)", taken=taken, standing=standing),
            )
        if harvest.rule == "share":
            for source, home in zip(sources, homes, strict=True):
                way_out = Exit(None if harvest.lethal else source, "harvest", name)
                yield Fate(source, (way_out,), (chances[home],))
            return
        with at(harvest.rule):
            rate = self._names.read(getattr(harvest, harvest.rule), self._population)
        leaves = harvest.rule == "threshold"
        formula = f"rate * area if due else {'inf' if leaves else 0}"
        number = compose(formula, rate=rate, due=self._due, area=self._names.area)
        eligible, ranks = (
            tuple(by_stage[home] for home in homes if by_stage) for by_stage in (chances, rank_of)
        )
        yield Take(sources, number, leaves, name, harvest.lethal, eligible, ranks)

    def _harvest_amounts(self, harvest: Harvest, stages: list[int]) -> dict[int, Expression]:
        formulas = formulas_by_stage(self._event, "amount", self._layout)
        given = self._by_stage(harvest.amount)
        if missing := [self._layout.label(stage) for stage in stages if stage not in given]:
            self._names.notes.append(
                f"'{self._event.name}' gives no amount for {listed(missing)}, so those that it"
                " takes there yield nothing."
            )
        with at("amount"):
            return {stage: self._names.rate(formula, stage) for stage, formula in formulas.items()}

    def _harvest_ranks(self) -> dict[int, Expression]:
        """Where the average individual has no rank, the equations take from all stages alike."""
        name, formulas = self._event.name, formulas_by_stage(self._event, "rank", self._layout)
        with at("rank"):
            ranks = {stage: self._names.rank(formula, stage) for stage, formula in formulas.items()}
        if any(rank.reads(Spread) for rank in ranks.values()):
            self._check_rank_by_place(ranks, formulas)
        if all(map(has_average, ranks.values())):
            return ranks
        if len(ranks) > 1:
            self._names.notes.append(
                f"The rank of '{name}' reads something that has no average, so the equations take"
                " the same share of every stage. Declare the average by stage."
            )
        tied = Constant(0.0)
        return {stage: Varying(f"rank in {name}", rank, tied) for stage, rank in ranks.items()}

    def _check_rank_by_place(
        self, ranks: Mapping[int, Expression], formulas: Mapping[int, Any]
    ) -> None:
        """The equations put whole stages, or sizes, in order of their mean rank over the map."""
        eligible = formulas_by_stage(self._event, "eligible", self._layout)
        by_stage = len({*formulas.values()}) > 1 or len({*eligible.values()}) > 1
        if by_stage or any(rank.reads(TraitRef) for rank in ranks.values()):
            self._names.map_words.errors.append(
                f"'{self._event.name}' chooses by place, and by stage or trait too. The equations"
                " cannot weigh the one against the other: they rank each stage by its mean over"
                " the map. Trust the individuals for who is taken."
            )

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
            exits = tuple(self._exit(source, stage, to) for to in column)
            yield Fate(source, exits, chances, rest_die)

    def _exit(self, source: int, stage: int, to: int) -> Exit:
        if to == stage:
            return Exit(source, "staying")
        return Exit(self._layout.entrance(to), "growth" if to > stage else "shrinking")

    def _births(self, stage: int, into: int, mean: Expression, join: str) -> Iterator[Birth]:
        to = self._layout.entrance(into) if join == "now" else self._layout.add(into, "waiting")
        if self._event.dispersal:
            mean = compose("mean * kept", mean=mean, kept=self._travel.sets_off(stage))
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
            columns[stage] = {to: self._names.rate(rate, stage) for to, rate in by_end.items()}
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
                to: self._names.rate(row[column], stage)
                for to, row in zip(self._stages, rows, strict=True)
                if row[column] != 0
            }
            for column, stage in enumerate(self._stages)
        }

    def _by_stage(self, rates: Any) -> dict[Any, Any]:
        return self._layout.by_stage(rates, self._population)
