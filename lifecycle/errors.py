"""Errors that a user can mend, worded as a place, a problem and a remedy."""

import difflib
import numbers
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

from lifecycle.users_text import visible

_NAMES_SHOWN = 20
_Name = TypeVar("_Name", bound=str)


class InputError(ValueError):
    """A scenario, file or option cannot be used as given. The message says how to mend it."""

    def __str__(self) -> str:
        return visible(super().__str__())


class LimitError(InputError):
    """The work asked for passes one of the stated limits. The message names a way out."""


class TwinMismatchError(RuntimeError):
    """The arrays and the Mesa agents gave different stands. That is a fault of wildharvest's."""


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put `place` in front of any `InputError` raised inside the block."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {str(error).removeprefix(f'{place}: ')}") from None


def listed(names: Iterable[str]) -> str:
    """Join names with commas, cutting a long list short."""
    every = list(names)
    more = len(every) - _NAMES_SHOWN
    return ", ".join(every[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")


def unknown(kind: str, name: str, valid: Collection[str]) -> InputError:
    """Build the error for a name that is not among `valid`, offering the nearest that is."""
    folded = {option.casefold(): option for option in valid}
    nearest = difflib.get_close_matches(name[:100].strip().casefold(), folded, n=1, cutoff=0.5)
    guess = f" Did you mean '{folded[nearest[0]]}'?" if nearest else ""
    choices = f"Choose from: {listed(valid)}." if valid else "None is defined."
    return InputError(f"unknown {kind} '{name[:100]}'.{guess} {choices}")


def require(kind: str, name: str, valid: Collection[_Name]) -> _Name:
    """Return `name` if it is among `valid`."""
    if name not in valid:
        raise unknown(kind, str(name), valid)
    return cast(_Name, name)


def whole_number(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value % 1 or value < least:
        raise InputError(f"{name}: expected a whole number, {least} or more, not {value!r}.")
    return int(cast(float, value))
