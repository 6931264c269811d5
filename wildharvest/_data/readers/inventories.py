"""Read a tree inventory, one row a tree, as the diameters of the living trees of one species."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import InputError, at, listed, require
from wildharvest._data.readers.matrices import pick_sheets
from wildharvest._data.sheets.sheet import Row, Table, key
from wildharvest._data.sheets.tables import Data, name_of, read_sheets

_DIAMETER = re.compile(r"dbh|diam|^dap|^dhp")
_GIRTH = re.compile(r"girth|gbh|cbh|circ|^cap(cm|mm|m)?$|perimet")
_UNSPECIFIED = re.compile(r"^size(cm|mm|m)?$")
_LIVING = {"1", "true", "t", "yes", "y", "alive", "live", "living", "a", "l"}
_GONE = {"0", "false", "f", "no", "n", "dead", "d", "stump", "felled", "cut", "missing"}
_IN_CM = {"mm": 0.1, "cm": 1.0, "m": 100.0, "in": 2.54, "inches": 2.54}


def read_diameters(
    data: Data,
    picks: Sequence[tuple[str, str]] = (),
    decimal: str | None = None,
    size_column: str | None = None,
    size_is: str | None = None,
) -> tuple[NDArray[np.float64], list[str]]:
    """Return diameters in cm, and notes on what was converted or left out."""

    def is_size(heading: str) -> bool:
        if size_column:
            return heading == key(size_column)
        return any(pattern.search(heading) for pattern in (_DIAMETER, _GIRTH, _UNSPECIFIED))

    def is_header(keys: list[str]) -> bool:
        return any(len(heading) < 30 and is_size(heading) for heading in keys)

    sheets, (_, row_picks) = read_sheets(data, decimal), pick_sheets([], picks)
    tables = [table for sheet in sheets if (table := sheet.table(is_header)) and table.rows]
    if len(tables) != 1:
        problem = "several sheets have" if tables else "cannot find"
        raise InputError(
            f"{name_of(data)}: {problem} a column of sizes. Give one table, and head the column dbh"
            " or girth, or name it with `size_column`."
        )
    (table,) = tables
    with at(table.sheet.source):
        columns = [i for i, heading in enumerate(table.headings) if is_size(key(heading))]
        if len(columns) > 1:
            names = listed(table.headings[i] for i in columns)
            raise InputError(f"several columns hold sizes: {names}. Choose with `size_column`.")
        factor, notes = _to_diameter_in_cm(table.headings[columns[0]], size_is)
        table.keep([pick for pick in row_picks if table.find(pick[0]) is not None])
        table.require_one("species", "sp", "taxon", "year")
        living = [row for row in table.rows if _is_alive(table, row)]
        sizes = np.array([table.number(row, columns[0]) for row in living])
        for row in (row for row, size in zip(living, sizes, strict=True) if size < 0):
            raise InputError(
                f"{table.place(row, columns[0])}: the size is negative. Leave a gap blank."
            )
    for count, why in (
        (len(table.rows) - len(living), "dead"),
        (np.isnan(sizes).sum(), "unmeasured"),
    ):
        notes += [f"{count} {why} trees in the inventory were left out."] * bool(count)
    return factor * sizes[~np.isnan(sizes)], notes


def _to_diameter_in_cm(heading: str, size_is: str | None) -> tuple[float, list[str]]:
    if size_is is None and _UNSPECIFIED.search(key(heading)) is None:
        size_is = (
            "girth"
            if _GIRTH.search(key(heading))
            else "diameter"
            if _DIAMETER.search(key(heading))
            else None
        )
    if size_is is None:
        raise InputError(
            f"is '{heading}' a diameter or a girth? Say `size_is='diameter'` or `size_is='girth'`."
        )
    unit = re.search(r"(?<![a-z])(mm|cm|m|in|inches)\W*$", heading.lower())
    factor = _IN_CM[unit[1]] if unit else 1.0
    notes = [f"'{heading}' was converted to cm."] * (factor != 1)
    if require("kind of size", size_is, ("diameter", "girth")) == "girth":
        return factor / math.pi, [*notes, f"'{heading}' is a girth, and was divided by pi."]
    return factor, notes


def _is_alive(table: Table, row: Row) -> bool:
    column = table.find("alive", "live", "status", "dead")
    if column is None:
        return True
    flag, marks_death = key(row.cells[column]), key(table.headings[column]) == "dead"
    if marks_death and flag in (
        "",
        "0",
        "false",
        "f",
        "no",
        "n",
        "1",
        "true",
        "t",
        "yes",
        "y",
        "x",
    ):
        return flag == "" or flag in _GONE
    if flag not in _LIVING | _GONE:
        raise InputError(
            f"{table.place(row, column)}: cannot tell whether '{row.cells[column]}' means alive."
            " Write alive or dead."
        )
    return flag in _LIVING


def lower_limits(stages: Sequence[str]) -> list[float]:
    """Return the limits that the last stages' names state, such as 10-20 and 20+."""
    found: list[float] = []
    for stage in reversed(stages):
        if not (
            stated := re.search(
                r"(\d+(?:\.\d+)?)\s*(?:[-\u2013]\s*\d|\+|to\b)|[>\u2265]=?\s*([\d.]+)|^<", stage
            )
        ):
            break
        found.insert(0, float(stated[1] or stated[2] or 0))
    return found
