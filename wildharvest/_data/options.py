"""What the user has stated about the files, whether all of it was used, and what is left to ask."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from lifecycle.errors import InputError, LimitError, at, listed, require, unknown

INPUTS = ("matrix", "census", "inventory", "data")
ROLES = (
    *("size", "status", "species", "genus", "plant", "stem", "count", "site", "plot", "subplot"),
    *("year", "date", "census", "x", "y", "stage", "fate", "fruit", "pruning", "treatment"),
    *("recruit", "measured_at", "quadrat_x", "quadrat_y", "size_next", "old_tag"),
    *("season", "matrix", "survival", "fecundity", "clonal", "ignore"),
)
_CHOICES = {
    "size_unit": ("mm", "cm", "dm", "m", "in", "ft"),
    "size_is": ("diameter", "girth", "radius", "log"),
    "stems": ("largest", "each"),
    "lost": ("dead", "unknown"),
    "read_as": ("years", "seasons", "matrix"),
}
_OF_PLANTS = (
    "size_limits",
    "size_unit",
    "size_is",
    "census_years",
    "dead",
    "lost",
    "stems",
    "area",
)


class Pick(NamedTuple):
    name: str  # as it was given, such as "inventory.species"
    heading: str
    wanted: str  # one value, or several joined by commas


@dataclass
class Log:
    """What has come of reading so far."""

    used: set[str] = field(default_factory=set)  # arguments, "pick NAME" and "column ROLE"
    headings: list[str] = field(default_factory=list)
    questions: dict[str, str] = field(default_factory=dict)  # by their subjects
    codes: Counter[str] = field(default_factory=Counter)  # of status, that may mean dead
    is_asking: bool = False


@dataclass(frozen=True)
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
    area: float | None = None
    step: str | None = None
    has_inventory: bool = False
    # The names that a column may stand for, each with its heading if the user gave one.
    covariates: Mapping[str, str] = field(default_factory=dict)
    keeps_places: bool = False
    log: Log = field(default_factory=Log)

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                with at(f"`{name}`"):
                    require("choice", str(getattr(self, name)), choices)
        with at("`column`"):
            for role in self.column or {}:
                require("role", str(role), [*ROLES, *self.covariates])
        for name in ("size_limits", "census_years"):
            given = getattr(self, name)
            values = [] if given is None else [float(value) for value in given]
            if not np.isfinite(values).all() or any(a >= b for a, b in pairwise(values)):
                raise InputError(f"`{name}`: give numbers that rise from one to the next.")
            object.__setattr__(self, name, values or None)
        if self.area is not None and not 0 < self.area < np.inf:
            raise InputError("`area`: give the hectares surveyed, a number above 0.")
        if self.dead is not None and not isinstance(self.dead, list | tuple):
            object.__setattr__(self, "dead", [self.dead])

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

    def to_ignore(self, *headings: str) -> str:
        """Write the argument that sets columns aside, with those that are set aside already."""
        return to_name("ignore", ",".join(filter(None, [self.named("ignore"), *headings])))

    def ask(self, subject: str, question: str) -> None:
        """Keep a question for the end of `asking`. The caller goes on with its likeliest answer."""
        self.log.questions.setdefault(subject, question)

    @contextmanager
    def asking(self) -> Iterator[None]:
        """Put all the questions of this block to the user at once, as an error."""
        log = self.log
        was_asking, log.is_asking = log.is_asking, True
        try:
            yield
        except InputError as error:
            # After a question, an error may come only from the answer that was supposed.
            if was_asking or not log.questions or isinstance(error, LimitError):
                raise
        finally:
            log.is_asking = was_asking
        if len(log.questions) == 1 and not was_asking:
            raise InputError(*log.questions.values())
        if log.questions and not was_asking:
            numbered = [f"{i}. {text}" for i, text in enumerate(log.questions.values(), start=1)]
            raise InputError("\n".join([f"there are {len(numbered)} questions.", *numbered]))

    def require_all_used(self) -> None:
        """Refuse an option that no file had a use for: it was surely meant to do something."""
        headings = [heading for heading in dict.fromkeys(self.log.headings) if heading]
        for name, value in (self.pick or {}).items():
            if f"pick {name}" not in self.log.used:
                problem = unknown("column", str(name), headings) if headings else "Leave it out."
                raise InputError(
                    f"`pick={ {name: value}!r}` chooses nothing in any file: {problem}"
                )
        for role in self.column or {}:
            if f"column {role}" not in self.log.used:
                choices = f" The columns are {listed(headings)}." if headings else ""
                raise InputError(
                    f"{to_name(role, self.named(role))}: no file has that column and a use for"
                    f" it.{choices}"
                )
        for name, heading in self.covariates.items():
            if heading and f"column {name}" not in self.log.used:
                raise InputError(
                    f"{to_name(name, heading)}: {unknown('column', heading, headings)}"
                )
        for name in _OF_PLANTS:
            if getattr(self, name) is not None and name not in self.log.used:
                raise InputError(
                    f"`{name}`: there is no inventory or census that it applies to. Leave it out."
                )


def to_name(role: str, heading: str = "HEADING") -> str:
    """Write the argument that gives a column its role."""
    return f"`column={ {role: heading}!r}`"


def _joined(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
