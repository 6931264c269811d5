"""A logistic scenario as constant rates."""

from dataclasses import fields

import numpy as np

from aggregate.logistic.closed_form import Logistic
from aggregate.rhythm import kind_shares, repeating_years
from lifecycle.runtime.context import all_years
from lifecycle.scenario import Scenario


def mean_model(scenario: Scenario) -> tuple[Logistic, bool]:
    """Return the model with each rate averaged over its schedule, and whether any varies."""
    years = repeating_years(scenario)
    context, shares = (
        all_years(scenario, years=range(years.start - 1, years.stop - 1)),
        kind_shares(scenario),
    )
    means, varies = {}, scenario.is_random
    for name in (field.name for field in fields(Logistic)):
        values = np.asarray(
            scenario.bound(name).evaluate(context) + 0 * context.time * context.kind
        )
        varies |= bool(np.ptp(values))
        means[name] = float(values.mean(axis=(0, 2)) @ shares if np.ptp(values) else values.flat[0])
    return Logistic(**means), varies
