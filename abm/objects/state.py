"""Who is in one stand, and where it is in its calendar."""

import copy
from collections.abc import Callable, Iterator
from typing import NamedTuple

import mesa
import numpy as np

from abm import draws
from abm.draws import Occasion
from abm.objects import logistic
from abm.objects.counted import Holder, Pool
from abm.objects.formulas import Reader
from abm.objects.individual import Individual, StageGroup, leave_the_model
from abm.objects.year_so_far import YearSoFar
from abm.plan import EACH, Plan, PlannedEvent
from abm.pools import PoolStreams
from abm.sizes import check_agents
from lifecycle.formula.values import Value
from lifecycle.runtime import conditions
from lifecycle.runtime.context import Context
from lifecycle.scenario import Scenario


class Origin(NamedTuple):
    """What a stand was made from."""

    scenario: Scenario
    seed: int
    replicate: int


class State:
    """The parts of a stand that change.

    Attributes:
        holders: For each compartment, its agents or its counts.
        on_death: Called with each agent that dies, and the event's name.
        on_brood: Called with each parent, its number of young and their compartment. For young that
            are held as counts, the number is that expected.
    """

    def __init__(self, model: mesa.Model, plan: Plan, origin: Origin) -> None:
        _, seed, replicate = self.origin = origin
        self.model, self.plan, self.scenario = model, plan, plan.scenario
        self._replicates = range(replicate, replicate + 1)
        self.key = int(draws.stand_keys(seed, self._replicates)[0])
        self.streams = PoolStreams(seed, self._replicates)
        self.context = Context(self.scenario, self._draw_years(self.scenario.years), plan.values)
        self.holders: list[Holder] = []
        self.ground = logistic.ground_of(self.scenario, self.holders)
        self.reader = Reader(plan, self.context, self.holders)
        self.context.add_up = self.reader.add_up
        self.season: str | None = None
        self.on_death: Callable[[Individual, str], None] | None = None
        self.on_brood: Callable[[Individual, float, int], None] | None = None

    @property
    def year(self) -> int:
        return self.context.year  # type: ignore[return-value]

    def begin_a_year(self) -> Iterator[PlannedEvent]:
        """Move the clock on, and yield the year's events in order."""
        years = self.scenario.years
        if self.scenario.is_random and self.year and self.year % years == 0:
            self.context.conditions = self._draw_years(self.year + years)
        self.reader.year_so_far = YearSoFar()
        self.take_census()  # the user may have added or removed some since the last
        for _ in self.context.steps(self.context.census):
            for event in self.plan.events:
                self.season = event.bound.season
                yield event

    def look(self, event: str) -> None:
        """Let formulas read the stand as it is now."""
        self.reader.look(Occasion(event, self.year, self.context.step))

    def is_due(self, event: PlannedEvent) -> bool:
        """Whether an event happens this year, for anyone."""
        return event.due.is_individual or bool(event.due.evaluate(self.context))

    def take_census(self) -> None:
        self.look("census")
        self.reader.keep_as_the_census()

    def record(self) -> list[Value]:
        """Return what every engine keeps of a census."""
        self.take_census()  # a subclass may have added or removed some since the last
        return self.context.record(self.context.census)

    def count(self, stages: list[int]) -> int:
        return sum(len(self.holders[c]) for c in self.scenario.layout.standing(stages))

    def parameters(self) -> dict[str, float]:
        """Return this year's value of each parameter that has one for the whole stand."""
        context = copy.copy(self.context)
        context.year = max(self.year, 1)
        bound = {name: self.scenario.bound(name, EACH) for name in self.scenario.parameters}
        with np.errstate(all="ignore"):
            return {
                name: float(np.asarray(formula.evaluate(context)).item())
                for name, formula in bound.items()
                if not formula.is_individual
            }

    def require_room_for_agents(self, more: int) -> None:
        check_agents(sum(len(holder.members) for holder in self.holders) + more, as_objects=True)

    def move(self, one: Individual, to: int) -> None:
        home = self.holders[to]
        if isinstance(home, StageGroup):
            home.move_in(one)
        else:  # it lives on, as part of a count
            leave_the_model(one)
            home.gain_one(one.patch)

    def join_recruits(self) -> None:
        """Let the young that have waited for the census join their stages."""
        for index, home in self.plan.joining:
            waiting, residents = self.holders[index], self.holders[home]
            if isinstance(residents, StageGroup):
                for one in list(waiting.members):
                    residents.move_in(one, is_a_new_stage=False)
            elif isinstance(waiting, Pool):
                residents.gain(waiting.by_patch)
                waiting.gain(-waiting.by_patch)

    def _draw_years(self, years: int) -> conditions.Conditions:
        return conditions.draw(self.scenario, self.origin.seed, self._replicates, years).pick(0)
