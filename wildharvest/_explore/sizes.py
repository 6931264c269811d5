"""The size by which the live view draws the members of a population, where they have one."""

from typing import NamedTuple

from abm.objects.state import State
from lifecycle.scenario import Scenario


class Size(NamedTuple):
    trait: str
    unit: str
    low: float  # is drawn as a speck
    high: float  # and this as the largest mark


def sizes_of(scenario: Scenario, stand: State) -> dict[str, Size]:
    """Return the size of each population in which an event changes one, or a mesh carries it."""
    found = {}
    changed = {change.trait for event in scenario.events for change in event.changes}
    for population, table in scenario.layout.populations.items():
        mesh = scenario.meshes.get(population)
        if mesh is None and not (table.sizes and "diameter" in changed):
            continue
        trait = mesh.name if mesh else "diameter"
        unit = table.sizes.unit if table.sizes and trait == "diameter" else ""
        members = (one for holder in stand.holders for one in holder.members)
        start = [float(getattr(one, trait)) for one in members if one.population == population]
        low, high = min([0.0, *start]), max(start, default=mesh.high if mesh else 1.0)
        found[population] = Size(trait, unit, low, low + 1.25 * (high - low or 1))
    return found
