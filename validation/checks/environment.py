"""Hold the random years and the drawn parameters to the distributions that the scenario states."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

from lifecycle.formula.distributions import ParameterDraw
from lifecycle.formula.expressions import Call, Constant, EnvironmentDraw
from lifecycle.formula.values import Array
from lifecycle.runtime import conditions
from lifecycle.runtime.conditions import Conditions
from lifecycle.scenario import Scenario
from validation.checks.evidence import Check, count_z, z_of

_REPLICATES, _YEARS = 2048, 12


def environment_checks(scenario: Scenario, seed: int) -> list[Check]:
    drawn = conditions.draw(scenario, seed, range(_REPLICATES), _YEARS)
    checks = []
    if drawn.kinds is not None:
        checks.append(_kinds_check(scenario, drawn.kinds))
    if drawn.uniforms:
        checks += [_named("drawn parameters", dict(_distributions(scenario, drawn)))]
        checks += [_named("independent draws", dict(_correlations(drawn)))]
    return checks


def _kinds_check(scenario: Scenario, kinds: Any) -> Check:
    """Count the kinds in the first year, and those that follow each kind."""
    by_year = scenario.kind_weights.by_year({}, len(kinds))
    chances = np.array([np.vstack([first, following]) for (first,), (following,) in by_year])
    before, names = np.vstack([np.zeros_like(kinds[:1]), 1 + kinds[:-1]]), scenario.year_kinds
    seen = np.zeros(chances.shape)
    np.add.at(seen, (np.arange(len(kinds))[:, None], before, kinds), 1)
    expected = seen.sum(axis=2, keepdims=True) * chances
    z = count_z((seen - expected).sum(axis=0), (expected * (1 - chances)).sum(axis=0))

    def place(row: int, kind: int) -> str:
        return f"{names[kind]} years " + (f"after {names[row - 1]} ones" if row else "at the start")

    return Check.largest("kinds of year", z, place, z.size)


def _distributions(scenario: Scenario, drawn: Conditions) -> Iterator[tuple[str, float]]:
    """Where its mean and spread are fixed, a draw is tested; otherwise the uniform behind it."""
    nodes = (node for name in scenario.parameters for node in scenario.bound(name).walk())
    for node in nodes:
        if isinstance(node, Call) and isinstance(node.function, ParameterDraw):
            draw, *stated = node.arguments
            assert isinstance(draw, EnvironmentDraw)
            sample = drawn.uniforms[draw.name].ravel()
            numbers = [float(part.value) for part in stated if isinstance(part, Constant)]
            is_fixed = len(numbers) == len(stated) == 2 and node.function.distribution != "probit"
            law = _law(node.function.distribution, *numbers) if is_fixed else None
            if law is not None:
                values = np.asarray(node.function(sample, *numbers))
                # Rounding can pile a very skewed draw up at one end, which would look like a fault.
                if len(np.unique(values)) == len(values):
                    sample = law.cdf(values)
            yield draw.name, float(z_of(stats.kstest(sample, "uniform").pvalue))


def _law(distribution: str, first: float, second: float) -> Any:
    """Return scipy's distribution for a mean and sd, or two ends; None if it has no spread."""
    if distribution == "uniform":
        return stats.uniform(first, second - first) if second > first else None
    mean, variance = first, second**2
    if not variance or (distribution != "normal" and mean <= 0):
        return None
    if distribution == "normal":
        return stats.norm(mean, second)
    if distribution == "gamma":
        return stats.gamma(mean**2 / variance, scale=variance / mean)
    if distribution == "lognormal":
        ratio = 1 + variance / mean**2
        return stats.lognorm(np.sqrt(np.log(ratio)), scale=mean / np.sqrt(ratio))
    size = mean * (1 - mean) / variance - 1
    return stats.beta(mean * size, (1 - mean) * size) if size > 0 else None


def _correlations(drawn: Conditions) -> Iterator[tuple[str, float]]:
    for (one, first), (other, second) in combinations(drawn.uniforms.items(), 2):
        rows = min(len(first), len(second))
        yield f"{one} and {other}", _z_of_product(first[:rows], second[:rows])
    for name, uniforms in drawn.uniforms.items():
        yield f"{name}, between replicates", _z_of_product(uniforms[:, ::2], uniforms[:, 1::2])
        if len(uniforms) > 1:
            yield f"{name}, between years", _z_of_product(uniforms[::2], uniforms[1::2])


def _z_of_product(one: Array, other: Array) -> float:
    return float(12 * np.mean((one - 0.5) * (other - 0.5)) * np.sqrt(one.size))


def _named(name: str, z: dict[str, float]) -> Check:
    return Check.largest(name, list(z.values()) or [0], lambda i: [*z, ""][i], len(z))
