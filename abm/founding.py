"""The stand at year 0: who is in which patch, and how large. Both twins are given the same."""

import numpy as np

from abm import draws
from abm.draws import Keys, Occasion, Whole
from abm.sizes import check_count
from lifecycle.formula.values import Array
from lifecycle.scenario import Scenario

_MANY_FOR_EACH = 10


def occasion_for(scenario: Scenario, compartment: int) -> Occasion:
    return Occasion(f"start of {scenario.layout.label(compartment)}", year=0)


def by_patch(scenario: Scenario, occasion: Occasion, stands: Keys, counts: Array) -> Whole:
    """Spread each stand's count evenly. Those left over go to the patches with the lowest draws."""
    check_count(counts.max())
    each, left_over = np.divmod(counts.astype(np.intp), scenario.patches)
    places = _shuffled(stands, occasion.salt("patches"), scenario.patches)
    return each[:, None] + (places < left_over[:, None])


def positions(
    scenario: Scenario, compartment: int, stands: Keys, counts: Whole, individuals: Keys
) -> Array:
    """Return rows of x, y and diameter: an inventory's as far as it goes, and then at random.

    A diameter that no inventory gives is NaN.
    """
    assert scenario.map is not None
    occasion = occasion_for(scenario, compartment)
    x = scenario.map.width * draws.uniforms(individuals, occasion.salt("x"))
    y = scenario.map.height * draws.uniforms(individuals, occasion.salt("y"))
    found = np.column_stack([x, y, np.full(len(x), np.nan)])
    mapped = scenario.positions.get(compartment, found[:0])
    if len(mapped):
        orders = _shuffled(stands, occasion.salt("positions"), len(mapped))
        for first, count, order in zip(np.cumsum(counts) - counts, counts, orders, strict=True):
            found[first : first + min(count, len(mapped))] = mapped[order[:count]]
    return found


def sizes_of(
    scenario: Scenario, trait: str, compartment: int, stands: Keys, counts: Whole, individuals: Keys
) -> Array:
    """Give mapped trees their own, deal out any others measured, or spread them over the class."""
    if trait != "diameter":
        table = scenario.layout.populations[scenario.layout.compartments[compartment].population]
        occasion = occasion_for(scenario, compartment)
        return _dealt(np.array(table.traits[trait].measured), occasion, stands, counts)
    found = _unmapped_diameters(scenario, compartment, stands, counts, individuals)
    if compartment not in scenario.positions:
        return found
    own = positions(scenario, compartment, stands, counts, individuals)[:, 2]
    return np.where(np.isnan(own), found, own)


def _unmapped_diameters(
    scenario: Scenario, compartment: int, stands: Keys, counts: Whole, individuals: Keys
) -> Array:
    layout, occasion = scenario.layout, occasion_for(scenario, compartment)
    sizes = layout.populations[layout.compartments[compartment].population].sizes
    low, high = layout.size_range(compartment)
    measured = np.array([size for size in (sizes.measured if sizes else []) if low <= size < high])
    if len(measured):
        return _dealt(measured, occasion, stands, counts)
    high = 2 * low if high == np.inf else high
    return low + (high - low) * draws.uniforms(individuals, occasion.salt("diameter"))


def _dealt(measured: Array, occasion: Occasion, stands: Keys, counts: Whole) -> Array:
    """Where there are many for each individual, a stand gets an even sample of them."""
    if 0 < _MANY_FOR_EACH * counts.max() <= len(measured):
        ordered, offsets = np.sort(measured), draws.uniforms(stands, occasion.salt("sample"))
        orders = _shuffled(stands, occasion.salt("inventory"), int(counts.max()))
        levels = [
            (order[order < count] + offset) / max(count, 1)
            for order, offset, count in zip(orders, offsets, counts, strict=True)
        ]
        return ordered[(np.concatenate(levels) * len(measured)).astype(np.intp)]
    orders = _shuffled(stands, occasion.salt("inventory"), len(measured))
    dealt = [np.resize(measured[order], n) for order, n in zip(orders, counts, strict=True)]
    return np.concatenate(dealt)


def _shuffled(stands: Keys, salt: int, count: int) -> Whole:
    """Return the numbers below `count`, in an order of each stand's own."""
    keys = draws.broods(stands, salt, np.full(len(stands), count))
    return keys.reshape(len(stands), count).argsort(axis=1)
