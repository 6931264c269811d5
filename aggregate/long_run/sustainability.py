"""The one meaning of "sustainable": kept up for ever, this harvest leaves a population in being.

The equations are followed for a thousand years or more. A population is sustained if none of these
is heading for zero: its total, those that breed, and the stock that each of its harvests draws on.

A stand with density dependence may still be falling then, and yet have a floor beneath it. So it
is thinned and followed further. If it climbs back, it was not on its way out.

Through random years it is the typical sequence that counts, not the mean that a few lucky ones
carry. A parameter drawn for each replicate makes stands that differ for good, so each is judged by
itself, and a population is sustained if it is in most of them.

Arrays are indexed by population or by watched group, and then by setting.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aggregate.logistic import ode
from aggregate.outcomes import SEQUENCES, totals
from aggregate.projection import advance_year
from aggregate.sizes.seam import sizes_of
from lifecycle import progress
from lifecycle.formula.ledger import Ledger
from lifecycle.formula.values import Array, Value
from lifecycle.roles import breeders, stocks
from lifecycle.runtime import conditions
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import BoundEvent, bind
from lifecycle.runtime.trajectories import offtake_of
from lifecycle.scenario import Scenario

Flags = NDArray[np.bool_]

LONG_RUN = 1000  # years
_CYCLES_IN_A_WINDOW = 8
_LONGEST_WINDOW = 2500
_CEILING = 1e12  # times the start
_GONE = 1e-6  # of the most that there have been
_ROUNDING = 1e-9
_SETTLED = 1e-6  # the fall from one window to the next that a thinned stand may still show
_NEARLY_GONE = 1e-9
_A_LITTLE_THINNER = 0.8
_DRAWN_STANDS = 64  # half as many if each must be followed through random years too
_SEQUENCES_OF_A_DRAWN_STAND = 16
_COLUMNS_AT_ONCE = 16384


class Sustained(NamedTuple):
    """Long-run means: zero for what is being emptied, and NaN for what grows without limit."""

    total: Array
    offtake: Array
    lasts: Array  # 1 if it is sustained
    cycles: Array  # 1 if it still swings up and down
    share: Array  # of the stands that drawn parameters give, those in which it is sustained
    tallies: Array  # by tally, not by population: what each harvest takes and yields in a year


def sustained(
    scenario: Scenario, values: Mapping[str, Array], seed: int, thinned: float = 1
) -> Sustained:
    """Follow each setting for a long time, from its start times `thinned`."""
    window = _window(scenario, values)
    lasting = [node.name for node in scenario.environment_draws if not node.yearly]
    if not lasting:
        sequences = SEQUENCES if scenario.is_random else 1
        return _judged(_Stands(scenario, values, seed, window, sequences, {}), thinned)

    count, sequences = _DRAWN_STANDS, 1
    if len(lasting) < len(scenario.environment_draws) or len(scenario.year_kinds) > 1:
        count, sequences = _DRAWN_STANDS // 2, _SEQUENCES_OF_A_DRAWN_STAND
    # Each parameter's draws are spread evenly over its distribution.
    levels = {
        name: (conditions.stream(seed, f"long run of {name}", 0).permutation(count) + 0.5) / count
        for name in lasting
    }
    settings, parts = max(map(np.size, values.values()), default=1), []
    at_once = _COLUMNS_AT_ONCE // (count * sequences)
    for first in progress.steps(range(0, settings, at_once), "Following the long run"):
        some = {
            name: given[first : first + at_once].repeat(count) for name, given in values.items()
        }
        drawn = {name: np.tile(own, min(at_once, settings - first)) for name, own in levels.items()}
        parts.append(_judged(_Stands(scenario, some, seed, window, sequences, drawn), thinned))
    fields = (np.hstack(field) for field in zip(*parts, strict=True))
    mean = Sustained(*(field.reshape(len(field), settings, count).mean(axis=2) for field in fields))
    lasts = mean.share > 0.5
    return Sustained(
        np.where(lasts, mean.total, 0),
        np.where(lasts, mean.offtake, 0),
        lasts.astype(float),
        (mean.cycles > 0.5).astype(float),
        mean.share,
        np.where(lasts[_owners_of_tallies(scenario)], mean.tallies, 0),
    )


def _owners_of_tallies(scenario: Scenario) -> list[int]:
    return [list(scenario.stages).index(tally.population) for tally in scenario.tallies]


def _judged(stands: "_Stands", thinned: float) -> Sustained:
    scenario, has_random_years = stands.scenario, stands.sequences > 1
    stands.thin(np.full((len(scenario.stages), stands.settings), thinned))
    first, second = stands.follow(), stands.follow()
    earlier, later = stands.follow(), stands.follow()

    there = later.typical > _GONE * np.maximum(first.typical, second.typical)
    level = later.typical >= (1 - _ROUNDING) * earlier.typical
    if has_random_years and not scenario.is_linear:
        level |= _is_regulated(second, earlier, later)
    absent = first.typical + second.typical == 0
    absent[: len(scenario.stages)] = False  # a population with nobody in it is not sustained
    capped = stands.capped[stands.owners]
    holds = absent | there & (level | capped)
    lasts = stands.by_population(holds)
    if not scenario.is_linear:
        lasts = _with_floors(stands, later, lasts, stands.by_population(absent | there), absent)

    populations = len(scenario.stages)
    total, before = (stands.mean(w.groups[:populations]) for w in (later, earlier))
    growing = total > (1 + (_ROUNDING if scenario.is_linear else 0.25)) * before
    unbounded = lasts & (stands.capped | growing)
    total_lasts = lasts | holds[:populations] & scenario.is_linear
    tallies, owners = stands.mean(later.tallies), _owners_of_tallies(scenario)
    return Sustained(
        np.where(unbounded, np.nan, total * total_lasts),
        np.where(unbounded, np.nan, offtake_of(scenario, tallies) * lasts),
        lasts.astype(float),
        stands.mean(later.swings) * lasts * (not has_random_years),
        lasts.astype(float),
        np.where(unbounded[owners], np.nan, tallies * lasts[owners]),
    )


def is_sustained(scenario: Scenario, seed: int = 0) -> dict[str, bool]:
    """Return whether each population is sustained, as the scenario stands."""
    lasts = sustained(scenario, {}, seed).lasts[:, 0]
    return {name: bool(found) for name, found in zip(scenario.stages, lasts, strict=True)}


@dataclass(frozen=True)
class _Window:
    """Means under a bell-shaped (Hann) weight, which evens out a cycle of any shorter length."""

    groups: Array  # by watched group and column; the first groups are the populations' totals
    tallies: Array
    swings: Array
    sequences: int

    @property
    def logs(self) -> Array:
        """By group, setting and sequence of years."""
        with np.errstate(divide="ignore"):
            return np.log(self.groups.reshape(len(self.groups), -1, self.sequences))

    @property
    def typical(self) -> Array:
        return np.exp(self.logs.mean(axis=2))


class _Stands:
    """The equations for many settings, each through several sequences of years if need be.

    `drawn` gives each setting its own uniform draw behind a parameter drawn for each replicate.
    """

    def __init__(
        self,
        scenario: Scenario,
        values: Mapping[str, Array],
        seed: int,
        window: int,
        sequences: int,
        drawn: Mapping[str, Array],
    ) -> None:
        self.scenario, self._values, self._seed, self._length = scenario, values, seed, window
        self.sequences, self._drawn = sequences, drawn
        self.context = self._start_the_years()
        self.settings = self.context.width // self.sequences
        self.counts: list[Value] = list(self.context.start(rounded=False))
        self.capped = np.zeros((len(scenario.stages), self.settings), dtype=bool)
        self._ceiling = _CEILING * (self._totals() + 1)
        self._events = bind(scenario, self.context.values)
        # Each group is counted as its events begin, since it may be empty at the census.
        names, groups = list(scenario.stages), [*breeders(scenario), *stocks(scenario)]
        self.owners = np.array([*range(len(names)), *(names.index(g.population) for g in groups)])
        self._watched: dict[str, list[tuple[int, tuple[int, ...]]]] = {}
        for row, group in enumerate(groups, start=len(names)):
            for event, compartments in group.by_event.items():
                self._watched.setdefault(event, []).append((row, compartments))

    def _start_the_years(self) -> Context:
        scenario, values, sequences = self.scenario, self._values, self.sequences
        if not scenario.is_random:
            return Context(scenario, values=values)
        years = conditions.for_settings(
            scenario, self._seed, range(sequences), 6 * self._length, values
        )
        lasting = {name: own.repeat(sequences)[None] for name, own in self._drawn.items()}
        if lasting and not values:  # the settings differ only in their draws
            years = years.pick(np.arange(max(map(np.size, lasting.values()))) % sequences)
        return Context(
            scenario,
            conditions.Conditions(years.kinds, {**years.uniforms, **lasting}),
            {name: given.repeat(sequences) for name, given in values.items()},
        )

    def some(self, settings: Flags) -> "_Stands":
        """Return a copy of these settings' stands, as they are now."""
        values = {name: given[settings] for name, given in self._values.items()}
        drawn = {name: own[settings] for name, own in self._drawn.items()}
        copy = _Stands(self.scenario, values, self._seed, self._length, self.sequences, drawn)
        columns, zero = settings.repeat(self.sequences), np.zeros(self.context.width)
        copy.counts = [(count + zero)[columns] for count in self.counts]
        if self.scenario.meshes:
            sizes_of(copy.context).numbers = [n[:, columns] for n in sizes_of(self.context).numbers]
        copy.context.year = self.context.year
        copy.context.ledger = Ledger(
            {k: (v + zero)[columns] for k, v in self.context.ledger.items()}
        )
        return copy

    def thin(self, factors: Array) -> None:
        """Multiply each population, in each setting, by its factor."""
        self._scale(factors.repeat(self.sequences, axis=1))

    def follow(self) -> _Window:
        """Run one more window of years."""
        scenario, width = self.scenario, self.context.width
        populations = len(scenario.stages)
        groups = np.zeros((len(self.owners), width))
        tallies = np.zeros((len(scenario.tallies), width))
        total = self._totals()
        low, high, turns, rose = total, total, np.zeros_like(total), total > 0
        weights = np.hanning(self._length + 2)[1:-1]
        for weight in progress.steps(weights / weights.sum(), "Following the long run"):
            self._live_a_year(groups, weight)
            before, total = total, self._totals()
            groups[:populations] += weight * total
            for running, tally in zip(tallies, self.context.tallies(), strict=True):
                running += weight * tally
            low, high = np.minimum(low, total), np.maximum(high, total)
            rises = total > (1 + _ROUNDING) * before  # a stand held at the ceiling only flickers
            turns += rose != rises
            rose = rises
            if (over := total > self._ceiling).any():
                self.capped |= self.mean(over.astype(float)) > 0
                self._scale(self._ceiling / np.maximum(total, self._ceiling))
        return _Window(groups, tallies, 1.0 * (turns > 3) * (high > 1.05 * low), self.sequences)

    def mean(self, columns: Array) -> Array:
        """Average over the sequences of years."""
        return columns.reshape(len(columns), self.settings, self.sequences).mean(axis=2)

    def by_population(self, holds: Flags) -> Flags:
        """Return whether something holds for all of each population's groups."""
        return np.array([holds[self.owners == p].all(axis=0) for p in range(len(self.capped))])

    def _live_a_year(self, groups: Array, weight: float) -> None:
        def count_groups(event: BoundEvent) -> None:
            for row, compartments in self._watched.get(event.name, ()):
                groups[row] += weight * sum(self.context.now[c] for c in compartments)

        if self.scenario.is_logistic:
            self.counts = ode.advance_year(self.counts, self.context)
        else:
            self.counts = advance_year(self._events, self.counts, self.context, count_groups)

    def _scale(self, factors: Array) -> None:
        scenario = self.scenario
        if scenario.is_logistic:  # the sites that are emptied become vacant
            self.counts[1] = self.counts[1] + (1 - factors[0]) * self.counts[0]
        for population, factor in zip(scenario.stages, factors, strict=True):
            for stage in scenario.layout.stages_of(population):
                self.counts[stage] = self.counts[stage] * factor

    def _totals(self) -> Array:
        return totals(self.scenario, self.counts, self.context.width)


def _with_floors(stands: _Stands, now: _Window, lasts: Flags, there: Flags, absent: Flags) -> Flags:
    """Find the falling populations that have a floor, and the steady ones that lean on others."""
    lasts = lasts.copy()
    # With those that are falling all but gone, who is left?
    doubtful = np.asarray((there & ~lasts).any(axis=0))
    if not doubtful.any():
        return lasts
    falling = ~lasts
    lasts[:, doubtful] = _recover(stands, now, doubtful, falling, _NEARLY_GONE, absent)
    lasts &= there
    # Partners that fail when rare may still be settling together, a little below where they are.
    doubtful &= ~lasts.all(axis=0) & there.all(axis=0)
    if doubtful.any():
        recovered = _recover(stands, now, doubtful, falling, _A_LITTLE_THINNER, absent)
        lasts[:, doubtful] |= recovered.all(axis=0)
    return lasts


def _recover(
    stands: _Stands, now: _Window, settings: Flags, falling: Flags, share: float, absent: Flags
) -> Flags:
    """Thin the falling populations to `share`; return who then levels off or climbs well back."""
    trial = stands.some(settings)
    trial.thin(np.where(falling[:, settings], share, 1.0))
    earlier, later = trial.follow().typical, trial.follow().typical
    former = now.typical[:, settings]
    rising = (later >= (1 - _SETTLED) * earlier) & (later > 1.01 * share * former)
    climbed = later >= (1 + share) / 2 * former
    return trial.by_population(absent[:, settings] | rising | climbed)


def _is_regulated(second: _Window, earlier: _Window, later: _Window) -> Flags:
    """Whether a fall is within the noise of random years, whose effects are not piling up."""
    with np.errstate(invalid="ignore"):
        change = later.logs - earlier.logs
        within_noise = change.mean(axis=2) > -3 * change.std(axis=2) / np.sqrt(later.sequences)
        return within_noise & (later.logs.std(axis=2) < 1.25 * second.logs.std(axis=2))


def _window(scenario: Scenario, values: Mapping[str, Array]) -> int:
    """Return a quarter of the long run: enough years to even out the slowest schedule."""
    slowest = _CYCLES_IN_A_WINDOW * scenario.longest_cycle(values)
    return int(max(LONG_RUN // 4, scenario.years // 4, min(slowest, _LONGEST_WINDOW)))
