"""The rows under a header, read by column."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecycle.errors import InputError, unknown
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.names import Cell, code, key, label
from wildharvest._data.sheets.sheet import Row, Sheet, is_unit

_REMARK = re.compile(r"#(?!\s?\d+$|N/A|[\w/]+[!?]$)|(grand\s*)?total\W*$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table:
    """`grid` and `lines` are as in the sheet.

    Attributes:
        line: That of the header.
        units: For each column, what a row of units or the cells' format says.
        remarks: Footnotes, subheadings, totals and comments.
        as_written: The file's own headings, if `headings` have lost the mark of their census.
    """

    sheet: Sheet
    line: int
    headings: list[str]
    units: list[str]
    grid: NDArray[np.int32]
    lines: NDArray[np.int64]
    remarks: list[Row]
    as_written: Sequence[str] = ()
    _tallies: dict[int, Counter[str]] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def rows(self) -> list[Row]:
        return list(map(Row, self.lines.tolist(), self.sheet.values[self.grid].tolist()))

    def with_rows(self, chosen: Any) -> "Table":
        return replace(self, grid=self.grid[chosen], lines=self.lines[chosen])

    def with_columns(self, columns: Sequence[int], headings: list[str]) -> "Table":
        units = [self.units[column] for column in columns]
        written = [self.headings[column] for column in columns]
        grid = self.grid[:, columns]
        return replace(self, headings=headings, units=units, grid=grid, as_written=written)

    def filled_down(self, column: int, gaps: Collection[Cell]) -> "Table":
        """Give each of these cells the value of the nearest other one above."""
        is_gap = self.holds(column, gaps)
        above = np.maximum.accumulate(np.where(is_gap, 0, np.arange(len(self))))
        grid = self.grid.copy()
        grid[:, column] = grid[above, column]
        return replace(self, grid=grid)

    def find(self, *names: str) -> int | None:
        """Return the column of the first of these headings that is present."""
        spellings = self.headings, self.as_written
        for name, headings, reduce in product(filter(None, names), spellings, (code, key)):
            found = [i for i, heading in enumerate(headings) if reduce(heading) == reduce(name)]
            if len(found) > 1:
                raise InputError(f"two columns are headed '{name}'. Rename or remove one.")
            if found:
                return found[0]
        return None

    def column(self, *names: str) -> int:
        if (found := self.find(*names)) is None:
            raise unknown("column", names[0], [heading for heading in self.headings if heading])
        return found

    def place(self, chosen: NDArray[np.bool_], column: int) -> str:
        """Say where the first of the chosen rows crosses a column."""
        heading = (self.as_written or self.headings)[column]
        return f"line {self.lines[chosen.argmax()]}, column {heading or column + 1}"

    def place_of(self, cell: Cell, column: int) -> str:
        return self.place(self.holds(column, [cell]), column)

    def cells(self, column: int) -> NDArray[np.object_]:
        return self.sheet.values[self.grid[:, column]]

    def distinct(self, column: int) -> Counter[Cell]:
        """Count a column's different cells, in the order in which they first stand."""
        repeats, places = pd.factorize(self.grid[:, column])
        times = np.bincount(repeats).tolist()
        return Counter(dict(zip(self.sheet.values[places], times, strict=True)))

    def words_in(self, column: int) -> list[str]:
        """Return a column's different cells that do not begin with a digit."""
        places = pd.unique(self.grid[:, column])
        return self.sheet.values[places[self.sheet.is_wordy[places]]].tolist()

    def tally(self, column: int) -> Counter[str]:
        """Count a column's values, each under its first spelling. Missing ones are left out."""
        if column not in self._tallies:
            spellings: dict[str, str] = {}
            counted = self._tallies[column] = Counter()
            for cell, times in self.distinct(column).items():
                if not numbers.is_absent(cell):
                    counted[spellings.setdefault(code(cell), label(cell))] += times
        return self._tallies[column]

    def each(self, column: int, read: Callable[[Cell], Any], kind: type = object) -> NDArray[Any]:
        """Read every cell of a column, working out each different value once."""
        repeats, places = pd.factorize(self.grid[:, column])
        meanings = []
        for cell in self.sheet.values[places]:
            try:
                meanings.append(read(cell))
            except InputError as error:
                raise InputError(f"{self.place_of(cell, column)}: {error}") from None
        return np.array(meanings, dtype=kind)[repeats]

    def holds(self, column: int, cells: Collection[Cell]) -> NDArray[np.bool_]:
        return self.each(column, set(cells).__contains__, bool)

    def codes(self, *columns: int) -> NDArray[np.object_]:
        """Return each row's values in these columns, in the form in which they are compared."""
        return self.joined(columns, code)

    def joined(self, columns: Sequence[int], read: Callable[[Cell], str]) -> NDArray[np.object_]:
        found = np.full(len(self), "", dtype=object)
        for number, column in enumerate(columns):
            found = found + " / " + self.each(column, read) if number else self.each(column, read)
        return found

    def value(self, cell: Cell) -> float:
        """Return a cell's number, or NaN if it was left blank or marked as missing."""
        if not isinstance(cell, str):
            return cell
        return np.nan if numbers.is_absent(cell) else self.sheet.number(cell)

    def year(self, cell: Cell) -> int:
        if not (year := self.value(cell)).is_integer():
            raise InputError("expected a whole year. Fill it in.")
        return int(year)

    def numbers(self, column: int) -> NDArray[np.float64]:
        self.require_sure_points(column)
        return self.each(column, self.value, float)

    def counts(self, column: int) -> NDArray[np.float64]:
        if ((found := self.numbers(column)) < 0).any():
            raise InputError(f"{self.place(found < 0, column)}: the count is negative. Correct it.")
        return found

    def require_sure_points(self, column: int) -> None:
        """Ask about 1.180 beside 890, or in a file whose semicolons suggest decimal commas."""
        cells = self.distinct(column)
        doubtful = [cell for cell in cells if numbers.reads_two_ways(cell) and "." in str(cell)]
        if not doubtful or self.sheet.marks:
            return
        whole = [int(label(cell)) for cell in cells if label(cell).isdecimal()]
        smallest = min(map(self.value, doubtful))
        if self.sheet.separator == ";" or max(whole, default=0) > 20 * smallest:
            raise InputError(
                f"{self.place_of(doubtful[0], column)}: {numbers.which_mark(str(doubtful[0]))}"
            )

    def is_numeric(self, column: int) -> bool:
        cells = [cell for cell in self.distinct(column) if not numbers.is_absent(cell)]
        return bool(cells) and all(map(numbers.is_number, cells))


def first_table(sheet: Sheet, is_header: Callable[[list[str]], bool]) -> Table | None:
    """Return the table under the first row whose `key`s pass the test, skipping any title."""
    header = next((row for row in sheet.top if is_header([*map(key, row.cells)])), None)
    return None if header is None else table_under(sheet, header)


def table_under(sheet: Sheet, header: Row) -> Table:
    """Return the table that this row heads, with its remarks, rules and repeated headers apart."""
    width = sheet.grid.shape[1]
    headings = [label(cell) for cell in [*header.cells, *[""] * width][:width]]
    keys = [key(cell) for cell in header.filled]
    is_filled = sheet.grid != 0
    first = sheet.grid[np.arange(len(is_filled)), is_filled.argmax(axis=1)]
    places = np.unique(first)
    if not keys[0].isdecimal():
        places = places[sheet.is_wordy[places]]
    begins_oddly = [p for p in places if _may_begin_a_remark(sheet.values.item(p), keys[0])]
    is_below = sheet.lines > header.line
    is_odd = is_below & (np.isin(first, begins_oddly) | (is_filled.sum(axis=1) == 1))
    remarks = [row for row in sheet.rows_at(is_odd) if _is_remark(row.filled, keys)]
    is_data = is_below & ~np.isin(sheet.lines, [row.line for row in remarks])
    remarks += [row for row in sheet.comments if row.line > header.line]
    grid = sheet.grid[is_data]
    # R's write.table gives row names no heading, which puts every heading one place early.
    is_shifted = len(grid) and headings[0] and not headings[-1] and grid[:, -1].all()
    if is_shifted and len(np.unique(grid[:, 0])) == len(grid):
        headings = ["", *headings[:-1]]
    beside = next((row.cells for row in sheet.units if abs(row.line - header.line) <= 2), None)
    units = [label(beside[i]) if beside else sheet.formats.get(i, "") for i in range(width)]
    return Table(sheet, header.line, headings, units, grid, sheet.lines[is_data], remarks)


def _may_begin_a_remark(cell: Cell, first_key: str) -> bool:
    if not isinstance(cell, str):
        return key(cell) == first_key
    is_rule = cell in numbers.DASHES or is_unit(cell)
    return is_rule or bool(_REMARK.match(cell)) or key(cell) == first_key


def _is_remark(filled: list[Cell], keys: list[str]) -> bool:
    first = filled[0]
    if [*map(key, filled)] == keys:
        return True
    if not isinstance(first, str) or first[0].isdigit():
        return False
    if all(cell in numbers.DASHES or is_unit(cell) for cell in filled):
        return True
    if len(filled) == 1:
        return len(keys) > 1 and not numbers.is_number(first)
    return len(keys) > 1 and bool(_REMARK.match(first))
