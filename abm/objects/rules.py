"""What an agent is handed in an event: its stage's rates, and ways to say what it has decided."""

import math
from collections.abc import Callable, Iterable
from typing import Any, ClassVar

import numpy as np

from abm import pools
from abm.objects.counted import Patch, Pool
from abm.objects.decisions import Decisions, Landing, Leaving, Young
from abm.objects.individual import Individual, key_of
from abm.objects.kernel import Kernel
from abm.objects.logistic import RateOf
from abm.plan import no_trait_in_a_count
from lifecycle import progress
from lifecycle.errors import InputError
from lifecycle.formula.values import Value
from lifecycle.operations import Birth, Change, Exit, Fate
from lifecycle.runtime.rates import ROUNDING, BirthRate, FateRates, Rates

_LARGEST_MEAN = 1e15


class Rule:
    """One event, as it concerns some compartments."""

    rate_of: ClassVar[RateOf] = "young"

    def __init__(self, decisions: Decisions, *sources: int) -> None:
        self._decisions, self._state, self._event = decisions, decisions.state, decisions.event
        self._reader, due = self._state.reader, self._event.due
        self._is_due = self._reader.function(due) if due.is_individual else None
        self._agents = [one for source in sources for one in self._state.holders[source].members]
        self.event = self._event.name

    @property
    def agents(self) -> Iterable[Any]:
        """Those whose turn it is."""
        return progress.steps(self._agents)

    def draw_for_the_counts(self) -> None:
        """Decide for those that are held as counts, once the agents have had their turns."""

    def ask(self, hook: Callable[[float, str], float], usual: float) -> float:
        """Return an individual's own rate, by one of the methods that a subclass may override."""
        if self._is_due is not None:
            one = hook.__self__  # type: ignore[attr-defined]
            if not self._is_due(one, key_of(one)):
                return usual
        given = self._state.ground.yearly(self.rate_of, usual)
        own = hook(given, self.event)
        if own is given or own == given:
            return usual
        self._require_valid(hook, own)
        return self._state.ground.for_a_step(self.rate_of, float(own))

    def _require_valid(self, hook: Any, own: float) -> None:
        if not 0 <= own <= (_LARGEST_MEAN if self.rate_of == "young" else 1):
            one = hook.__self__
            raise InputError(
                f"{type(one).__name__}.{hook.__name__} returned {own:g} for stage {one.stage} in"
                f" event '{self.event}', year {self._state.year}. A chance lies from 0 to 1,"
                " and a mean is zero or more."
            )


class FateRule(Rule):
    """Each individual may take one of some `exits` from its stage."""

    rate_of: ClassVar[RateOf] = "survival"

    def __init__(self, decisions: Decisions, fate: Fate, rates: Rates | None) -> None:
        """`rates` is None if they differ among individuals."""
        super().__init__(decisions, fate.source)
        self._fate, self.exits, self.salt = fate, fate.exits, self._reader.occasion.salt("fate")
        self._shared = _floats(rates.exits) if isinstance(rates, FateRates) else None
        self._formulas = [] if rates else [*map(self._reader.function, fate.chances)]
        self._holder = self._state.holders[fate.source]
        self._moves = {way_out: self._move_for(way_out) for way_out in self.exits if self._agents}
        decisions.moves += self._moves.values()

    def chances(self, one: Any) -> list[float]:
        """Return an individual's chance of each exit."""
        if self._shared is not None:
            return self._shared
        stated = [float(formula(one, key_of(one))) for formula in self._formulas]
        total, exits, is_valid = 0.0, [], True
        for outcome, chance in zip(self._fate.outcomes, stated, strict=True):
            total += chance
            is_valid = is_valid and chance >= -ROUNDING
            if outcome.reason != "staying":
                exits.append(chance)
        if not (is_valid and total <= 1 + ROUNDING):
            self._event.bound.settle(self._fate, [*stated], self._state.year)  # it refuses
        return [*exits, max(1 - total, 0.0)] if self._fate.rest_die else exits

    def send(self, one: Individual, way_out: Exit) -> None:
        move = self._moves[way_out]
        if isinstance(move, Landing):
            move.sites[one] = self._kernel.land(one, one.pos, key_of(one))
        elif isinstance(move.who, list):
            move.who.append(one)

    def require_room(self, one: Individual, moving: float, alive: float) -> None:
        if moving > alive + 2 * ROUNDING:
            raise InputError(
                f"{type(one).__name__}.growth passes survival in event '{self.event}'. Lower it."
            )

    def draw_for_the_counts(self) -> None:
        if isinstance(self._holder, Pool):
            counts, streams = self._holder.by_patch, self._state.streams.of(self.event)
            chances = np.zeros((len(self.exits), len(counts)))
            for place in np.flatnonzero(counts):
                chances[:, place] = self._chances_in(Patch(int(place) + 1), counts[place])
            drawn = pools.leavers(streams, counts[None], list(chances))
            for way_out, (numbers,) in zip(self.exits, drawn, strict=True):
                self._decisions.moves.append(Leaving(self._fate.source, way_out, numbers))

    def _chances_in(self, patch: Patch, count: int) -> list[float]:
        return self.chances(patch)

    def _move_for(self, way_out: Exit) -> Leaving | Landing:
        if way_out.reason != "moving":
            return Leaving(self._fate.source, way_out, [])
        self._kernel = Kernel(self._reader, self._event.distances[self._fate.source])
        return Landing({}, way_out.to or 0)


class SurvivalRule(FateRule):
    """The last exit is death."""


class GrowthRule(FateRule):
    """Nobody dies: the exits lead to other stages, or to other places on the map."""


class ShareRule(FateRule):
    """A harvest that takes each individual with some chance."""

    rate_of = "harvest"

    def chance(self, one: Any, count: int = 1) -> float:
        (chance,) = self.chances(one)
        if self.event in self._state.plan.chances_read:
            self._reader.year_so_far.note_chance(self.event, self._fate.source, one, chance, count)
        return chance

    def take(self, one: Individual) -> None:
        self.send(one, self.exits[0])

    def _chances_in(self, patch: Patch, count: int) -> list[float]:
        return [self.chance(patch, count)]


class FillingRule(FateRule):
    """Vacant sites gain plants, by a chance that the plants' own fecundity may change."""

    rate_of = "young"

    def _chances_in(self, patch: Patch, count: int) -> list[float]:
        def ask(plant: Individual, mean: float) -> float:
            return self.ask(plant.fecundity, mean)

        return [self._state.ground.chance_of_filling(self.chances(patch)[0], ask)]


class BirthRule(Rule):
    def __init__(self, decisions: Decisions, birth: Birth, rates: Rates | None) -> None:
        super().__init__(decisions, birth.source)
        scenario, holders = self._state.scenario, self._state.holders
        self._birth, self._parents = birth, holders[birth.source]
        self.young_are_counted = isinstance(holders[birth.to], Pool)
        self.salt = self._reader.occasion.salt(f"number of {scenario.layout.label(birth.to)}")
        self._shared = _floats([rates.mean])[0] if isinstance(rates, BirthRate) else None
        self._formula = self._reader.function(birth.rate) if rates is None else None
        self._expected = [0.0] * scenario.patches
        self._broods: list[tuple[Individual, int]] = []
        self._on_brood = self._state.on_brood
        if self._agents and not self.young_are_counted:
            decisions.young.append(Young(birth, self._broods))

    def mean(self, one: Any) -> float:
        if self._formula is None:
            return self._shared or 0.0
        mean = float(self._formula(one, key_of(one)))
        if not -ROUNDING <= mean < math.inf:
            self._event.bound.settle(self._birth, [mean], self._state.year)  # it refuses
        return max(mean, 0.0)

    def expect(self, parent: Individual, mean: float) -> None:
        """A sum of Poisson numbers is Poisson, so one draw will serve for all of a patch."""
        self._expected[parent.patch - 1] += mean
        if self._on_brood and mean:
            self._on_brood(parent, mean, self._birth.to)

    def bear(self, parent: Individual, young: int) -> None:
        if young:
            self._broods.append((parent, young))
            if self._on_brood:
                self._on_brood(parent, young, self._birth.to)

    def draw_for_the_counts(self) -> None:
        if isinstance(self._parents, Pool):
            counts = self._parents.by_patch
            expected = counts * self._reader.in_each_patch(lambda one, _: self.mean(one), counts)
        elif self.young_are_counted:
            expected = np.array(self._expected)
        else:
            return
        streams = self._state.streams.of(self.event)
        (numbers,) = pools.young(streams, expected[None], self._birth.carried)
        self._decisions.young.append(Young(self._birth, numbers))


class ChangeRule(Rule):
    def __init__(self, decisions: Decisions, change: Change) -> None:
        super().__init__(decisions, change.source)
        self._change, self._formula = change, self._reader.number(change.value)

    def value(self, one: Individual) -> float:
        return self._formula(one, key_of(one))

    def set(self, one: Individual, value: float) -> None:
        trait = self._change.trait
        self._decisions.new_traits.append((one, trait, int(value) if trait == "patch" else value))

    def draw_for_the_counts(self) -> None:
        holder = self._state.holders[self._change.source]
        if isinstance(holder, Pool) and len(holder):
            raise no_trait_in_a_count(f"individuals for '{self.event}' to move")


def _floats(values: list[Value]) -> list[float]:
    return [float(np.asarray(value).item()) for value in values]
