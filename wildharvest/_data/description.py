"""All that must be known to read a table of plants with no guess."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wildharvest._data.sheets.names import Cell
from wildharvest._data.sheets.table import Table

ALIVE, DEAD, MISSING, EMPTY = "alive", "dead", "missing", "empty"
NOT_YET, UNSAID = "not yet tagged", "unsaid"


class Part(NamedTuple):
    """A table, or the columns of one census in a wide table with those that all share."""

    table: Table
    name: str = ""  # the headings of its census within a wide table
    year: float | None = None
    is_next: bool = False  # the second of size and size_next
    has_own_year: bool = False  # as in year and year_next
    status_is_final: bool = False  # the status is that at the last census, and this is not it


@dataclass(frozen=True)
class Sizes:
    """A column of sizes.

    Attributes:
        measure: "diameter", "girth", "radius", "log", or "size" for any other.
        units: The column that holds each row's own unit.
        words: What the cells mean that are no size: DEAD or MISSING.
        missing: The numbers that stand for no size.
        are_upper_ends: Each number is the upper end of a class.
    """

    column: int
    measure: str = "size"
    unit: str = "cm"
    units: int | None = None
    words: Mapping[Cell, str] = field(default_factory=dict)
    missing: tuple[float, ...] = ()
    are_upper_ends: bool = False


@dataclass(frozen=True)
class Description:
    """The part's table holds only the rows to be read.

    Attributes:
        roles: The columns that serve each role.
        meanings: For the status, stage, fate, date and recruit, what each different cell means.
            "deaths" is a second column of status, which marks only the dead.
        status_looks_ahead: The status says whether the plant lived on to the next census.
        is_picked: The user chose the species.
        others: The lines that are read only in case their plant's species was corrected later.
        visited: Each `plot` and `subplot` with a row of any species, and `when`.
        points: Each row's x and y, in metres.
        unused: The columns of which nothing is known.
    """

    part: Part
    roles: Mapping[str, tuple[int, ...]]
    sizes: tuple[Sizes, ...]
    meanings: Mapping[str, Mapping[Cell, object]]
    status_looks_ahead: bool = False
    is_picked: bool = False
    others: tuple[int, ...] = ()
    visited: pd.DataFrame | None = None
    points: NDArray[np.float64] | None = None
    unused: tuple[int, ...] = ()

    def heading(self, role: str) -> str:
        return ", ".join(self.part.table.headings[column] for column in self.roles.get(role, ()))
