"""Which orderings of a calendar are best for the stand, and which for the harvest."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lifecycle.formula.values import Array
from wildharvest._studies.measures import MEASURES
from wildharvest._studies.side_by_side import VariantRun

FEWEST_REPLICATES = 30  # with fewer, the spread of a paired difference is itself too uncertain
_FALSE_ALARMS = 0.05
_ROUNDING = 1e-9


class Leaders(NamedTuple):
    """For each measure, the orderings that no other clearly beats."""

    population: str
    is_exact: bool  # the equations are the individuals' mean, and the stand is judged by lambda
    stand: list[str]
    harvest: list[str]
    harvest_is: str  # "offtake", or the first outcome

    @property
    def in_both(self) -> list[str]:
        return [name for name in self.stand if name in self.harvest]


def leaders(variants: Mapping[str, VariantRun], population: str, *, has_classes: bool) -> Leaders:
    """Compare orderings of which none is another's cycle seen from another census."""
    first = next(iter(variants.values()))
    scenario, place = first.scenario, list(first.scenario.stages).index(population)
    taken = len(MEASURES) if first.outcomes else MEASURES.index("offtake")
    is_exact = scenario.is_linear and not (
        scenario.is_random or scenario.heterogeneity or has_classes
    )
    rates = {name: one.rate(population) for name, one in variants.items()} if is_exact else {}
    is_exact = is_exact and bool(np.isfinite([*rates.values()]).all())
    if is_exact:
        stand = _highest(rates)
        harvest = _highest({n: one.expected[taken, place].mean() for n, one in variants.items()})
    else:
        final = MEASURES.index("final")
        stand = _unbeaten({name: one.observed[final, place] for name, one in variants.items()})
        harvest = _unbeaten({name: one.observed[taken, place] for name, one in variants.items()})
    return Leaders(population, is_exact, stand, harvest, (*first.outcomes, "offtake")[0])


def _highest(values: Mapping[str, float]) -> list[str]:
    top = max(values.values())
    return [name for name, value in values.items() if top - value <= _ROUNDING * abs(top)]


def _unbeaten(values: Mapping[str, Array]) -> list[str]:
    """Test every pair, replicate by replicate, sharing the false alarms among the pairs."""
    from scipy.special import stdtrit

    count, pairs = len(next(iter(values.values()))), len(values) * (len(values) - 1)
    if count < FEWEST_REPLICATES or not pairs:
        return list(values)
    errors = stdtrit(count - 1, 1 - _FALSE_ALARMS / pairs)

    def beats(one: Array, other: Array) -> bool:
        paired = one - other
        margin = errors * paired.std(ddof=1) / np.sqrt(count)
        return bool(paired.mean() > margin + _ROUNDING * abs(one.mean()))

    return [name for name, own in values.items() if not any(beats(v, own) for v in values.values())]
