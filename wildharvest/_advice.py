"""Warnings about answers that are right for the model and would still mislead."""

from aggregate.low_density import cycle_of
from lifecycle.scenario import Scenario

_NEAR_EQUILIBRIUM = 0.02


def near_equilibrium(rate: float) -> list[str]:
    if abs(rate - 1) > _NEAR_EQUILIBRIUM:
        return []
    return [
        "Lambda is close to 1, as it is for any matrix measured in a crowded stand near its"
        " equilibrium. Used without density dependence, such a matrix makes even a light harvest"
        " look fatal, because the thinned stand never grows faster."
    ]


def on_scenario(scenario: Scenario) -> list[str]:
    if not scenario.is_linear:
        return []
    return near_equilibrium(cycle_of(scenario, next(iter(scenario.stages))).rate)
