"""What harvests and animals have done since the census, for later formulas to read."""

from collections import defaultdict
from typing import Any, NamedTuple

from abm.objects.individual import Individual
from abm.objects.surroundings import Standing
from lifecycle.formula.traits import ShareTaken


class Meals(NamedTuple):
    handled: float = 0.0
    eaten: float = 0.0


class YearSoFar:
    def __init__(self) -> None:
        self.stumps: dict[str, Standing] = defaultdict(list)  # by harvest
        self.meals: dict[Individual, Meals] = defaultdict(Meals)
        # Of harvests by share: each agent's chance; and by source and patch, how many faced them
        # and the sum of their chances.
        self._chances: dict[tuple[str, object], float] = {}
        self._faced: dict[tuple[str, int, int], float] = defaultdict(float)
        self._expected: dict[tuple[str, int, int], float] = defaultdict(float)

    def note_meal(self, animal: Individual, handled: int, eaten: int) -> None:
        earlier = self.meals[animal]
        self.meals[animal] = Meals(earlier.handled + handled, earlier.eaten + eaten)

    def note_chance(self, harvest: str, source: int, one: Any, chance: float, count: int) -> None:
        """Remember with what chance a harvest took an individual, or `count` of a pool."""
        self._chances[harvest, one] = chance
        self._faced[harvest, source, one.patch] += count
        self._expected[harvest, source, one.patch] += count * chance

    def share_taken(self, share: ShareTaken, one: Any) -> float:
        if (share.harvest, one) in self._chances:
            return self._chances[share.harvest, one]
        places = [(share.harvest, source, one.patch) for source in share.sources]
        faced = sum(self._faced[place] for place in places)
        return sum(self._expected[place] for place in places) / max(faced, 1)
