"""When something applies: every few years, in spells, from a given year on, or by chance."""

import math
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction

from lifecycle import limits
from lifecycle.errors import InputError, at, require
from lifecycle.file.schema import Document, ParameterTable, Timed
from lifecycle.formula.expressions import Call, Clock, Constant, Expression, Series
from lifecycle.formula.parsing import compose
from lifecycle.formula.traits import IndividualValue
from lifecycle.numbers import counted
from lifecycle.year_kinds import KindWeights

# The individuals' rule for a continuous scenario is accurate for steps up to a quarter year.
_FEWEST_STEPS = 4
_MOST_YEARS_OFF_A_BOUNDARY = 1e-4
_NEGLIGIBLE_SHARE = 2e-4  # of a span's length


def due(timing: Timed, read: Callable[[float | str], Expression]) -> Expression:
    """Return 1 while `timing` applies and 0 otherwise. Years count from 1."""
    if not timing.is_timed:
        return Constant(1.0)
    on: Expression | float = timing.on or math.inf
    cycle: Expression | float = (timing.on or 0) + (math.inf if timing.off is None else timing.off)
    first: Expression | float = timing.first or 1
    if timing.every is not None:
        every = read(timing.every)
        years = every.bind({})
        if (
            not isinstance(years, Constant)
            or years.value < 1
            or not float(years.value).is_integer()
        ):
            raise InputError("every must be a whole number of years, 1 or more.")
        on, cycle = 1, compose("floor(every + 0.5)", every=every)  # a sweep may pass fractions
        first = timing.first or cycle
    since = compose("time - (first - 1)", time=Clock("time"), first=first)
    return compose("since > 0 and since % cycle < on", since=since, cycle=cycle, on=on)


def describe(timing: Timed) -> str:
    """Say in words when `timing` applies; nothing if it always does."""
    start = f" from year {timing.first:g}" if timing.first else ""
    if timing.every is not None:
        if timing.every == 1:
            return f"every year{start}"
        every = repr(timing.every) if isinstance(timing.every, str) else f"{timing.every:g}"
        return f"every {every} years{start}"
    if timing.on and timing.off is not None:
        return f"{counted(timing.on, 'year')} on and {timing.off:g} off{start}"
    return (f"for {counted(timing.on, 'year')}{start}" if timing.on else start).strip()


def durations(timing: Timed) -> list[float]:
    spans = [timing.on, timing.off, timing.first]
    if isinstance(timing, ParameterTable):
        spans.append(timing.each_lasts)
    return [span for span in spans if span]


def require_whole_years(timing: Timed) -> None:
    if any(span != int(span) for span in durations(timing)):
        raise InputError(
            "a staged scenario moves in whole years, so on, off, first and each_lasts must be"
            " whole numbers. The calendar says when in the year a thing happens."
        )


def steps_per_year(timings: Iterable[Timed]) -> int:
    """Return the fewest steps into which a year can be cut with every switch on a boundary."""
    steps = 1
    for span in (span for timing in timings for span in durations(timing)):
        fraction = Fraction(span).limit_denominator(limits.STEPS_PER_YEAR)
        if not _stands_for(span, fraction):
            raise InputError(
                f"{span:g} years is not a whole number of steps, even with"
                f" {limits.STEPS_PER_YEAR} steps a year, which is the limit. Round it to two"
                " decimals, and to 0.01 at least."
            )
        steps = math.lcm(steps, fraction.denominator)
    steps *= math.ceil(_FEWEST_STEPS / steps)
    limits.enforce(steps, limits.STEPS_PER_YEAR, "steps a year", "Use rounder switching times.")
    return steps


def _stands_for(span: float, fraction: Fraction) -> bool:
    """Whether `span` is `fraction` in effect, as 0.0833 is 1/12 but 1/401 is not 1/400."""
    error = abs(fraction - span)
    if not fraction or error > _MOST_YEARS_OFF_A_BOUNDARY:
        return False
    last_decimal = 10.0 ** int(Decimal(str(span)).as_tuple().exponent)
    return error < last_decimal or error <= _NEGLIGIBLE_SHARE * span


def read_weights(document: Document, read: Callable[[float | str], Expression]) -> KindWeights:
    """Read how often each kind of year comes."""
    kinds = document.year_kinds
    first, following = [], []
    for name, kind in kinds.items():
        with at(f"year_kinds.{name}.weight"):
            first.append(_known_beforehand(kind.weight, read))
        with at(f"year_kinds.{name}.next"):
            for other in kind.next or {}:
                require("kind of year", other, kinds)
            row = [_known_beforehand((kind.next or {}).get(other, 0), read) for other in kinds]
            following.append(None if kind.next is None else row)
    return KindWeights(list(kinds), first, following, document.years)


def _known_beforehand(
    formula: float | str, read: Callable[[float | str], Expression]
) -> Expression:
    weight = read(formula)
    leaves = [node for node in weight.bind({}).walk() if not isinstance(node, Call)]
    is_known = all(isinstance(node, Constant | Series | Clock) for node in leaves)
    if not is_known or weight.reads(IndividualValue) or Clock("kind") in weight.walk():
        raise InputError(
            "the years are drawn before the run, so this may read only the year, and parameters"
            " that are known by then: none with a draw, none set by a kind of year, and not the"
            " stand."
        )
    return weight
