"""One stand that moves a season at a time, beside its equations."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from abm.plan import PlannedEvent
from abm.stand import Stand, state_of
from aggregate.projection import project
from lifecycle.errors import InputError
from lifecycle.runtime import conditions
from lifecycle.runtime.trajectories import observe
from lifecycle.scenario import Scenario
from wildharvest._explore.lives import Lives
from wildharvest._explore.refuges import closed_patches


class _PausingStand(Stand):
    def live_a_year(self) -> Iterator[PlannedEvent]:
        """Do as `step` does, but pause after each event."""
        for event in self._state.begin_a_year():
            self._live_through(event)
            yield event
        self._end_the_year()


class Run:
    """The first replicate that `run` would give for this scenario and seed."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario, self.seed = scenario, seed
        drawn = conditions.draw(scenario, seed, range(1))
        self.equations = project(scenario, drawn, rounded=True).values[:, :, 0]
        self.stand = _PausingStand(scenario, seed)
        self.state = state_of(self.stand)
        self.lives = Lives(scenario, self.state)
        self.closed = {e.name: closed_patches(self.state, e) for e in self.state.plan.events}
        self.kinds: list[int] = []  # of each year that has begun
        self.season: str | None = None
        self.moment = "the first census"
        self.failure = ""
        self.coming_event = self.state.plan.events[0].name
        self._censuses = [self._census()]
        self._pauses = self._live()

    @property
    def is_over(self) -> bool:
        return bool(self.failure) or len(self._censuses) > self.scenario.years

    @property
    def series(self) -> NDArray[np.float64]:
        """The censuses so far, by column and year, as `equations` is."""
        return observe(self.scenario, np.transpose(self._censuses))

    def step(self) -> None:
        """Go on to the end of the season, or until seeds have been carried."""
        if self.is_over:
            return
        self.lives.begin_a_step()
        try:
            self.moment = next(self._pauses)
        except InputError as error:
            self.moment, self.failure = "stopped part way", str(error)

    def _live(self) -> Iterator[str]:
        events = self.state.plan.events
        while True:
            self.lives.begin_a_year()
            for place, event in enumerate(self.stand.live_a_year(), start=1):
                if place == 1:
                    self.kinds.append(int(self.state.context.kind))
                self._note(event)
                self.coming_event = events[place % len(events)].name
                if place >= len(events):
                    continue
                if self.season and self.season != events[place].bound.season:
                    yield f"end of the {_in_full(self.season)}"
                elif event.carry:
                    yield f"after {event.name}"
            self._censuses.append(self._census())
            yield f"census, after the {_in_full(self.season)}" if self.season else "census"

    def _note(self, event: PlannedEvent) -> None:
        self.season = event.bound.season
        self.closed[event.name] = closed_patches(self.state, event)
        self.lives.note(event)

    def _census(self) -> list[float]:
        return [float(np.asarray(value).item()) for value in self.state.record()]


def _in_full(season: str) -> str:
    return season if season.lower().endswith("season") else f"{season} season"
