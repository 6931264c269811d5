"""Spell arguments and paths the way that the caller would type them.

Messages name an argument as Python does, in backticks: `out`, or `engine="counts"`. On the command
line those become --out and --engine counts.
"""

import ast
import os
import re
import shlex
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from lifecycle.users_text import is_users_own, noting_backticks, visible

_FLAGS: ContextVar[Collection[str]] = ContextVar("flags", default=())
_SINGULAR = {"factors": "factor"}  # a flag that is repeated for each
_ARGUMENT = re.compile(r"`([a-z_]+)(?:=([^`]+))?`")


@contextmanager
def on_the_command_line(flags: Collection[str]) -> Iterator[None]:
    """Within this block, `for_the_caller` writes the arguments behind these flags as flags."""
    token = _FLAGS.set(flags)
    try:
        with noting_backticks():
            yield
    finally:
        _FLAGS.reset(token)


def for_the_caller(text: str) -> str:
    return visible(_ARGUMENT.sub(_as_flag, text))


def flag_of(argument: str) -> str:
    return "--" + _SINGULAR.get(argument, argument).rstrip("_").replace("_", "-")


def _as_flag(found: re.Match[str]) -> str:
    if found[0] == "`uncertainty=False`" and "--no-uncertainty" in _FLAGS.get():
        return "--no-uncertainty"
    flag = flag_of(found[1])
    if flag not in _FLAGS.get() or is_users_own(found):
        return found[0]
    try:
        value = True if found[2] is None else ast.literal_eval(found[2])
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return found[0]
    if value is True:
        return flag
    if isinstance(value, dict):
        return " ".join(f'{flag} "{name}={_written(item)}"' for name, item in value.items())
    if isinstance(value, list | tuple):
        joined = ",".join(map(str, value))
        is_one_word = re.fullmatch(r"[\w.,/-]+", joined)
        return f"{flag} {joined if is_one_word else shell_word(joined)}"
    return f"{flag} {shell_word(str(value))}"


def _written(item: object) -> str:
    """A tuple is a range, and a list is of levels."""
    if isinstance(item, tuple | list):
        return (":" if isinstance(item, tuple) else ",").join(map(str, item))
    return str(item)


def shell_word(path: str | os.PathLike[str]) -> str:
    """Write a path for a command that the reader can paste, in quotes only if it needs them."""
    text = os.fspath(path)
    if sys.platform == "win32":
        # cmd and PowerShell both take double quotes, which no Windows path can hold.
        return text if re.fullmatch(r"[\w.:/\\-]+", text) else f'"{text}"'
    return text if re.fullmatch(r"[\w./-]+", text) else shlex.quote(text)


def install_command(extra: str) -> str:
    """Name an extra's own packages, since wildharvest itself may have come from any place."""
    from importlib import metadata, util

    requirements = (line.partition(";") for line in metadata.requires("wildharvest") or ())
    packages = [f'"{name.strip()}"' for name, _, marker in requirements if extra in marker]
    python = shell_word(sys.executable)
    installer = (
        f"{python} -m pip install" if util.find_spec("pip") else f"uv pip install -p {python}"
    )
    return " ".join([installer, *packages])
