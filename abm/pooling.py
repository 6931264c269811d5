"""Decide which stages are agents, and which are small and many enough to be held as counts."""

from collections.abc import Sequence

from lifecycle.errors import at
from lifecycle.scenario import Scenario


def pooled_stages(scenario: Scenario, agents_from: str | Sequence[str] | None = None) -> list[int]:
    """Return the stages that come before the one named, in each population that has one named.

    Args:
        scenario: The scenario, whose own choice holds for any population not named here.
        agents_from: The first stage to be agents, one for each population, or "all".
    """
    layout = scenario.layout
    asked = [agents_from] if isinstance(agents_from, str) else agents_from or []
    first_agents: dict[str, int] = {}
    for name in (*scenario.agents_from, *asked):
        if name == "all":
            first_agents.clear()
            continue
        with at("`agents_from`"):
            stage = layout.find(name)[0]
        first_agents[layout.compartments[stage].population] = stage
    return [
        stage
        for population, first in first_agents.items()
        for stage in layout.stages_of(population)
        if stage < first
    ]
