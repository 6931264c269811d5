"""The stock recovery formula of Central African management plans (the Dimako formula).

With one rate of growth and one of mortality, it is N0 (1 - damage) (1 - mortality)^T / Np. Np is
the trees over the felling diameter, and N0 those within T years' growth below it. Here each tree of
the inventory goes through the scenario's own events at its mean growth. That gives the same number,
and also serves rates that change with size.
"""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from aggregate.sizes.refining import coarse_meshes
from aggregate.sizes.rules import Rule
from aggregate.sizes.stand import SizedStand
from lifecycle.formula.meshed import with_draws
from lifecycle.formula.values import Array
from lifecycle.operations import Fate
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import FateRates, bind
from lifecycle.scenario import Scenario

_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_LEVELS, _WEIGHTS = ndtr(_SCORES)[:, None], _WEIGHTS / _WEIGHTS.sum()
_SIZES_OF_A_FORMULA = 2000


class StockFormula(NamedTuple):
    recovery: float  # undefined if no tree is over the felling diameter
    reach: Array  # by year, the diameter of a tree that was the smallest in the inventory
    has_spread: bool  # in growth, which the formula leaves out


class _Trees(NamedTuple):
    diameters: Array
    alive: Array  # the chance of being so
    has_spread: bool


def starting_diameters(scenario: Scenario) -> tuple[Array, Array]:
    """Return the diameters in the starting stand, and the number of trees that have each."""
    (trait,), context = scenario.meshes.values(), Context(scenario)
    start = trait.start[0]
    if isinstance(start, tuple):
        sizes = np.array(start)
    else:
        levels = (np.arange(_SIZES_OF_A_FORMULA) + 0.5) / _SIZES_OF_A_FORMULA
        rule = Rule(with_draws(start, {}))
        sizes = rule.at(rule.read_inputs(context), 0.0, levels) + 0 * levels
    diameters, counts = np.unique(sizes, return_counts=True)
    return diameters, counts * context.start(rounded=False)[0, 0] / len(sizes)


def stock_formula(scenario: Scenario, felling_diameter: float, cycle: int) -> StockFormula:
    """`scenario` has that rule already. The formula fells every tree over the diameter."""
    diameters, trees = starting_diameters(scenario)
    is_left = diameters < felling_diameter
    later = next(islice(_year_by_year(scenario, diameters, {"harvest": 1.0}), cycle, None))
    back = (trees * later.alive)[is_left & (later.diameters >= felling_diameter)].sum()
    felled = trees[~is_left].sum()
    smallest = islice(_year_by_year(scenario, diameters[:1], {}), scenario.years)
    reach = np.array([year.diameters[0] for year in smallest])
    return StockFormula(float(back / felled) if felled else np.nan, reach, later.has_spread)


def _year_by_year(
    scenario: Scenario, diameters: Array, values: Mapping[str, float]
) -> Iterator[_Trees]:
    """Yield the trees at each census from year 0. None is felled, and densities stay as they start.

    Arrays within are by tree, level of a draw, and kind of year.
    """
    kinds = max(len(scenario.year_kinds), 1)
    context = Context(scenario, Conditions(np.arange(kinds)[None]), values)
    counts = SizedStand(context, coarse_meshes(scenario)).counts()
    events, alive, has_spread = bind(scenario, values), np.ones(len(diameters)), False
    changes = [
        [Rule(with_draws(change.value, values)) for change in scenario.size_changes(event)]
        for event in scenario.events
    ]

    def read(rule: Rule, levels: Array) -> Array:
        found = rule.at(rule.read_inputs(context), diameters[:, None, None], levels)
        return np.broadcast_to(found, (len(diameters), len(levels), kinds))

    by_year = np.ones((scenario.years, 1))
    if kinds > 1:
        by_year = scenario.kind_weights.shares_by_year()
    for shares in by_year:
        yield _Trees(diameters, alive, has_spread)
        for _ in context.steps(counts):
            for event, rules in zip(events, changes, strict=True):
                for fate in event.operations:
                    if isinstance(fate, Fate):
                        chances = [read(Rule(one), _LEVELS[:1])[:, 0] for one in fate.chances]
                        rates = event.settle(fate, [*chances], context.year)
                        assert isinstance(rates, FateRates)
                        alive = alive * (_not_dying(rates) @ shares)
                for rule in rules:
                    grown = read(rule, _LEVELS)
                    has_spread |= bool(np.ptp(grown, axis=1).any())
                    diameters = grown @ shares @ _WEIGHTS
                event.pass_over(context)


def _not_dying(rates: FateRates) -> Array:
    ways_out = zip(rates.fate.exits, rates.exits, strict=True)
    return np.asarray(rates.stay + sum(p for way, p in ways_out if way.reason != "death"))
