"""Change one part of a scenario, and keep the rest as it was written."""

from collections.abc import Collection, Mapping, Sequence

from lifecycle.compile.logistic import PLANTS
from lifecycle.compile.resolving import counts_in_order, load, revised
from lifecycle.scenario import Scenario


def reordered(scenario: Scenario, order: Sequence[str]) -> Scenario:
    events = {event["name"]: event for event in scenario.to_dict()["calendar"]}
    return revised(scenario, calendar=[events[name] for name in order])


def with_estimates(scenario: Scenario, estimates: Mapping[str, float]) -> Scenario:
    """Give parameters their fitted values."""
    return with_chosen(scenario, estimates, "Fitted")


def with_start(scenario: Scenario, counts: Mapping[int, float]) -> Scenario:
    """Start some stages at these counts, over the whole area."""
    if scenario.is_logistic:
        return load(scenario, set={"x0": counts[PLANTS] / scenario.area} if counts else {})
    populations = scenario.to_dict()["populations"]
    for name, table in scenario.layout.populations.items():
        own = zip(scenario.layout.stages_of(name), counts_in_order(table), strict=True)
        populations[name]["initial"] = [
            counts[stage] / scenario.document.scale if stage in counts else stated
            for stage, stated in own
        ]
    return revised(scenario, populations=populations)


def with_outcomes(scenario: Scenario, formulas: Mapping[str, str]) -> Scenario:
    return revised(scenario, outcomes=scenario.to_dict().get("outcomes", {}) | dict(formulas))


def with_chosen(scenario: Scenario, values: Mapping[str, float], note: str) -> Scenario:
    """Give parameters values that were worked out. They keep their schedules and their draws."""
    parameters = load(scenario, set=values).to_dict()["parameters"]
    for name in values:
        parameters[name] |= {"basis": "derived", "note": note}
    return revised(scenario, parameters=parameters)


def alike_in_every_kind_of_year(scenario: Scenario, parameters: Collection[str]) -> Scenario:
    """Stop the kinds of year from setting these parameters."""
    kinds = scenario.to_dict().get("year_kinds", {})
    for kind in kinds.values():
        kind["set"] = {k: v for k, v in kind.get("set", {}).items() if k not in parameters}
    return revised(scenario, year_kinds=kinds)
