"""Compile loops with Numba. It is slow to import, so import its users only as a map needs them.

Numba notices that its cache is stale only in the function's own file, so a compiled function
calls none from another. Call each with one set of types: workers that save different versions of
a function at the same moment can mix them up.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def compiled(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Arithmetic stays as numpy's is, to the last bit. Other threads, such as the bar's, go on."""
    numba, options = _import_numba(), {"error_model": "numpy", "nogil": True}
    try:
        loop = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can be written, so every process compiles for itself
        return numba.njit(**options)(function)
    with suppress(AttributeError):  # Numba has no public way to do this
        loop._cache.save_overload = _unless_the_disk_is_full(loop._cache.save_overload)
    return loop


def _unless_the_disk_is_full(save: Callable[..., None]) -> Callable[..., None]:
    def try_to_save(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    return try_to_save


def _import_numba() -> Any:
    """Numba imports `coverage` if it can, and would run a user's own coverage.py and then fail."""
    modules: dict[str, Any] = sys.modules
    if "coverage" in modules:
        return import_module("numba")
    modules["coverage"] = None
    try:
        return import_module("numba")
    finally:
        del modules["coverage"]
