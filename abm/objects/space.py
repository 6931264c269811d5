"""A stand's map as a Mesa space, so that Mesa's own tools can draw it."""

from typing import Any

from mesa.agent import AgentSet
from mesa.space import ContinuousSpace

from lifecycle.errors import InputError
from lifecycle.formula.geometry import Map


class StandSpace(ContinuousSpace):
    """A view of every agent that has a `pos`. It keeps nothing of its own."""

    def __init__(self, stand: Any, plot: Map) -> None:
        super().__init__(plot.width, plot.height, torus=plot.wraps)
        self._stand = stand

    @property
    def agents(self) -> AgentSet:
        return self._stand.agents.select(lambda one: one.pos is not None)

    def place_agent(self, agent: Any, pos: Any) -> None:
        agent.pos = pos

    def move_agent(self, agent: Any, pos: Any) -> None:
        agent.pos = self.torus_adj(pos)

    def remove_agent(self, agent: Any) -> None:
        agent.pos = None

    def get_neighbors(self, *_: Any, **__: Any) -> list[Any]:
        raise InputError("to find trees and dispersers on the map, use Stand.near(pos, radius).")
