"""What one harvest by share did, this year, to individuals that differ."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from abm.organisms import Organism


@dataclass
class Takings:
    """Each agent's chance of being taken, and their number and sum by compartment and patch."""

    own: dict[Organism, float] = field(default_factory=dict)
    faced: Counter[tuple[int, int]] = field(default_factory=Counter)
    expected: Counter[tuple[int, int]] = field(default_factory=Counter)

    def note(
        self,
        source: int,
        patches: NDArray[np.int_],
        counts: NDArray[np.int_],
        chances: NDArray[np.float64],
    ) -> None:
        for patch, count, chance in zip(
            patches.tolist(), counts.tolist(), chances.tolist(), strict=True
        ):
            self.faced[source, patch] += count
            self.expected[source, patch] += count * chance

    def shares(
        self, sources: Sequence[int], agents: Sequence[Organism], patches: NDArray[np.int_]
    ) -> NDArray[np.float64]:
        """Return each one's own chance or, for want of one, the mean of `sources` in its patch."""
        means = {
            patch: sum(self.expected[source, patch] for source in sources)
            / (sum(self.faced[source, patch] for source in sources) or 1)
            for patch in set(patches.tolist())
        }
        shares = np.array([means[patch] for patch in patches.tolist()], dtype=float)
        for place, agent in enumerate(agents):
            shares[place] = self.own.get(agent, shares[place])
        return shares
