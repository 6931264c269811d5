"""All that the logistic model needs of a stand of agents, which no other scenario does.

Its stand is a fixed number of sites, and its year is cut into short steps. A subclass still deals
in whole years, so its rates are restated on their way to it and back.
"""

from collections.abc import Callable, Sequence
from typing import Literal, TypeAlias

from abm.objects.counted import Holder, Pool
from abm.objects.individual import Individual
from lifecycle.compile.logistic import PLANTS, VACANT
from lifecycle.errors import InputError
from lifecycle.scenario import Scenario

RateOf: TypeAlias = Literal["survival", "harvest", "young"]


class Ground:
    """That of any other scenario: there is room for all, and a step is a year."""

    def vacate(self, sites: int) -> None:
        """Note that so many have died, or that minus so many were planted."""

    def require_room(self, count: int) -> None:
        """Refuse to plant more than there is room for."""

    def yearly(self, rate_of: RateOf, rate: float) -> float:
        return rate

    def for_a_step(self, rate_of: RateOf, rate: float) -> float:
        return rate

    def chance_of_filling(self, usual: float, ask: Callable[[Individual, float], float]) -> float:
        """Return a vacant site's chance of gaining a plant. `ask` gives a plant's own fecundity."""
        return usual


class Sites(Ground):
    def __init__(self, holders: Sequence[Holder], steps: int) -> None:
        self._holders, self._steps = holders, steps

    @property
    def _vacant(self) -> Pool:
        vacant = self._holders[VACANT]
        assert isinstance(vacant, Pool)
        return vacant

    def vacate(self, sites: int) -> None:
        self._vacant.gain(sites)

    def require_room(self, count: int) -> None:
        if count > len(self._vacant):
            raise InputError(f"only {len(self._vacant)} sites are vacant. Add no more.")

    def yearly(self, rate_of: RateOf, rate: float) -> float:
        return _repeated(rate_of, rate, self._times_a_year(rate_of))

    def for_a_step(self, rate_of: RateOf, rate: float) -> float:
        return _repeated(rate_of, rate, 1 / self._times_a_year(rate_of))

    def chance_of_filling(self, usual: float, ask: Callable[[Individual, float], float]) -> float:
        """A plant's fecundity is the vacant sites that it fills."""
        plants, sites = list(self._holders[PLANTS].members), len(self._vacant)
        mean = usual * sites / max(len(plants), 1)
        return usual + sum(ask(one, mean) - mean for one in plants) / sites

    def _times_a_year(self, rate_of: RateOf) -> int:
        return 2 * self._steps if rate_of == "harvest" else self._steps  # each step fells twice


def ground_of(scenario: Scenario, holders: Sequence[Holder]) -> Ground:
    return Sites(holders, scenario.steps_per_year) if scenario.is_logistic else Ground()


def _repeated(rate_of: RateOf, rate: float, times: float) -> float:
    if rate_of == "survival":
        return rate**times
    if rate_of == "harvest":
        return 1 - (1 - rate) ** times
    return rate * times
