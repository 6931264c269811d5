"""A stand's own `DataCollector`."""

from functools import partial

import mesa

from abm.objects.state import State


class Censuses:
    def __init__(self, state: State) -> None:
        self._state, layout = state, state.scenario.layout
        stages = range(layout.stage_count)
        self._columns = {layout.label(stage): partial(self._count, stage) for stage in stages}
        self.collector = mesa.DataCollector(self._columns)
        self.collector.collect(state.model)

    def retake_the_start(self) -> None:
        """Until the first year begins, a subclass or a user may still plant and remove."""
        if self._state.year == 0:
            for name, count in self._columns.items():
                self.collector.model_vars[name][0] = count(self._state.model)

    def _count(self, stage: int, _: mesa.Model) -> int:
        return self._state.count([stage])
