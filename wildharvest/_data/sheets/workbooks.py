"""Read the sheets of a workbook: .xlsx, .xlsm, .xls or .ods. Macros are never run."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import openpyxl
from openpyxl.utils import column_index_from_string, get_column_letter, range_boundaries
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from lifecycle import limits
from lifecycle.errors import InputError, listed
from wildharvest._data.sheets.formulas import NotArithmeticError, work_out
from wildharvest._data.sheets.sheet import Row, Sheet, to_cell

_Grid = list[list[Any]]
_LONGEST_CHAIN = 50
_WAY_OUT = "Copy the sheets that you need to a new workbook."
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_LONG_SHEET_BYTES = 500_000
_CELL_COLUMN = re.compile(rb'<c r="([A-Z]+)')
_ROW_NUMBER = re.compile(rb'<row r="(\d+)')
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"')
_HIDDEN_ODS_ROW = re.compile(rb'<table:table-row [^>]*table:visibility="(?:collapse|filter)"')
_STYLE_THAT_MATTERS = re.compile(
    rb'<(\w+:)?strike(?! val="(0|false)")'
    rb'|formatCode="[^"]*[0#](&quot;|[ \\])+([cdm]\\?m|m|i\\?n|f\\?t)'
)
_UNIT_IN_A_FORMAT = re.compile(r"[0#] *([cdm]m|m|in|ft)$")
_ODS_ERROR = re.compile(rb'calcext:value-type="error"')


def read_workbook(raw: bytes) -> list[Sheet]:
    try:
        if not raw.startswith(b"PK"):
            return _read_other(raw, b"")
        archive = zipfile.ZipFile(io.BytesIO(raw))
        unpacked = sum(part.file_size for part in archive.infolist())
        limits.enforce(unpacked, 2 * limits.DATA_BYTES, "bytes once unpacked", _WAY_OUT)
        if "content.xml" in archive.namelist():
            return _read_other(raw, archive.read("content.xml"))
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            return _read_xlsx(raw, archive)
    except InputError:
        raise
    except Exception as error:  # both libraries let through whatever their parsers raise
        raise InputError(
            f"cannot read it as a workbook ({error}). If it is locked, unlock it; or save it as"
            " .xlsx or CSV."
        ) from None


def _read_xlsx(raw: bytes, archive: zipfile.ZipFile) -> list[Sheet]:
    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    sheets, hidden, cells, formulas = [], [], 0, None
    for page in book.worksheets:
        if page.sheet_state != "visible":
            hidden.append(page.title)
            continue
        # In the quick, read-only mode openpyxl tells of neither merged cells nor hidden rows.
        xml = archive.read(page._worksheet_path)
        grid = _plain_grid(raw, page.title) if _is_long_and_plain(xml) else _grid(page)
        cells += len(grid) * max(map(len, grid), default=0)
        limits.enforce(cells, 4 * limits.DATA_CELLS, "cells", _WAY_OUT)
        if _FORMULA.search(xml):
            formulas = formulas or openpyxl.load_workbook(io.BytesIO(raw), read_only=True)
            never_calculated = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
            _Formulas(grid, _grid(formulas[page.title]), never_calculated).fill_in()
        merged = [range_boundaries(found.decode()) for found in _MERGED.findall(xml)]
        _fill_merged(grid, [(top - 1, bottom - 1, left - 1) for left, top, _, bottom in merged])
        sheets.append(_sheet(page.title, grid, *_styles(page, archive)))
        if hidden_rows := len(_HIDDEN_ROW.findall(xml)):
            sheets[-1].notes.append(_hidden_rows_note(str(hidden_rows)))
    return _with_note_on_hidden(sheets, hidden)


def _grid(page: Any) -> _Grid:
    page.reset_dimensions()  # some programs state them wrongly
    return [list(row) for row in page.values]


def _is_long_and_plain(xml: bytes) -> bool:
    """Whether calamine should read a sheet. It is far faster, but gives errors as blanks."""
    if len(xml) < _LONG_SHEET_BYTES or b't="e"' in xml or _FORMULA.search(xml):
        return False
    # It also fills in every blank up to the farthest cell, so that must be checked beforehand.
    letters, rows = set(_CELL_COLUMN.findall(xml)), _ROW_NUMBER.findall(xml)
    if not letters or not rows:
        return False
    width = max(column_index_from_string(column.decode()) for column in letters)
    limits.enforce(width * max(map(int, rows)), 4 * limits.DATA_CELLS, "cells", _WAY_OUT)
    return True


def _plain_grid(raw: bytes, name: str) -> _Grid:
    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    page = book.get_sheet_by_name(name, load_merged_cells=False)
    return page.to_python(skip_empty_area=False)


def _read_other(raw: bytes, ods_content: bytes) -> list[Sheet]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    sheets, hidden = [], []
    for about in book.sheets_metadata:
        if about.visible != SheetVisibleEnum.Visible:
            hidden.append(about.name)
            continue
        page = book.get_sheet_by_name(about.name, load_merged_cells=not ods_content)
        cells = (page.total_height + 1) * (page.total_width + 1)
        limits.enforce(cells, limits.DATA_CELLS, "cells", _WAY_OUT)
        grid: _Grid = page.to_python(skip_empty_area=False)
        merged = [] if ods_content else page.merged_cell_ranges  # calamine has none for ODS
        _fill_merged(grid, [(top, bottom, left) for (top, left), (bottom, _) in merged])
        sheets.append(_sheet(about.name, grid, set(), {}))
        if _HIDDEN_ODS_ROW.search(ods_content):
            sheets[-1].notes.append(_hidden_rows_note("some"))
        # Calamine hands over an error such as #DIV/0! as a blank.
        sheets[-1].blanks_may_be_errors = not ods_content or bool(_ODS_ERROR.search(ods_content))
    return _with_note_on_hidden(sheets, hidden)


def _styles(page: Any, archive: zipfile.ZipFile) -> tuple[set[int], dict[int, set[str]]]:
    """Return the lines that are struck through, and the units in each column's formats."""
    struck, units = set(), defaultdict(set)
    has_styles = "xl/styles.xml" in archive.namelist()
    if has_styles and _STYLE_THAT_MATTERS.search(archive.read("xl/styles.xml")):
        page.reset_dimensions()
        for line, row in enumerate(page.rows, start=1):
            filled = [cell for cell in row if cell.value is not None]
            if filled and all(cell.font and cell.font.strike for cell in filled):
                struck.add(line)
            for cell in filled:
                shown = _UNIT_IN_A_FORMAT.search(re.sub(r'[\\"]', "", cell.number_format or ""))
                if shown and cell.data_type == "n":
                    units[cell.column - 1].add(shown[1])
    return struck, units


def _sheet(name: str, grid: _Grid, struck: set[int], units: dict[int, set[str]]) -> Sheet:
    rows = dict(enumerate(grid, start=1))
    comments = [Row(line, [*map(to_cell, rows.pop(line))]) for line in sorted(struck)]
    sheet = Sheet.of(f", sheet '{name}'", rows.items(), name)
    sheet.comments = comments
    if struck:
        sheet.notes.append(f"rows that are struck through were left out ({len(struck):,}).")
    for column, own in units.items():
        if len(own) > 1:
            raise InputError(
                f"sheet '{name}', column {get_column_letter(column + 1)}: its formats show"
                f" {listed(sorted(own))}. Give the whole column one unit."
            )
        sheet.formats[column] = f"({own.pop()})"
    return sheet


def _hidden_rows_note(count: str) -> str:
    return (
        f"it has hidden or filtered rows ({count}), which were read like the others. To leave rows"
        " out, use `pick`."
    )


def _with_note_on_hidden(sheets: list[Sheet], hidden: list[str]) -> list[Sheet]:
    for sheet in sheets if hidden else []:
        sheet.notes.append(f"hidden sheets were not read: {listed(hidden)}.")
    return sheets


def _fill_merged(grid: _Grid, spans: Iterable[tuple[int, int, int]]) -> None:
    """Give a cell that spans several rows to each of them. A span is top, bottom and column."""
    for top, bottom, column in spans:
        if top >= len(grid) or column >= len(grid[top]):
            continue
        for row in grid[top + 1 : bottom + 1]:
            if any(value not in (None, "") for value in row):
                row.extend([None] * (column + 1 - len(row)))
                row[column] = grid[top][column]


class _Formulas:
    """A workbook made by a script stores nothing for its formulas, or a 0 that means nothing."""

    def __init__(self, stored: _Grid, written: _Grid, never_calculated: bool) -> None:
        self._stored, self._written = stored, written
        self._never_calculated = never_calculated
        self._settled: set[tuple[int, int]] = set()

    def fill_in(self) -> None:
        for row, cells in enumerate(self._written):
            for column in range(len(cells)):
                self._value(row, column, _LONGEST_CHAIN)

    def _value(self, row: int, column: int, depth: int) -> Any:
        if row >= len(self._written) or column >= len(self._written[row]):
            return None
        formula, value = self._written[row][column], self._stored[row][column]
        if formula in (None, "", value) or value not in (None, 0) or (row, column) in self._settled:
            return value
        try:
            value = work_out(str(formula), lambda i, j: self._number(i, j, depth - 1))
        except NotArithmeticError:
            if value is None or self._never_calculated:
                cell = f"{get_column_letter(column + 1)}{row + 1}"
                value = f"{cell} has a formula but no value; save it in Excel"
        self._stored[row][column] = value
        self._settled.add((row, column))
        return value

    def _number(self, row: int, column: int, depth: int) -> float:
        found = (self._value(row, column, depth) or 0) if depth else None
        if not isinstance(found, int | float):
            raise NotArithmeticError
        return float(found)
