"""A grid of cells that remembers where each came from. Every reader of data starts from one."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecycle.errors import InputError
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.names import Cell

HEADER_SEARCH = 50  # the rows among which a header is looked for
_UNIT = re.compile(r"\([^\d()]*\d?\)|\[[^\d\[\]]*\]|cm|mm|m|kg|%")


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]


@dataclass
class Sheet:
    """The rows that hold anything. A long table repeats its values, so each is kept only once.

    Attributes:
        values: The different cells. The first is the blank.
        grid: For each row and column, the cell's place in `values`.
        lines: Each row's number in the file.
        name: A workbook's name for the sheet, or R's.
        units: Rows such as (cm), (count).
        comments: Rows that were put out of use: marked with #, or struck through.
        formats: By column, the unit that a workbook shows after each number.
        notes: For whoever uses this sheet.
    """

    source: str
    values: NDArray[np.object_]
    grid: NDArray[np.int32]
    lines: NDArray[np.int64]
    name: str = ""
    decimal: str | None = None
    separator: str | None = None
    units: list[Row] = field(default_factory=list)
    comments: list[Row] = field(default_factory=list)
    formats: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    blanks_may_be_errors: bool = False

    @classmethod
    def of(cls, source: str, rows: Iterable[tuple[int, Sequence[Any]]], name: str = "") -> "Sheet":
        numbered = [(line, cells) for line, cells in rows if len(cells)]
        padded = zip_longest(*(cells for _, cells in numbered))
        columns = [np.fromiter(cells, object, len(numbered)) for cells in padded]
        return cls.of_columns(source, columns, [line for line, _ in numbered], name)

    @classmethod
    def of_columns(
        cls, source: str, columns: list[Any], lines: Sequence[int], name: str
    ) -> "Sheet":
        places: dict[Cell, int] = {"": 0}
        grid = np.zeros((len(lines), len(columns)), dtype=np.int32)
        for number, column in enumerate(columns):
            repeats, distinct = pd.factorize(column)
            own = [places.setdefault(to_cell(value), len(places)) for value in distinct]
            grid[:, number] = np.array([*own, 0])[repeats]  # pandas numbers a gap -1
        sheet = cls(source, np.array(list(places), dtype=object), grid, np.array(lines), name)
        is_data = np.array([cell != "" and not is_unit(cell) for cell in places])[grid].any(axis=1)
        sheet.units = sheet.rows_at(grid.any(axis=1) & ~is_data)
        sheet.grid, sheet.lines = grid[is_data], sheet.lines[is_data]
        return sheet

    def rows_at(self, chosen: Any) -> list[Row]:
        cells = self.values[self.grid[chosen]].tolist()
        return list(map(Row, self.lines[chosen].tolist(), cells))

    @cached_property
    def rows(self) -> list[Row]:
        return self.rows_at(slice(None))

    @cached_property
    def top(self) -> list[Row]:
        return self.rows_at(slice(HEADER_SEARCH))

    @cached_property
    def is_wordy(self) -> NDArray[np.bool_]:
        """For each of `values`, whether it is text that does not begin with a digit."""
        return np.array([isinstance(cell, str) and not cell[:1].isdigit() for cell in self.values])

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that it is known to use."""
        return {self.decimal} if self.decimal else numbers.decimal_marks(self.values)

    def number(self, cell: Cell, place: str = "") -> float:
        try:
            return numbers.to_number(cell, self.marks if numbers.reads_two_ways(cell) else set())
        except InputError as error:
            raise InputError(f"{place}: {error}" if place else str(error)) from None


def to_cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    text = "" if value is None else str(value)
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", text))
    return " ".join(text.split())


def is_unit(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_UNIT.fullmatch(cell))
