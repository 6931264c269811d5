"""Change one part of a scenario, and keep the rest as it was written."""

import re
from collections.abc import Collection, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from lifecycle.compile.harvests import harvested_stages, population_of
from lifecycle.compile.logistic import PLANTS
from lifecycle.compile.resolving import counts_in_order, load, revised
from lifecycle.formula.expressions import Series
from lifecycle.formula.values import Array
from lifecycle.scenario import Scenario

_MOST_SIZES = 2000


def reordered(scenario: Scenario, order: Sequence[str]) -> Scenario:
    events = {event["name"]: event for event in scenario.to_dict()["calendar"]}
    return revised(scenario, calendar=[events[name] for name in order])


def idle_harvests(scenario: Scenario) -> dict[str, float]:
    """Return the values that stop each harvest whose share is one parameter."""
    shares = [event.harvest.share for event in scenario.document.calendar if event.harvest]
    return {name: 0.0 for name in scenario.parameters if name in shares}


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


def over_an_area(scenario: Scenario, area: float) -> Scenario:
    return revised(scenario, scale=area / scenario.document.area)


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


def with_recorded_harvests(
    scenario: Scenario, harvests: Collection[str]
) -> tuple[Scenario, dict[str, str]]:
    """Let these harvests take whom a record says. Return too the parameter that stands for each."""
    if not harvests:
        return scenario, {}
    given, names = scenario.to_dict(), {}
    for place, (event, table) in enumerate(
        zip(given["calendar"], scenario.document.calendar, strict=True)
    ):
        if table.harvest and table.name in harvests:
            name = names[table.name] = "recorded_" + re.sub(r"\W+", "_", table.name)
            population = population_of(table, scenario.layout)
            stages = harvested_stages(table.harvest, population, scenario.layout)
            labels = [scenario.layout.compartments[stage].stage for stage in stages]
            kept = {k: v for k, v in event["harvest"].items() if k in ("lethal", "who", "amount")}
            harvest = kept | {"stages": labels, "share": name}
            given["calendar"][place] = {
                "name": table.name,
                "population": population,
                "harvest": harvest,
            }
            given["parameters"] = given.get("parameters", {}) | {name: 0.5}
    return revised(scenario, calendar=given["calendar"], parameters=given["parameters"]), names


def with_sizes_at_the_start(
    scenario: Scenario, population: str, trait: str, sizes: Array
) -> Scenario:
    """Deal these sizes out to the starting stand, evenly thinned if they are many."""
    populations = scenario.to_dict()["populations"]
    own, table = populations[population], populations[population]["traits"][trait]
    kept = np.quantile(sizes, np.linspace(0, 1, min(len(sizes), _MOST_SIZES)), method="nearest")
    if trait == "diameter":
        own["sizes"]["measured"] = kept.tolist()
        table.pop("start", None)
    else:
        table["measured"] = kept.tolist()
    return revised(scenario, populations=populations)


def without_the_first_years(scenario: Scenario, years: int) -> Scenario:
    """Let each list of yearly values start so many years on."""
    parameters = scenario.to_dict().get("parameters", {})
    for name, table in scenario.document.parameters.items():
        if table.values:
            series = Series(tuple(table.values), table.each_lasts, table.then == "repeat")
            clock: Any = SimpleNamespace(time=years + 0.5 + np.arange(scenario.years))
            parameters[name] |= {
                "values": np.asarray(series.evaluate(clock)).tolist(),
                "each_lasts": 1,
            }
    return revised(scenario, parameters=parameters)
