"""Take away, one by one, the reasons why individuals may differ from the equations."""

from collections.abc import Collection
from dataclasses import replace

from lifecycle.compile.resolving import revised
from lifecycle.formula.spatial import Mapped, Nearest, Neighbours, SeedTree
from lifecycle.formula.traits import Varying
from lifecycle.formula_list import nodes_of, with_readers, with_records_read
from lifecycle.scenario import Scenario

OWN_CLASSES, TRAITS, PATCHES = "own classes", "traits", "patches"
PATTERN, UNEVEN, SMALL_NUMBERS = "spatial pattern", "uneven neighbourhoods", "small numbers"


def causes_in(scenario: Scenario) -> list[str]:
    """Return the ways in which its individuals differ, in the order of their taking away."""
    if scenario.alike:
        return []
    sizes = [one for one in scenario.formulas if one.sets in scenario.carried]
    direct = [one for one in scenario.formulas if one.use in ("rate", "distance", "carrying")]
    nodes = list(nodes_of(with_records_read([*direct, *sizes], scenario.formulas)))
    varying = [node for node in nodes if isinstance(node, Varying) and not node.is_carried]
    found = [TRAITS] if any(node.is_a_trait for node in varying) else []
    by_place = any(node.by_place for node in varying)
    if scenario.map is None or scenario.map.is_mixed:
        return found + [PATCHES] * by_place
    is_uneven = any(event.carry for event in scenario.events) or any(
        isinstance(node, Neighbours | Nearest | SeedTree) for node in nodes
    )
    return found + [PATTERN] * (by_place or is_uneven) + [UNEVEN] * is_uneven


def without(scenario: Scenario, causes: Collection[str], agents: Collection[int]) -> Scenario:
    """Return the scenario without some of its causes. `agents` are the stages that have places."""
    if {*causes} >= {*causes_in(scenario)}:
        alike = revised(scenario, outcomes={}, alike=True)
        return alike if reads_places(alike) else without_kernels(alike)
    found = _scattered(scenario, agents) if PATTERN in causes else revised(scenario, outcomes={})
    return replace(found, without_traits=TRAITS in causes)


def _scattered(scenario: Scenario, agents: Collection[int]) -> Scenario:
    """Send everyone to a random place, just before each event that reads the map."""
    reading = {event.name for event in scenario.events if event.carry}
    loses_some = scenario.map is not None and scenario.map.edges == "lose"
    if loses_some:
        reading |= {event.name for event in scenario.events if any(event.distances.values())}
    for formula in scenario.formulas:
        if formula.event and formula.expression.reads(Mapped, Neighbours, Nearest, SeedTree):
            reading.add(formula.event)
    layout, calendar = scenario.layout, []
    for event in scenario.to_dict()["calendar"]:
        for population in scenario.stages if event["name"] in reading else ():
            stages = [stage for stage in layout.stages_of(population) if stage in agents]
            scatter = {
                "name": f"scattering {population} before {event['name']}",
                "population": population,
                "move": {layout.compartments[stage].stage: 1 for stage in stages},
                "dispersal": {"kernel": "anywhere"},
            }
            calendar += [scatter] if stages else []
        calendar.append(event)
    found = revised(scenario, outcomes={}, factors={}, calendar=calendar)
    return found if loses_some else without_kernels(found)


def reads_places(scenario: Scenario) -> bool:
    return any(
        isinstance(node, Mapped | Neighbours | Nearest | SeedTree)
        for formula in scenario.formulas
        if formula.use != "trait"  # it is in any formula that reads it
        for _, node in with_readers(formula)
    )


def without_kernels(scenario: Scenario) -> Scenario:
    """Let all land anywhere, which is far quicker. A well-mixed stand loses none over its edges."""
    events = [replace(event, distances=dict.fromkeys(event.distances)) for event in scenario.events]
    return replace(scenario, events=tuple(events))
