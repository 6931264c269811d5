"""Write out a fit as scenarios that give its fitted values again."""

import re
from collections.abc import Mapping

import numpy as np

from aggregate.inference.counts import Counts
from aggregate.inference.fitting import counted_starts
from lifecycle.compile.resolving import load
from lifecycle.formula.values import Array
from lifecycle.scenario import Scenario
from lifecycle.variants.editing import with_estimates, with_start
from lifecycle.variants.uncertainty import with_draws


def fitted_scenarios(
    scenario: Scenario,
    counts: Counts,
    estimates: Mapping[str, float],
    draws: Mapping[str, Array],
    note: str,
) -> dict[str, Scenario]:
    """Return scenarios by file name: fitted.toml and, if there are several sites, one for each.

    With several sites, fitted.toml has the estimates, and the scenario's own start.
    """
    years = max(scenario.years, counts.observed.shape[1] - 1)
    fitted = load(with_estimates(scenario, estimates), years=years)
    fitted = with_draws(fitted, draws, note)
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
