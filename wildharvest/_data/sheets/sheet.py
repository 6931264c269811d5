"""A grid of cells that remembers where each came from. Every reader of data starts from one."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import InputError, unknown
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.names import Cell, code, key, label

HEADER_SEARCH = 50  # the rows among which a header is looked for
_UNIT = re.compile(r"\([^\d()]*\d?\)|\[[^\d\[\]]*\]|cm|mm|m|kg|%")
_COMMENT = re.compile(r"#(?!\s?\d+$|N/A|[\w/]+[!?]$)|(grand\s*)?total\W*$", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]


def to_cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    text = "" if value is None else str(value)
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", text))
    return " ".join(text.split())


class _Texts(dict[Any, Cell]):
    """Tidies each text once, since a long table repeats most of them."""

    def __missing__(self, value: Any) -> Cell:
        cell = to_cell(value)
        if isinstance(value, str):
            self[value] = cell
        return cell


@dataclass
class Sheet:
    """The rows that hold anything, all of one length."""

    source: str
    rows: list[Row]
    name: str = ""  # a workbook's name for it, or R's
    decimal: str | None = None
    separator: str | None = None
    units: list[Row] = field(default_factory=list)  # rows such as (cm), (count)
    notes: list[str] = field(default_factory=list)  # for whoever uses this sheet
    blanks_may_be_errors: bool = False

    @classmethod
    def of(cls, source: str, rows: Iterable[tuple[int, Iterable[Any]]], name: str = "") -> "Sheet":
        sheet, texts = cls(source, [], name), _Texts()
        for line, values in rows:
            row = Row(line, [texts[value] for value in values])
            filled = row.filled
            if filled and _is_unit(filled[0]) and all(map(_is_unit, filled)):
                sheet.units.append(row)
            elif filled:
                sheet.rows.append(row)
        width = max((len(row.cells) for row in sheet.rows), default=0)
        for row in [*sheet.rows, *sheet.units]:
            if len(row.cells) < width:
                row.cells.extend([""] * (width - len(row.cells)))
        return sheet

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that it is known to use."""
        if self.decimal:
            return {self.decimal}
        cells: set[Cell] = set()
        for row in self.rows:
            cells.update(row.cells)
        return numbers.decimal_marks(cells)

    def number(self, cell: Cell, place: str) -> float:
        try:
            marks = self.marks if numbers.reads_two_ways(cell) else set()
            return numbers.to_number(cell, marks)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None

    def table(self, is_header: Callable[[list[str]], bool]) -> "Table | None":
        """Return the table under the first row whose `key`s pass the test, skipping any title."""
        for index, row in enumerate(self.rows[:HEADER_SEARCH]):
            if is_header([key(cell) for cell in row.cells]):
                return self.table_under(index)
        return None

    def table_under(self, index: int) -> "Table":
        """Return the table that this row heads, without its remarks and repeated headers."""
        header = self.rows[index]
        table = Table(self, header, [label(cell) for cell in header.cells], [])
        keys = [key(cell) for cell in header.filled]
        first_heading = header.filled[0]
        for row in self.rows[index + 1 :]:
            filled = row.filled
            first = filled[0]
            if not isinstance(first, str) or first[0].isdigit():
                is_data = first != first_heading or filled != header.filled
            elif len(keys) > 1 and _is_remark(first, len(filled)):
                table.remarks.append(row)
                continue
            elif all(cell in numbers.DASHES or _is_unit(cell) for cell in filled):
                is_data = False
            else:
                is_data = key(first) != keys[0] or [key(cell) for cell in filled] != keys
            if is_data:
                table.rows.append(row)
        if table.has_row_names():
            table.headings = ["", *table.headings[:-1]]
        return table


@dataclass
class Table:
    """Rows under a header, with columns found by name."""

    sheet: Sheet
    header: Row
    headings: list[str]
    rows: list[Row]
    remarks: list[Row] = field(default_factory=list)  # footnotes, subheadings and totals

    def has_row_names(self) -> bool:
        """R's write.table gives row names no heading, which puts every heading one place early."""
        if not self.rows or self.headings[-1] != "" or self.headings[0] == "":
            return False
        return "" not in self.cells(-1) and len(set(self.cells(0))) == len(self.rows)

    def find(self, *names: str) -> int | None:
        """Return the column of the first of these headings that is present."""
        for name in names:
            for reduce in (code, key):
                found = [i for i, h in enumerate(self.headings) if reduce(h) == reduce(name)]
                if len(found) > 1:
                    raise InputError(f"two columns are headed '{name}'. Rename or remove one.")
                if found:
                    return found[0]
        return None

    def column(self, *names: str) -> int:
        if (found := self.find(*names)) is None:
            raise unknown("column", names[0], [heading for heading in self.headings if heading])
        return found

    def unit(self, column: int) -> str:
        """Return what a row of units, next to the header, says of a column."""
        for row in self.sheet.units:
            if abs(row.line - self.header.line) <= 2:
                return label(row.cells[column])
        return ""

    def place(self, row: Row, column: int) -> str:
        return f"line {row.line}, column {self.headings[column] or column + 1}"

    def place_of(self, cell: Cell, column: int) -> str:
        """Say where a value first stands."""
        return self.place(next(row for row in self.rows if row.cells[column] == cell), column)

    def cells(self, column: int) -> list[Cell]:
        return [row.cells[column] for row in self.rows]

    def each(self, column: int, read: Callable[[Cell], Any]) -> list[Any]:
        """Read every cell of a column, working out each different value once."""
        cells, meanings = self.cells(column), {}
        for cell in dict.fromkeys(cells):
            try:
                meanings[cell] = read(cell)
            except InputError as error:
                raise InputError(f"{self.place_of(cell, column)}: {error}") from None
        return [meanings[cell] for cell in cells]

    def value(self, cell: Cell) -> float:
        """Return a cell's number, or NaN if it was left blank or marked as missing."""
        if numbers.is_absent(cell):
            return float("nan")
        marks = self.sheet.marks if numbers.reads_two_ways(cell) else set()
        return numbers.to_number(cell, marks)

    def number(self, row: Row, column: int) -> float:
        try:
            return self.value(row.cells[column])
        except InputError as error:
            raise InputError(f"{self.place(row, column)}: {error}") from None

    def numbers(self, column: int) -> NDArray[np.float64]:
        self.require_sure_points(column)
        return np.array(self.each(column, self.value), dtype=float)

    def require_sure_points(self, column: int) -> None:
        """Ask about 1.180 beside 890, or in a file whose semicolons suggest decimal commas."""
        cells = dict.fromkeys(self.cells(column))
        doubtful = [cell for cell in cells if numbers.reads_two_ways(cell) and "." in str(cell)]
        if not doubtful or self.sheet.marks:
            return
        whole = [int(label(cell)) for cell in cells if label(cell).isdecimal()]
        smallest = min(map(self.value, doubtful))
        if self.sheet.separator == ";" or max(whole, default=0) > 20 * smallest:
            raise InputError(
                f"{self.place_of(doubtful[0], column)}: {numbers.which_mark(str(doubtful[0]))}"
            )

    def year(self, cell: Cell) -> int:
        year = self.value(cell)
        if not year.is_integer():
            raise InputError("expected a whole year. Fill it in.")
        return int(year)

    def tally(self, column: int) -> Counter[str]:
        """Count a column's values, each under its first spelling. Missing ones are left out."""
        spellings: dict[str, str] = {}
        counted: Counter[str] = Counter()
        for cell, times in Counter(self.cells(column)).items():
            if not numbers.is_absent(cell):
                counted[spellings.setdefault(code(cell), label(cell))] += times
        return counted

    def is_numeric(self, column: int) -> bool:
        cells = [cell for cell in set(self.cells(column)) if not numbers.is_absent(cell)]
        return bool(cells) and all(map(numbers.is_number, cells))


def _is_unit(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_UNIT.fullmatch(cell))


def _is_remark(first: str, filled: int) -> bool:
    """Tell a footnote or a row of totals from data."""
    if filled == 1:
        return not numbers.is_number(first)
    return bool(_COMMENT.match(first))
