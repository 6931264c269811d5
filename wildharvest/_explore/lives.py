"""What has happened to each individual, found by looking at the stand after every event."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.objects.individual import Individual, group_of, parents_place
from abm.objects.points import Point
from abm.objects.state import State
from abm.objects.year_so_far import Meals
from abm.plan import PlannedEvent
from lifecycle.numbers import number
from lifecycle.operations import Birth, Fate
from lifecycle.scenario import Scenario
from wildharvest._explore.sizes import sizes_of


class Happened(NamedTuple):
    year: int
    event: str
    what: str


class Trip(NamedTuple):
    seed: Individual
    start: Point
    end: Point


class _Numbers(NamedTuple):
    """A number for each of many individuals. A sentence for each would take too much memory."""

    moment: int
    year: int
    event: str
    wording: str
    ids: NDArray[np.int64]
    values: NDArray[np.float32]


class _State(NamedTuple):
    stage: str
    patch: int
    pos: Point
    times_harvested: int
    handled: float
    eaten: float


class Lives:
    """Watches a stand without touching it. Of the dead it keeps this year's, and the chosen one."""

    def __init__(self, scenario: Scenario, stand: State) -> None:
        self._scenario, self._stand = scenario, stand
        self._states = self._look()
        self._moment = 0  # events so far
        self._stories: dict[Individual, list[tuple[int, Happened]]] = {
            one: [(0, Happened(0, "start", f"Here from the start, as {one.stage}"))]
            for one in self._states
        }
        self._numbers: list[_Numbers] = []
        self._broods: dict[int, dict[Individual, float]] = defaultdict(dict)  # by compartment
        stand.on_brood = self._count_brood
        self.crops: dict[Individual, float] = defaultdict(float)  # this year
        self.sizes = sizes_of(scenario, stand)
        self._last_sizes: dict[Individual, float] = {}
        self._note_sizes("start")
        self.seed_stages = _seed_stages(scenario)
        self.rotted: list[Individual] = []  # seeds that no animal moved, since the last pause
        self._dead: set[Individual] = set()
        stand.on_death = lambda one, _: self._dead.add(one)
        self.chosen: Individual | None = None
        self.harvested: dict[str, list[Individual]] = defaultdict(list)  # this year, by harvest
        self.trips: list[Trip] = []  # since the last pause
        self.eaten: list[Individual] = []  # likewise

    def choose(self, unique_id: int | None) -> None:
        self.chosen = next((one for one in self._stories if one.unique_id == unique_id), None)

    def story(self, one: Individual) -> list[Happened]:
        told = list(self._stories[one])
        for own in self._numbers:
            for value in own.values[own.ids == one.unique_id]:
                what = own.wording.replace("{}", number(float(value), 3), 1)
                told.append((own.moment, Happened(own.year, own.event, what)))
        return [happened for _, happened in sorted(told, key=lambda pair: pair[0])]

    def has_died(self, one: Individual) -> bool:
        return one in self._dead

    def begin_a_step(self) -> None:
        self.trips, self.eaten, self.rotted = [], [], []

    def begin_a_year(self) -> None:
        self.harvested.clear()
        self.crops.clear()
        self._stories = {
            one: story
            for one, story in self._stories.items()
            if one in self._states or one is self.chosen
        }
        self._dead &= {self.chosen}

    def note(self, event: PlannedEvent) -> None:
        """Write down what an event has just changed."""
        before, self._states = self._states, self._look()
        self._moment += 1
        self._note_broods(event.name)
        self._note_sizes(event.name)
        arrivals: dict[int, str] = {}
        for one, state in self._states.items():
            old = before.pop(one, None)
            if old is None:
                index = group_of(one).index
                if index not in arrivals:
                    arrivals[index] = self._arrival(event, index)
                self._stories[one] = []
                self._write(one, event, arrivals[index].format(one.stage))
            elif old != state:
                self._note_changes(one, event, _State._make(old), _State._make(state))
        for one, old in before.items():
            self._note_going(one, event, _State._make(old))

    def _count_brood(self, parent: Individual, young: float, to: int) -> None:
        self._broods[to][parent] = young

    def _note_broods(self, event: str) -> None:
        for to, broods in self._broods.items():
            stage = self._scenario.layout.compartments[to].stage
            wording = f"Had {{}} young, as {stage}"
            if self._stand.plan.is_pooled[to]:
                wording = f"Had {{}} young on average, as {stage}, which is held as a count"
            self._keep(event, wording, broods)
            for one, young in broods.items():
                self.crops[one] += young
        self._broods.clear()

    def _note_sizes(self, event: str) -> None:
        for population, size in self.sizes.items():
            own = (one for one in self._states if one.population == population)
            now = {one: float(getattr(one, size.trait)) for one in own}
            changed = {one: n for one, n in now.items() if n != self._last_sizes.get(one)}
            self._keep(event, f"Its {size.trait} is now {{}} {size.unit}".strip(), changed)
            self._last_sizes |= changed
        self._last_sizes = {one: n for one, n in self._last_sizes.items() if one in self._states}

    def _keep(self, event: str, wording: str, values: dict[Individual, float]) -> None:
        if values:
            ids = np.array([one.unique_id for one in values])
            numbers = np.array(list(values.values()), np.float32)
            self._numbers.append(
                _Numbers(self._moment, self._stand.year, event, wording, ids, numbers)
            )

    def _look(self) -> dict[Individual, tuple[object, ...]]:
        """Return the fields of each agent's `_State`. A bare tuple is far quicker to make."""
        meals, none = self._stand.reader.year_so_far.meals, Meals()
        return {
            one: (one.stage, one.patch, one.pos, one.times_harvested, *meals.get(one, none))
            for holder in self._stand.holders
            for one in holder.members
        }

    def _write(self, one: Individual, event: PlannedEvent, what: str) -> None:
        name = event.name
        if self._scenario.is_logistic and name != "growth":
            name = self._scenario.tallies[0].name  # each step fells in two halves
        self._stories[one].append((self._moment, Happened(self._stand.year, name, what)))

    def _arrival(self, event: PlannedEvent, index: int) -> str:
        """Word the coming of a new agent, which is born or else leaves a stage held as counts."""
        operations, is_pooled = event.bound.operations, self._stand.plan.is_pooled
        by_birth = any(isinstance(one, Birth) and one.to == index for one in operations)
        from_a_count = any(
            way_out.to == index and way_out.reason != "recruitment"
            for one in operations
            if isinstance(one, Fate) and is_pooled[one.source]
            for way_out in one.exits
        )
        if from_a_count and by_birth:
            return "First seen, as {}"
        return "Became {}; before that it was part of a count" if from_a_count else "Born, as {}"

    def _note_changes(self, one: Individual, event: PlannedEvent, old: _State, new: _State) -> None:
        changes = []
        if new.times_harvested > old.times_harvested:
            self.harvested[event.name].append(one)
            changes.append("Harvested alive")
        if new.pos != old.pos and self._scenario.map:
            distance = number(float(self._scenario.map.between(*old.pos, *new.pos)), 3)
            if event.carry:
                self.trips.append(Trip(one, old.pos, new.pos))
            changes.append(f"{'Carried' if event.carry else 'Moved'} {distance} m")
        if new.patch != old.patch:
            changes.append(f"Moved to patch {new.patch}")
        if new.stage != old.stage:
            changes.append(f"Became {new.stage}")
        if event.carry and new.handled > old.handled:
            handled, eaten = new.handled - old.handled, new.eaten - old.eaten
            seeds = "seed" if handled == 1 else "seeds"
            changes.append(f"Handled {handled:,.0f} {seeds} and ate {eaten:,.0f}")
        if changes:
            self._write(one, event, ". ".join(changes))

    def _note_going(self, one: Individual, event: PlannedEvent, old: _State) -> None:
        can_be_lost = self._scenario.map is not None and self._scenario.map.edges == "lose"
        is_seed = (one.population, old.stage) in self.seed_stages
        if one.times_harvested > old.times_harvested:
            harvest = self._scenario.tallies[0] if self._scenario.is_logistic else event
            self.harvested[harvest.name].append(one)
            what = "Gathered" if is_seed else "Killed by this harvest"
        elif one not in self._dead:
            what = "Joined a stage held as a count, and is followed no further"
        elif event.carry:
            self.eaten.append(one)
            what = "Eaten, or carried off the map" if can_be_lost else "Eaten"
        elif is_seed and not self.seed_stages[one.population, old.stage]:
            self.rotted.append(one)
            what = "Died where it fell: no animal buried it"
        elif can_be_lost and event.distances:
            what = "Died, or left the map"
        else:
            what = "Died"
        self._write(one, event, what)


def _seed_stages(scenario: Scenario) -> dict[tuple[str, str], bool]:
    """Return the stages that animals carry or make, each with whether it is a cache."""
    pairs = [pair for e in scenario.events if e.carry for pair in e.carry.cached_as.items()]
    caches = {cache for _, cache in pairs}
    compartments = scenario.layout.compartments
    return {
        (compartments[index].population, compartments[index].stage): index in caches
        for pair in pairs
        for index in pair
    }


def traits_of(scenario: Scenario, one: Individual) -> list[str]:
    """Describe where an individual is, and its stored traits."""
    table = scenario.layout.populations[one.population]
    found = []
    if scenario.map:
        found.append(f"at x {one.pos[0]:,.0f} m, y {one.pos[1]:,.0f} m")
        if not math.isnan(parents_place(one)[0]):
            (x, y), (parent_x, parent_y) = one.pos, parents_place(one)
            distance = float(scenario.map.between(x, y, parent_x, parent_y))
            found.append(f"{number(distance, 3)} m from its parent")
    if scenario.patches > 1:
        found.append(f"in patch {one.patch}")
    for name in scenario.traits.get(one.population, ()):
        # A diameter that no event changes is only the one that it was first given.
        is_changed = any(c.trait == name for event in scenario.events for c in event.changes)
        if name != "diameter" or is_changed or name in table.traits:
            found.append(f"{name} {number(float(getattr(one, name)), 3)}")
    return found
