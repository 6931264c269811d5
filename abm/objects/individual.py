"""What an individual knows of itself, and the group that holds it. `abm.agents` has its year.

An individual's public names belong to the scenario's traits and to a user's subclass. So its
bookkeeping is private, and the rest of the model reaches that through the functions here.
"""

import math
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any, Protocol

import mesa
import numpy as np

from abm.draws import Whole
from abm.objects.points import Point, on_the_map
from lifecycle import progress
from lifecycle.formula.geometry import Map
from lifecycle.formula.values import Array
from lifecycle.scenario import Scenario


class Home(Protocol):
    """All that an individual asks of its stand."""

    map: Map | None

    @property
    def year(self) -> int: ...
    def group_named(self, stage: str) -> "StageGroup": ...
    def introduce(self, added: Sequence["Individual"]) -> None: ...
    def move_to_stage(self, one: "Individual", stage: str) -> None: ...
    def note_death(self, one: "Individual") -> None: ...
    def worked_out(self, one: "Individual", trait: str) -> float: ...


class Coordinate:
    """An agent's x or y, which is part of Mesa's `pos`. Off a map it is an ordinary attribute."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name, self._axis = name, "xy".index(name)

    def __get__(self, one: Any, owner: type | None = None) -> Any:
        if one is None:
            return self
        if self._is_on_the_map(one):
            return one.pos[self._axis]
        if self._name not in vars(one):
            raise AttributeError(self._name)
        return vars(one)[self._name]

    def __set__(self, one: Any, value: float) -> None:
        if not self._is_on_the_map(one):
            vars(one)[self._name] = value
            return
        point = list(one.pos)
        point[self._axis] = value
        one.pos = point

    def _is_on_the_map(self, one: "Individual") -> bool:
        if one._group is None or one._group.home.map is None or one.pos is None:
            return False
        return self._name not in one._group.traits


class Individual(mesa.Agent):
    """A tree or a disperser, without its behaviour."""

    # An attribute takes no memory until an individual has a value of its own.
    patch = 1
    times_harvested = 0
    x, y = Coordinate(), Coordinate()  # on a map, in metres; `pos` is the pair
    _group: "StageGroup" = None  # type: ignore[assignment]
    _key = 0  # all its draws come from this
    _born_in = _entered_in = 0
    _harvested_in = -math.inf
    _pos: Any = None
    _parent_pos = (math.nan, math.nan)

    def __init__(self, model: Any, stage: str) -> None:
        if self._group is None:
            home: Home = model._residents
            self._join(model, home.group_named(stage))
            home.introduce([self])
        elif stage != self.stage:  # the stand made it, and has given it its traits already
            self.stage = stage

    def _join(self, model: mesa.Model, group: "StageGroup") -> None:
        mesa.Agent.__init__(self, model)
        self._born_in = self._entered_in = group.home.year
        group.take_in(self)

    def be_harvested(self, harvest: str) -> None:
        """Yield to the harvest of this name. If it is lethal, `die` follows."""

    def die(self) -> None:
        """Die, of natural causes or by harvest."""
        self.remove()

    def remove(self) -> None:
        """Take it out of the stand, for good."""
        if is_alive(self):
            self._group.home.note_death(self)
            leave_the_model(self)

    @property
    def population(self) -> str:
        return self._group.population

    @property
    def stage(self) -> str:
        """Its stage. Set it to move the individual."""
        return self._group.stage

    @stage.setter
    def stage(self, name: str) -> None:
        self._group.home.move_to_stage(self, name)

    @property
    def pos(self) -> Any:
        """On a map, its x and y. Set it to move the individual."""
        return self._pos

    @pos.setter
    def pos(self, point: Any) -> None:
        if self._group is not None and self._group.home.map:
            point = on_the_map(self._group.home.map, point, f"{type(self).__name__}.pos")
            self._group.forget_places()
        if point is not self._pos:
            self._pos = point

    @property
    def age(self) -> int:
        """Years since it was born, or since it first became an agent."""
        return self._group.home.year - self._born_in

    @property
    def time_in_stage(self) -> int:
        return self._group.home.year - self._entered_in

    @property
    def years_since_harvest(self) -> float:
        """Infinite if it has never been harvested."""
        return self._group.home.year - self._harvested_in

    def __getattr__(self, name: str) -> Any:
        """Work out a trait that the scenario gives as a formula."""
        if name.startswith("_") or self._group is None:
            raise AttributeError(name)
        return self._group.home.worked_out(self, name)


class StageGroup:
    """The agents of one compartment, in the order of their coming.

    Mesa's `AgentSet` would do, but its weak references would add a third to an agent's memory.
    """

    def __init__(self, home: Home, scenario: Scenario, index: int, kind: type[Individual]) -> None:
        layout = scenario.layout
        self.home, self.index, self.kind, self._patches = home, index, kind, scenario.patches
        self.population = layout.compartments[index].population
        self.stage = layout.compartments[index].stage
        self.traits = frozenset(layout.populations[self.population].traits)
        self.has_diameters = "diameter" in scenario.traits.get(self.population, ())
        self.smallest, self.next_class = layout.size_range(index)
        self.members: dict[Individual, None] = {}
        self._places: tuple[list[Individual], Array] | None = None
        _announce_attributes(kind, scenario, self.population)

    def __len__(self) -> int:
        return len(self.members)

    @property
    def by_patch(self) -> Whole:
        if self._patches == 1:
            return np.array([len(self)])
        return np.bincount([one.patch - 1 for one in self.members], minlength=self._patches)

    def places(self) -> tuple[list[Individual], Array]:
        """Return the members, and a row of x and y for each."""
        if self._places is None:
            members = list(self.members)
            self._places = members, np.reshape([one.pos for one in members], (-1, 2))
        return self._places

    def forget_places(self) -> None:
        self._places = None

    def take_in(self, one: Individual) -> None:
        if one._group is not None:
            one._group.let_go(one)
        one._group = self
        self.members[one] = self._places = None

    def let_go(self, one: Individual) -> None:
        del self.members[one]
        self._places = None

    def move_in(self, one: Individual, *, is_a_new_stage: bool = True) -> None:
        """One that moved up by chance is at least as large as its new class."""
        self.take_in(one)
        if is_a_new_stage:
            one._entered_in = self.home.year
        if self.has_diameters and one.diameter < self.smallest:
            one.diameter = self.smallest


def _announce_attributes(kind: type[Individual], scenario: Scenario, population: str) -> None:
    """Python stores compactly only the attributes that it sees on a class's first few objects.

    Founders are all made before any has its traits, which would double their memory.
    """
    names = ["model", "unique_id", "_group", "_key", "_born_in", "_entered_in", "_harvested_in"]
    names += ["times_harvested", *scenario.traits.get(population, ())]
    names += ["_pos", "_parent_pos"] if scenario.map else []
    names += ["patch"] if scenario.patches > 1 else []
    example = object.__new__(kind)
    for name in names:
        if not hasattr(getattr(kind, name, None), "__set__"):
            object.__setattr__(example, name, None)


key_of: Callable[[Any], int] = attrgetter("_key")
group_of: Callable[[Individual], StageGroup] = attrgetter("_group")
parents_place: Callable[[Individual], Point] = attrgetter("_parent_pos")


def is_alive(one: Individual) -> bool:
    return one in one._group.members


def make(kind: type[Individual], model: mesa.Model, group: StageGroup) -> Individual:
    """Make an agent, leaving a subclass's own `__init__` until `initialise`."""
    progress.checkpoint()
    one = kind.__new__(kind)
    one._join(model, group)
    return one


def initialise(one: Individual) -> None:
    """Run a subclass's own `__init__`, now that there are traits for it to read and change."""
    kind = type(one)
    if kind.__init__ is not Individual.__init__:
        kind.__init__(one, one.model, one.stage)


def give_key(one: Individual, key: int) -> None:
    one._key = key


def note_birthplace(one: Individual, site: Point, parent: Individual) -> None:
    one._pos, one._parent_pos = site, parent.pos


def note_harvest(one: Individual) -> None:
    one.times_harvested += 1
    one._harvested_in = one._group.home.year


def leave_the_model(one: Individual) -> None:
    """Stop being an agent, whether by death or by joining a stage held as counts."""
    one._group.let_go(one)
    mesa.Agent.remove(one)
