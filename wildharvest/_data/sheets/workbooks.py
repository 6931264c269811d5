"""Read the sheets of an Excel workbook. Macros are never run."""

import io
import re
import warnings
import zipfile
from typing import Any

import openpyxl
from openpyxl.utils import coordinate_to_tuple, get_column_letter

from lifecycle import limits
from lifecycle.errors import InputError
from lifecycle.formula.expressions import Constant, Expression
from lifecycle.formula.parsing import Vocabulary, parse
from wildharvest._data.sheets.sheet import Sheet

_Grid = list[list[Any]]
_LONGEST_CHAIN = 20


def read_workbook(source: str, raw: bytes) -> list[Sheet]:
    stored, written = _grids(raw, data_only=True), _grids(raw, data_only=False)
    sheets = []
    for name, grid in stored.items():
        for i, row in enumerate(written[name]):
            for j in range(len(row)):
                grid[i][j] = _value(grid, written[name], i, j, _LONGEST_CHAIN)
        sheets.append(Sheet.of(f"{source}, sheet '{name}'", enumerate(grid, start=1), name))
    return sheets


def _grids(raw: bytes, *, data_only: bool) -> dict[str, _Grid]:
    way_out = "Copy the sheets that you need to a new workbook."
    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist())
        limits.enforce(unpacked, 2 * limits.DATA_BYTES, "bytes once unpacked", way_out)
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=data_only)
            grids, cells = {}, 0
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # some programs state them wrongly
                    grids[sheet.title] = grid = [list(row) for row in sheet.values]
                    cells += len(grid) * max(map(len, grid), default=0)
                    limits.enforce(cells, 4 * limits.DATA_CELLS, "cells", way_out)
            return grids
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(
            f"cannot read it as a workbook ({error}). Save it as .xlsx or CSV."
        ) from None


def _value(stored: _Grid, written: _Grid, row: int, column: int, depth: int) -> Any:
    """Return a cell's value. A workbook made by a script stores none for its formulas."""
    if row >= len(written) or column >= len(written[row]):
        return None
    formula, value = written[row][column], stored[row][column]
    if value is not None or formula is None or formula == "":
        return value

    def referred(name: str) -> Expression:
        if not depth or not re.fullmatch(r"[A-Za-z]{1,3}\d+", name):
            raise InputError(name)
        i, j = coordinate_to_tuple(name)
        found = _value(stored, written, i - 1, j - 1, depth - 1) or 0
        if not isinstance(found, int | float):
            raise InputError(name)
        return Constant(float(found))

    try:
        worked = parse(str(formula)[1:].replace("$", ""), Vocabulary(referred, {})).bind({})
        stored[row][column] = float(worked.evaluate(None))  # type: ignore[arg-type]
    except InputError:
        cell = f"{get_column_letter(column + 1)}{row + 1}"
        stored[row][column] = f"{cell} has a formula but no value; save it in Excel"
    return stored[row][column]
