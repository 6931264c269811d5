"""Write out a fit as scenarios that give its fitted values again."""

import re
from collections.abc import Mapping

import numpy as np

from aggregate.inference.fitting import counted_starts
from lifecycle.compile.logistic import PLANTS
from lifecycle.compile.resolving import counts_in_order, load, revised
from lifecycle.scenario import Scenario
from wildharvest._data.readers.counts import Counts


def fitted_scenarios(
    scenario: Scenario, counts: Counts, estimates: Mapping[str, float]
) -> dict[str, Scenario]:
    """Return scenarios by file name: fitted.toml and, if there are several sites, one for each.

    With several sites, fitted.toml has the estimates, and the scenario's own start.
    """
    years = max(scenario.years, counts.observed.shape[1] - 1)
    fitted = load(scenario, set=estimates, years=years)
    parameters = fitted.document.as_dict()["parameters"]
    for name in estimates:
        parameters[name] |= {"basis": "derived", "note": "Fitted"}
    fitted = revised(fitted, parameters=parameters)
    starts = counted_starts(scenario, counts, estimates)
    by_site = {}
    for place, site in enumerate(counts.sites):
        settings = {name: float(values[place]) for name, values in counts.settings.items()}
        known = {
            s: float(first[place]) for s, first in starts.items() if not np.isnan(first[place])
        }
        name = re.sub(r"[^\w-]+", "-", f"fitted-{place + 1}-{site}")[:60]
        by_site[f"{name}.toml"] = _started(fitted, settings, known)
    if len(by_site) == 1:
        return {"fitted.toml": by_site.popitem()[1]}
    return {"fitted.toml": fitted} | by_site


def _started(
    scenario: Scenario, settings: Mapping[str, float], starts: Mapping[int, float]
) -> Scenario:
    if scenario.is_logistic:
        density = {"x0": starts[PLANTS] / scenario.area} if starts else {}
        return load(scenario, set={**settings, **density})
    populations = scenario.document.as_dict()["populations"]
    for name, table in scenario.layout.populations.items():
        own = zip(scenario.layout.stages_of(name), counts_in_order(table), strict=True)
        populations[name]["initial"] = [
            starts[stage] / scenario.document.scale if stage in starts else stated
            for stage, stated in own
        ]
    return load(revised(scenario, populations=populations), set=settings)
