"""What a user's own classes do that a run will not see."""

from collections.abc import Mapping, Sequence

from lifecycle.errors import listed
from lifecycle.scenario import Scenario

_METHODS = ("survival", "growth", "fecundity", "harvest_risk", "be_harvested", "die", "step")


class UnseenBehaviourWarning(UserWarning):
    """A stand will not follow all that its classes say."""


def unseen_behaviour(
    scenario: Scenario, classes: Mapping[str, type], pooled: Sequence[int]
) -> list[str]:
    """Return a warning for each way in which a class is passed over. `pooled` stages are counts."""
    layout, found = scenario.layout, []
    for population, kind in classes.items():
        own = _overridden(kind)
        skipped = [layout.label(s) for s in pooled if s in layout.stages_of(population)]
        if own and skipped:
            found.append(
                f"{listed(f'{kind.__name__}.{name}' for name in own)}: never called for"
                f" {listed(skipped)}. Stages held as counts have no agents, and keep the scenario's"
                " own rates. To apply the class to every stage, use `agents_from='all'`."
            )
        harvests = [tally.name for tally in scenario.tallies if tally.population == population]
        read = [f"taken({name})" for name in harvests if name in scenario.shares_read]
        if "harvest_risk" in own and read:
            found.append(
                f"{listed(read)} gives the share that the scenario sets, whatever"
                f" {kind.__name__}.harvest_risk returns. If the class changes that harvest, write"
                " the rule in its share or eligible instead, or have the later rate read"
                " years_since_harvest."
            )
    return found


def _overridden(kind: type) -> list[str]:
    from abm.agents import Organism  # it imports Mesa, which a run without classes can do without

    return [name for name in _METHODS if getattr(kind, name, None) is not getattr(Organism, name)]
