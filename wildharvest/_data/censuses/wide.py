"""Split a wide census, with a column for each year, into one table for each census."""

import re
from collections import defaultdict
from typing import NamedTuple

from lifecycle.errors import InputError, listed
from wildharvest._data.options import ReadOptions
from wildharvest._data.records import dates, headings
from wildharvest._data.records.columns import roles_in
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.names import key, label
from wildharvest._data.sheets.sheet import Row, Sheet, Table

_NEXT = re.compile(r"[\s_.]*next|[\s_.]t\+1", re.IGNORECASE)
_NUMBERED = re.compile(r"(?<![\d.,])t?(\d\d?)(?![\d.,])(?=\W*(mm|cm|m)?\W*$)", re.IGNORECASE)
_MEASURES = {"size", "stage"}


class Part(NamedTuple):
    """The columns of one census, with those that all share."""

    table: Table
    name: str = ""  # of its census within a wide table
    year: int | None = None
    is_next: bool = False  # the second of size and size_next
    status_is_final: bool = False  # the status is that at the last census, and this is not it

    @property
    def source(self) -> str:
        return f"{self.table.sheet.source} ({self.name})" if self.name else self.table.sheet.source


def is_wide(cells: list[str], reading: ReadOptions) -> bool:
    return bool(_censuses(cells, reading))


def _censuses(cells: list[str], reading: ReadOptions) -> dict[str, dict[int, str]]:
    """Return each census's own columns, with their headings less the mark of the census."""
    for split in (_by_year, _by_next, _by_number):
        found: dict[str, dict[int, str]] = defaultdict(dict)
        for column, heading in enumerate(cells):
            if marked := split(heading, cells):
                found[marked[0]][column] = marked[1].strip(" _.-")
        measured = {
            mark: own for mark, own in found.items() if _has_a_measure(list(own.values()), reading)
        }
        if len(measured) > 1:
            return dict(sorted(measured.items()))
    return {}


def _has_a_measure(names: list[str], reading: ReadOptions) -> bool:
    is_bare = any(key(name) in ("", "x", "y", "mm", "cm") for name in names)
    return is_bare or bool(_MEASURES & roles_in(names, reading))


def _by_year(heading: str, cells: list[str]) -> tuple[str, str] | None:
    year = dates.year_in(heading)
    if year is None or re.search(r"\d[-/.]\d", heading.replace("1.3", "")):
        return None
    return str(year), heading.replace(str(year), "").replace("()", "")


def _by_next(heading: str, cells: list[str]) -> tuple[str, str] | None:
    if _NEXT.search(heading):
        return "then", _NEXT.sub("", heading)
    followed = {key(_NEXT.sub("", cell)) for cell in cells if _NEXT.search(cell)}
    if key(heading) in followed:
        return "first", heading
    if followed and headings.core(heading) in headings.LIFE | headings.DEATH:
        return "then", heading
    return None


def _by_number(heading: str, cells: list[str]) -> tuple[str, str] | None:
    found = _NUMBERED.search(heading)
    if not found:
        return None
    rest = heading[: found.start()] + heading[found.end() :]
    if found[0][0] in "tT" and heading[: found.start()][-1:].isalpha():  # the t of "height2"
        rest = heading[: found.start() + 1] + heading[found.end() :]
    return (f"no. {int(found[1]):02}", rest) if headings.suggestion(rest) else None


def join_header_rows(sheet: Sheet) -> None:
    """Turn "DBH" above "2008, 2013" into the headings "DBH 2008, DBH 2013"."""
    for index, (upper, lower) in enumerate(zip(sheet.rows[:10], sheet.rows[1:], strict=False)):
        years = [i for i, cell in enumerate(lower.cells) if dates.YEAR.fullmatch(label(cell))]
        if len(years) < 2 or not headings.suggestion(label(upper.cells[years[0]])):
            continue
        if upper.cells[years[1]] not in ("", upper.cells[years[0]]):
            continue
        above = ""
        for column, cell in enumerate(lower.cells):
            above = label(upper.cells[column]) or above
            if column in years:
                lower.cells[column] = f"{above} {label(cell)}"
            elif cell == "":
                lower.cells[column] = upper.cells[column]
        del sheet.rows[index]
        return


def split(table: Table, reading: ReadOptions) -> list[Part]:
    """Return a part for each census of a wide table, or the table itself if it is not wide."""
    censuses = _censuses(table.headings, reading)
    own_columns = {column for own in censuses.values() for column in own}
    shared = [column for column in range(len(table.headings)) if column not in own_columns]
    shared_roles = roles_in([table.headings[column] for column in shared], reading)
    numbered = any(mark.startswith("no.") for mark in censuses)
    is_long = shared_roles & {"year", "census"} and (numbered or shared_roles & _MEASURES)
    if not censuses or "fate" in shared_roles or (is_long and "then" not in censuses):
        return [Part(table)]
    if numbered and table.find(reading.named("size").split(",")[0] or "\n") is not None:
        return [Part(table)]
    are_dated = all(
        {"date", "year"} & roles_in([*own.values()], reading) for own in censuses.values()
    )
    if numbered and not are_dated and not reading.census_years:
        names = [table.headings[column] for column in sorted(own_columns)]
        raise InputError(
            f"{listed(names)} do not say when they were measured. If they are censuses, give their"
            " years, as in `census_years=[2010, 2015]`; if they are stems, name them all with"
            " `column={'size': 'A,B'}`."
        )
    parts = []
    for mark, own in censuses.items():
        own = {column: _heading(table, column, name, reading) for column, name in own.items()}
        kept = [*shared, *own]
        names = [*(table.headings[column] for column in shared), *own.values()]
        rows = [Row(row.line, [row.cells[column] for column in kept]) for row in table.rows]
        sheet = Sheet(table.sheet.source, [], table.sheet.name, notes=table.sheet.notes)
        sheet.marks, sheet.separator = table.sheet.marks, table.sheet.separator
        sheet.units = [Row(r.line, [r.cells[c] for c in kept]) for r in table.sheet.units]
        is_early = mark != list(censuses)[-1]
        parts.append(
            Part(
                Table(sheet, table.header, names, rows, table.remarks),
                listed(table.headings[column] for column in own),
                int(mark) if mark.isdecimal() else None,
                is_next=mark == "then",
                status_is_final=is_early and "status" not in roles_in(list(own.values()), reading),
            )
        )
    return parts


def _heading(table: Table, column: int, name: str, reading: ReadOptions) -> str:
    """Give a column that is headed by a year alone the heading that its values call for."""
    values = list(table.tally(column))
    are_numbers = 2 * sum(map(numbers.is_number, values)) >= len(values)
    if key(name) in ("", "x", "y", "mm", "cm"):
        unit = key(name) if len(key(name)) == 2 else ""
        return f"size {unit}".strip() if are_numbers and _are_sizes(values, reading) else "stage"
    return name


def _are_sizes(values: list[str], reading: ReadOptions) -> bool:
    """Stages may be numbered, but not beyond a few."""
    if reading.size_limits and not reading.has_inventory:
        return True
    digits = [value for value in values if numbers.is_number(value)]
    return not digits or not all(len(value) == 1 for value in digits)
