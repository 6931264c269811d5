"""The kernel of a population too rare to be crowded, as sparse matrices, and its growth rate.

A vector here has a row for each size of each stage of the population, stage by stage.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from aggregate.mean_year import PossibleYears, possible_years
from aggregate.rhythm import repeating_years
from aggregate.sizes import factors
from aggregate.sizes.factors import Block, Matrix
from aggregate.sizes.mesh import Mesh
from aggregate.sizes.moves import Move
from aggregate.sizes.stand import SizedStand, share_beyond
from aggregate.sizes.transfers import Transfer
from lifecycle import progress
from lifecycle.formula.values import Array
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import bind
from lifecycle.scenario import Scenario

DRAWS = 24
_RARE = 1e-30
_MOST_YEARS = 20_000
_STILL = 1e-10
_MOST_ROUNDS = 8  # of reading the rates again at the stable sizes


@dataclass(frozen=True)
class Years:
    """The kernel in each year of a schedule, each a mean year.

    Attributes:
        survival: Each kernel without its births.
        start: The share of each size in the starting stand.
        beyond: The largest shares that passed the low and high ends of the mesh in a year.
    """

    whole: list[Matrix]
    survival: list[Matrix]
    start: Array
    beyond: Array


@dataclass(frozen=True)
class Kernel:
    """A population's long run.

    Attributes:
        rate: Lambda for one year.
        stable: The share of each size at the start of the schedule.
        settled: Whether those shares had stopped changing.
    """

    years: range
    matrices: Years
    rate: float
    stable: Array
    settled: bool

    @cached_property
    def stable_by_year(self) -> list[Array]:
        found = [self.stable]
        for matrix in self.matrices.whole[:-1]:
            found.append(_as_shares(matrix @ found[-1]))
        return found

    @cached_property
    def value_by_year(self) -> list[Array]:
        """The reproductive value of each size at the end of each year, on any scale."""
        reached = sparse.diags_array(1.0 * (self.stable > 0))
        backward = [matrix.T for matrix in reversed(self.matrices.whole)]
        last = _dominant([*backward, reached], np.ones(len(self.stable)))[1]
        found = [last]
        for matrix in backward[:-1]:
            found.append(_as_shares(matrix @ found[-1]))
        return found[::-1]


@progress.phase("Finding the growth rate on the mesh", parts=3)
def kernel_of(
    scenario: Scenario,
    population: str,
    meshes: Mapping[str, Mesh],
    values: Mapping[str, float] | None = None,
    guess: Array | None = None,
    draws: int = DRAWS,
) -> Kernel:
    """Return a population's kernel while it is rare, with any others held as they start.

    A `guess` at the stable shares saves time. At most so many `draws` stand for a kind of year.
    """
    values = values or {}
    years = repeating_years(scenario, values)
    possible = possible_years(scenario, values, years, draws)
    kernels_from = partial(_year_kernels, scenario, population, meshes, years, possible, values)
    matrices = kernels_from(guess)
    start = matrices.start if guess is None else guess + 1e-9 * matrices.start
    progress.next_part()
    growth, stable, settled = _dominant(matrices.whole, start)
    progress.next_part()
    # Rates may read the mix of sizes, and must be valid at all those that are reached.
    for _ in range(_MOST_ROUNDS):
        if growth == -np.inf or (guess is not None and scenario.is_linear_at(values)):
            break
        before, matrices = matrices, kernels_from(stable)
        pairs = zip(before.whole, matrices.whole, strict=True)
        if all(np.abs(a @ stable - b @ stable).sum() < _STILL for a, b in pairs):
            break
        growth, stable, settled = _dominant(matrices.whole, stable)
    else:
        settled = False
    return Kernel(years, matrices, float(np.exp(growth / len(years))), stable, settled)


def _year_kernels(
    scenario: Scenario,
    population: str,
    meshes: Mapping[str, Mesh],
    years: range,
    possible: PossibleYears,
    values: Mapping[str, float],
    sizes: Array | None,
) -> Years:
    """Return the kernels that a rare stand meets, starting from these shares of the sizes."""
    own, events = scenario.layout.stages_of(population), bind(scenario, values)
    whole: list[Matrix] = []
    survival: list[Matrix] = []
    beyond = np.zeros(2)
    for column, share in enumerate(progress.steps(possible.chances.tolist())):
        context = Context(scenario, possible.conditions.pick(column), values)
        stand = SizedStand(context, meshes)
        counts = stand.counts()
        total = sum(counts[stage] for stage in own)
        for stage in own:
            counts[stage] = counts[stage] if np.any(total) else np.ones(1)
        stand.scale_to(counts)
        others, context.year = list(stand.numbers), years.start - 1
        start = _as_shares(np.concatenate([others[stage][:, 0] for stage in own]))
        shares = start if sizes is None else sizes
        product = _Product(stand, population)
        stand.watch = product.note
        for place in progress.steps(range(len(years))):
            stand.numbers = list(others)
            for stage, part in zip(own, np.split(_RARE * shares, len(own)), strict=True):
                stand.numbers[stage] = part[:, None]
            stand.advance_year(events, stand.counts())
            if population in meshes:
                beyond = np.maximum(beyond, share_beyond(stand, population)[:, 0])
            shares = _as_shares(np.concatenate([stand.numbers[stage][:, 0] for stage in own]))
            for kept, matrix in zip((whole, survival), product.of_the_year(), strict=True):
                if column:
                    kept[place] = factors.plus(kept[place], share * matrix)
                else:
                    kept.append(matrix if share == 1 else share * matrix)
    return Years(whole, survival, start, beyond)


class _Step(NamedTuple):
    """A transfer, with its rate at each size and the moves that it mixes."""

    source: int
    to: int
    rates: Array
    moves: list[tuple[Move, float]]
    is_birth: bool


class _Product:
    """Multiplies up the transfers of one population through a year, with and without births.

    Most years of a schedule are alike, and are multiplied up only once.
    """

    def __init__(self, stand: SizedStand, population: str) -> None:
        self._context, layout = stand.context, stand.scenario.layout
        self._stages = layout.stages_of(population)
        self._own = [c for c, own in enumerate(layout.compartments) if own.population == population]
        self._sizes = len(stand.numbers[self._stages[0]])
        self._events: list[tuple[list[_Step], set[int]]] = []
        self._known: dict[Hashable, tuple[object, list[Matrix]]] = {}

    def note(self, transfers: Sequence[Transfer], replaced: set[int]) -> None:
        steps = []
        for source, to, rate, mover, is_birth in transfers:
            if source in self._own and np.any(rate):
                moves = [(m, part[0]) for m, part in mover.moves(self._context, 1)] if mover else []
                rates = np.ravel(rate) + np.zeros(self._sizes)
                steps.append(_Step(source, to, rates, moves, is_birth))
        self._events.append((steps, replaced))

    def of_the_year(self) -> list[Matrix]:
        """Return the two kernels of the events that were noted, and begin another year."""
        events, self._events = self._events, []
        key = tuple(
            (
                place,
                s.source,
                s.to,
                s.rates.tobytes(),
                *((id(move), part) for move, part in s.moves),
            )
            for place, (steps, _) in enumerate(events)
            for s in steps
        )
        if key not in self._known:  # the events are kept, so that no other move gets the same id
            no_births = [([s for s in steps if not s.is_birth], gone) for steps, gone in events]
            self._known[key] = events, [self._multiply(events), self._multiply(no_births)]
        return self._known[key][1]

    def _multiply(self, events: Sequence[tuple[list[_Step], set[int]]]) -> Matrix:
        place, sizes = self._own.index, self._sizes
        of_the_stages = np.eye(len(self._own))[:, [place(stage) for stage in self._stages]]
        census = sparse.kron(of_the_stages, sparse.eye_array(sizes), format="csr")
        matrices = []
        for steps, replaced in progress.steps(events):
            blocks = [
                Block(place(c), place(c), np.full(sizes, float(c not in replaced)), [])
                for c in self._own
            ]
            for step in steps:
                moves = [(move.matrix, share) for move, share in step.moves]
                blocks.append(Block(place(step.source), place(step.to), step.rates, moves))
            if steps or replaced.intersection(self._own):
                matrices.append(factors.of_blocks(blocks, len(self._own), sizes))
        return factors.product([census, *matrices, census.T.tocsr()])


def _dominant(matrices: Sequence[Matrix], start: Array) -> tuple[float, Array, bool]:
    """Return the log of the growth through `matrices`, the stable shares, and whether they held.

    A part of the old shares is kept in each round, so that a cyclic life history settles too.
    """
    shares, growth = _as_shares(start), 0.0
    for _ in range(max(_MOST_YEARS // len(matrices), 200)):
        later, growth = shares, 0.0
        for matrix in matrices:
            later = matrix @ later
            total = later.sum()
            if not total > 0:
                return -np.inf, shares, True
            later, growth = later / total, growth + np.log(total)
        if np.abs(later - shares).sum() < _STILL:
            return growth, later, True
        shares = 0.8 * later + 0.2 * shares
        shares[shares < 1e-150] = 0
    return growth, shares, False


def _as_shares(numbers: Array) -> Array:
    return numbers / (numbers.sum() or 1)
