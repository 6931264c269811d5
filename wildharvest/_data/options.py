"""What the user has said about how to read the files, and whether all of it was used."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from lifecycle.errors import InputError, at, listed, require, unknown

INPUTS = ("matrix", "census", "inventory", "data")
ROLES = (
    *("size", "status", "species", "genus", "plant", "stem", "count", "site", "plot", "subplot"),
    *("year", "date", "census", "x", "y", "stage", "fate", "fruit", "pruning", "treatment"),
    *("season", "matrix", "survival", "fecundity", "clonal", "ignore"),
)
_CHOICES = {
    "size_unit": ("mm", "cm", "m", "in"),
    "size_is": ("diameter", "girth"),
    "stems": ("largest", "each"),
    "lost": ("dead", "unknown"),
    "read_as": ("years", "seasons", "matrix"),
}


class Pick(NamedTuple):
    name: str  # as it was given, such as "inventory.species"
    heading: str
    wanted: str  # one value, or several joined by commas


@dataclass
class ReadOptions:
    """The arguments that say how to read data. `new` describes each."""

    pick: Mapping[str, Any] | None = None
    decimal: str | None = None
    transpose: bool = False
    stages: Sequence[str] | None = None
    column: Mapping[str, Any] | None = None
    size_limits: Sequence[float] | None = None
    size_unit: str | None = None
    size_is: str | None = None
    census_years: Sequence[float] | None = None
    dead: Sequence[Any] | None = None
    lost: str | None = None
    stems: str | None = None
    fill_down: bool = False
    read_as: str | None = None
    treatments: Sequence[str] | None = None
    has_inventory: bool = False
    used: set[str] = field(default_factory=set)  # arguments, "pick NAME" and "column HEADING"
    headings: list[str] = field(default_factory=list)  # of every table read so far

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                with at(f"`{name}`"):
                    require("choice", str(getattr(self, name)), choices)
        with at("`column`"):
            for role in self.column or {}:
                require("role", str(role), ROLES)
        for name in ("size_limits", "census_years"):
            given = getattr(self, name)
            values = [] if given is None else [float(value) for value in given]
            if not np.isfinite(values).all() or any(a >= b for a, b in pairwise(values)):
                raise InputError(f"`{name}`: give numbers that rise from one to the next.")
            setattr(self, name, values or None)
        if self.dead is not None and not isinstance(self.dead, list | tuple):
            self.dead = [self.dead]

    def picks(self, kind: str) -> list[Pick]:
        """Return the picks for one kind of input: its own, and those that name no kind."""
        found = []
        for name, value in (self.pick or {}).items():
            scope, _, heading = str(name).partition(".")
            if scope not in INPUTS or not heading:
                found.append(Pick(name, str(name), _joined(value)))
            elif scope == kind:
                found.append(Pick(name, heading, _joined(value)))
        return found

    def named(self, role: str) -> str:
        """Return the heading that was named for a role, or several joined by commas."""
        return _joined((self.column or {}).get(role, ""))

    def require_all_used(self) -> None:
        """Refuse an option that no file had a use for: it was surely meant to do something."""
        headings = [heading for heading in dict.fromkeys(self.headings) if heading]
        for name, value in (self.pick or {}).items():
            if f"pick {name}" not in self.used:
                problem = unknown("column", str(name), headings) if headings else "Leave it out."
                raise InputError(
                    f"`pick={ {name: value}!r}` chooses nothing in any file: {problem}"
                )
        for role in self.column or {}:
            if f"column {role}" not in self.used:
                choices = f" The columns are {listed(headings)}." if headings else ""
                raise InputError(
                    f"`column={ {role: self.named(role)}!r}`: no file has that column and a use"
                    f" for it.{choices}"
                )
        for name in (
            "size_limits",
            "size_unit",
            "size_is",
            "census_years",
            "dead",
            "lost",
            "stems",
        ):
            if getattr(self, name) is not None and name not in self.used:
                raise InputError(
                    f"`{name}`: there is no inventory or census that it applies to. Leave it out."
                )


def _joined(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
