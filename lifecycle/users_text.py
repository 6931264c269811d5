"""Keep what users write as text: it must not steer a terminal, break a page or pass for ours."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Control characters but for tab and newline; those that reverse the text after them; and those
# that XML or UTF-8 cannot hold.
_UNSAFE = re.compile(
    r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_IN_BACKTICKS = re.compile(r"(?=(`[a-z_]+(?:=[^`]{1,200})?`))")
_NEIGHBOURS = 3  # characters on each side, by which a user's word is told from the same one of ours
_NOTED: ContextVar[dict[str, set[tuple[str, str]]] | None] = ContextVar("noted", default=None)


def visible(text: str) -> str:
    r"""Write each control character as its code, such as \x1b."""
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], text.replace("\r\n", "\n"))


@contextmanager
def noting_backticks() -> Iterator[None]:
    """Within this block, remember the words that users' text has in backticks."""
    token = _NOTED.set({})
    try:
        yield
    finally:
        _NOTED.reset(token)


def note_backticks(values: Iterable[object]) -> None:
    """Call this with whatever is read from a user: arguments, a scenario's values, or cells."""
    noted = _NOTED.get()
    if noted is None:
        return
    for value in values:
        if isinstance(value, str) and "`" in value:
            for found in _IN_BACKTICKS.finditer(value):
                noted.setdefault(found[1], set()).add(_neighbours(value, *found.span(1)))


def is_users_own(found: re.Match[str]) -> bool:
    """Whether a word in backticks, found in a message, is part of some text that a user wrote."""
    before, after = _neighbours(found.string, *found.span())
    noted = (_NOTED.get() or {}).get(found[0], ())
    return any(before.endswith(start) and after.startswith(end) for start, end in noted)


def _neighbours(text: str, start: int, end: int) -> tuple[str, str]:
    """Return the letters on each side. Spaces and marks are often changed on the way."""
    before, after = text[max(start - 40, 0) : start], text[end : end + 40]
    before, after = ("".join(filter(str.isalpha, side)).casefold() for side in (before, after))
    return before[-_NEIGHBOURS:], after[:_NEIGHBOURS]
