"""Choose each mesh: fine enough that the answer holds still, and checked for its range."""

import math
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from aggregate.sizes.factors import entries_of
from aggregate.sizes.kernel import Kernel, kernel_of
from aggregate.sizes.mesh import Mesh, round_edges
from aggregate.sizes.pins import pins_of
from aggregate.sizes.stand import SizedStand, share_beyond
from lifecycle import progress
from lifecycle.errors import InputError
from lifecycle.formula.values import Array, Value
from lifecycle.numbers import percent
from lifecycle.runtime import conditions
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import bind
from lifecycle.scenario import Scenario

PATH_TOLERANCE = 2e-3  # of any count, yield or outcome, when the cells are halved
RATE_TOLERANCE = 2e-5  # of lambda
HELD = 1e-6  # a mesh holds a population if no more than this share passes an end in a year
_MOST_HALVINGS = 6
_MOST_ENTRIES = 1_000_000  # in a year's kernel, past which it is not halved again
_MOST_SETTINGS = 32  # of a study, to judge a mesh on
_MOST_CHOICES_KEPT = 8
_TOO_UNSETTLED = 0.02
_DRAWS = 2  # of a year, to judge lambda on
_MOST_WIDENINGS = 8
_SEQUENCES = 4  # of random years, to judge a mesh on


@dataclass(frozen=True)
class Trial:
    """What the equations give on one set of meshes.

    Attributes:
        path: Every count, yield and outcome, by year, series, setting and sequence of years.
        kernels: For each meshed population whose rates make sense in a sparse stand. They have
            few draws of the years, and are left out for the settings of a study.
        entries: The size of the kernel, or of its largest part.
        beyond: For each, the largest shares that passed the low and high ends in a year.
    """

    meshes: Mapping[str, Mesh]
    path: Array
    kernels: Mapping[str, Kernel]
    beyond: Mapping[str, Array]
    entries: int


@dataclass(frozen=True)
class Choice(Trial):
    """The meshes to use, and how far the answer moved from those with half the points."""

    halvings: int
    path_moved: float
    peak_moved: float  # as a share of the largest value in its series
    rate_moved: float

    @property
    def holds_still(self) -> bool:
        return self.path_moved <= PATH_TOLERANCE and self.rate_moved <= RATE_TOLERANCE


_CHOSEN: WeakKeyDictionary[Scenario, Choice] = WeakKeyDictionary()
_CHOSEN_FOR_SETTINGS: WeakKeyDictionary[Scenario, dict[Hashable, Choice]] = WeakKeyDictionary()
_KEPT: WeakKeyDictionary[Scenario, Choice] = WeakKeyDictionary()


def chosen(scenario: Scenario, values: Mapping[str, Value] | None = None) -> Choice:
    """Return the meshes for the scenario as it was written or, given `values`, for all of those."""
    if scenario in _KEPT:
        return _KEPT[scenario]
    if scenario not in _CHOSEN:
        _CHOSEN[scenario] = _refined(scenario, {}, 1)
    if not values:
        return _CHOSEN[scenario]
    rows = np.unique(np.column_stack(np.broadcast_arrays(*map(np.ravel, values.values()))), axis=0)
    known, key = _CHOSEN_FOR_SETTINGS.setdefault(scenario, {}), (*values, rows.tobytes())
    if key not in known:
        if len(known) >= _MOST_CHOICES_KEPT:
            del known[next(iter(known))]
        settings = dict(zip(values, rows.T * 1.0, strict=True))
        choice = _refined(scenario, settings, _CHOSEN[scenario].halvings)
        _require_settled(choice, _CHOSEN[scenario])
        known[key] = choice
    return known[key]


def keeping_meshes(scenario: Scenario, values: Mapping[str, Value]) -> Scenario:
    """Return a copy that has the meshes of these `values`, whatever values it is then given.

    A search by slopes needs that, since a change of mesh is a step in the answer.
    """
    if not scenario.meshes:
        return scenario
    copy = replace(scenario)
    _KEPT[copy] = chosen(scenario, values)
    return copy


def on_the_first_meshes(scenario: Scenario) -> Scenario:
    """Return a copy whose meshes are never refined, for a rough look at very many kernels."""
    if scenario in _KEPT and not _KEPT[scenario].halvings:
        return scenario
    copy = replace(scenario)
    trial = _try(scenario, coarse_meshes(scenario), {})
    _KEPT[copy] = _compared(trial, trial, 0)
    return copy


def _refined(scenario: Scenario, settings: Mapping[str, Array], fewest_halvings: int) -> Choice:
    """Halve the cells until the path and lambda hold still."""
    pins = {population: pins_of(scenario, population, settings) for population in scenario.meshes}
    is_fixed, tried = all(trait.points for trait in scenario.meshes.values()), _some(settings)
    coarse = _try(
        scenario, _meshes(scenario, pins, fewest_halvings - 1, halve_fixed=is_fixed), tried
    )
    for halvings in range(fewest_halvings, _MOST_HALVINGS + 1):
        fine = _try(scenario, _meshes(scenario, pins, halvings), tried)
        choice = _compared(coarse, fine, halvings)
        if choice.holds_still or is_fixed or fine.entries > _MOST_ENTRIES:
            break
        coarse = fine
    return choice


def _some(settings: Mapping[str, Array]) -> Mapping[str, Array]:
    """Return each parameter's extremes, and settings from all over the others."""
    count = max(map(len, settings.values()), default=0)
    if count <= _MOST_SETTINGS:
        return settings
    extremes = [end(values) for values in settings.values() for end in (np.argmin, np.argmax)]
    picked = np.unique([*extremes, *np.random.default_rng(0).permutation(count)[:_MOST_SETTINGS]])
    return {name: values[picked] for name, values in settings.items()}


def _require_settled(choice: Choice, as_written: Choice) -> None:
    """Refuse an error that is far past any of which the scenario's own warning tells."""
    if choice.peak_moved > max(_TOO_UNSETTLED, 2 * as_written.peak_moved):
        points = max(mesh.cells for mesh in choice.meshes.values())
        raise InputError(
            f"at some of these settings the equations do not converge on a mesh of {points:,}"
            f" points: with half as many, a count or yield moves by {percent(choice.peak_moved)}."
            " Narrow the mesh, give it more points, or simulate with `replicates`."
        )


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
            passed = _try(scenario, meshes, {}).beyond[population]
        except InputError:  # its formulas do not hold out there
            return None
        if passed.max() <= HELD:
            return round(low, 9), round(high, 9)
    return None


def lambda_on_a_wider_mesh(scenario: Scenario, population: str) -> tuple[float, float] | None:
    """Return lambda as it is and with twice the range, if a rare stand's sizes reach an end."""
    choice = chosen(scenario)
    kernel = choice.kernels.get(population)
    if kernel is None or kernel.matrices.beyond.max() <= HELD:
        return None
    wider = choice.meshes[population].wider(*(kernel.matrices.beyond > HELD))
    with suppress(InputError):  # its formulas need not hold out there
        meshes = {**choice.meshes, population: wider}
        return kernel.rate, kernel_of(scenario, population, meshes, draws=_DRAWS).rate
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


def _years_to_try(scenario: Scenario, settings: Mapping[str, Array]) -> tuple[Conditions, int]:
    """Return sequences of years for each setting, and their number.

    A few at random could miss a rare kind of year, so each kind is put into one of them.
    """
    if not scenario.is_random:
        return Conditions(), 1
    sequences = max(_SEQUENCES, len(scenario.year_kinds))
    drawn = conditions.for_settings(scenario, 0, range(sequences), scenario.years, settings)
    if drawn.kinds is not None:
        first, following = scenario.kind_weights.by_year(settings, scenario.years // 2 + 1)[-1]
        possible = np.flatnonzero(first.any(axis=0) | following.any(axis=(0, 1)))
        each = np.resize(np.resize(possible, sequences), drawn.replicates)
        drawn.kinds[scenario.years // 2] = each
    return drawn, sequences


def _try(scenario: Scenario, meshes: Mapping[str, Mesh], settings: Mapping[str, Array]) -> Trial:
    drawn, sequences = _years_to_try(scenario, settings)
    values = {name: own.repeat(sequences) for name, own in settings.items()}
    context, events = Context(scenario, drawn, values), bind(scenario, values)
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
    for population in () if settings else meshes:
        with suppress(InputError):  # formulas need not make sense in so sparse a stand
            kernels[population] = kernel = kernel_of(scenario, population, meshes, draws=_DRAWS)
            if scenario.is_linear and kernel.rate >= 1:  # otherwise that long run never comes
                beyond[population] = np.maximum(beyond[population], kernel.matrices.beyond)
    entries = sum(entries_of(kernel.matrices.whole[0]) for kernel in kernels.values())
    by_setting = np.reshape(path, (len(path), len(path[0]), -1, sequences))
    return Trial(meshes, by_setting, kernels, beyond, entries or stand.reader.entries)


def _compared(coarse: Trial, fine: Trial, halvings: int) -> Choice:
    """A value that is small for its series is judged against a part of the largest."""
    size, moved = np.abs(fine.path), np.abs(fine.path - coarse.path)
    least = np.maximum(0.001 * size.max(axis=(0, 2), keepdims=True), 1e-9 * size.max() + 1e-300)
    path_moved = float((moved / np.maximum(np.maximum(size, 0.01 * size.max(axis=0)), least)).max())
    peak_moved = float((moved / np.maximum(size.max(axis=0), least + 1e-5 * size.max())).max())
    rates = [
        abs(kernel.rate - coarse.kernels[name].rate)
        for name, kernel in fine.kernels.items()
        if name in coarse.kernels and kernel.settled
    ]
    rate_moved = max(rates, default=0.0)
    return Choice(
        **vars(fine),
        halvings=halvings,
        path_moved=path_moved,
        peak_moved=peak_moved,
        rate_moved=rate_moved,
    )
