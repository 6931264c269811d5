"""The Mesa model: one stand of individuals, living through its calendar year by year."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from types import MappingProxyType
from typing import Any

import mesa
import numpy as np

from abm.agents import Disperser, Organism, Tree, take_turns
from abm.objects.censuses import Censuses
from abm.objects.choosing import Offer
from abm.objects.decisions import Decisions
from abm.objects.individual import is_alive
from abm.objects.mesa_model import CopyableModel, replaceable
from abm.objects.residents import Residents
from abm.objects.rulebook import rules_of
from abm.objects.space import StandSpace
from abm.objects.state import Origin, State
from abm.plan import Plan, PlannedEvent, pooled_stages
from abm.subclasses import UnseenBehaviourWarning, unseen_behaviour
from lifecycle.compile.resolving import Source, load, with_choices
from lifecycle.errors import InputError, LimitError, require
from lifecycle.runtime import conditions
from lifecycle.scenario import Scenario


class Stand(CopyableModel):
    """One stand. `step()` runs a year, and `agents` holds its trees and dispersers.

    Any other Mesa agent may live in it too. The stand neither counts those nor steps them.
    Subclass it, override `choose`, `after_event` or `step`, and pass the class to `run` as `model`.
    A copy of a stand, or one that is pickled and loaded, has the same future.

    Args:
        scenario: A scenario, or anything that `load` accepts.
        rng: A seed or a numpy generator.
        agents_from: The first stage whose members are agents, or "all". Earlier stages are held
            as counts. By default, the scenario's own choice.
        replicate: With a run's seed as `rng`, the replicate of that run to live again.
        classes: Subclasses of `Tree` or `Disperser`, by the population that they make up.

    Attributes:
        datacollector: Mesa's `DataCollector`, with a column for each stage and a row for each
            census. A subclass that puts another in its place calls `collect` itself.

    >>> stand = Stand("mahogany", rng=1)
    >>> planted = stand.add("sapling", count=10)
    >>> stand.count("sapling")
    24
    """

    # The year.

    def step(self) -> None:
        """Run one year, from census to census."""
        try:
            for event in self._state.begin_a_year():
                self._live_through(event)
            self._end_the_year()
        except LimitError as error:
            raise LimitError(f"in year {self.year}, {error}") from None

    def _live_through(self, event: PlannedEvent) -> None:
        self._state.look(event.name)
        with np.errstate(all="ignore"):
            is_due = self._state.is_due(event)
            if is_due:
                self._decide(event).take_effect()
            else:
                event.bound.pass_over(self._state.context)
        if is_due:
            self._tell_everyone(event.name)
        self._residents.note_lives(event.name)

    def _decide(self, event: PlannedEvent) -> Decisions:
        """Everyone decides from the stand as the event began. Nothing changes yet."""
        decisions = Decisions(self._state, event)
        if event.choice and event.choice.due.evaluate(self._state.context):
            offer = Offer(decisions, event.choice)
            chosen = self.choose(event.name, list(offer.eligible))
            if chosen is not None:
                offer.take(chosen)
                return decisions
        has_own_rates = self._any_overrides("survival", "growth", "fecundity", "harvest_risk")
        for rule in rules_of(decisions, has_own_rates=has_own_rates):
            take_turns(rule)
            rule.draw_for_the_counts()
        return decisions

    def _tell_everyone(self, event: str) -> None:
        individuals_listen = self._any_overrides("after_event")
        if individuals_listen or type(self).after_event is not Stand.after_event:
            self._state.look(event)
        for one in self._living() if individuals_listen else ():
            type(one).after_event(one, event)  # a trait may have the same name
        self.after_event(event)

    def _end_the_year(self) -> None:
        self._state.join_recruits()
        if self._any_overrides("step"):
            self._state.look("step")
            for one in self._living():
                one.step()
        self._state.take_census()

    # For a subclass to override.

    def choose(self, harvest: str, eligible: list[Any]) -> Iterable[Organism] | None:
        """Return those of `eligible` whom this harvest takes, or None to leave it to the scenario.

        It is asked in each year when the harvest is due. The take is recorded like any other.
        """
        return None

    def after_event(self, event: str) -> None:
        """Act once the event of this name has happened, and the individuals have been told."""

    # What it offers.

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
        self.step = self._step_and_collect  # type: ignore[method-assign]
        super().__init__(rng=conditions.stream(seed, "model", replicate))
        loaded = load(scenario)
        first_agents = (agents_from,) if isinstance(agents_from, str) else tuple(agents_from or ())
        chooses = has_own_choice(type(self))
        self._state = State(
            self, _plan_for(loaded, first_agents, chooses), Origin(loaded, seed, replicate)
        )
        self._residents = Residents(self._state)
        with np.errstate(all="ignore"):
            self._residents.found(_kinds(loaded, classes or {}))
        self._censuses = Censuses(self._state)
        pooled = pooled_stages(loaded, first_agents)
        for caution in unseen_behaviour(loaded, classes or {}, pooled, chooses=chooses):
            warnings.warn(caution, UnseenBehaviourWarning, stacklevel=2)

    @property
    def year(self) -> int:
        """The number of years that have been run, or begun."""
        return self._state.year

    @property
    def harvested(self) -> dict[str, float]:
        """What each harvest took in the last year."""
        tallies, ledger = self._state.scenario.tallies, self._state.context.ledger
        return {tally.name: float(ledger[tally.name]) for tally in tallies if tally.is_harvest}

    @replaceable
    def season(self) -> str | None:
        """The season of the present or latest event, if it has one."""
        return self._state.season

    @replaceable
    def parameters(self) -> Mapping[str, float]:
        """The parameters' values in `year`, by name. Before the first step, those of year 1."""
        return MappingProxyType(self._state.parameters())

    @replaceable
    def datacollector(self) -> mesa.DataCollector:
        self._censuses.retake_the_start()
        return self._censuses.collector

    @replaceable
    def space(self) -> StandSpace | None:
        """The map, if there is one, for Mesa to draw."""
        plot = self._state.scenario.map
        return StandSpace(self, plot) if plot else None

    def count(self, name: str) -> int:
        """Return the individuals in a stage, group or population, whether agents or not."""
        return self._state.count(self._state.scenario.layout.find(name))

    def near(self, pos: Any, radius: float, stage: str | None = None) -> list[Any]:
        """Return the trees and dispersers within `radius` metres of a point, as they stand now.

        Distances are measured across the map's edges if those wrap. `stage` may also be a group
        or a population. Those held as counts have no places, and are not found.
        """
        return self._residents.near(pos, radius, stage)

    def add(self, stage: str, count: int = 1, **traits: float) -> list[Any]:
        """Plant or release individuals, and return them.

        Traits that are not given, x and y among them, are drawn as for the starting stand.
        A stage held as counts just gains that many, and no agents are returned.
        """
        return self._residents.add(stage, count, traits)

    def follow(self, individual: Organism) -> list[dict[str, Any]]:
        """Return a list that gains a row after each event of this individual's life from now on."""
        return self._residents.follow(individual)

    def _step_and_collect(self, *arguments: Any, **options: Any) -> None:
        """Collect after the whole of a subclass's `step`, as a run does."""
        self._censuses.retake_the_start()
        type(self).step(self, *arguments, **options)
        self._censuses.collector.collect(self)

    def _living(self) -> Iterable[Organism]:
        """Go through the trees and dispersers, passing over any that die meanwhile."""
        return filter(is_alive, [one for one in self.agents if isinstance(one, Organism)])

    def _any_overrides(self, *methods: str) -> bool:
        return any(
            getattr(kind, method) is not getattr(Organism, method)
            for kind in self.agent_types
            if issubclass(kind, Organism)
            for method in methods
        )


def has_own_choice(model: type[Stand] | None) -> bool:
    return model is not None and model.choose is not Stand.choose


def state_of(stand: Stand) -> State:
    """Return a stand's workings, for the parts of wildharvest that watch one."""
    return stand._state


@lru_cache(maxsize=4)  # the replicates of an ensemble share one
def _plan_for(scenario: Scenario, agents_from: tuple[str, ...], chooses: bool) -> Plan:
    return Plan(with_choices(scenario) if chooses else scenario, agents_from, keep_idle=True)


def _kinds(scenario: Scenario, classes: Mapping[str, type[Organism]]) -> dict[str, type[Organism]]:
    populations = scenario.layout.populations
    kinds = {name: Tree if own.kind == "tree" else Disperser for name, own in populations.items()}
    for name, kind in classes.items():
        usual = kinds[require("population", name, kinds)]
        if not (isinstance(kind, type) and issubclass(kind, usual)):
            raise InputError(f"`classes`: {name} needs a subclass of wildharvest.{usual.__name__}.")
    return kinds | dict(classes)
