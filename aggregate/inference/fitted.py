"""Write out a fit as scenarios that give its fitted values again."""

import re
from collections.abc import Mapping

import numpy as np

from aggregate.inference.counts import Counts
from aggregate.inference.fitting import counted_starts
from lifecycle.compile.resolving import load
from lifecycle.scenario import Scenario
from lifecycle.variants.editing import with_estimates, with_start


def fitted_scenarios(
    scenario: Scenario, counts: Counts, estimates: Mapping[str, float]
) -> dict[str, Scenario]:
    """Return scenarios by file name: fitted.toml and, if there are several sites, one for each.

    With several sites, fitted.toml has the estimates, and the scenario's own start.
    """
    years = max(scenario.years, counts.observed.shape[1] - 1)
    fitted = load(with_estimates(scenario, estimates), years=years)
    starts = counted_starts(scenario, counts, estimates)
    by_site = {}
    for place, site in enumerate(counts.sites):
        settings = {name: float(values[place]) for name, values in counts.settings.items()}
        known = {
            s: float(first[place]) for s, first in starts.items() if not np.isnan(first[place])
        }
        name = re.sub(r"[^\w-]+", "-", f"fitted-{place + 1}-{site}")[:60]
        by_site[f"{name}.toml"] = load(with_start(fitted, known), set=settings)
    if len(by_site) == 1:
        return {"fitted.toml": by_site.popitem()[1]}
    return {"fitted.toml": fitted} | by_site
