"""The members of one compartment, seen as arrays so that a formula can read them all at once."""

from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from abm.organisms import Organism
from abm.takings import Takings
from lifecycle.errors import InputError
from lifecycle.formula.expressions import Count, Value
from lifecycle.formula.traits import IndividualDraw, ShareTaken

_SINCE = {"age": "_born_in", "time_in_stage": "_entered_in", "years_since_harvest": "_harvested_in"}


class Members:
    """Agents or, for a stage held as counts, the patches that hold anybody."""

    def __init__(
        self,
        agents: Sequence[Organism] | None,
        by_patch: NDArray[np.int64] | None,
        rng: Generator,
        year: int,
        upper_limit: float,
        patch_counts: Callable[[Count], NDArray[np.int64]],
        takings: Mapping[str, Takings],
    ) -> None:
        self.agents = agents or []
        self.patches = None if by_patch is None else np.flatnonzero(by_patch)
        self._rng, self._year, self._upper_limit = rng, year, upper_limit
        self._patch_counts, self._takings = patch_counts, takings
        self._rolled: dict[IndividualDraw, Value] = {}
        self._known: dict[str, Value] = {} if self.patches is None else {"patch": self.patches + 1}

    def __len__(self) -> int:
        return len(self.agents if self.patches is None else self.patches)

    def trait(self, name: str) -> Value:
        if name not in self._known:
            if self.patches is not None:
                raise InputError(
                    f"a stage held as counts has no {name}. Make it agents, with `agents_from`."
                )
            if name == "outgrown":
                return 1.0 * (self.trait("diameter") >= self._upper_limit)
            stored = np.fromiter(
                map(attrgetter(_SINCE.get(name, name)), self.agents), float, len(self)
            )
            self._known[name] = self._year - stored if name in _SINCE else stored
        return self._known[name]

    def rolls(self) -> Value:
        return self._rng.random(len(self))

    def roll(self, roll: IndividualDraw) -> Value:
        if roll not in self._rolled:
            self._rolled[roll] = self.rolls()
        return self._rolled[roll]

    def share_taken(self, share: ShareTaken) -> Value:
        takings = self._takings.get(share.harvest, Takings())
        return takings.shares(share.sources, self.agents, self.trait("patch").astype(int))

    def count_in_patch(self, count: Count) -> Value:
        return self._patch_counts(count)[self.trait("patch").astype(int) - 1]
