"""Refuse a scenario that nests so deeply or so often that reading it would exhaust the machine."""

import re
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

from lifecycle import limits
from lifecycle.errors import LimitError

_DEPTH = 32
_TABLES = 100_000
_VALUES = limits.SCENARIO_BYTES
_TOO_DEEP = f"its keys or brackets nest too deeply: the limit is {_DEPTH} levels. Use fewer."

_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LINE_START = r"^[ \t]*+"
_LONG_KEY = re.compile(rf"(?m)(?:{_LINE_START}\[{{0,2}}|[{{,])(?:{_PART}\.){{{_DEPTH}}}")
_HEADER = re.compile(rf"(?m){_LINE_START}\[\[?{_PART}(?:\.{_PART})*+\](?!,)")
_DOTTED_KEY = re.compile(rf"(?m)(?:^|[{{,])(?:{_PART}\.)++(?={_PART}=)")
_OPENING = re.compile(r"=[ \t]*+\[|\{")


def check_keys(toml: str) -> None:
    """Call this before parsing. The parser's memory grows with the square of a key's parts."""
    if _LONG_KEY.search(toml):
        raise too_deep()
    tables = len(_OPENING.findall(toml))
    tables += sum(header.count(".") + 1 for header in _HEADER.findall(toml))
    tables += sum(key.count(".") for key in _DOTTED_KEY.findall(toml))
    limits.enforce(tables, _TABLES, "tables and lists", "Is it the right file?")


def too_deep() -> LimitError:
    return LimitError(_TOO_DEEP)


def texts_within(given: Any) -> list[str]:
    """Return every key and value that is text, having checked the depth and the size."""
    texts, level, count = [], [given], 0
    for _ in range(_DEPTH + 1):
        texts += [value for value in level if isinstance(value, str)]
        holders = [value for value in level if isinstance(value, dict | list | tuple | Mapping)]
        if not holders:
            return texts
        count += sum(map(len, holders))
        limits.enforce(count, _VALUES, "values", "Use fewer.")
        level = list(chain.from_iterable(map(_members, holders)))
    raise too_deep()


def _members(holder: Any) -> Iterator[Any]:
    return chain(holder, holder.values()) if isinstance(holder, Mapping) else iter(holder)
