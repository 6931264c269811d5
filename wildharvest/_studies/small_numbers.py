"""The equations corrected for small numbers, as `project` and `run` give them."""

from typing import NamedTuple

import numpy as np

from aggregate.corrected import Doubt, corrected
from aggregate.projection import project
from lifecycle.formula.values import Array
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.trajectories import stand_columns
from lifecycle.scenario import Scenario


class Correction(NamedTuple):
    """The arrays are by column of the stand and year. The sd includes that between sequences."""

    shift: Array  # to add to the plain equations
    sd: Array
    doubts: list[Doubt]


def correction(scenario: Scenario, drawn: Conditions) -> Correction:
    mean, variance, doubts = corrected(scenario, drawn)
    plain = project(scenario, drawn, rounded=True).values[: len(mean)]
    shift, sd = (mean - plain).mean(axis=2), np.sqrt(variance.mean(axis=2) + mean.var(axis=2))
    shift[np.abs(shift) < 1e-10 * np.abs(plain).mean(axis=2)] = 0
    if scenario.heterogeneity:  # which bears only on the amounts
        amounts = {tally.label for tally in scenario.tallies if not tally.is_harvest}
        sd[[column.series in amounts for column in stand_columns(scenario)]] = np.nan
    return Correction(shift, sd, doubts)


def in_words(doubt: Doubt, scenario: Scenario) -> str:
    return (
        f"The corrected equations cannot be trusted from {scenario.step} {doubt.year} on, because"
        f" {doubt.reason}. Use the individuals of `wildharvest run` there."
    )
