"""Choose each mesh: fine enough that the answer holds still, and checked for its range."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from aggregate.sizes.kernel import Kernel, kernel_of
from aggregate.sizes.mesh import Mesh, round_edges
from aggregate.sizes.rules import Rule
from aggregate.sizes.stand import SizedStand, share_beyond
from lifecycle import progress
from lifecycle.errors import InputError
from lifecycle.formula.expressions import Expression
from lifecycle.formula.meshed import with_draws
from lifecycle.formula.values import Array, Value
from lifecycle.runtime import conditions
from lifecycle.runtime.context import Context, all_years
from lifecycle.runtime.rates import bind
from lifecycle.scenario import Scenario

PATH_TOLERANCE = 2e-3  # of any count, yield or outcome, when the cells are halved
RATE_TOLERANCE = 2e-5  # of lambda
HELD = 1e-6  # a mesh holds a population if no more than this share passes an end in a year
_MOST_HALVINGS = 6
_MOST_ENTRIES = 1_000_000  # in a year's kernel, past which it is not halved again
_MOST_PINS = 400
_MOST_WIDENINGS = 8
_SEQUENCES = 4  # of random years, to judge a mesh on


@dataclass(frozen=True)
class Trial:
    """What the equations give on one set of meshes.

    Attributes:
        path: Every count, yield and outcome, by year, series and sequence of years.
        kernels: For each meshed population whose rates make sense in a sparse stand.
        beyond: For each, the largest shares that passed the low and high ends in a year.
    """

    meshes: Mapping[str, Mesh]
    path: Array
    kernels: Mapping[str, Kernel]
    beyond: Mapping[str, Array]


@dataclass(frozen=True)
class Choice(Trial):
    """The meshes to use, and how far the answer moved from those with half the points."""

    path_moved: float
    rate_moved: float

    @property
    def holds_still(self) -> bool:
        return self.path_moved <= PATH_TOLERANCE and self.rate_moved <= RATE_TOLERANCE


_CHOSEN: WeakKeyDictionary[Scenario, Choice] = WeakKeyDictionary()


def chosen(scenario: Scenario) -> Choice:
    """Halve the cells until the scenario's path and its lambda hold still."""
    if scenario not in _CHOSEN:
        pins = {population: _pins(scenario, population) for population in scenario.meshes}
        is_fixed = all(trait.points for trait in scenario.meshes.values())
        coarse = _try(scenario, _meshes(scenario, pins, 0, halve_fixed=is_fixed))
        for halvings in range(1, _MOST_HALVINGS + 1):
            fine = _try(scenario, _meshes(scenario, pins, halvings))
            choice = _compared(coarse, fine)
            entries = sum(kernel.matrices.whole[0].nnz for kernel in fine.kernels.values())
            if choice.holds_still or is_fixed or entries > _MOST_ENTRIES:
                break
            coarse = fine
        _CHOSEN[scenario] = choice
    return _CHOSEN[scenario]


def on_the_same_meshes(variant: Scenario, original: Scenario) -> Scenario:
    """Have a variant that is only projected, and differs only in its start, keep these meshes."""
    if original.meshes:
        _CHOSEN[variant] = chosen(original)
    return variant


def coarse_meshes(scenario: Scenario) -> dict[str, Mesh]:
    return _meshes(scenario, {name: [] for name in scenario.meshes}, 0)


def range_that_holds(scenario: Scenario, population: str) -> tuple[float, float] | None:
    """Widen a mesh until nobody passes its ends. Return None if some always do."""
    choice = chosen(scenario)
    mesh, passed = choice.meshes[population], choice.beyond[population]
    low, high = mesh.low, mesh.high
    for doublings in range(_MOST_WIDENINGS):
        wider = (mesh.high - mesh.low) / 32 * 2**doublings
        step = 10.0 ** math.floor(math.log10(wider))
        low = math.floor((low - wider) / step) * step if passed[0] > HELD else low
        high = math.ceil((high + wider) / step) * step if passed[1] > HELD else high
        halvings = min(max(round(math.log2(mesh.cells / 80)), 1), 2)
        meshes = {**choice.meshes, population: Mesh(round_edges(low, high, halvings), mesh.pins)}
        try:
            passed = _try(scenario, meshes).beyond[population]
        except InputError:  # its formulas do not hold out there
            return None
        if passed.max() <= HELD:
            return round(low, 9), round(high, 9)
    return None


def _meshes(
    scenario: Scenario, pins: Mapping[str, list[float]], halvings: int, *, halve_fixed: bool = False
) -> dict[str, Mesh]:
    found = {}
    for population, trait in scenario.meshes.items():
        if trait.points is None:
            edges = round_edges(trait.low, trait.high, halvings)
        else:
            cells = max(trait.points // 2, 2) if halve_fixed else trait.points
            edges = np.linspace(trait.low, trait.high, cells + 1)
        found[population] = Mesh(edges, pins[population])
    return found


def _try(scenario: Scenario, meshes: Mapping[str, Mesh]) -> Trial:
    drawn = conditions.draw(scenario, 0, range(_SEQUENCES)) if scenario.is_random else None
    context, events = Context(scenario, drawn), bind(scenario)
    stand = SizedStand(context, meshes)
    counts, path, beyond = stand.counts(), [], dict.fromkeys(meshes, np.zeros(2))
    label = f"Trying a mesh of {max(mesh.cells for mesh in meshes.values()):,} points"
    for year in progress.steps(range(scenario.years + 1), label):
        if year:
            counts = stand.advance_year(events, counts)
        path.append([row + np.zeros(context.width) for row in context.record(counts)])
        for population in meshes:
            passed = share_beyond(stand, population).max(axis=1)
            beyond[population] = np.maximum(beyond[population], passed)
    kernels = {}
    for population in meshes:
        with suppress(InputError):  # formulas need not make sense in so sparse a stand
            kernels[population] = kernel = kernel_of(scenario, population, meshes)
            if scenario.is_linear and kernel.rate >= 1:  # otherwise that long run never comes
                beyond[population] = np.maximum(beyond[population], kernel.matrices.beyond)
    return Trial(meshes, np.array(path), kernels, beyond)


def _compared(coarse: Trial, fine: Trial) -> Choice:
    """A value that is small for its series is judged against a hundredth of the largest."""
    size = np.abs(fine.path)
    scale = np.maximum(size, 0.01 * size.max(axis=0))
    scale = np.maximum(scale, 1e-9 * size.max() + 1e-300)
    path_moved = float((np.abs(fine.path - coarse.path) / scale).max())
    rates = [
        abs(kernel.rate - coarse.kernels[name].rate)
        for name, kernel in fine.kernels.items()
        if name in coarse.kernels and kernel.settled
    ]
    return Choice(**vars(fine), path_moved=path_moved, rate_moved=max(rates, default=0.0))


def _pins(scenario: Scenario, population: str) -> list[float]:
    """Return the exact sizes that many share: those given outright, and those they lead to."""
    trait, layout = scenario.meshes[population], scenario.layout
    context = all_years(scenario, years=range(1))
    context.kind, context.add_up = 0, lambda source, summand: 1.0
    found = [*trait.least.values()]
    formulas = [*trait.birth.values()]
    for start in trait.start.values():
        if isinstance(start, Expression):
            formulas.append(start)
        else:  # of many measurements, those that a threshold is likely to meet
            distinct = set(start)
            found += sorted(size for size in distinct if len(distinct) <= 50 or size % 5 == 0)
    for event in scenario.events:
        changes = scenario.size_changes(event)
        formulas += [
            c.value for c in changes if layout.compartments[c.source].population == population
        ]
    rules = [Rule(with_draws(formula, {})) for formula in formulas]
    readings = {(rule.shape, tuple(rule.read_inputs(context))): rule for rule in rules}
    for (_, inputs), rule in readings.items():
        if rule.reads_size:
            found += _shared_values(rule, inputs, trait.low, trait.high)
        else:
            found += _exact_values(rule, inputs, 0.0)
    pins = dict.fromkeys(round(size, 10) for size in found)
    waiting = list(pins)
    while waiting and len(pins) < _MOST_PINS:
        size = waiting.pop(0)
        for (_, inputs), rule in readings.items():
            for later in _exact_values(rule, inputs, size):
                if trait.low < later < trait.high and round(later, 10) not in pins:
                    pins[round(later, 10)] = None
                    waiting.append(later)
    return list(pins)


def _exact_values(rule: Rule, inputs: Sequence[Value], size: float) -> Iterator[float]:
    """Yield each value that a rule gives over a whole range of its draw."""
    levels = np.linspace(0.001, 0.999, 200)
    values = rule.at(inputs, np.float64(size), levels) + np.zeros(len(levels))
    return (value for value, times in Counter(values.tolist()).items() if times > 1)


def _shared_values(rule: Rule, inputs: Sequence[Value], low: float, high: float) -> list[float]:
    """Return each value to which a rule sends a whole range of sizes, as a bound does."""
    sizes, levels = np.linspace(low, high, 2001)[:, None], np.array([1e-4, 0.5, 1 - 1e-4])
    values = rule.at(inputs, sizes, levels) + np.zeros((len(sizes), len(levels)))
    return np.unique(values[1:][values[1:] == values[:-1]])[:_MOST_PINS].tolist()
