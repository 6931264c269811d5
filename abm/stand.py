"""The Mesa model: one stand of individuals, living through its calendar year by year."""

import copy
import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, Self

import mesa
import numpy as np

from abm import draws, founding
from abm.agents import Disperser, Organism, Tree
from abm.draws import Occasion
from abm.objects import newcomers, planting
from abm.objects.formulas import Reader
from abm.objects.groups import Holder, Pool, StageGroup
from abm.objects.happening import Happening
from abm.plan import Plan, PlannedEvent, pooled_stages
from abm.pools import PoolStreams
from abm.subclasses import UnseenBehaviourWarning, unseen_behaviour
from lifecycle.compile.logistic import VACANT
from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, LimitError, require
from lifecycle.formula.traits import InPatch, ShareTaken, TraitRef
from lifecycle.formula.values import Value
from lifecycle.runtime import conditions
from lifecycle.runtime.context import Context
from lifecycle.scenario import Scenario


class Stand(mesa.Model):
    """One stand. `step()` runs a year, and `agents` holds its trees and dispersers.

    A copy of a stand, or one that is pickled and loaded, has the same future.

    Args:
        scenario: A scenario, or anything that `load` accepts.
        rng: A seed or a numpy generator.
        agents_from: The first stage whose members are agents, or "all". Earlier stages are held
            as counts. By default, the scenario's own choice.
        replicate: With a run's seed as `rng`, the replicate of that run to live again.
        classes: Subclasses of `Tree` or `Disperser`, by the population that they make up.

    >>> stand = Stand("mahogany", rng=1)
    >>> planted = stand.add("sapling", count=10)
    >>> stand.count("sapling")
    24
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
        is_seed = isinstance(rng, int | np.integer)
        seed = int(rng if is_seed else np.random.default_rng(rng).integers(2**63))
        super().__init__(rng=conditions.stream(seed, "model", replicate))
        first_agents = (agents_from,) if isinstance(agents_from, str) else tuple(agents_from or ())
        self._plan = plan = _plan_for(load(scenario), first_agents)
        self._identity = seed, range(replicate, replicate + 1)
        self._key = int(draws.stand_keys(*self._identity)[0])
        self._streams = PoolStreams(*self._identity)
        self._context = Context(plan.scenario, self._draw_years(plan.scenario.years), plan.values)
        self._holders: list[Holder] = []
        self._reader = Reader(self._context, self._holders)
        self._context.add_up = self._reader.add_up
        self._harvests_read = {node.harvest for node in plan.nodes if isinstance(node, ShareTaken)}
        self._reads_patches = any(isinstance(node, InPatch) for node in plan.nodes)
        self._agents_numbered = self._additions = 0
        self._lives: dict[Organism, list[dict[str, Any]]] = {}
        self._on_death: Callable[[Organism, str], None] | None = None
        with np.errstate(all="ignore"):
            self._found(_kinds(plan.scenario, classes or {}))
        if classes:
            pooled = pooled_stages(plan.scenario, first_agents)
            for caution in unseen_behaviour(plan.scenario, classes, pooled):
                warnings.warn(caution, UnseenBehaviourWarning, stacklevel=2)

    @property
    def year(self) -> int:
        """The number of years that have been run."""
        return self._context.year  # type: ignore[return-value]

    @property
    def harvested(self) -> dict[str, float]:
        """What each harvest took in the last year."""
        tallies, ledger = self._plan.scenario.tallies, self._context.ledger
        return {tally.name: float(ledger[tally.name]) for tally in tallies if tally.is_harvest}

    def count(self, name: str) -> int:
        """Return the individuals in a stage, group or population, whether agents or not."""
        layout = self._plan.scenario.layout
        return sum(len(self._holders[c]) for c in layout.standing(layout.find(name)))

    def add(self, stage: str, count: int = 1, **traits: float) -> list[Organism]:
        """Plant or release individuals, and return them.

        Traits that are not given, x and y among them, are drawn as for the starting stand.
        A stage held as counts just gains that many, and no agents are returned.
        """
        return planting.add(self, stage, count, traits)

    def follow(self, individual: Organism) -> list[dict[str, Any]]:
        """Return a list that gains a row after each event of this individual's life from now on."""
        return self._lives.setdefault(individual, [])

    def step(self) -> None:
        """Run one year, from census to census."""
        for _ in self._live_a_year():
            pass

    def __copy__(self) -> Self:
        return copy.deepcopy(self)  # two stands cannot share their agents

    def _live_a_year(self) -> Iterator[PlannedEvent]:
        """Pause after each event."""
        scenario = self._plan.scenario
        if scenario.is_random and self.year and self.year % scenario.years == 0:
            self._context.conditions = self._draw_years(self.year + scenario.years)
        self._forget_the_year()
        self._take_census()  # the user may have added or removed some since the last
        try:
            for _ in self._context.steps(self._context.census):
                for event in self._plan.events:
                    self._happen(event)
                    self._note_lives(event)
                    yield event
            self._join_recruits()
            if any(kind.step is not Organism.step for kind in self.agent_types):
                self._look("step")
                for one in list(self.agents):
                    if one._is_alive:
                        one.step()
            self._take_census()
        except LimitError as error:
            raise LimitError(f"in year {self.year}, {error}") from None

    def _forget_the_year(self) -> None:
        self._reader.forget_the_year()
        for one in self.agents if self._plan.scenario.map else ():
            if isinstance(one, Disperser):
                one._handled = one._eaten = 0.0

    def _happen(self, event: PlannedEvent) -> None:
        self._look(event.name)
        with np.errstate(all="ignore"):
            if event.due.is_individual or event.due.evaluate(self._context):
                Happening(self, event).run()
            else:
                event.bound.pass_over(self._context)

    def _look(self, event: str) -> None:
        """Let formulas read the stand as it is now."""
        self._reader.occasion = Occasion(event, self.year, self._context.step)
        self._context.now = [len(holder) for holder in self._holders]
        if self._plan.scenario.map:
            self._reader.note_places()
        if self._reads_patches:
            self._reader.now_by_patch = [holder.by_patch for holder in self._holders]

    def _take_census(self) -> None:
        self._look("census")
        self._context.census = self._context.now
        self._reader.census_by_patch = self._reader.now_by_patch

    def _record(self) -> list[Value]:
        return self._context.record(self._context.census)

    def _found(self, kinds: Mapping[str, type[Organism]]) -> None:
        scenario, key = self._plan.scenario, np.array([self._key], np.uint64)
        layout, start = scenario.layout, self._context.start(rounded=True)
        occasions = [founding.occasion_for(scenario, index) for index in range(len(start))]
        for index, count in enumerate(start):  # as counts, since founders' traits may read them
            self._holders.append(
                Pool(index, founding.by_patch(scenario, occasions[index], key, count)[0])
            )
        self._take_census()
        for index, pool in enumerate(list(self._holders)):
            if not self._plan.is_pooled[index]:
                kind = kinds[layout.compartments[index].population]
                group = self._holders[index] = StageGroup(layout, index, kind, scenario.patches)
                self._reader.occasion = occasions[index]
                newcomers.from_counts(self, pool.by_patch, group, "founders", founders=True)
        self._take_census()

    def _join_recruits(self) -> None:
        for index, home in self._plan.joining:
            waiting, residents = self._holders[index], self._holders[home]
            if isinstance(waiting, StageGroup) and isinstance(residents, StageGroup):
                for one in list(waiting.members):
                    residents.take_in(one)
            elif isinstance(waiting, Pool) and isinstance(residents, Pool):
                residents.by_patch = residents.by_patch + waiting.by_patch
                waiting.by_patch = np.zeros_like(waiting.by_patch)

    def _move(self, one: Organism, to: int) -> None:
        home = self._holders[to]
        if isinstance(home, StageGroup):
            home.take_in(one)
            one._entered_in = self.year
        else:  # it lives on, as part of a count
            one._leave_the_model()
            home.by_patch = home.by_patch + (np.arange(len(home.by_patch)) == one.patch - 1)

    def _note_death(self, one: Organism) -> None:
        if self._on_death:
            self._on_death(one, self._reader.occasion.event)
        if self._plan.scenario.is_logistic:
            self._vacate(1)

    def _vacate(self, sites: int) -> None:
        vacant = self._holders[VACANT]
        assert isinstance(vacant, Pool)
        vacant.by_patch = vacant.by_patch + sites

    def _note_lives(self, event: PlannedEvent) -> None:
        for one, life in list(self._lives.items()):
            traits = ("age", "times_harvested", *self._plan.scenario.traits.get(one.population, ()))
            when = {"year": self.year, "season": event.bound.season, "event": event.name}
            state = {"stage": one.stage, "alive": one._is_alive}
            life.append(when | state | {trait: getattr(one, trait) for trait in traits})
            if not one._is_alive:
                del self._lives[one]

    def _worked_out(self, one: Organism, name: str) -> float:
        formula = self._plan.worked_out[one._group.index].get(name)
        if name == "outgrown" and "diameter" in vars(one):
            formula = TraitRef(name)
        if formula is None:
            raise AttributeError(f"'{type(one).__name__}' object has no attribute '{name}'")
        with np.errstate(all="ignore"):
            return float(self._reader.function(formula)(one, one._key))

    def _group_named(self, stage: str) -> StageGroup:
        return planting.group_named(self, stage)

    def _introduce(self, one: Organism) -> None:
        planting.introduce(self, [one])

    def _move_to_stage(self, one: Organism, stage: str) -> None:
        planting.move(self, one, stage)

    def _draw_years(self, years: int) -> conditions.Conditions:
        return conditions.draw(self._plan.scenario, *self._identity, years).pick(0)


class UnobservedStand(Stand):
    """A replicate with no class of the user's in it, so that Mesa 3.5 need send no signals."""

    register_agent = inspect.unwrap(mesa.Model.register_agent)
    deregister_agent = inspect.unwrap(mesa.Model.deregister_agent)


@lru_cache(maxsize=4)  # the replicates of an ensemble share one
def _plan_for(scenario: Scenario, agents_from: tuple[str, ...]) -> Plan:
    return Plan(scenario, agents_from, keep_idle=True)


def _kinds(scenario: Scenario, classes: Mapping[str, type[Organism]]) -> dict[str, type[Organism]]:
    populations = scenario.layout.populations
    kinds = {name: Tree if own.kind == "tree" else Disperser for name, own in populations.items()}
    for name, kind in classes.items():
        usual = kinds[require("population", name, kinds)]
        if not (isinstance(kind, type) and issubclass(kind, usual)):
            raise InputError(f"`classes`: {name} needs a subclass of wildharvest.{usual.__name__}.")
    return kinds | dict(classes)
