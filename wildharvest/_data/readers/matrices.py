"""Read projection matrices in any of the shapes that users' files have."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import InputError, at
from wildharvest._data.readers import censuses
from wildharvest._data.readers.square import NoMatrixError, Square, read_square, to_square
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.sheet import Cell, Row, Sheet, Table, key, label, matching
from wildharvest._data.sheets.tables import Data, bracket_rows, is_inline, name_of, read_sheets

_ENTRY = re.compile(r"[am](\d+)")
_PARTS = {"mata": "whole", "matu": "survival", "matf": "fecundity", "matc": "clonal"}
_VECTORS = {
    "stay": ("stay", "stasis", "p", "remain"),
    "move": ("moveup", "move", "growth", "grow", "g", "progression"),
    "young": ("seedlings", "fecundity", "fertility", "f", "offspring", "recruits", "seeds"),
}
_POOLED = {"pooled", "mean", "average", "all", "overall"}
_STUDIES = ("species", "speciesaccepted", "speciesauthor", "site", "population", "matrixpopulation")


@dataclass
class Matrices:
    """One year's matrix, whole or in parts. Columns are the stage left and rows the one entered."""

    name: str
    whole: NDArray[np.float64] | None = None
    survival: NDArray[np.float64] | None = None
    fecundity: NDArray[np.float64] | None = None
    clonal: NDArray[np.float64] | None = None
    stages: list[str] | None = None
    study: dict[str, str] = field(default_factory=dict)  # its species and site, where given
    sample: NDArray[np.float64] | None = None  # the plants behind each column, from a census
    step: float = 1.0  # in years
    notes: list[str] = field(default_factory=list)

    @property
    def parts(self) -> list[NDArray[np.float64]]:
        return [m for m in (self.survival, self.fecundity, self.clonal) if m is not None]

    @property
    def total(self) -> NDArray[np.float64]:
        return np.sum(self.parts, axis=0) if self.whole is None else self.whole


def read_matrices(
    data: Data,
    picks: Sequence[tuple[str, str]] = (),
    decimal: str | None = None,
    order: Sequence[str] | None = None,
) -> list[Matrices]:
    """Return every matrix in a file, or those that `picks` choose by sheet, row or column.

    A census gives one for each year, with its stages in this `order` if there is one.
    """
    sheets, row_picks = pick_sheets(read_sheets(data, decimal), picks)
    is_file = isinstance(data, str | os.PathLike) and not is_inline(data)
    default_name = Path(data).stem if is_file else "matrix"
    found: list[Matrices] = []
    skipped: dict[str, InputError] = {}
    for sheet in sheets:
        try:
            with at(sheet.source):
                found += _from_sheet(sheet, sheet.name or default_name, row_picks, order)
        except NoMatrixError as error:
            skipped[sheet.name] = error
    if not found:
        raise next(iter(skipped.values()), InputError(f"{name_of(data)}: no matrix is left."))
    yearly = [one for one in found if not _POOLED & {key(word) for word in one.name.split()}]
    if yearly and len(yearly) < len(found):
        yearly[0].notes.append("Pooled and mean matrices are not years, and were left out.")
    found = yearly or found
    found[0].notes += [
        f"Sheet '{name}' holds no square matrix, and was left out." for name in skipped
    ]
    return found


def pick_sheets(
    sheets: list[Sheet], picks: Sequence[tuple[str, str]]
) -> tuple[list[Sheet], list[tuple[str, str]]]:
    """Apply the picks that name sheets, and return the other picks."""
    for heading, wanted in picks:
        if key(heading) == "sheet" and sheets and sheets[0].name:
            by_name = {sheet.name: sheet for sheet in sheets}
            sheets = [by_name[name] for name in matching(wanted, list(by_name), "sheet")]
    return sheets, [pick for pick in picks if key(pick[0]) != "sheet"]


def _from_sheet(
    sheet: Sheet, name: str, picks: Sequence[tuple[str, str]], order: Sequence[str] | None
) -> list[Matrices]:
    if (table := sheet.table(censuses.is_census)) is not None:
        table.keep(picks)
        stages, years, notes = censuses.estimate(table, order)
        return [
            Matrices(
                str(year), None, survival, fecundity, stages=stages, sample=sample, notes=notes
            )
            for year, survival, fecundity, sample in years
        ]
    table = sheet.table(lambda keys: bool(_PARTS.keys() & keys) or {"a11", "a12", "a21"} <= {*keys})
    if table is not None:
        table.keep(picks)
        return [_from_row(table, row, number) for number, row in enumerate(table.rows, start=1)]
    turned = Sheet(sheet.source, _transposed(sheet.rows), sheet.name, sheet.decimal)
    if vectors := sheet.table(_names_vectors) or turned.table(_names_vectors):
        return [_from_vectors(vectors, name)]
    rows = [bracket_rows(cell) for row in sheet.rows for cell in row.cells if is_inline(cell)]  # type: ignore[arg-type]
    if len(rows) == 1 and rows[0]:
        sheet = Sheet.of(sheet.source, enumerate(rows[0], start=1))
    square = read_square(sheet)
    return [Matrices(name, square.entries, stages=square.stages, notes=square.notes)]


def _transposed(rows: list[Row]) -> list[Row]:
    columns = zip(*(row.cells for row in rows), strict=True) if len(rows) <= 10 else ()
    return [row for cells in columns if (row := Row(rows[0].line, list(cells))).filled]


def _names_vectors(keys: list[str]) -> bool:
    return all(set(names) & {*keys} for names in _VECTORS.values())


def _from_vectors(table: Table, name: str) -> Matrices:
    """Read each stage's chance to stay, its chance to move up, and its seedlings."""
    vectors = {}
    for part, names in _VECTORS.items():
        column = table.column(*names)
        cells = [row.cells[column] for row in table.rows]
        if part == "move" and cells and numbers.is_missing(cells[-1]):
            cells[-1] = 0.0  # the last stage has nowhere to go
        diagonal: list[Row] = [
            Row(row.line, [cell if i == j else 0.0 for j in range(len(cells))])
            for i, (row, cell) in enumerate(zip(table.rows, cells, strict=True))
        ]
        with at(f"column {table.headings[column]}"):
            vectors[part] = to_square(table.sheet, diagonal, None).entries.diagonal()
    if not table.rows or vectors["move"][-1]:
        raise InputError("the last stage cannot move up. Give a row for each stage, and it a 0.")
    fecundity = np.zeros((len(table.rows), len(table.rows)))
    fecundity[0] = vectors["young"]
    column_of_names = table.find("stage", "class", "sizeclass", "name", "")
    stages = (
        None if column_of_names is None else [label(r.cells[column_of_names]) for r in table.rows]
    )
    survival = np.diag(vectors["stay"]) + np.diag(vectors["move"][:-1], -1)
    return Matrices(
        name, None, survival, fecundity, stages=stages if stages and all(stages) else None
    )


def _from_row(table: Table, row: Row, number: int) -> Matrices:
    def text(*names: str) -> str:
        column = table.find(*names)
        cell = "" if column is None else row.cells[column]
        return "" if numbers.is_missing(cell) else label(cell)

    study = {
        table.headings[c]: label(row.cells[c]) for n in _STUDIES if (c := table.find(n)) is not None
    }
    when = text("year", "matrixstartyear", "period", "name")
    pooled = "pooled" if key(text("matrixcomposite")) in _POOLED else ""
    name = " ".join(filter(None, (text("treatment", "matrixtreatment"), when, pooled)))
    found = Matrices(name or f"row {number}", study=study)
    if (column := table.find("projectioninterval", "annualperiodicity")) is not None:
        step = table.number(row, column)
        found.step = step if step > 0 else 1.0
    names = [part.strip() for part in text("matrixclassauthor", "stages").split("||")]

    for heading, part in _PARTS.items():
        if text(heading):
            with at(f"line {row.line}, {table.headings[table.column(heading)]}"):
                rows = bracket_rows(f"[{text(heading).strip('[]')}]") or []
                if not rows or len(rows) != len(rows[0]):
                    raise InputError("its entries do not make a square matrix. Check for a gap.")
                # A database marks a matrix that was never split by leaving the parts all missing.
                if part == "whole" or not all(
                    numbers.is_missing(c) for cells in rows for c in cells
                ):
                    _fill(found, part, table.sheet, [list(cells) for cells in rows], row, names)
    if table.find("a11") is not None:
        entries = _entries(table, row)
        if not any(cell != "" for cells in entries for cell in cells):
            raise InputError(f"line {row.line}: it holds no entries. Fill it in, or remove it.")
        _fill(found, "whole", table.sheet, entries, row, names)
    if found.survival is None or found.fecundity is None:
        if found.whole is None:
            raise InputError(
                f"line {row.line}: it holds no whole matrix. Leave it out with `pick`."
            )
        found.survival = found.fecundity = found.clonal = None
    return found


def _fill(
    found: Matrices, part: str, sheet: Sheet, cells: list[list[Cell]], row: Row, names: list[str]
) -> None:
    stages = names if len(names) == len(cells) and all(names) else None
    square: Square = to_square(sheet, [Row(row.line, one) for one in cells], stages)
    setattr(found, part, square.entries)
    found.stages, found.notes = square.stages, square.notes


def _entries(table: Table, row: Row) -> list[list[Cell]]:
    """Gather the columns a11, a12, ... by their names, whatever their order."""
    named = [heading for heading in table.headings if _ENTRY.fullmatch(key(heading))]
    size = round(len(named) ** 0.5)
    if size * size != len(named):
        raise InputError(f"{len(named)} columns a11, a12, ... do not make a square. Add the rest.")
    if size <= 10:
        places = range(1, size + 1)
        return [[row.cells[table.column(f"a{i}{j}")] for j in places] for i in places]
    # Past ten stages a name such as a111 is ambiguous, so the columns are taken row by row.
    cells = [c for h, c in zip(table.headings, row.cells, strict=True) if h in named]
    return [cells[i : i + size] for i in range(0, len(cells), size)]
