"""A scenario's uncertainty: give it a posterior, or fix the draws that its replicates take."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lifecycle.compile.resolving import load, revised
from lifecycle.errors import InputError
from lifecycle.formula.distributions import PosteriorDraw
from lifecycle.formula.expressions import POSTERIOR
from lifecycle.formula.values import Array
from lifecycle.runtime.conditions import stream
from lifecycle.scenario import Scenario

DRAWS = 1000  # of a posterior
_AS_ONE = 0.9  # a correlation
_MOST_NUMBERS = 300_000  # in one, so that its file stays within the limit


def with_a_posterior(
    given: dict[str, Any], draws: Mapping[str, Array], note: str
) -> dict[str, Any]:
    """Return the data of a scenario with these draws, each column of a parameter that it has.

    The draws of an earlier posterior stay, in their order, and are repeated if they are fewer.
    """
    earlier = (given.get("posterior") or {}).get("draws", {})
    parameters = dict(given["parameters"])
    count = min(min(map(len, draws.values())), _MOST_NUMBERS // len({*draws, *earlier}))
    columns = {
        n: np.resize(v, count).tolist() for n, v in earlier.items() if parameters[n]["posterior"]
    }
    for name, values in draws.items():
        columns[name] = _rounded(values[:count])
        parameters[name] = parameters[name] | {"posterior": True}
        parameters[name].pop("each_replicate", None)
    estimates = {name: parameters[name]["value"] for name in columns}
    posterior = {"note": note, "estimates": estimates, "draws": columns}
    return given | {"parameters": parameters, "posterior": posterior}


def with_draws(scenario: Scenario, draws: Mapping[str, Array], note: str) -> Scenario:
    if not draws:
        return scenario
    return revised(scenario, **with_a_posterior(scenario.to_dict(), draws, note))


def other_draws(scenario: Scenario, free: Collection[str]) -> dict[str, Array]:
    """Return the posterior's draws of all but these parameters, as `with_draws` will pair them."""
    document = scenario.document
    if not (document.posterior and scenario.has_a_posterior):
        return {}
    return {
        name: np.resize(draws, DRAWS)
        for name, draws in document.posterior.draws.items()
        if name not in free and document.parameters[name].posterior and np.ptp(draws)
    }


def may_be_drawn(scenario: Scenario, name: str, ends: tuple[float, float]) -> bool:
    """Some parameters must be the same in every replicate, such as the weight of a kind of year."""
    if scenario.is_whole(name):
        return False
    try:
        with_draws(load(scenario, set={name: sum(ends) / 2}), {name: np.array(ends)}, "")
    except InputError:
        return False
    return True


def _rounded(values: Array) -> list[float]:
    """Keep a thousandth of their spread, and four figures. None passes the furthest of them."""
    size = max(float(np.median(np.abs(values))), 1e-300)
    figures = int(np.clip(3 + np.ceil(np.log10(size / max(values.std(), 1e-12 * size))), 4, 12))
    rounded = [float(f"{value:.{figures}g}") for value in values.tolist()]
    return np.clip(rounded, values.min(), values.max()).tolist()


def at_the_estimates(scenario: Scenario) -> Scenario:
    return load(scenario, uncertainty=False)


def even_levels(scenario: Scenario, count: int, seed: int) -> dict[str, Array]:
    """Return so many draws of the parameters, as evenly spread levels of each lasting draw."""
    return {
        name: (stream(seed, f"levels of {name}", 0).permutation(count) + 0.5) / count
        for name in scenario.lasting_draws
    }


def in_two_loops(scenario: Scenario, levels: Mapping[str, Array], stands: int) -> Scenario:
    """Give each draw of the parameters to so many replicates in a row, each with its own years."""
    return replace(scenario, fixed_levels={n: own.repeat(stands) for n, own in levels.items()})


def ranks_of_parameters(scenario: Scenario, levels: Mapping[str, Array]) -> dict[str, Array]:
    """Return, for each parameter in doubt, numbers that rise as it does under these draws."""
    found, posterior = {}, scenario.document.posterior
    for name, table in scenario.document.parameters.items():
        if posterior and table.posterior and POSTERIOR in levels:
            column = PosteriorDraw(np.array(posterior.draws[name]))
            found[name] = np.asarray(column(levels[POSTERIOR], table.value))
        elif (own := levels.get(f"{name} each replicate")) is not None:
            found[name] = own
    return found


def moving_together(scenario: Scenario, names: list[str]) -> list[list[str]]:
    """Group the parameters whose draws are so alike that they are one estimate."""
    draws = other_draws(scenario, ())
    groups: list[list[str]] = []
    for name in names:
        for group in groups:
            pair = [draws[own] for own in (group[0], name) if own in draws]
            if len(pair) == 2 and np.min(np.corrcoef(pair)) > _AS_ONE:
                group.append(name)
                break
        else:
            groups.append([name])
    return groups


def has_resampling_only(scenario: Scenario) -> bool:
    """Whether it gives its estimation error in the older way, which no advice can allow for."""
    document = scenario.document
    is_resampled = any(table.resampled for table in document.parameters.values())
    return not document.posterior and (is_resampled or any(e.sample for e in document.calendar))
