"""A grid of cells that remembers where each came from. Every reader of data starts from one."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from lifecycle.errors import InputError, listed, unknown
from wildharvest._data.sheets import numbers

Cell: TypeAlias = str | float  # a blank is ""
_HEADER_SEARCH = 50
_UNIT = re.compile(r"\([^\d()]*\d?\)|\[[^\d\[\]]*\]|cm|mm|kg|%")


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


def label(cell: Cell) -> str:
    """Return a cell as a name. A whole number is the same name however it is stored."""
    if isinstance(cell, str):
        return cell[1:] if re.match("'[-=+@]", cell) else re.sub(r"^(\d+)[.,]0+$", r"\1", cell)
    return f"{cell:.12g}"


def key(cell: Cell) -> str:
    """Reduce a heading to what matters in matching it: not case, accents, spaces or signs."""
    plain = unicodedata.normalize("NFKD", label(cell)).casefold()
    return "".join(character for character in plain if character.isalnum()) or plain


@dataclass
class Sheet:
    """The rows that hold anything, all of one length."""

    source: str
    rows: list[Row]
    name: str = ""  # a workbook's name for it
    decimal: str | None = None

    @classmethod
    def of(cls, source: str, rows: Iterable[tuple[int, Iterable[Any]]], name: str = "") -> "Sheet":
        every = (Row(line, [to_cell(value) for value in values]) for line, values in rows)
        kept = [row for row in every if row.filled and not _is_units(row)]
        width = max((len(row.cells) for row in kept), default=0)
        for row in kept:
            row.cells.extend([""] * (width - len(row.cells)))
        return cls(source, kept, name)

    @cached_property
    def _marks(self) -> set[str]:
        cells = (cell for row in self.rows for cell in row.cells)
        return {self.decimal} if self.decimal else numbers.decimal_marks(cells)

    def number(self, cell: Cell, place: str) -> float:
        try:
            return numbers.to_number(cell, self._marks)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None

    def table(self, is_header: Callable[[list[str]], bool]) -> "Table | None":
        """Return the table under the first row whose `key`s pass the test, skipping any title."""
        for index, row in enumerate(self.rows[:_HEADER_SEARCH]):
            if is_header([key(cell) for cell in row.cells]):
                return Table(self, row, self.rows[index + 1 :])
        return None


@dataclass
class Table:
    """Rows under a header, with columns found by name."""

    sheet: Sheet
    header: Row
    rows: list[Row]
    headings: list[str] = field(init=False)

    def __post_init__(self) -> None:
        self.headings = [label(cell) for cell in self.header.cells]
        several = len(self.header.filled) > 1
        keys = [key(cell) for cell in self.header.filled]
        self.rows = [
            row
            for row in self.rows
            if not (several and _is_remark(row))
            and not all(cell in numbers.DASHES or _UNIT.fullmatch(str(cell)) for cell in row.filled)
            and (key(row.filled[0]) != keys[0] or [*map(key, row.filled)] != keys)
        ]
        # R's write.table gives row names no heading, which puts every heading one place early.
        if self.rows and self.headings[-1] == "" and self.headings[0] != "":
            spare = Counter(row.cells[-1] != "" for row in self.rows)
            if not spare[False] and len({row.cells[0] for row in self.rows}) == len(self.rows):
                self.headings = ["", *self.headings[:-1]]

    def find(self, *names: str) -> int | None:
        """Return the column of the first of these headings that is present."""
        keys = [key(heading) for heading in self.headings]
        for name in map(key, names):
            if keys.count(name) > 1:
                raise InputError(f"two columns are headed '{name}'. Rename or remove one.")
            if name in keys:
                return keys.index(name)
        return None

    def column(self, *names: str) -> int:
        if (found := self.find(*names)) is None:
            raise unknown("column", names[0], [heading for heading in self.headings if heading])
        return found

    def place(self, row: Row, column: int) -> str:
        return f"line {row.line}, column {self.headings[column] or column + 1}"

    def number(self, row: Row, column: int) -> float:
        """Return a cell's number, or NaN if it was left blank or marked as missing."""
        cell = row.cells[column]
        if numbers.is_absent(cell):
            return float("nan")
        return self.sheet.number(cell, self.place(row, column))

    def year(self, row: Row, column: int) -> int:
        year = self.number(row, column)
        if not year.is_integer():
            raise InputError(f"{self.place(row, column)}: expected a whole year. Fill it in.")
        return int(year)

    def distinct(self, column: int) -> list[str]:
        found = {key(row.cells[column]): label(row.cells[column]) for row in reversed(self.rows)}
        return sorted(found.values())

    def keep(self, picks: Sequence[tuple[str, str]]) -> None:
        """Keep the rows that match every pick: a heading, and its values joined by commas."""
        for heading, wanted in picks:
            if key(heading) == "row" and self.find("row") is None:
                present = {str(i): row for i, row in enumerate(self.rows, start=1)}
                self.rows = [present[name] for name in matching(wanted, list(present), "row")]
                continue
            if key(heading) == "species" and self.find(heading) is None:
                continue  # it may be meant for an inventory that is read alongside
            column = self.column(heading)
            chosen = {key(name) for name in matching(wanted, self.distinct(column), heading)}
            self.rows = [row for row in self.rows if key(row.cells[column]) in chosen]

    def require_one(self, *names: str) -> None:
        """Refuse to mix the rows of several species or sites."""
        for name in names:
            if (column := self.find(name)) is not None and len(self.distinct(column)) > 1:
                raise InputError(
                    f"it holds more than one {self.headings[column]}:"
                    f" {listed(self.distinct(column))}. Choose with"
                    f" `pick={ {self.headings[column]: self.distinct(column)[-1]}!r}`."
                )


def matching(wanted: str, present: list[str], kind: str) -> list[str]:
    """Return the names meant by `wanted`: one name, or several joined by commas."""
    by_key = {key(name): name for name in present}
    names = [wanted] if key(wanted) in by_key and not wanted[:1].isdigit() else wanted.split(",")
    for name in names:
        if key(name) not in by_key:
            raise unknown(kind, name, present)
    return [by_key[key(name)] for name in names]


def _is_units(row: Row) -> bool:
    """Tell a row such as (cm), (count) from data."""
    return all(isinstance(cell, str) and _UNIT.fullmatch(cell) for cell in row.filled)


def _is_remark(row: Row) -> bool:
    """Tell a footnote or a row of totals from data."""
    first = row.filled[0]
    if not isinstance(first, str) or numbers.is_number(first):
        return False
    return len(row.filled) == 1 or first.startswith("#") or key(first) in ("total", "grandtotal")
