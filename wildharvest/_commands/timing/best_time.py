"""Which orderings of a calendar are best for the stand, and which for the harvest."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lifecycle.formula.values import Array
from wildharvest._studies.measures import MEASURES
from wildharvest._studies.side_by_side import VariantRun

FEWEST_REPLICATES = 8  # with fewer, the spread of a paired difference is itself too uncertain
_FALSE_ALARMS = 0.05
_ROUNDING = 1e-9


class Leaders(NamedTuple):
    """For each measure, the candidates that no other clearly beats."""

    population: str
    is_exact: bool  # the equations are the individuals' mean, and the stand is judged by lambda
    candidates: list[str]  # the orderings, less any that harvest nothing while others do
    stand: list[str]
    harvest: list[str]
    harvest_is: str  # "offtake", or an outcome

    @property
    def in_both(self) -> list[str]:
        return [name for name in self.stand if name in self.harvest]


def leaders(
    variants: Mapping[str, VariantRun], population: str, harvest_is: str, *, are_alike: bool
) -> Leaders:
    """Compare orderings of which none is another's cycle seen from another census.

    `are_alike` says that the equations describe these individuals.
    """
    first = next(iter(variants.values()))
    scenario, place = first.scenario, list(first.scenario.stages).index(population)
    taken = [*MEASURES, *first.outcomes].index(harvest_is)
    rates = {name: one.rate(population) for name, one in variants.items()}
    is_exact = are_alike and scenario.is_linear and not scenario.is_random
    is_exact = is_exact and bool(np.isfinite([*rates.values()]).all())
    yields = {
        name: (one.expected if is_exact else one.observed)[taken, place]
        for name, one in variants.items()
    }
    names = [name for name, values in yields.items() if values.any()] or list(variants)
    if is_exact:
        stand = _highest({name: rates[name] for name in names})
        harvest = _highest({name: yields[name].mean() for name in names})
    else:
        final = MEASURES.index("final")
        stand = _unbeaten({name: variants[name].observed[final, place] for name in names})
        harvest = _unbeaten({name: yields[name] for name in names})
    return Leaders(population, is_exact, names, stand, harvest, harvest_is)


def clearly_differ(variants: Mapping[str, VariantRun]) -> bool:
    """Whether the individuals of any two orderings differ, in any measure, by more than chance."""
    measures, populations, _ = next(iter(variants.values())).observed.shape
    for cell in np.ndindex(measures, populations):
        values = {name: one.observed[cell] for name, one in variants.items()}
        if len(_unbeaten(values, _FALSE_ALARMS / (measures * populations))) < len(values):
            return True
    return False


def _highest(values: Mapping[str, float]) -> list[str]:
    top = max(values.values())
    return [name for name, value in values.items() if top - value <= _ROUNDING * abs(top)]


def _unbeaten(values: Mapping[str, Array], false_alarms: float = _FALSE_ALARMS) -> list[str]:
    """Test every pair, replicate by replicate, sharing the false alarms among the pairs."""
    from scipy.special import stdtrit

    count, pairs = len(next(iter(values.values()))), len(values) * (len(values) - 1)
    if count < FEWEST_REPLICATES or not pairs:
        return list(values)
    errors = stdtrit(count - 1, 1 - false_alarms / pairs)

    def beats(one: Array, other: Array) -> bool:
        paired = one - other
        margin = errors * paired.std(ddof=1) / np.sqrt(count)
        return bool(paired.mean() > margin + _ROUNDING * abs(one.mean()))

    return [name for name, own in values.items() if not any(beats(v, own) for v in values.values())]
