"""Ask the equations which outcomes a scenario allows, though a few replicates may miss them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from aggregate.averaging import mean_path_is_exact
from aggregate.equations import equations_of
from aggregate.mean_year import shares_in_the_run
from aggregate.outcomes import SEQUENCES, totals
from aggregate.projection import stepper_of
from lifecycle import progress
from lifecycle.errors import InputError
from lifecycle.formula.expressions import NOBODY, Call, Count, Entry
from lifecycle.formula.parsing import BENDS, JUMPS
from lifecycle.formula.values import Counts, Value
from lifecycle.runtime import conditions
from lifecycle.runtime.conditions import Conditions, stream
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import BoundEvent
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario
from wildharvest._studies import runner

_OFTEN_ENOUGH = 10  # times that something must come up, for a sample to speak for it
_TAIL_LEVEL, _TAIL_CHANCE = 1e-5, 3e-4  # a draw so far out stands for this much of its tail
_TRIALS = 64
_FLAT, _STEEP = 0.01, 0.25  # changes in a bent formula, as shares of its value
_NOTABLE_SHARE = 0.02  # of a mean
_FURTHER, _WIDE = 1.5, 3  # times the spread of individual chance


class RareYears(NamedTuple):
    """The equations through ordinary years, and then through the same with each rare one put in."""

    chances: dict[str, float]
    paths: Trajectories


def rare_years(scenario: Scenario) -> RareYears | None:
    """Try the kinds of year, and the tails of draws, that hundreds of sequences may not meet."""
    if not scenario.is_random:
        return None
    cases = list(_rare_cases(scenario))
    shape = (scenario.years, 1 + len(cases))
    kinds = np.full(shape, shares_in_the_run(scenario).argmax())
    levels = {
        draw.name: np.full(shape if draw.yearly else (1, shape[1]), 0.5)
        for draw in scenario.environment_draws
    }
    for column, case in enumerate(cases, start=1):
        (levels[case.draw] if case.draw else kinds)[case.years, column] = case.value
    drawn = Conditions(kinds if len(scenario.year_kinds) > 1 else None, levels)
    try:
        paths = runner.paired_equations(scenario, drawn)
    except InputError:  # a formula need not hold so far out
        return None
    return RareYears({case.name: case.chance for case in cases}, paths)


def doubts_on_the_mean(scenario: Scenario, settings: runner.Settings, seed: int) -> list[str]:
    """Say how far off a mean of the equations may be, by the years that came up or did not."""
    if said := equations_of(scenario).doubts_on_the_mean(settings, seed):
        return said
    if mean_path_is_exact(scenario, settings) or not (rare := rare_years(scenario)):
        return []
    finals = np.array([rare.paths.series(name, "total")[-1] for name in scenario.stages])
    changes = abs(finals[:, 1:] - finals[:, :1]) @ np.array([*rare.chances.values()])
    if (changes <= _NOTABLE_SHARE * finals[:, 0]).all():
        return []
    return [
        f"The equations are averaged over only {SEQUENCES} sequences of random years and draws."
        " Those may all miss a rare year that carries much of the mean here, so a final total may"
        " be far off. For a surer mean, simulate many `replicates`."
    ]


class _Case(NamedTuple):
    """In some `years`, a draw or else the kind of year is given this `value`."""

    name: str
    chance: float
    years: slice
    value: float
    draw: str = ""


def _rare_cases(scenario: Scenario) -> Iterator[_Case]:
    # The middle year stands for all between the first and the last.
    stands_for = {scenario.years // 2: max(scenario.years - 2, 1), 0: 1, scenario.years - 1: 1}
    if len(scenario.year_kinds) > 1:
        (first,), (following,) = scenario.kind_weights.by_year({}, 1)[0]
        shares = np.maximum(first, shares_in_the_run(scenario))
        for kind, name in enumerate(scenario.year_kinds):
            lasts = 1 / max(1 - following[kind, kind], 1 / scenario.years)
            begins = shares[kind] / lasts
            if 0 < begins * scenario.years * runner.SEQUENCES_SEARCHED < _OFTEN_ENOUGH:
                for year, count in stands_for.items():
                    spell = slice(year, year + round(lasts))
                    yield _Case(f"{name} in {year}", float(begins * count), spell, kind)
    for draw in scenario.environment_draws:
        for year, count in stands_for.items() if draw.yearly else [(0, 1)]:
            for level in (_TAIL_LEVEL, 1 - _TAIL_LEVEL):
                name = f"{draw.name} at {level} in {year}"
                yield _Case(name, _TAIL_CHANCE * count, slice(year, year + 1), level, draw.name)


def is_near_a_threshold(scenario: Scenario, chance: Trajectories | None = None) -> bool:
    """Whether a formula jumps, or leaves a flat steeply, at a density that chance seldom met.

    The equations are run with the densities that formulas read moved about: by as much as
    individual chance moved them, and by far more.

    Args:
        chance: Each replicate minus its own equations, if that is known.
    """
    jumps = [
        (formula.event, node)
        for formula in scenario.equations()
        for node in formula.expression.walk()
        if isinstance(node, Call) and node.function in (*JUMPS, *BENDS)
        if node.reads(Count, Entry) and not node.is_individual
    ]
    if not jumps:
        return False
    try:
        crossed = _crossings(scenario, jumps, chance)
    except InputError:  # some formula does not even hold there
        return True
    replicates = chance.replicates if chance else 0
    is_seldom_met = replicates * crossed[:, 0].mean(axis=1) < _OFTEN_ENOUGH
    return bool((crossed[:, 1].any(axis=1) & is_seldom_met).any())


def _crossings(
    scenario: Scenario, jumps: list[tuple[str | None, Call]], chance: Trajectories | None
) -> np.ndarray:
    """Mark, by jump, narrow or wide move, and trial, whether the move ever changed its value."""
    sequences = conditions.draw(scenario, 0, range(_TRIALS)).pick(np.tile(np.arange(_TRIALS), 4))
    # A quarter of the columns are not moved, and the others ever further.
    times_seen, is_wide = np.repeat([[0, 1, _FURTHER, 0], [0, 0, 0, 1]], _TRIALS, axis=1)
    context = Context(scenario, sequences, {"(every column)": is_wide})
    compartments = scenario.layout.compartments
    shared, *own = stream(0, "thresholds", 0).normal(size=(1 + len(compartments), 4 * _TRIALS))
    crossed = np.zeros((len(jumps), 2, _TRIALS), dtype=bool)

    def moved(counts: Counts) -> list[Value]:
        found = [counts[index] for index in range(len(compartments))]
        for index, count in enumerate(found):
            if count is not NOBODY:
                seen = _spread(chance, compartments[index].home, int(context.year))
                widest = _WIDE * np.sqrt(seen**2 + count) * (count > 0)
                size = times_seen * seen + is_wide * widest
                found[index] = np.maximum(count + size * (shared + own[index]) / np.sqrt(2), 0)
        return found

    def look(event: BoundEvent | None) -> None:
        context.census = moved(census)
        context.now = moved(context.now) if event else context.census
        for place, (read_by, jump) in enumerate(jumps):
            if read_by == (event and event.name):
                with np.errstate(all="ignore"):
                    values = (jump.evaluate(context) + 0 * is_wide).reshape(4, _TRIALS)
                crossed[place] |= _is_crossed(jump, values)

    stepper, census = stepper_of(context, stepwise=True), list(context.start(rounded=True))
    stepper.begin(census)
    for _ in progress.steps(range(scenario.years), "Looking for thresholds"):
        census = stepper.next_census(census, look)
        look(None)  # for the outcomes
    unmoved, _, further, _ = (
        totals(scenario, census, 4 * _TRIALS).reshape(-1, 4, _TRIALS).swapaxes(0, 1)
    )
    is_large = (abs(further - unmoved) > _STEEP * unmoved).any(axis=0)
    for place, (_, jump) in enumerate(jumps):
        if jump.function in BENDS:  # most bends only steer a stand back
            crossed[place, 1] &= is_large
    return crossed


def _is_crossed(jump: Call, values: np.ndarray) -> np.ndarray:
    """Nearly any bend is steep somewhere, so it is tried only a little beyond what was seen."""
    unmoved, narrow, further, wide = values
    if jump.function in JUMPS:
        return np.array([narrow, wide]) != unmoved
    size = np.where(abs(unmoved) < _FLAT, 1, abs(unmoved))
    changes = abs(np.array([narrow, further]) - unmoved) / size
    is_on_a_flat = (changes[1] < _FLAT).mean() > 1 / 3
    return is_on_a_flat & (changes > _STEEP)


def _spread(chance: Trajectories | None, stage: int, year: int) -> float:
    if chance is None or stage >= chance.scenario.layout.stage_count:
        return 0.0
    return float(chance.count([stage])[year].std())
