"""Read projection matrices in any of the shapes that users' files have."""

import os
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from lifecycle.errors import InputError, at
from wildharvest._data.account import Account
from wildharvest._data.matrices import grouping, parts, rows, steps
from wildharvest._data.matrices.model import Matrices, MatrixData
from wildharvest._data.matrices.square import NoMatrixError, read_square, to_square, why_not_rates
from wildharvest._data.options import ReadOptions
from wildharvest._data.propose import dates
from wildharvest._data.propose.rows import pick_sheets
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.files import Data, is_inline, name_of
from wildharvest._data.sheets.names import label
from wildharvest._data.sheets.sheet import Row, Sheet
from wildharvest._data.sheets.table import Table, first_table
from wildharvest._data.sheets.text import bracket_rows

_PART = re.compile(r"(?<![A-Za-z])(?:mat|Mat)?([AUTFC])(?:mat)?(?![A-Za-z])")
_ROLES = {"A": "matrix", "U": "survival", "T": "survival", "F": "fecundity", "C": "clonal"}
_VECTORS = {
    "stay": ("stay", "stasis", "p", "remain"),
    "move": ("moveup", "move", "growth", "grow", "g", "progression"),
    "young": ("seedlings", "fecundity", "fertility", "f", "offspring", "recruits", "seeds"),
}


def read_matrices(
    data: Data, sheets: list[Sheet], reading: ReadOptions, *, is_whole: bool = True
) -> MatrixData:
    """Return every matrix in a file's sheets, or those picked by sheet, row or column."""
    with at(name_of(data)):
        picked = pick_sheets(sheets, reading, "matrix")
    is_file = isinstance(data, str | os.PathLike) and not is_inline(data)
    default_name = Path(data).stem if is_file else "matrix"
    by_sheet: list[tuple[list[Matrices], Account]] = []
    skipped: dict[str, InputError] = {}
    for sheet in picked:
        is_doubted = is_file and is_whole and reading.read_as is None
        try:
            with at(sheet.source):
                by_sheet.append(_from_sheet(sheet, sheet.name or default_name, reading, is_doubted))
        except NoMatrixError as error:
            skipped[sheet.name] = error
    if not by_sheet:
        raise next(iter(skipped.values()))
    for name, error_in_sheet in skipped.items():
        if dates.YEAR.fullmatch(name) and "matrix is square" in str(error_in_sheet):
            raise InputError(f"{error_in_sheet} To leave that year out, use `pick`.")
    found = MatrixData([], [account for _, account in by_sheet])
    every = [one for matrices, _ in by_sheet for one in matrices]
    for matrices, account in by_sheet:
        kept = _without_pooled(matrices, every)
        if len(kept) < len(matrices):
            account.move(
                len(matrices) - len(kept) if matrices[0].row else account.rows["used"], "pooled"
            )
            account.notes.append("pooled and mean matrices are not years, and were left out.")
        found.matrices += kept
    found.matrices = _with_parts_joined(found.matrices) if is_whole else found.matrices
    found.accounts[0].notes += [
        f"sheet '{name}' holds no square matrix, and was left out." for name in skipped
    ]
    if is_whole and len(picked) == len(sheets):
        grouping.group_by_name(found.matrices, reading, of_one_file=True)
    return found


def _with_parts_joined(matrices: list[Matrices]) -> list[Matrices]:
    """Join sheets or objects that are named as the parts of one matrix: "2001 U" and "2001 F"."""
    groups: dict[str, dict[str, Matrices]] = defaultdict(dict)
    for one in matrices:
        if one.row or one.whole is None or len(named := _PART.findall(one.name)) != 1:
            return matrices
        groups[_PART.sub("", one.name).strip(" _.-")][_ROLES[named[0].upper()]] = one
    are_split = all({"survival", "fecundity"} <= own.keys() for own in groups.values())
    are_alike = all(len({len(one.total) for one in own.values()}) == 1 for own in groups.values())
    if not are_split or not are_alike or sum(map(len, groups.values())) < len(matrices):
        return matrices
    joined = []
    for name, own in groups.items():
        joined.append(one := replace(own["survival"], name=name or "matrix", pick={}))
        parts.settle_parts(one, {role: part.total for role, part in own.items()})
        if one.whole is not None and (said := parts.disagreement(one)):
            raise InputError(f"{one.name}: {said} Correct them, or choose the whole with `pick`.")
    return joined


def _without_pooled(matrices: list[Matrices], every: list[Matrices]) -> list[Matrices]:
    """Leave out a mean of years where the years themselves are given."""
    with_years = {(*one.study.values(), one.treatment) for one in every if not rows.is_pooled(one)}
    studies = {group[:-1] for group in with_years}
    kept = []
    for one in matrices:
        is_of_all = not one.treatment and tuple(one.study.values()) in studies
        has_years = is_of_all or (*one.study.values(), one.treatment) in with_years
        if not (has_years and rows.is_pooled(one)):
            kept.append(one)
    return kept


def _from_sheet(
    sheet: Sheet, name: str, reading: ReadOptions, is_doubted: bool
) -> tuple[list[Matrices], Account]:
    if (table := rows.table_of_matrices(sheet)) is not None:
        found, account = rows.read_rows(table, reading)
        for one in found:
            one.sheet = sheet.name
        return found, account
    vectors = first_table(sheet, _names_vectors)
    if vectors is None and len(sheet.lines) <= 10:
        columns = enumerate(zip(*(row.cells for row in sheet.rows), strict=True), start=1)
        turned = replace(Sheet.of(sheet.source, columns), decimal=sheet.decimal)
        vectors = first_table(turned, _names_vectors)
    if vectors is not None:
        one = _from_vectors(vectors, name)
    else:
        one = _from_square(sheet, name, is_doubted)
    if sheet.blanks_may_be_errors and any("Blanks" in note for note in one.notes):
        one.notes.append(
            "In an .xls or .ods file a cell with an error, such as #DIV/0!, reads as a blank. Check"
            " that the blanks are zeros."
        )
    one.pick = {"sheet": sheet.name} if sheet.name else {}
    account = Account(sheet.source, notes=list(sheet.notes))
    account.rows["used"] = len(one.total)
    return [one], account


def _from_square(sheet: Sheet, name: str, is_doubted: bool) -> Matrices:
    cells = [cell for cell in sheet.values if is_inline(cell)]
    if len(cells) == 1 and (entries := bracket_rows(cells[0])):
        sheet = Sheet.of(sheet.source, enumerate(entries, start=1))
    square = read_square(sheet)
    if is_doubted and (reason := why_not_rates(square)):
        raise NoMatrixError(
            f"it is square, but does not look like a projection matrix: {reason}. A life table or a"
            " table of counts must first be turned into rates. If it is a matrix, add"
            " `read_as='matrix'`."
        )
    titles = [label(row.filled[0]) for row in sheet.rows[:3] if len(row.filled) == 1]
    square.notes += [note for text in (name, *titles) for note in steps.doubts_in_words(text)][:1]
    return Matrices(name, square.entries, stages=square.stages, notes=square.notes)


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
