"""Tell one version of a user's class from another, so that a resumed run cannot mix them."""

import copyreg
import dis
import hashlib
import random
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial, partialmethod
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import mesa
import numpy as np
import pandas as pd
from scipy.interpolate import UnivariateSpline
from scipy.spatial import cKDTree

from lifecycle.scenario import Scenario

_PLAIN = (type(None), bool, int, float, complex, str, bytes, np.generic)
# Their versions are recorded apart, or they are Python's own.
_RECORDED = {"abm", "aggregate", "lifecycle", "wildharvest", "mesa", "numpy", "scipy"}
_LIBRARIES = _RECORDED | {"pandas"} | sys.stdlib_module_names
# Each process seeds these afresh, and every scipy distribution holds one.
_GLOBAL_GENERATORS = [vars(module)["shuffle"].__self__ for module in (random, np.random)]
_READS_ANY_ATTRIBUTE = {"getattr", "vars", "__dict__"}


def fingerprint(kind: type) -> str:
    """Return a digest of a class's code, its constants, and the helpers and values that it names.

    Where the code lies in its file makes no difference, nor do comments.
    """
    text = "\n".join(_Description(kind).lines())
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:16]


class _Description:
    """Everything that a class can reach, as text that is the same in every process."""

    def __init__(self, kind: type) -> None:
        self._kind = kind
        self._modules: dict[str, ModuleType] = {}  # the user's own
        self._names: set[str] = set()  # that the code uses, as variables or as attributes

    def lines(self) -> Iterator[str]:
        seen: dict[int, tuple[int, Any]] = {}
        yield from self._lines_of(self._kind, seen)
        done: set[tuple[str, str]] = set()
        while left := sorted(self._module_attributes_in_use() - done):
            for module, name in left:
                yield f"{module}.{name}"
                yield from self._lines_of(vars(self._modules[module])[name], seen)
            done.update(left)

    def _module_attributes_in_use(self) -> set[tuple[str, str]]:
        reads_any = bool(self._names & _READS_ANY_ATTRIBUTE)
        return {
            (module_name, name)
            for module_name, module in self._modules.items()
            for name, value in _attributes(module)
            if name in self._names or (reads_any and not isinstance(value, ModuleType))
        }

    def _lines_of(self, start: Any, seen: dict[int, tuple[int, Any]]) -> Iterator[str]:
        waiting = [start]
        while waiting:
            value = waiting.pop()
            if isinstance(value, _PLAIN):
                yield repr(value)
            elif type(value) is np.ndarray and not value.dtype.hasobject:
                yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
            elif isinstance(value, set | frozenset):
                yield from sorted(" ".join(self._lines_of(item, dict(seen))) for item in value)
            elif id(value) in seen:
                yield f"object {seen[id(value)][0]} again"
            else:
                if type(value) is not tuple:  # Python may or may not share equal tuples
                    seen[id(value)] = len(seen), value  # kept, so that its id is not used again
                contents = self._contents(value)
                yield f"{type(value).__name__} of {len(contents)}"
                waiting += reversed(contents)

    def _contents(self, value: Any) -> list[Any]:
        """Return whatever in a value can bear on what a class does."""
        if isinstance(value, CodeType):
            self._names.update(value.co_names)
            return [value.co_code, value.co_names, value.co_consts]
        if isinstance(value, ModuleType):
            library = self._library(value.__name__)
            if not library:
                self._modules[value.__name__] = value
            return [value.__name__, library]
        if isinstance(value, type):
            parts: list[Any] = [value.__name__]
            for base in value.__mro__:
                parts.append(self._library(base.__module__) or _attributes(base))
            return parts
        if isinstance(value, FunctionType):
            if library := self._library(value.__module__):
                return [library, value.__qualname__]
            return _of_a_function(value)
        return _of_an_object(value)

    def _library(self, module: str | None) -> str:
        """Return the library that a module is part of, or nothing if it may be the user's own."""
        package = str(module).partition(".")[0]
        if package == self._kind.__module__.partition(".")[0]:
            return ""
        if package in _LIBRARIES:
            return package
        about = getattr(sys.modules.get(package), "__dict__", {})
        folders = Path(about.get("__file__") or "").parts
        if "__version__" in about and {"site-packages", "dist-packages"} & set(folders):
            return f"{package} {about['__version__']}"
        return ""


def _of_an_object(value: Any) -> list[Any]:
    """Return an object's state. Some kinds are named because theirs changes as they are used."""
    if type(value) in (list, tuple):
        return list(value)
    if type(value) in (dict, MappingProxyType):
        return list(value.items())
    if isinstance(value, mesa.Agent | mesa.Model):  # a run's own state
        return []
    if any(value is generator for generator in _GLOBAL_GENERATORS):
        return []
    match value:
        case staticmethod() | classmethod():
            return [value.__func__]
        case property():
            return [value.fget, value.fset]
        case cached_property():
            return [value.func]
        case partial() | partialmethod():
            return [value.func, value.args, value.keywords]
        case pd.DataFrame():
            return [value.index, value.columns, value.attrs, *value.items()]
        case pd.Series():
            return [value.index, value.name, value.attrs, repr(value.dtype), value.to_numpy()]
        case pd.Index():
            return [list(value.names), value.to_numpy()]
        case cKDTree():  # its pickle holds addresses in memory
            return [value.data, value.boxsize]
        case UnivariateSpline():  # and this one's holds memory that was never filled
            return [value.get_knots(), value.get_coeffs(), value.ext]
        case np.vectorize():
            return [value.pyfunc]
        case Scenario():
            return [value.to_dict()]
    return [type(value), *_pickled_state(value)]


def _pickled_state(value: Any) -> list[Any]:
    """Return what pickle would save of an object: its arguments, attributes, slots and items."""
    try:
        reduce: Any = copyreg.dispatch_table.get(type(value))
        reduced = reduce(value) if reduce else value.__reduce_ex__(4)
    except Exception:  # a lock or an open file, or whatever a user's own method raises
        return [object.__getstate__(value)]
    if isinstance(reduced, str):  # the name of a compiled function, or of one that is wrapped
        return [reduced, getattr(value, "__wrapped__", None)]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _of_a_function(function: FunctionType) -> list[Any]:
    codes = list(_with_inner_code(function.__code__))
    named = [function.__globals__.get(name) for code in codes for name in code.co_names]
    package = function.__globals__.get("__package__")
    imported = [module for code in codes for module in _imported_within(code, package)]
    enclosed = []
    for cell in function.__closure__ or ():
        try:
            enclosed.append(cell.cell_contents)
        except ValueError:  # it has no value yet
            enclosed.append(None)
    defaults = [function.__defaults__, function.__kwdefaults__]
    return [function.__code__, *defaults, *_attributes(function), *enclosed, *named, *imported]


def _with_inner_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner_code(constant)


def _imported_within(code: CodeType, package: str | None) -> Iterator[ModuleType]:
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for place, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            level, members = steps[place - 2].argval, steps[place - 1].argval
            with suppress(ImportError):
                yield __import__(step.argval, {"__package__": package}, None, members, level)


def _attributes(owner: Any) -> list[tuple[str, Any]]:
    """Leave out what Python adds for itself, such as the line on which a class begins."""
    return [
        (name, value)
        for name, value in sorted(vars(owner).items())
        if not name.startswith("__") or isinstance(value, FunctionType)
    ]
