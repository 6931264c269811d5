"""Tell one version of a user's class from another, so that a resumed run cannot mix them."""

import hashlib
from collections.abc import Iterator, Mapping
from functools import cached_property, partial, partialmethod
from types import CodeType, FunctionType
from typing import Any

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes, np.generic)
# Their versions are recorded apart, or they are Python's own.
_LIBRARIES = ("abm.", "wildharvest.", "mesa.", "numpy.", "scipy.", "pandas.", "builtins.")


def fingerprint(kind: type) -> str:
    """Return a digest of a class's code, its constants, and the helpers and values that it names.

    Where the code lies in its file makes no difference, nor do comments.
    """
    text = "\n".join(_parts(kind, {}))
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:16]


def _parts(value: Any, seen: dict[int, Any]) -> Iterator[str]:
    if isinstance(value, _PLAIN):
        yield repr(value)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield f"{value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, set | frozenset):
        yield from sorted(" ".join(_parts(item, dict(seen))) for item in value)
    elif isinstance(value, tuple) or id(value) not in seen:
        seen[id(value)] = value  # kept, so that its id is not used again
        yield type(value).__name__
        for part in _contents(value):
            yield from _parts(part, seen)


def _contents(value: Any) -> list[Any]:
    """Return whatever in a value can bear on what a class does."""
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, cached_property):
        return [value.func]
    if isinstance(value, partial | partialmethod):
        return [value.func, value.args, value.keywords]
    if isinstance(value, type):
        own = [base for base in value.__mro__ if not _is_a_librarys(base)]
        return [value.__name__, *(pair for base in own for pair in _attributes(base))]
    if isinstance(value, FunctionType):
        return [value.__qualname__] if _is_a_librarys(value) else _of_a_function(value)
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    if _is_a_librarys(type(value)) or hasattr(value, "unique_id"):  # an agent is a run's own state
        return []
    return [type(value), *_attributes(value)]


def _of_a_function(function: FunctionType) -> list[Any]:
    named = [function.__globals__.get(name) for name in _names(function.__code__)]
    enclosed = []
    for cell in function.__closure__ or ():
        try:
            enclosed.append(cell.cell_contents)
        except ValueError:  # it has no value yet
            enclosed.append(None)
    return [function.__code__, function.__defaults__, function.__kwdefaults__, *enclosed, *named]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _attributes(owner: Any) -> list[tuple[str, Any]]:
    """Leave out what Python adds for itself, such as the line on which a class begins."""
    return [
        (name, value)
        for name, value in sorted(getattr(owner, "__dict__", {}).items())
        if not name.startswith("__") or isinstance(value, FunctionType)
    ]


def _is_a_librarys(value: Any) -> bool:
    return f"{value.__module__}.".startswith(_LIBRARIES)
