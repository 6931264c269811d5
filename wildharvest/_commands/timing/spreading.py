"""Spread a harvest through the year, having made sure that its parts add up to the whole."""

from collections.abc import Sequence

import numpy as np

from aggregate.projection import project
from lifecycle.errors import InputError
from lifecycle.operations import Tally
from lifecycle.runtime import conditions
from lifecycle.runtime.trajectories import summary_columns
from lifecycle.scenario import Scenario
from lifecycle.variants.spreading import WAY_OUT, in_parts

_HISTORIES_CHECKED = 16


def spread_out(scenario: Scenario, harvest: Tally, places: Sequence[int]) -> Scenario:
    parts = in_parts(scenario, harvest, places)
    _require_same_equations(scenario, parts.together, harvest, parts.names)
    return parts.spread


def _require_same_equations(
    whole: Scenario, together: Scenario, harvest: Tally, parts: Sequence[str]
) -> None:
    """Refuse parts that, one straight after another, do not do what the whole does."""
    years = conditions.draw(whole, 0, range(_HISTORIES_CHECKED))
    one, other = project(whole, years), project(together, years)
    rows = len(summary_columns(whole))
    labels = [tally.label for tally in together.tallies if tally.name in parts]
    taken = sum(other.series(harvest.population, label) for label in labels)
    same_stand = np.allclose(one.values[:rows], other.values[:rows], rtol=1e-7)
    same_take = np.allclose(one.series(harvest.population, harvest.label), taken, rtol=1e-7)
    if not (same_stand and same_take):
        raise InputError(
            f"equal parts of '{harvest.name}' would not add up to the whole, as happens where it"
            f" reads now(), or where each part finds the same individuals eligible. {WAY_OUT}"
        )
