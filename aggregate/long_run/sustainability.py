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

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from aggregate.long_run.stands import ROUNDING, Flags, Stands, Window
from aggregate.outcomes import SEQUENCES
from aggregate.rhythm import whole_round
from aggregate.sizes import far_future
from aggregate.sizes.mesh import Mesh
from lifecycle import progress
from lifecycle.formula.values import Array
from lifecycle.runtime import conditions
from lifecycle.runtime.trajectories import offtake_of
from lifecycle.scenario import Scenario

LONG_RUN = 1000  # years
_CYCLES_IN_A_WINDOW = 8
_LONGEST_WINDOW = 2500
_GONE = 1e-6  # of the most that there have been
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
    scenario.kind_weights.require_steady()
    follow = partial(_followed, scenario, values, seed, thinned)
    return far_future.converged(scenario, values, follow) if scenario.meshes else follow({}).answer


def _followed(
    scenario: Scenario,
    values: Mapping[str, Array],
    seed: int,
    thinned: float,
    meshes: Mapping[str, Mesh],
) -> far_future.LongTrial[Sustained]:
    parts, beyond = [], []
    for stands in _stands_to_follow(scenario, values, seed, meshes):
        parts.append(_judged(stands, thinned))
        beyond.append(stands.beyond)
    settings = max(map(np.size, values.values()), default=1)

    def by_setting(rows: Iterable[Array]) -> Array:
        """The last axis is the stands that differ in their drawn parameters."""
        joined = np.hstack(list(rows))
        return joined.reshape(len(joined), settings, joined.shape[1] // settings)

    mean = Sustained(*(by_setting(field).mean(axis=2) for field in zip(*parts, strict=True)))
    found = _in_most_stands(scenario, mean) if _lasting_draws(scenario) else mean
    passed = {name: by_setting(own[name] for own in beyond).max(axis=2) for name in meshes}
    return far_future.LongTrial(found, np.vstack([found.total, found.tallies]), found.share, passed)


def _lasting_draws(scenario: Scenario) -> list[str]:
    return [node.name for node in scenario.averaged_draws if not node.yearly]


def _stands_to_follow(
    scenario: Scenario, values: Mapping[str, Array], seed: int, meshes: Mapping[str, Mesh]
) -> Iterator[Stands]:
    window, lasting = _window(scenario, values), _lasting_draws(scenario)
    if not lasting:
        sequences = SEQUENCES if scenario.is_random_at_its_estimates else 1
        yield Stands(scenario, values, seed, window, sequences, {}, meshes)
        return
    count, sequences = _DRAWN_STANDS, 1
    if scenario.has_random_years:
        count, sequences = _DRAWN_STANDS // 2, _SEQUENCES_OF_A_DRAWN_STAND
    # Each parameter's draws are spread evenly over its distribution.
    levels = {
        name: (conditions.stream(seed, f"long run of {name}", 0).permutation(count) + 0.5) / count
        for name in lasting
    }
    settings = max(map(np.size, values.values()), default=1)
    at_once = _COLUMNS_AT_ONCE // (count * sequences)
    for first in progress.steps(range(0, settings, at_once), "Following the long run"):
        some = {
            name: given[first : first + at_once].repeat(count) for name, given in values.items()
        }
        drawn = {name: np.tile(own, min(at_once, settings - first)) for name, own in levels.items()}
        yield Stands(scenario, some, seed, window, sequences, drawn, meshes)


def _in_most_stands(scenario: Scenario, mean: Sustained) -> Sustained:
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


def _judged(stands: Stands, thinned: float) -> Sustained:
    scenario, has_random_years = stands.scenario, stands.sequences > 1
    is_linear = scenario.is_linear_at(stands.context.values)
    stands.thin(np.full((len(scenario.stages), stands.settings), thinned))
    first, second = stands.follow(), stands.follow()
    earlier, later = stands.follow(), stands.follow()

    there = later.typical > _GONE * np.maximum(first.typical, second.typical)
    level = later.typical >= (1 - ROUNDING) * earlier.typical
    if has_random_years and not is_linear:
        level |= _is_regulated(second, earlier, later)
    absent = first.typical + second.typical == 0
    absent[: len(scenario.stages)] = False  # a population with nobody in it is not sustained
    capped = stands.capped[stands.owners]
    holds = absent | there & (level | capped)
    lasts = stands.by_population(holds)
    if not is_linear:
        lasts = _with_floors(stands, later, lasts, stands.by_population(absent | there), absent)

    populations = len(scenario.stages)
    total, before = (stands.mean(w.groups[:populations]) for w in (later, earlier))
    growing = total > (1 + (ROUNDING if is_linear else 0.25)) * before
    unbounded = lasts & (stands.capped | growing)
    total_lasts = lasts | holds[:populations] & is_linear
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


def _with_floors(stands: Stands, now: Window, lasts: Flags, there: Flags, absent: Flags) -> Flags:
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
    stands: Stands, now: Window, settings: Flags, falling: Flags, share: float, absent: Flags
) -> Flags:
    """Thin the falling populations to `share`; return who then levels off or climbs well back."""
    trial = stands.some(settings)
    trial.thin(np.where(falling[:, settings], share, 1.0))
    earlier, later = trial.follow().typical, trial.follow().typical
    former = now.typical[:, settings]
    rising = (later >= (1 - _SETTLED) * earlier) & (later > 1.01 * share * former)
    climbed = later >= (1 + share) / 2 * former
    return trial.by_population(absent[:, settings] | rising | climbed)


def _is_regulated(second: Window, earlier: Window, later: Window) -> Flags:
    """Whether a fall is within the noise of random years, whose effects are not piling up."""
    with np.errstate(invalid="ignore"):
        change = later.logs - earlier.logs
        within_noise = change.mean(axis=2) > -3 * change.std(axis=2) / np.sqrt(later.sequences)
        return within_noise & (later.logs.std(axis=2) < 1.25 * second.logs.std(axis=2))


def _window(scenario: Scenario, values: Mapping[str, Array]) -> int:
    """Return a quarter of the long run: enough years to even out the slowest schedule."""
    slowest = _CYCLES_IN_A_WINDOW * scenario.longest_cycle(values)
    extremes = [{name: end(own) for name, own in values.items()} for end in (np.min, np.max)]
    for setting in extremes:  # cuts that fall together do so once in a round
        slowest = max(slowest, _CYCLES_IN_A_WINDOW * whole_round(scenario, setting))
    return int(max(LONG_RUN // 4, scenario.years // 4, min(slowest, _LONGEST_WINDOW)))
