"""Whether the order of events matters and, if so, which is best for the stand and the harvest.

A difference counts only if it is clear of chance, and large enough to matter in practice.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lifecycle.runtime.trajectories import OFFTAKE
from wildharvest._studies import key_stages
from wildharvest._studies.intervals import Sample, difference, is_clearly_ahead, is_notable
from wildharvest._studies.measures import Measure
from wildharvest._studies.paired import VariantRun

FEWEST_REPLICATES = 8  # with fewer, the spread of a paired difference is itself too uncertain
_YEARS_FOR_LAMBDA = 20  # at least, over which a difference in lambda must come to matter

Variants = Mapping[str, VariantRun]


class Effect(NamedTuple):
    """The most that the order does to any measure.

    Attributes:
        on: The measure; None for lambda.
        size: The gap between two orderings, as a share of the larger; or the gap in risk.
        could_be: The most that the replicates leave possible, if they are the evidence.
    """

    matters: bool
    on: Measure | None
    size: float
    by_the_equations: bool
    could_be: float = 0.0


class Leaders(NamedTuple):
    """For each measure, the candidates that are not clearly behind the first."""

    population: str
    is_exact: bool  # the equations are the individuals' mean, and the stand is judged by lambda
    candidates: list[str]  # the orderings, less any that harvest nothing while others do
    stand: list[str]
    harvest: list[str]
    harvest_is: str  # "offtake", or an outcome

    @property
    def in_both(self) -> list[str]:
        return [name for name in self.stand if name in self.harvest]

    @property
    def named(self) -> list[str]:
        """Those that the answer names as best, for both or else for either."""
        return self.in_both or [*self.stand, *self.harvest]


def effect_of_order(variants: Variants, outcomes: Sequence[str], *, are_alike: bool) -> Effect:
    """`are_alike` says that the equations describe these individuals."""
    first, is_exact = next(iter(variants.values())), _is_exact(variants, are_alike)
    measures = _compared(variants, outcomes)
    risks = [Measure(population, "risk") for population in first.scenario.stages]
    simulated = [_among_individuals(variants, measure) for measure in measures]
    solved = [_in_the_equations(variants, measure) for measure in measures] if are_alike else []
    in_lambda = [_in_lambda(variants, name) for name in first.scenario.stages] if is_exact else []
    in_risk = [_among_individuals(variants, risk) for risk in risks]
    # Unless the equations are exact, they count only where the individuals leave room for them.
    unrefuted = [
        effect
        for effect, seen in zip(solved, simulated, strict=False)
        if is_exact or np.isnan(seen.could_be) or is_notable(seen.could_be)
    ]
    for evidence in ([] if is_exact else simulated, unrefuted, in_lambda, in_risk):
        if clear := [effect for effect in evidence if effect.matters]:
            return max(clear, key=lambda effect: effect.size)
    if solved and not any(is_notable(effect.size) for effect in solved):
        return max(solved, key=lambda effect: effect.size)
    could_be = max(effect.could_be for effect in simulated)
    return max(simulated, key=lambda effect: effect.size)._replace(could_be=could_be)


def leaders(variants: Variants, population: str, harvest_is: str, *, are_alike: bool) -> Leaders:
    """Compare orderings of which none is another's cycle seen from another census."""
    is_exact = _is_exact(variants, are_alike)
    taken = Measure(population if harvest_is == OFFTAKE else "", harvest_is)
    yields = {name: one.samples[taken] for name, one in variants.items()}
    names = [n for n, own in yields.items() if (own.expected if is_exact else own.observed).any()]
    names = names or list(variants)
    if is_exact:
        stand = _near_the_top(_growth({name: variants[name] for name in names}, population))
        harvest = _near_the_top({name: yields[name].expected.mean() for name in names})
    else:
        final = Measure(population, "final")
        stand = _not_behind({name: variants[name].samples[final] for name in names})
        harvest = _not_behind({name: yields[name] for name in names})
    return Leaders(population, is_exact, names, stand, harvest, harvest_is)


def _is_exact(variants: Variants, are_alike: bool) -> bool:
    scenario = next(iter(variants.values())).scenario
    rates = [rate for one in variants.values() for rate in one.growth_rates.values()]
    return are_alike and scenario.is_linear and not scenario.is_random and not np.isnan(rates).any()


def _compared(variants: Variants, outcomes: Sequence[str]) -> list[Measure]:
    first = next(iter(variants.values()))
    found = [Measure(own, name) for own in first.scenario.stages for name in ("final", OFFTAKE)]
    for row in first.key_stages.itertuples():
        measure = key_stages.final_of(row.population, row.stages)
        if all(measure in one.samples for one in variants.values()):
            found.append(measure)
    return found + [Measure("", name) for name in outcomes]


def _among_individuals(variants: Variants, measure: Measure) -> Effect:
    return _widest_gap([one.samples[measure] for one in variants.values()], measure, False)


def _in_the_equations(variants: Variants, measure: Measure) -> Effect:
    """Through random years they are a sample too, and the gap must be clear of that chance."""
    expected = [Sample(one.samples[measure].expected) for one in variants.values()]
    effect = _widest_gap(expected, measure, True)._replace(could_be=0.0)
    if next(iter(variants.values())).scenario.is_random:
        return effect
    return effect._replace(matters=is_notable(effect.size))


def _widest_gap(samples: Sequence[Sample], measure: Measure, by_the_equations: bool) -> Effect:
    lowest, *_, highest = sorted([*samples, samples[0]], key=lambda sample: sample.mean)
    scale = 1.0 if highest.is_a_risk else max(abs(highest.mean), abs(lowest.mean)) or 1.0
    is_clear = is_clearly_ahead(highest, lowest, _pairs(len(samples)))
    size = (highest.mean - lowest.mean) / scale
    could_be = np.max([difference(highest, other).high for other in samples]) / scale
    return Effect(is_clear, measure, size, by_the_equations, float(could_be))


def _in_lambda(variants: Variants, population: str) -> Effect:
    growth = _growth(variants, population)
    rates = [one.growth_rates[population] for one in variants.values()]
    matters = len(_near_the_top(growth)) < len(growth)
    return Effect(matters, None, float(np.ptp(rates) / (max(rates) or 1)), True)


def _growth(variants: Variants, population: str) -> dict[str, float]:
    """Return what each lambda comes to over many years, beside the highest."""
    years = max(next(iter(variants.values())).scenario.years, _YEARS_FOR_LAMBDA)
    rates = {name: one.growth_rates[population] for name, one in variants.items()}
    return {name: (rate / (max(rates.values()) or 1)) ** years for name, rate in rates.items()}


def _near_the_top(values: Mapping[str, float]) -> list[str]:
    top = max(values.values())
    return [
        name for name, value in values.items() if not is_notable((top - value) / (abs(top) or 1))
    ]


def _not_behind(samples: Mapping[str, Sample]) -> list[str]:
    first = max(samples.values(), key=lambda sample: sample.mean)
    if len(first.observed) < FEWEST_REPLICATES:
        return list(samples)
    pairs = _pairs(len(samples))
    return [name for name, own in samples.items() if not is_clearly_ahead(first, own, pairs)]


def _pairs(count: int) -> int:
    return max(count * (count - 1) // 2, 1)
