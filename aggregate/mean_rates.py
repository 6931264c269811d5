"""A logistic scenario as constant rates."""

from collections.abc import Mapping
from dataclasses import fields

import numpy as np

from aggregate.logistic.closed_form import Logistic
from aggregate.mean_year import possible_years
from aggregate.rhythm import repeating_years
from lifecycle.runtime.context import all_years
from lifecycle.scenario import Scenario


def mean_model(
    scenario: Scenario, values: Mapping[str, float] | None = None
) -> tuple[Logistic, bool]:
    """Return the model with each rate averaged over the years, and whether any varies."""
    values = values or {}
    years = repeating_years(scenario, values)
    possible, shares = possible_years(scenario, values, years, most=256)
    context = all_years(scenario, values, range(years.start - 1, years.stop - 1))
    context.kind = np.reshape(possible.kinds, (1, -1, 1))  # type: ignore[arg-type]
    context.uniforms = {name: own.reshape(1, -1, 1) for name, own in possible.uniforms.items()}
    means, varies = {}, scenario.is_random_at_its_estimates
    for name in (field.name for field in fields(Logistic)):
        rates = np.asarray(
            scenario.bound(name, values).evaluate(context) + 0 * context.time * context.kind
        )
        varies |= bool(np.ptp(rates))
        means[name] = float(rates.mean(axis=(0, 2)) @ shares if np.ptp(rates) else rates.flat[0])
    return Logistic(**means), varies
