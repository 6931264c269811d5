"""Equations that allow for small numbers: a covariance is carried beside the mean.

At each event, the mean gains half the event's second derivatives times the covariance. The
covariance is moved by the first derivatives, and gains the event's own variance. Both derivatives
are differences of the plain step, along the covariance's axes, so any formula will do. Cornell and
others (2019, Nature Communications) derive such corrections for individual-based models.
"""

from collections import defaultdict
from copy import copy
from typing import NamedTuple

import numpy as np

from aggregate.equations import equations_of
from aggregate.event_chance import Change, axes_of_chance
from aggregate.projection import advance, expected, fold
from lifecycle import progress
from lifecycle.errors import InputError
from lifecycle.formula.expressions import Call, Count, Entry
from lifecycle.formula.ledger import Key, Ledger, variable_key
from lifecycle.formula.parsing import JUMPS
from lifecycle.formula.values import Array
from lifecycle.operations import Take
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import BoundEvent, bind
from lifecycle.runtime.trajectories import Column, observe, stand_columns
from lifecycle.scenario import Scenario

_NEAR, _FAR = 0.01, 2.5  # standard deviations: for the derivatives, and for a check on them
_JUMP_REACH = 4  # standard deviations: a rare crossing can last, and so add up over the years
_NOTABLE = 0.1  # of an sd, and of an individual
_SAFE_FROM_ZERO = 2.5  # standard deviations
_ROUNDING = 1e-6
_RANK = 1e-12  # of the correlations


class Doubt(NamedTuple):
    year: int  # from which the correction cannot be trusted
    reason: str


class Corrected(NamedTuple):
    """The arrays are by column of the stand, year and sequence of years."""

    mean: Array
    variance: Array
    doubts: list[Doubt]


def why_not_corrected(scenario: Scenario) -> str:
    """Return why this scenario's equations cannot be corrected, or nothing if they can."""
    if scenario.is_logistic:
        return "this is a continuous scenario, with no stages"
    if scenario.meshes:
        return "they carry a continuous size"
    return equations_of(scenario).why_not_valid()


def corrected(scenario: Scenario, conditions: Conditions) -> Corrected:
    """Follow the stand through each sequence of years. Where that breaks down, the rest is NaN."""
    context = Context(scenario, conditions)
    moments, events = _Moments(context), bind(scenario)
    shape = (len(stand_columns(scenario)), scenario.years + 1, context.width)
    mean, variance = np.full(shape, np.nan), np.full(shape, np.nan)
    mean[:, 0], variance[:, 0] = moments.take_census()
    doubts: dict[str, int] = {}
    for year in progress.steps(range(1, scenario.years + 1), "Correcting the equations"):
        try:
            with np.errstate(over="raise"):
                for _ in context.steps(()):
                    for event in events:
                        if not moments.pass_through(event):
                            kink = "has a kink or a sharp bend within the reach of chance"
                            doubts.setdefault(f"'{event.name}' {kink}", year)
                mean[:, year], variance[:, year] = moments.take_census()
        except (InputError, FloatingPointError):
            doubts["its rates are not valid for the corrected stand"] = year
            break
    if not scenario.is_linear:
        doubts |= _near_extinction(scenario, mean, variance)
    return Corrected(mean, variance, sorted(Doubt(year, why) for why, year in doubts.items()))


def _near_extinction(scenario: Scenario, mean: Array, variance: Array) -> dict[str, int]:
    found = {}
    for population in scenario.stages:
        total = stand_columns(scenario).index(Column(population, "total"))
        is_near = mean[total] < _SAFE_FROM_ZERO * np.sqrt(variance[total])
        if len(years := np.flatnonzero(is_near.mean(axis=1) > _NOTABLE)):
            found[f"{population} is near extinction, or chance moves it by much of its size"] = int(
                years[0]
            )
    return found


class _Moments:
    """Of all that a rate may read: the compartments now, those at the census, and the ledger.

    Attributes:
        mean: By row and sequence of years.
        axes: By axis, row and sequence. Their outer products add up to the covariance.
    """

    def __init__(self, context: Context) -> None:
        self._context, self._scenario = context, context.scenario
        start = context.start(rounded=True)
        self._size = len(start)
        self._keys: list[Key] = list(self._scenario.opening_ledger)
        ledger = [context.ledger[key] + 0 * start[0] for key in self._keys]
        self.mean = np.array([*start, *start, *ledger])
        self.axes = np.zeros((0, *self.mean.shape))

    def pass_through(self, event: BoundEvent) -> bool:
        """Return whether the derivatives describe the event over the reach of chance."""
        local = self._reading(self.mean[None])
        chance = axes_of_chance(event, local)
        shift, slopes, middle = self._differences(event, chance, _NEAR)
        is_smooth = True
        if _is_linear(event):
            shift = 0 * shift
        else:
            try:
                far_shift, far_slopes, _ = self._differences(event, chance, _FAR)
                sd = np.sqrt((far_slopes**2).sum(axis=0))
                notable = _NOTABLE * np.maximum(sd, self._least_notable(middle))
                is_off = np.abs(far_shift - shift) > notable
                # On a kink itself, the second derivative has no bound.
                is_on_a_kink = (is_off & (np.abs(shift) > np.abs(far_shift) + sd)).any(axis=0)
                if _has_a_jump(event):
                    farthest, _, _ = self._differences(event, chance, _JUMP_REACH)
                    is_off |= _JUMP_REACH**2 * np.abs(farthest - shift) > notable
            except InputError:  # a rate leaves its bounds
                is_smooth = False
            else:
                is_smooth = is_off.any(axis=0).mean() <= _NOTABLE
                shift = np.where(is_on_a_kink, far_shift, shift)
                slopes = np.where(is_on_a_kink, far_slopes, slopes)
        self.mean, self.axes = middle + shift, _fewest_axes(slopes)
        self.mean[: self._size] = self.mean[: self._size].clip(min=0)
        return is_smooth

    def _least_notable(self, mean: Array) -> Array:
        """Return one individual for each count. A variable may have any unit, and so no least."""
        variables = {variable_key(name) for name in self._scenario.variables}
        is_variable = np.array([False] * 2 * self._size + [key in variables for key in self._keys])
        return np.where(is_variable[:, None], _ROUNDING * np.abs(mean), 1)

    def take_census(self) -> tuple[Array, Array]:
        """Return the mean and variance of each column of the stand, and begin a new year."""
        scenario, rows = self._scenario, np.concatenate([self.mean[None], self.axes]).swapaxes(0, 1)
        counts = np.array(np.broadcast_arrays(*fold(scenario, rows[: self._size])))
        ledger = dict(zip(self._keys, rows[2 * self._size :], strict=True))
        tallies = [ledger.get(tally.name, 0 * counts[0]) for tally in scenario.tallies]
        seen = observe(scenario, np.array([*counts[: scenario.layout.stage_count], *tallies]))
        self._keys = list(scenario.opening_ledger)
        rows = np.array([*counts, *counts, *(ledger[key] for key in self._keys)]).swapaxes(0, 1)
        self.mean, self.axes = rows[0], rows[1:]
        return seen[:, 0], (seen[:, 1:] ** 2).sum(axis=1)

    def _differences(
        self, event: BoundEvent, chance: list[Change], step: float
    ) -> tuple[Array, Array, Array]:
        """Return the mean's second-order shift, the new axes, and where the mean itself goes."""
        count, width = len(self.axes) + len(chance), self._context.width
        moved = np.concatenate([self.axes, np.zeros((len(chance), *self.mean.shape))])
        stands = self.mean + step * np.concatenate([0 * self.mean[None], moved, -moved])
        luck: dict[int | Key, Array] = defaultdict(lambda: np.zeros((1 + 2 * count, width)))
        for axis, change in enumerate(chance, start=1 + len(self.axes)):
            for key, size in change.items():
                luck[key][axis], luck[key][axis + count] = step * size, -step * size
        after = self._after(event, stands, luck)
        middle, up, down = after[0], after[1 : 1 + count], after[1 + count :]
        shift = (up + down - 2 * middle).sum(axis=0) / (2 * step**2)
        return shift, (up - down) / (2 * step), middle

    def _after(self, event: BoundEvent, stands: Array, luck: dict[int | Key, Array]) -> Array:
        """Take stands through an event, and give them this luck in it."""
        local, size = self._reading(stands), self._size
        rows = _side_by_side(stands)
        counts = advance(expected(event, local), list(rows[:size]), local.ledger)
        for key, more in luck.items():
            if isinstance(key, int):
                counts[key] = counts[key] + more.ravel()
            else:
                local.ledger[key] = local.ledger[key] + more.ravel()
        event.remember(local)
        self._keys = list(local.ledger)
        after = np.broadcast_arrays(*counts, *rows[size : 2 * size], *local.ledger.values())
        return np.reshape(after, (len(after), len(stands), -1)).swapaxes(0, 1)

    def _reading(self, stands: Array) -> Context:
        """Return what the formulas read of these stands. No count that they read is negative."""
        local, size, rows = copy(self._context), self._size, _side_by_side(stands)
        local.now, local.census = rows[:size].clip(min=0), rows[size : 2 * size].clip(min=0)
        local.ledger = Ledger(zip(self._keys, rows[2 * size :], strict=False))
        if np.ndim(local.kind):
            local.kind = np.tile(local.kind, len(stands))
        local.uniforms = {name: np.tile(own, len(stands)) for name, own in local.uniforms.items()}
        return local


def _side_by_side(stands: Array) -> Array:
    return stands.swapaxes(0, 1).reshape(stands.shape[1], -1)


def _is_linear(event: BoundEvent) -> bool:
    if any(isinstance(operation, Take) for operation in event.operations):
        return False
    return not any(formula.reads(Count, Entry) for formula in event.formulas)


def _has_a_jump(event: BoundEvent) -> bool:
    calls = (
        node for formula in event.formulas for node in formula.walk() if isinstance(node, Call)
    )
    return any(call.function in JUMPS and call.reads(Count, Entry) for call in calls)


def _fewest_axes(axes: Array) -> Array:
    """Return as few axes as give the same covariance."""
    sd = np.sqrt((axes**2).sum(axis=0))
    scaled = (axes / np.where(sd > 0, sd, 1)).transpose(2, 1, 0)
    sizes, directions = np.linalg.eigh(scaled @ scaled.swapaxes(1, 2))
    found = (directions * np.sqrt(sizes.clip(min=0))[:, None]).transpose(2, 1, 0) * sd
    return found[(sizes > _RANK).any(axis=0)]
