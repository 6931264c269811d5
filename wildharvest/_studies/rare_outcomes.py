"""Ask the equations which outcomes a scenario allows, though a few replicates may miss them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from aggregate.mean_year import kind_shares
from aggregate.projection import stepper_of
from lifecycle import progress
from lifecycle.errors import InputError
from lifecycle.formula.expressions import NOBODY, Call, Count, Entry
from lifecycle.formula.parsing import JUMPS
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
_WIDE = 3  # times the spread of individual chance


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
    kinds = np.full(shape, kind_shares(scenario).argmax())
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
        first, following = scenario.kind_chances
        shares = np.maximum(first, kind_shares(scenario))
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
    """Whether a formula jumps at a density that chance could reach, but seldom did.

    The equations are run with the densities that formulas read moved about: by as much as
    individual chance moved them, and by far more.

    Args:
        chance: Each replicate minus its own equations, if that is known.
    """
    jumps = [
        (formula.event, node)
        for formula in scenario.equations()
        for node in formula.expression.walk()
        if isinstance(node, Call) and node.function in JUMPS and node.reads(Count, Entry)
        if not node.is_individual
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
    sequences = conditions.draw(scenario, 0, range(_TRIALS)).pick(np.tile(np.arange(_TRIALS), 3))
    # The first third of the columns are not moved, the second a little, and the last a lot.
    is_narrow, is_wide = np.repeat([[0, 1, 0], [0, 0, 1]], _TRIALS, axis=1)
    context = Context(scenario, sequences, {"(every column)": is_wide})
    compartments = scenario.layout.compartments
    shared, *own = stream(0, "thresholds", 0).normal(size=(1 + len(compartments), 3 * _TRIALS))
    crossed = np.zeros((len(jumps), 2, _TRIALS), dtype=bool)

    def moved(counts: Counts) -> list[Value]:
        found = [counts[index] for index in range(len(compartments))]
        for index, count in enumerate(found):
            if count is not NOBODY:
                seen = _spread(chance, compartments[index].home, int(context.year))
                widest = _WIDE * np.sqrt(seen**2 + count) * (count > 0)
                size = is_narrow * seen + is_wide * widest
                found[index] = np.maximum(count + size * (shared + own[index]) / np.sqrt(2), 0)
        return found

    def look(event: BoundEvent | None) -> None:
        context.census = moved(census)
        context.now = moved(context.now) if event else context.census
        for place, (read_by, jump) in enumerate(jumps):
            if read_by == (event and event.name):
                with np.errstate(all="ignore"):
                    values = (jump.evaluate(context) + 0 * is_wide).reshape(3, _TRIALS)
                crossed[place] |= values[1:] != values[0]

    stepper, census = stepper_of(context, stepwise=True), list(context.start(rounded=True))
    stepper.begin(census)
    for _ in progress.steps(range(scenario.years), "Looking for thresholds"):
        census = stepper.next_census(census, look)
        look(None)  # for the outcomes
    return crossed


def _spread(chance: Trajectories | None, stage: int, year: int) -> float:
    if chance is None or stage >= chance.scenario.layout.stage_count:
        return 0.0
    return float(chance.count([stage])[year].std())
