"""The individuals: each tree and each disperser is a Mesa agent that lives its own year.

The stand calls one of `_survive`, `_grow`, `_seed`, `_face_harvest` and `_change` for each event
that concerns an individual's stage. Each decides from the stand as the event began. What has been
decided happens only when everyone has had their turn, so the order of turns cannot matter.
"""

import math
from typing import TYPE_CHECKING, Any, ClassVar

import mesa

from abm import draws
from abm.objects.groups import StageGroup, UniqueIds
from abm.objects.mapped.surroundings import Coordinate, Point, on_the_map

if TYPE_CHECKING:
    from abm.objects.mapped.moving import CarryRule
    from abm.objects.rules import BirthRule, ChangeRule, FateRule
    from abm.stand import Stand


class Organism(mesa.Agent):
    """One individual. The scenario's traits are its attributes.

    Subclass it, override `step` or a method that it lists below, and pass the class to `run` or
    `Stand` under `classes`. `Tree(stand, "adult")` adds one, as `Stand.add` does.

    A subclass's `__init__(self, model, stage)` is given the stage's name. Once it has called
    `super().__init__`, it can read its traits, and whatever it sets is kept.
    """

    _ids: ClassVar[UniqueIds] = UniqueIds()

    patch = 1
    times_harvested = 0
    _harvested_in = -math.inf
    x, y = Coordinate(), Coordinate()  # on a map, in metres; `pos` is the pair
    _pos: Any = None
    _parent_pos = (math.nan, math.nan)
    _key = 0  # all its draws come from this
    # Asking vars() of a new agent instead would keep its whole stand alive, on Python 3.13.
    _has_joined = False

    def __init__(self, model: "Stand", stage: StageGroup | str) -> None:
        if self._has_joined:  # the stand made it, and has given it its traits already
            if isinstance(stage, str) and stage != self.stage:
                self.stage = stage
            return
        group = model._group_named(stage) if isinstance(stage, str) else stage
        super().__init__(model)
        self._group, self._has_joined = group, True
        self._born_in = self._entered_in = model.year
        group.members[self] = None
        if isinstance(stage, str):
            model._introduce(self)

    # Its year.

    def _survive(self, fate: "FateRule") -> None:
        """Live or die and, if it lives, perhaps grow. One draw settles both."""
        *moves, death = fate.chances(self)
        usual = 1 - death
        own = fate.ask(self.survival, usual)
        luck = draws.uniform(self._key, fate.salt)
        if luck > own:
            fate.send(self, fate.exits[-1])
        elif moves:
            self._grow(fate, moves, luck * (usual / own), alive=usual)

    def _grow(self, fate: "FateRule", moves: list[float], luck: float, alive: float = 1) -> None:
        """Move to another stage, or stay. The chances of moving share out that of being `alive`."""
        reached, chosen = 0.0, None
        for way, chance in zip(fate.exits, moves, strict=False):
            reached += fate.ask(self.growth, chance) if way.reason == "growth" else chance
            if chosen is None and luck < reached:
                chosen = way
        fate.require_room(self, reached, alive)
        if chosen:
            fate.send(self, chosen)

    def _seed(self, birth: "BirthRule") -> None:
        """Bear a Poisson number of young, which take its class and may inherit its traits."""
        mean = birth.ask(self.fecundity, birth.mean(self))
        if birth.young_are_counted:
            birth.expect(self, mean)
        else:
            birth.bear(self, draws.poisson(draws.uniform(self._key, birth.salt), mean))

    def _face_harvest(self, harvest: "FateRule") -> None:
        """Be taken, or not, by a harvest that takes a share."""
        (chance,) = harvest.chances(self)
        harvest.note_chance(self, chance)
        if draws.uniform(self._key, harvest.salt) < harvest.ask(self.harvest_risk, chance):
            harvest.send(self, harvest.exits[0])

    def _change(self, change: "ChangeRule") -> None:
        """Take a new value of a trait, such as its diameter or its patch."""
        change.set(self, change.value(self))

    # For a subclass to override. The first four are asked only when their event is due.

    def survival(self, chance: float, event: str) -> float:
        """Return its own chance of surviving this event, given its stage's."""
        return chance

    def growth(self, chance: float, event: str) -> float:
        """Return its own chance of moving up a stage in this event, given its stage's."""
        return chance

    def fecundity(self, mean: float, event: str) -> float:
        """Return its own mean number of young in this event, given its stage's."""
        return mean

    def harvest_risk(self, chance: float, event: str) -> float:
        """Return its own chance of being taken by this harvest by share, given its stage's."""
        return chance

    def be_harvested(self, harvest: str) -> None:
        """Yield to the harvest of this name. If it is lethal, `die` follows."""

    def die(self) -> None:
        """Die, of natural causes or by harvest."""
        self.remove()

    def step(self) -> None:
        """Do whatever else it does. This is called once a year, after the calendar."""

    # What it knows of itself.

    @property
    def population(self) -> str:
        return self._group.population

    @property
    def stage(self) -> str:
        """Its stage. Set it to move the individual."""
        return self._group.stage

    @stage.setter
    def stage(self, name: str) -> None:
        self.model._move_to_stage(self, name)

    @property
    def pos(self) -> Any:
        """On a map, its x and y. Set it to move the individual."""
        return self._pos

    @pos.setter
    def pos(self, point: Any) -> None:
        stand = self.model._plan.scenario.map if self._has_joined else None
        self._pos = on_the_map(stand, point, f"{type(self).__name__}.pos") if stand else point

    @property
    def age(self) -> int:
        """Years since it was born, or since it first became an agent."""
        return self.model.year - self._born_in

    @property
    def time_in_stage(self) -> int:
        return self.model.year - self._entered_in

    @property
    def years_since_harvest(self) -> float:
        """Infinite if it has never been harvested."""
        return self.model.year - self._harvested_in

    @property
    def _is_alive(self) -> bool:
        return self in self._group.members

    def remove(self) -> None:
        """Take it out of the stand, for good."""
        if self._is_alive:
            self.model._note_death(self)
            self._leave_the_model()

    def _leave_the_model(self) -> None:
        del self._group.members[self]
        super().remove()

    def __getattr__(self, name: str) -> Any:
        """Work out a trait that the scenario gives as a formula."""
        if name.startswith("_") or not self._has_joined:
            raise AttributeError(name)
        return self.model._worked_out(self, name)


class Tree(Organism):
    """A plant."""


class Disperser(Organism):
    """An animal. On a map it finds seeds, eats some and caches the rest.

    In a `carry` event every animal first searches, and then handles the seeds that fell to it.
    """

    _handled = _eaten = 0.0  # since the census

    def _search(self, carry: "CarryRule") -> None:
        """Look at each seed within reach, and lay claim to those that it finds."""
        usual, search = carry.number("find", self), draws.mix(self._key ^ carry.salt("search"))
        for seed, _ in carry.crop.lying.within(self, carry.number("reach", self)):
            chance, luck = carry.ask(self.finding, usual, seed), draws.uniform(seed._key, search)
            if luck < chance:
                carry.crop.claim(seed, self, luck / chance)

    def _handle(self, carry: "CarryRule") -> None:
        """Eat or cache its seeds, until it has had enough. The rest lie as they were."""
        turn, appetite = carry.salt("turn"), carry.salt("eaten")
        seeds = sorted(carry.crop.share_of(self), key=lambda seed: draws.uniform(seed._key, turn))
        capacity = min(carry.number("capacity", self), len(seeds))
        del seeds[draws.rounded(capacity, draws.uniform(self._key, carry.salt("capacity"))) :]
        usual, eaten = carry.number("eaten", self), 0
        for seed in seeds:
            carry.crop.fates[seed] = None
            if draws.uniform(seed._key, appetite) < carry.ask(self.eating, usual, seed):
                eaten += 1
            elif site := carry.kernel.land(self, seed.pos, seed._key):
                carry.cache(self, seed, self.cache_site(site, seed, carry.event))
        carry.crop.meals.append((self, len(seeds), eaten))

    # For a subclass to override.

    def finding(self, chance: float, seed: Organism, event: str) -> float:
        """Return its own chance of finding this seed, which is within its reach."""
        return chance

    def eating(self, chance: float, seed: Organism, event: str) -> float:
        """Return its own chance of eating this seed, which it is handling."""
        return chance

    def cache_site(self, site: Point, seed: Organism, event: str) -> Point:
        """Return the x and y at which it buries this seed, given those that the kernel chose."""
        return site
