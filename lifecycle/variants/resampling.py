"""The scenarios that slightly different data would have given."""

from typing import Any

import numpy as np

from lifecycle.compile.resolving import revised
from lifecycle.limits import RESAMPLES
from lifecycle.runtime.conditions import stream
from lifecycle.scenario import Scenario

LEFT_OUT, RESAMPLED, DRAWN = "one year left out", "census resampled", "posterior draw"


def alternatives(scenario: Scenario, seed: int) -> dict[tuple[str, str], Scenario]:
    """Return the scenario without each observed year in turn, and with its census resampled."""
    given, found = scenario.to_dict(), {}
    kinds = scenario.document.year_kinds
    weights = (
        [one.first[0] for one in scenario.kind_weights.by_year({}, scenario.years)] if kinds else []
    )
    always = [name for place, name in enumerate(kinds) if all(year[place] for year in weights)]
    observed = [name for name in always if kinds[name].observed]
    if len(observed) > 1 and not any(kind.next for kind in kinds.values()):
        for name in observed:
            others = given["year_kinds"] | {name: given["year_kinds"][name] | {"weight": 0}}
            found[LEFT_OUT, name] = revised(scenario, year_kinds=others)
    refitted = {n: p.resampled for n, p in scenario.document.parameters.items() if p.resampled}
    if refitted or any(event.sample for event in scenario.document.calendar):
        for draw in range(1, RESAMPLES + 1):
            rng = stream(seed, "bootstrap", draw)
            calendar = [_resampled(event, rng) for event in given["calendar"]]
            parameters = dict(given.get("parameters", {}))
            for name, values in refitted.items():
                parameters[name] = parameters[name] | {"value": values[draw - 1]}
            found[RESAMPLED, str(draw)] = revised(
                scenario, calendar=calendar, parameters=parameters
            )
    return found


def _resampled(event: dict[str, Any], rng: np.random.Generator) -> dict[str, Any]:
    """Draw each stage's plants again with replacement, and their recruits as a Poisson count."""
    if "sample" not in event:
        return event
    plants = np.array(event["sample"])
    if "reproduce" in event:
        return event | {"reproduce": rng.poisson(np.array(event["reproduce"]) * plants) / plants}
    fates = np.array(event["transitions"]).T
    with_death = np.column_stack([fates, np.maximum(1 - fates.sum(axis=1), 0)])
    drawn = rng.multinomial(plants, with_death / with_death.sum(axis=1, keepdims=True))
    return event | {"transitions": drawn[:, :-1].T / plants}
