"""Tell recruits from older plants that earlier censuses missed.

Plants that are seen both before and after a census show how many it missed. A census misses
unmarked plants as often as marked ones. So each plant that is first seen at one census, and found
again at the next, stands for some older ones that are new only at the next.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression

from lifecycle.formula.values import Array
from lifecycle.numbers import percent

_NOISE = 0.25  # of the highest chance
_FEW = 10  # times missed, or found


class Missed(NamedTuple):
    """`stand_ins` has, for each record, the plants like it that only seem to be recruits."""

    times: int
    odds: float  # plants missed, for each that was found
    stand_ins: pd.Series

    def worth(self, new: float, overlooked: float) -> float:
        """Return the share of a Poisson count's information that is left in their difference."""
        if not overlooked:
            return 1.0
        variance = new + self.odds * overlooked + overlooked**2 / self.times
        return max(new - overlooked, 1) / variance

    @property
    def note(self) -> str:
        return (
            f"A census missed about {percent(self.odds / (1 + self.odds))} of the living plants, so"
            " survival may be off either way, by more than its interval. Some new plants were taken"
            " as overlooked before, as if small and large plants were missed equally often."
        )


def missed_in(plants: pd.DataFrame, is_found: pd.Series) -> Missed:
    """`plants` has `plant`, `plot` and `census`. Nothing is made of a few missed plants."""
    visit = plants.groupby("plot")["census"].rank(method="dense")[is_found].sort_values()
    by_plant = visit.groupby(plants["plant"], sort=False)
    steps = by_plant.diff()
    times, between = int((steps - 1).clip(lower=0).sum()), (by_plant.size() - 2).clip(lower=0).sum()
    odds = times / between if min(times, between) > _FEW else 0.0
    is_second = (by_plant.cumcount() == 1) & (steps == 1)
    return Missed(times, odds, (odds * is_second).reindex(plants.index, fill_value=0.0))


def chances_of_being_recruits(sizes: Array, others: Array, odds: float) -> Array:
    """Return that for each new plant, given the sizes of the stand-ins. It falls with size."""
    if not len(others):
        return np.ones(len(sizes))
    levels, places, counts = np.unique(sizes, return_inverse=True, return_counts=True)
    nearest = np.searchsorted((levels[1:] + levels[:-1]) / 2, others)
    overlooked = odds * np.bincount(nearest, minlength=len(levels))
    shares = isotonic_regression(1 - overlooked / counts, weights=counts, increasing=False).x
    # A small share among the largest is noise, and would stretch the sizes of the recruits.
    return np.where(shares > _NOISE * shares.max(), shares.clip(1e-6), 1e-6)[places]
