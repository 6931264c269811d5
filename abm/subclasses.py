"""What a user's own classes do that a run will not see."""

from collections.abc import Iterator, Mapping, Sequence

from lifecycle.errors import listed
from lifecycle.operations import Take
from lifecycle.scenario import Scenario

_CARRYING = ("finding", "eating", "cache_site")
_METHODS = (
    "survival",
    "growth",
    "fecundity",
    "harvest_risk",
    "be_harvested",
    "die",
    "after_event",
    "step",
)


class UnseenBehaviourWarning(UserWarning):
    """A stand will not follow all that its classes say."""


def unseen_behaviour(
    scenario: Scenario, classes: Mapping[str, type], pooled: Sequence[int], *, chooses: bool = False
) -> list[str]:
    """Return a warning for each way in which a class is passed over. `pooled` stages are counts.

    `chooses` says that the stand has a `choose` of its own.
    """
    layout, found = scenario.layout, []
    if chooses and (scenario.is_logistic or not scenario.tallies):
        found.append(
            "choose is never called, because this scenario has no harvest in a calendar. Add one,"
            " such as harvest = { quota = 0 }, for your own agents to take over."
        )
    for population, kind in classes.items():
        own = _overridden(kind)
        skipped = [layout.label(s) for s in pooled if s in layout.stages_of(population)]
        if own and skipped:
            found.append(
                f"{listed(f'{kind.__name__}.{name}' for name in own)}: never called for"
                f" {listed(skipped)}. Stages held as counts have no agents, and keep the scenario's"
                " own rates. To apply the class to every stage, use `agents_from='all'`."
            )
        if "harvest_risk" in own:
            found += _on_harvest_risk(scenario, population, kind)
        if scenario.map and scenario.map.is_mixed and (carrying := _overridden(kind, _CARRYING)):
            found.append(
                f"{listed(f'{kind.__name__}.{name}' for name in carrying)}: never called. In a"
                " well-mixed stand no animal meets any one seed, so all follow the scenario's own"
                " carry. To apply the class, remove mixed and alike."
            )
    return found


def changes_carrying(classes: Mapping[str, type]) -> bool:
    """Whether any class does something with seeds that it could not do in a well-mixed stand."""
    return any(_overridden(kind, _CARRYING) for kind in classes.values())


def _on_harvest_risk(scenario: Scenario, population: str, kind: type) -> Iterator[str]:
    harvests = [tally.name for tally in scenario.tallies if tally.population == population]
    if read := [f"taken({name})" for name in harvests if name in scenario.shares_read]:
        yield (
            f"{listed(read)} gives the share that the scenario sets, whatever"
            f" {kind.__name__}.harvest_risk returns. If the class changes that harvest, write"
            " the rule in its share or eligible instead, or have the later rate read"
            " years_since_harvest."
        )
    operations = [one for event in scenario.events for one in event.operations]
    by_number = [one.harvest for one in operations if isinstance(one, Take)]
    if passed_over := [repr(name) for name in by_number if name in harvests]:
        yield (
            f"{kind.__name__}.harvest_risk is never called for {listed(passed_over)}, because a"
            " quota or threshold takes a set number. To choose who is taken there, use eligible or"
            " rank, or harvest by share."
        )


def _overridden(kind: type, methods: Sequence[str] = _METHODS) -> list[str]:
    from abm.agents import Disperser  # it imports Mesa, which a run without classes can do without

    usual = {name: getattr(Disperser, name) for name in methods}
    return [name for name in methods if getattr(kind, name, usual[name]) is not usual[name]]
