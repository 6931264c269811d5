"""The Mesa model: one stand of individuals, living through its calendar year by year."""

import inspect
import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import mesa
import numpy as np

from abm import draws
from abm.cohorts import Cohort, Dice, Group, Pool, size
from abm.differences import Differences
from abm.organisms import Disperser, Organism, Tree
from abm.pooling import pooled_stages
from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, LimitError, require
from lifecycle.formula.traits import INDIVIDUALS
from lifecycle.operations import Birth, Exit, Fate, Take
from lifecycle.runtime import conditions
from lifecycle.runtime.context import Context, Watcher
from lifecycle.runtime.rates import BoundEvent, Quota, bind
from lifecycle.scenario import Scenario


@lru_cache(maxsize=4)  # the replicates of an ensemble share one
def _calendar(scenario: Scenario, subclassed: bool) -> list[BoundEvent]:
    # A subclass may act where the scenario's own rate does nothing.
    return bind(
        scenario, {INDIVIDUALS: True} if scenario.heterogeneity else {}, keep_idle=subclassed
    )


class Stand(mesa.Model):
    """One stand. `step()` runs a year, and `agents` holds its trees and dispersers.

    Args:
        scenario: A scenario, or anything that `load` accepts.
        rng: A seed or a numpy generator.
        agents_from: The first stage whose members are agents, or "all". Earlier stages are held
            as counts. By default, the scenario's own choice.
        replicate: With a run's seed as `rng`, the replicate of that run to live again.
        classes: Subclasses of `Tree` or `Disperser`, by the population that they make up.
    """

    def __init__(
        self,
        scenario: Source,
        rng: Any = None,
        *,
        agents_from: str | Sequence[str] | None = None,
        replicate: int = 0,
        classes: Mapping[str, type[Organism]] | None = None,
    ) -> None:
        seed = (
            rng if isinstance(rng, int | np.integer) else np.random.default_rng(rng).integers(2**63)
        )
        super().__init__(rng=conditions.stream(int(seed), "model", replicate))
        Organism._ids[self] = itertools.count(1)
        # Mesa 3.5 keeps the name `scenario` for an object of its own.
        self._scenario: Scenario = load(scenario)
        self._identity = (int(seed), replicate)
        self._context = Context(self._scenario, self._draw_conditions(self._scenario.years))
        alike = not (self._scenario.heterogeneity or classes)
        self._events = [
            (event, Dice(conditions.stream(int(seed), f"event {event.name}", replicate)))
            for event in _calendar(self._scenario, bool(classes))
        ]
        self._watcher: Watcher | None = None
        self._holders = self._make_holders(
            pooled_stages(self._scenario, agents_from), classes or {}
        )
        self._lives: dict[Organism, list[dict[str, Any]]] = {}
        self._differences = None if alike else Differences(self)
        compartments = enumerate(self._scenario.layout.compartments)
        self._joining = [(i, Exit(c.home)) for i, c in compartments if c.home != i]
        for to, count in enumerate(self._context.start(rounded=True)[:, 0]):
            draws.check_size(count)
            if self._differences:
                self._differences.plant(int(count), to)
            else:
                self._admit(int(count), to)

    @property
    def year(self) -> int:
        """The number of years that have been run."""
        return self._context.year

    def count(self, name: str) -> int:
        """Return the individuals in a stage, group or population, whether agents or not."""
        layout = self._scenario.layout
        return sum(len(self._holders[c]) for c in layout.standing(layout.find(name)))

    @property
    def harvested(self) -> dict[str, float]:
        """What each harvest took in the last year."""
        tallies = self._scenario.tallies
        return {t.name: float(self._context.ledger[t.name]) for t in tallies if t.is_harvest}

    def follow(self, individual: Organism) -> list[dict[str, Any]]:
        """Return a list that gains a row after each event of this individual's life from now on."""
        return self._lives.setdefault(individual, [])

    def step(self) -> None:
        """Run one year, from census to census."""
        for _ in self._live_a_year():
            pass

    def _live_a_year(self) -> Iterator[BoundEvent]:
        """Pause after each event."""
        happen = self._differences.happen if self._differences else self._happen
        if self._scenario.is_random and self.year and self.year % self._scenario.years == 0:
            self._context.conditions = self._draw_conditions(self.year + self._scenario.years)
        try:
            for _ in self._context.steps(self._counts()):
                for event, dice in self._events:
                    happen(event, dice)
                    if self._lives:
                        self._note_lives(event)
                    if self._watcher:
                        self._watcher(event.name, self._counts(), self._context)
                    yield event
            self._take_census()
        except LimitError as error:
            raise LimitError(f"in year {self.year}, {error}") from None

    def _happen(self, event: BoundEvent, dice: Dice) -> None:
        """Draw everyone's fate from the stand as it is, and only then let anything change."""
        if not event.is_fixed:
            self._context.now = self._counts()
        moves: list[tuple[Group, int, Exit]] = []
        births: list[tuple[Group, int]] = []
        for operation, rate in event.rates(self._context):
            if isinstance(operation, Fate):
                groups = self._holders[operation.source].leavers(dice, rate)
                if any(groups):
                    moves += zip(groups, itertools.repeat(operation.source), operation.exits)
            elif isinstance(operation, Birth):
                named = isinstance(self._holders[operation.to], Cohort)
                births.append(
                    (self._holders[operation.source].parents(dice, rate, named=named), operation.to)
                )
            elif isinstance(operation, Take):
                moves += self._take(operation, rate, dice)
            else:
                self._context.ledger[operation.name] = rate
        for parents, to in births:
            self._admit(parents, to)
        for group, source, way_out in moves:
            if group:
                self._move(group, source, way_out)
        event.remember(self._context)

    def _take(self, take: Take, quota: Quota, dice: Dice) -> Iterator[tuple[Group, int, Exit]]:
        numbers = draws.taken(dice.rng, take, quota, [len(self._holders[s]) for s in take.sources])
        for source, chosen in zip(take.sources, numbers, strict=True):
            yield self._holders[source].sample(dice, int(chosen)), source, take.exit_from(source)

    def _admit(self, parents: Group, to: int) -> None:
        """Add one new individual for each of `parents`. Young take their parent's class."""
        holder = self._holders[to]
        if isinstance(holder, Pool):
            holder.count += size(parents)
            draws.check_size(holder.count)
        elif parents:
            draws.check_agents(len(self.agents) + size(parents))
            if isinstance(parents, int):
                for _ in range(parents):
                    holder.kind(self, holder)
            else:
                for parent in parents:
                    parent._bear(holder)

    def _move(self, group: Group, source: int, way_out: Exit) -> None:
        to, harvest = way_out
        origin = self._holders[source]
        if harvest is not None:
            self._context.ledger.add_harvest(harvest, source, size(group))
        if isinstance(group, int):
            assert isinstance(origin, Pool)
            origin.count -= group
            if to is not None:
                self._admit(group, to)
            return
        if harvest is not None:
            for individual in group:
                individual._note_harvest(harvest)
        destination = None if to is None else self._holders[to]
        if isinstance(destination, Cohort):
            if destination is not origin:
                destination.take_in(group, self.year)
        elif to is None or self._scenario.layout.compartments[to].role == "vacant":
            for individual in group:
                individual.die()
        else:  # it lives on, as part of a count
            for individual in group:
                individual.remove()
        if isinstance(destination, Pool):
            destination.count += len(group)

    def _note_lives(self, event: BoundEvent) -> None:
        for one, life in list(self._lives.items()):
            alive = one in one._cohort.members
            traits = ("age", "times_harvested", *self._scenario.traits.get(one.population, ()))
            when = {"year": self.year, "season": event.season, "event": event.name}
            life.append(
                when
                | {"stage": one.stage, "alive": alive}
                | {t: getattr(one, t, None) for t in traits}
            )
            if not alive:
                del self._lives[one]

    def _take_census(self) -> None:
        if self._differences:
            self._differences.take_census()
            return
        for index, home in self._joining:
            if waiting := self._holders[index].everyone():
                self._move(waiting, index, home)

    def _counts(self) -> list[int]:
        return list(map(len, self._holders))

    def _record(self) -> list[float]:
        """Return the stages and then the tallies."""
        return [*self._counts()[: self._scenario.layout.stage_count], *self._context.tallies()]

    def _make_holders(
        self, pooled: list[int], classes: Mapping[str, type[Organism]]
    ) -> list[Cohort | Pool]:
        layout = self._scenario.layout
        kinds = {
            name: Tree if t.kind == "tree" else Disperser for name, t in layout.populations.items()
        }
        for name, kind in classes.items():
            usual = kinds[require("population", name, kinds)]
            if not (isinstance(kind, type) and issubclass(kind, usual)):
                raise InputError(
                    f"classes: {name} needs a subclass of wildharvest.{usual.__name__}."
                )
            kinds[name] = kind
        return [
            Pool()
            if compartment.home in pooled or compartment.role == "vacant"
            else Cohort(compartment, kinds[compartment.population])
            for compartment in layout.compartments
        ]

    def _draw_conditions(self, years: int) -> conditions.Conditions:
        seed, replicate = self._identity
        return conditions.draw(self._scenario, seed, range(replicate, replicate + 1), years).pick(0)


class UnobservedStand(Stand):
    """A replicate of an ensemble. Nobody can be listening, so Mesa 3.5 need send no signals."""

    register_agent = inspect.unwrap(mesa.Model.register_agent)
    deregister_agent = inspect.unwrap(mesa.Model.deregister_agent)
