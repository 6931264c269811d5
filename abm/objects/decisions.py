"""What has been decided in one event. None of it takes effect until everyone has had their turn."""

from typing import NamedTuple

from abm.draws import Whole
from abm.objects import newcomers
from abm.objects.counted import Pool
from abm.objects.individual import Individual, group_of, is_alive, note_harvest
from abm.objects.points import Point
from abm.objects.state import State
from abm.plan import PlannedEvent
from abm.sizes import check_count
from lifecycle.compile.harvests import yield_name
from lifecycle.operations import Birth, Exit


class Leaving(NamedTuple):
    """Some agents, or a number from each patch of a count, and their way out of a compartment."""

    source: int
    way_out: Exit
    who: list[Individual] | Whole


class Landing(NamedTuple):
    """Where some that travel come down. Those that have no site die where they were."""

    sites: dict[Individual, Point | None]
    to: int


class Young(NamedTuple):
    """Each parent with the size of its brood, or else a number for each patch."""

    birth: Birth
    broods: list[tuple[Individual, int]] | Whole


class Decisions:
    def __init__(self, state: State, event: PlannedEvent) -> None:
        self.state, self.event = state, event
        self.new_traits: list[tuple[Individual, str, float]] = []
        self.meals: list[tuple[Individual, int, int]] = []  # an animal's seeds handled and eaten
        self.young: list[Young] = []
        self.moves: list[Leaving | Landing] = []

    def take_effect(self) -> None:
        for meal in self.meals:
            self.state.reader.year_so_far.note_meal(*meal)
        self._count_the_harvest()
        self.event.bound.remember(self.state.context)
        for one, trait, value in self.new_traits:
            setattr(one, trait, value)
        for birth, broods in self.young:
            if isinstance(broods, list):
                newcomers.from_parents(self.state, broods, birth, self.event)
            else:
                self._arrive(birth.source, birth.to, broods)
        for move in self.moves:
            if isinstance(move, Landing):
                self._land(*move)
            elif isinstance(move.who, list):
                self._send_agents(move.source, move.way_out, move.who)
            else:
                self._send_numbers(move.source, move.way_out, move.who)

    def _count_the_harvest(self) -> None:
        """Count all that were taken before any amount is worked out, as it may read that number."""
        context, amounts = self.state.context, self.event.amounts
        leaving = [move for move in self.moves if isinstance(move, Leaving)]
        for source, way_out, who in leaving:
            if way_out.harvest:
                number = len(who) if isinstance(who, list) else int(who.sum())
                context.ledger.add_harvest(way_out.harvest, source, number)
        if amounts:
            amount = 0.0
            for source, _, who in leaving:
                amount += self.state.reader.sum_over(amounts[source], who)
            self.event.bound.require_finite_amount(amount, context.year)
            context.ledger[yield_name(self.event.name)] = amount

    def _send_agents(self, source: int, way_out: Exit, agents: list[Individual]) -> None:
        for one in filter(is_alive, agents):  # a subclass may remove some meanwhile
            if way_out.harvest:
                self._harvest(one, way_out.harvest, is_lethal=way_out.to != source)
            elif way_out.to is None or way_out.reason == "death":
                one.die()
            else:
                self.state.move(one, way_out.to)

    def _harvest(self, one: Individual, harvest: str, *, is_lethal: bool) -> None:
        note_harvest(one)
        if harvest in self.state.plan.stumps_read:
            self.state.reader.year_so_far.stumps[harvest].append((one, one.pos))
        one.be_harvested(harvest)
        if is_lethal:
            one.die()

    def _land(self, sites: dict[Individual, Point | None], to: int) -> None:
        for one, site in sites.items():
            if site is None:
                one.die()
            elif is_alive(one):
                one.pos = site
                if to == group_of(one).index:
                    group_of(one).take_in(one)  # as the latest to come
                else:
                    self.state.move(one, to)

    def _send_numbers(self, source: int, way_out: Exit, numbers: Whole) -> None:
        self._arrive(source, source, -numbers)
        if way_out.to is not None:
            self._arrive(source, way_out.to, numbers)

    def _arrive(self, source: int, to: int, numbers: Whole) -> None:
        holder, label = self.state.holders[to], self.state.scenario.layout.label
        if isinstance(holder, Pool):
            holder.gain(numbers)
            check_count(len(holder))
        elif numbers.any():
            newcomers.from_counts(self.state, numbers, holder, f"{label(source)} to {label(to)}")
