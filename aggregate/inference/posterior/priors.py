"""The priors, which users change by name."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from lifecycle.errors import InputError, at, listed, require

OF_STAGES = ("fates", "far_moves", "recruits", "years", "crops", "together")


@dataclass(frozen=True)
class Priors:
    """All are weak.

    Attributes:
        fates: The plants' worth of weight on each fate of a stage: death, staying, a move to a
            neighbouring stage, and any move that was seen.
        far_moves: The same on every other move.
        recruits: The recruits' worth of weight that is added to their count.
        years: The scale of the prior on a chance's sd between years, in probits. With 0, no rate
            varies between years.
        crops: The same for recruitment, in natural logs.
        together: The correlation that is expected between a rate and the goodness of the year.
        counts: In a fit to counts, the share by which one is expected to miss the equations.
    """

    fates: float = 0.5
    far_moves: float = 0.0
    recruits: float = 0.5
    years: float = 0.25
    crops: float = 0.5
    together: float = 0.5
    counts: float = 0.05

    @property
    def crop_scale(self) -> float:
        return self.crops if self.years else 0.0

    def changed(self, stated: Mapping[str, Any], allowed: Collection[str] = OF_STAGES) -> "Priors":
        """`allowed` names those that bear on this fit."""
        values = {}
        for name, given in stated.items():
            with at("`prior`"):
                require("prior", name, allowed)
            low, high = _RANGES.get(name, (0, 1000))
            try:
                values[name] = float(given)
            except (TypeError, ValueError):
                values[name] = math.nan
            if not low <= values[name] <= high:
                raise InputError(
                    f"`prior` {name}: give a number from {low:g} to {high:g}, not {given}. Write"
                    " decimals with a point."
                )
        return replace(self, **values)


def written(priors: Mapping[str, float]) -> str:
    return listed(f"{name}={value:g}" for name, value in priors.items())


_RANGES = {
    "fates": (0.01, 1000),
    "counts": (1e-6, 10),
    "years": (0, 2),
    "crops": (0, 2),
    "together": (-0.95, 0.95),
}
