"""What a stand needs of Mesa's `Model` that has nothing to do with ecology."""

import copy
from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar

import mesa

_Value = TypeVar("_Value")


class CopyableModel(mesa.Model):
    """A model whose copies go on numbering their agents, and that is freed once it is unused."""

    _agents_numbered = 0
    # Mesa 3.5 has scenarios of another kind. If a model holds one, SolaraViz resets it with that.
    scenario: Any = None

    def __init__(self, rng: Any) -> None:
        own = self.scenario  # a subclass may use the name
        super().__init__(rng=rng)
        self.scenario = own

    def register_agent(self, agent: mesa.Agent) -> None:
        super().register_agent(agent)
        self._agents_numbered += 1
        agent.unique_id = self._agents_numbered
        # Mesa 3.3 counts in a table of its own, which would keep every model alive for ever.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)

    def __copy__(self) -> Self:
        return copy.deepcopy(self)  # two stands cannot share their agents


class replaceable(Generic[_Value]):
    """A property that gives way to a subclass's own attribute of the same name."""

    def __init__(self, method: Callable[[Any], _Value]) -> None:
        self._method, self.__doc__ = method, method.__doc__

    def __get__(self, model: Any, owner: type | None = None) -> _Value:
        return self if model is None else self._method(model)  # type: ignore[return-value]
