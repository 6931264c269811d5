"""The stand at year 0: who is in which patch, and how large. Both twins are given the same."""

import numpy as np

from abm import draws
from abm.draws import Keys, Occasion, Whole
from abm.sizes import check_count
from lifecycle.formula.values import Array
from lifecycle.scenario import Scenario


def occasion_for(scenario: Scenario, compartment: int) -> Occasion:
    return Occasion(f"start of {scenario.layout.label(compartment)}", year=0)


def by_patch(scenario: Scenario, occasion: Occasion, stands: Keys, counts: Array) -> Whole:
    """Spread each stand's count evenly. Those left over go to the patches with the lowest draws."""
    check_count(counts.max())
    each, left_over = np.divmod(counts.astype(np.intp), scenario.patches)
    places = _shuffled(stands, occasion.salt("patches"), scenario.patches)
    return each[:, None] + (places < left_over[:, None])


def diameters(
    scenario: Scenario, compartment: int, stands: Keys, counts: Whole, individuals: Keys
) -> Array:
    """Deal out the inventory's diameters or, without one, spread them over the size class."""
    layout, occasion = scenario.layout, occasion_for(scenario, compartment)
    sizes = layout.populations[layout.compartments[compartment].population].sizes
    low, high = layout.size_range(compartment)
    measured = np.array([size for size in (sizes.measured if sizes else []) if low <= size < high])
    if len(measured):
        orders = _shuffled(stands, occasion.salt("inventory"), len(measured))
        dealt = [np.resize(measured[order], n) for order, n in zip(orders, counts, strict=True)]
        return np.concatenate(dealt)
    high = 2 * low if high == np.inf else high
    return low + (high - low) * draws.uniforms(individuals, occasion.salt("diameter"))


def _shuffled(stands: Keys, salt: int, count: int) -> Whole:
    """Return the numbers below `count`, in an order of each stand's own."""
    keys = draws.broods(stands, salt, np.full(len(stands), count))
    return keys.reshape(len(stands), count).argsort(axis=1)
