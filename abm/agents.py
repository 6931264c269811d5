"""The individuals: each tree and each disperser is a Mesa agent that lives its own year.

`Stand.step` goes through the calendar. In each event it hands `take_turns` a rule for each stage
concerned, which holds that stage's rates. Everyone decides from the stand as the event began, and
nothing changes until all have decided, so the order of turns cannot matter.
"""

from abm import draws
from abm.objects.carrying import CarryRule
from abm.objects.individual import Individual
from abm.objects.points import Point
from abm.objects.quotas import QuotaRule
from abm.objects.rules import (
    BirthRule,
    ChangeRule,
    FateRule,
    GrowthRule,
    Rule,
    ShareRule,
    SurvivalRule,
)


def take_turns(rule: Rule) -> None:
    """Let each agent that a rule concerns decide what becomes of it."""
    match rule:
        case SurvivalRule():
            for one in rule.agents:
                one._survive(rule)
        case GrowthRule():
            for one in rule.agents:
                one._grow(rule, rule.chances(one), one._luck(rule.salt))
        case BirthRule():
            for one in rule.agents:
                one._seed(rule)
        case ChangeRule():
            for one in rule.agents:
                rule.set(one, rule.value(one))
        case ShareRule():
            for one in rule.agents:
                one._face_harvest(rule)
        case QuotaRule():
            queue = [one for one in rule.agents if one._is_eligible(rule)]
            queue.sort(key=lambda one: one._place_in_the_queue(rule))
            rule.take(queue[: rule.number_of_agents()])
        case CarryRule():
            for animal in rule.agents:
                animal._search(rule)
            rule.share_out()
            for animal in rule.agents:
                animal._handle(rule)
            rule.let_the_seeds_go()


class Organism(Individual):
    """One individual. The scenario's traits are its attributes.

    It also knows its `population`, `stage`, `pos`, `patch`, `age`, `time_in_stage`,
    `times_harvested` and `years_since_harvest`.

    Subclass it, override `die`, `be_harvested` or a method that it lists below, and pass the class
    to `run` or `Stand` under `classes`. `Tree(stand, "adult")` adds one, as `Stand.add` does.

    A subclass's `__init__(self, model, stage)` is given the stage's name. Once it has called
    `super().__init__`, it can read its traits, and whatever it sets is kept.
    """

    # Its year.

    def _luck(self, salt: int) -> float:
        """Return its own random number from 0 to 1, for the year and purpose that `salt` names."""
        return draws.uniform(self._key, salt)

    def _survive(self, fate: SurvivalRule) -> None:
        """Live or die and, if it lives, perhaps grow. One draw settles both."""
        *moves, death = fate.chances(self)
        usual = 1 - death
        own = fate.ask(self.survival, usual)
        luck = self._luck(fate.salt)
        if luck > own:
            fate.send(self, fate.exits[-1])
        elif moves:
            self._grow(fate, moves, luck * (usual / own), alive=usual)

    def _grow(self, fate: FateRule, moves: list[float], luck: float, alive: float = 1) -> None:
        """Move to another stage, or stay. The chances of moving share out that of being `alive`."""
        reached, chosen = 0.0, None
        for way, chance in zip(fate.exits, moves, strict=False):
            reached += fate.ask(self.growth, chance) if way.reason == "growth" else chance
            if chosen is None and luck < reached:
                chosen = way
        fate.require_room(self, reached, alive)
        if chosen:
            fate.send(self, chosen)

    def _seed(self, birth: BirthRule) -> None:
        """Bear a Poisson number of young, which take its class and may inherit its traits."""
        mean = birth.ask(self.fecundity, birth.mean(self))
        if birth.young_are_counted:
            birth.expect(self, mean)
        else:
            birth.bear(self, draws.poisson(self._luck(birth.salt), mean))

    def _face_harvest(self, harvest: ShareRule) -> None:
        """Be taken, or not, by a harvest that takes a share."""
        chance = harvest.ask(self.harvest_risk, harvest.chance(self))
        if self._luck(harvest.salt) < chance:
            harvest.take(self)

    def _is_eligible(self, quota: QuotaRule) -> bool:
        return self._luck(quota.eligibility_salt) < quota.chance_of_being_eligible(self)

    def _place_in_the_queue(self, quota: QuotaRule) -> tuple[float, float]:
        """A quota or threshold takes the highest ranks first, and breaks ties by lot."""
        return -quota.rank(self), self._luck(quota.tie_salt)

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

    def after_event(self, event: str) -> None:
        """Act once the event of this name has happened."""

    def step(self) -> None:
        """Do whatever else it does. This is called once a year, after the calendar."""


class Tree(Organism):
    """A plant."""


class Disperser(Organism):
    """An animal. On a map it finds seeds, eats some and caches the rest.

    In a `carry` event every animal first searches, and then handles the seeds that fell to it.
    """

    def _search(self, carry: CarryRule) -> None:
        """Look at each seed within reach, and lay claim to those that it finds."""
        usual = carry.number("find", self)
        this_search = draws.mix(self._key ^ carry.salt("search"))
        for seed in carry.seeds_within_reach(self):
            chance = carry.ask_about(seed, self.finding, usual)
            luck = seed._luck(this_search)
            if luck < chance:
                carry.claim(seed, self, luck / chance)

    def _handle(self, carry: CarryRule) -> None:
        """Eat or cache its seeds, until it has had enough. The rest lie as they were."""
        turn, appetite = carry.salt("turn"), carry.salt("eaten")
        seeds = sorted(carry.share_of(self), key=lambda seed: seed._luck(turn))
        capacity = min(carry.number("capacity", self), len(seeds))
        handled = int(draws.rounded(capacity, self._luck(carry.salt("capacity"))))
        usual, eaten = carry.number("eaten", self), 0
        for seed in seeds[:handled]:
            if seed._luck(appetite) < carry.ask_about(seed, self.eating, usual):
                carry.lose(seed)
                eaten += 1
            elif site := carry.site_for(seed, self):
                carry.cache(seed, self, self.cache_site(site, seed, carry.event))
            else:  # it is carried off the map
                carry.lose(seed)
        carry.note_meal(self, handled, eaten)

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
