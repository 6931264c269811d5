"""Find one square matrix on a sheet, with or without labels, a title and footnotes."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from lifecycle import limits
from lifecycle.errors import InputError, listed
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.names import Cell, code, key, label
from wildharvest._data.sheets.sheet import Row, Sheet
from wildharvest._data.vocabulary import words_for

_NOT_STAGES = {"total", "sum", "dead", "death", "mortality"}
_FIRST_HEADINGS = {"age", "edad", "idade", "alter", "year", "ano", "annee", "jahr", "tag", "id"}
_AUTOMATIC = re.compile(r"(v|x|col|column|unnamed)?\d+")


@dataclass
class Square:
    entries: NDArray[np.float64]
    stages: list[str] | None = None
    notes: list[str] = field(default_factory=list)
    headings: list[str] = field(default_factory=list)


class NoMatrixError(InputError):
    """The sheet holds something other than a matrix."""


def _by_labels(sheet: Sheet) -> Square | None:
    """Where every row's label also heads a column, let the labels alone say what is where."""
    is_long = {row.line: len(row.filled) > 1 for row in sheet.rows}
    for top, header in enumerate(sheet.rows[:10]):
        headings = [code(cell) for cell in header.cells]
        for side in range(min(len(headings), limits.STAGES + 5)):
            columns = {
                k: j for j, k in enumerate(headings) if k and j != side and k not in _NOT_STAGES
            }
            rows = _labelled_rows(sheet.rows[top + 1 :], side, columns, is_long)
            names = [code(row.cells[side]) for row in rows]
            if len({*names}) == len(names) > 1:
                _require_one_matrix(sheet, {*names}, side)
                # An empty column divides the matrix from whatever else is on a working sheet.
                own = [columns[name] for name in names]
                is_near = [j for j in columns.values() if min(own) - 1 <= j <= max(own) + 1]
                spare = [j for j in is_near if j not in own]
                if spare and all(_is_entry(r.cells[j]) for r in rows for j in spare):
                    return None  # a further column of numbers may be a stage whose row is missing
                by_column = sorted(rows, key=lambda row: columns[code(row.cells[side])])
                orders = (rows,) if by_column == rows else (rows, by_column)
                squares = [_in_order(sheet, order, side, columns) for order in orders]
                # Rows and columns disagree on the order of life: offspring should lead backward.
                return min(squares, key=lambda square: np.tril(square.entries, -1).sum())
    return None


def _require_one_matrix(sheet: Sheet, stages: set[str], side: int) -> None:
    """Refuse a sheet on which the same stages head a second table, below or beside the first."""
    headers = []
    for row in sheet.rows:
        times = Counter(code(cell) for cell in row.filled if not _is_entry(cell))
        headers += [row.line] * min(times[stage] for stage in stages)
    labels = Counter(code(row.cells[side]) for row in sheet.rows)
    is_beside = len(set(headers)) < len(headers)
    if len(headers) > 1 and (is_beside or min(labels[stage] for stage in stages) > 1):
        lines = list(dict.fromkeys(headers))
        raise InputError(
            f"it holds {len(headers)} matrices, headed on {'lines' if lines[1:] else 'line'}"
            f" {listed(map(str, lines))}. Put each on a sheet or in a file of its own, named for"
            " its year or treatment. Give the parts of one matrix as `survival` and `fecundity`."
        )


def _labelled_rows(
    rows: list[Row], side: int, columns: dict[str, int], is_long: dict[int, bool]
) -> list[Row]:
    """Return the rows of stages, or none if some row's label heads no column."""
    found = []
    for row in rows:
        name = code(row.cells[side])
        if name in columns and not _is_entry(row.cells[side]):
            found.append(row)
        elif not name and all(cell in numbers.DASHES for cell in row.filled):
            continue  # a rule under the header
        elif name not in columns and len(found) > 1 and row.line > found[-1].line + 1:
            break  # after an empty row, the rest of a working sheet
        elif name in columns or (is_long[row.line] and name not in _NOT_STAGES):
            return []
    return found


def _in_order(sheet: Sheet, rows: list[Row], side: int, columns: dict[str, int]) -> Square:
    places = [columns[code(row.cells[side])] for row in rows]
    entries = [Row(row.line, [row.cells[place] for place in places]) for row in rows]
    return to_square(sheet, entries, [label(row.cells[side]) for row in rows])


def read_square(sheet: Sheet) -> Square:
    margins = 10  # for titles, labels and totals
    side = min(sheet.grid.shape)
    if side > limits.STAGES + margins:
        limits.enforce(side, limits.STAGES, "rows and columns", "Merge some of the stages.")
    if len(sheet.rows) < 2 * limits.STAGES and (square := _by_labels(sheet)):
        return square
    header, body = _header_and_body(sheet.rows)
    used = [j for j in range(len(body[0].cells)) if any(row.cells[j] != "" for row in body)]
    if header:
        used = sorted({*used, *_headed_columns(header, used, len(body))})
    body = [Row(row.line, [row.cells[j] for j in used]) for row in body]
    across = [label(cell) for cell in header.filled] if header else None
    if across is None and _is_numbered_header(body):
        across, body = [label(cell) for cell in body[0].filled], body[1:]
    down = None
    if _has_row_labels(body, across):
        down = [label(row.cells[0]) for row in body]
        body = [Row(row.line, row.cells[1:]) for row in body]
    width = len(body[0].cells)
    across = across[-width:] if across and len(across) - width in (0, 1) else None
    if down and len(body) > width and key(down[-1]) in _NOT_STAGES:
        body, down = body[:-1], down[:-1]
    if across and width > len(body) and key(across[-1]) in _NOT_STAGES:
        body, across, width = [Row(r.line, r.cells[:-1]) for r in body], across[:-1], width - 1
    if len(body) != width:
        nearly = abs(len(body) - width) == 1 and width > 2  # more likely a slip than another table
        raise (InputError if nearly else NoMatrixError)(
            f"lines {body[0].line} to {body[-1].line} hold {len(body)} rows of {width} entries,"
            " but a matrix is square. Keep one matrix to a file or sheet, and write out the zeros"
            " of any empty row or column."
        )
    named = [names for names in (down, across) if names and "" not in names]
    stages = min(
        named, key=lambda names: all(_AUTOMATIC.fullmatch(key(n)) for n in names), default=None
    )
    square = to_square(sheet, body, stages)
    square.headings = across or []
    return square


def to_square(sheet: Sheet, rows: list[Row], stages: list[str] | None) -> Square:
    """Read the entries. A blank or a dash is zero; a missing value never is."""
    limits.enforce(len(rows), limits.STAGES, "stages", "Merge some of them.")
    square = Square(np.zeros((len(rows), len(rows))))
    if stages:
        square.stages = told_apart(stages, square.notes)
    blanks = 0
    for i, row in enumerate(rows):
        for j, cell in enumerate(row.cells):
            place = f"line {row.line}, row {i + 1}, column {j + 1}"
            place += f" (from {stages[j]} to {stages[i]})" if stages else ""
            if cell == "" or cell in numbers.DASHES:
                blanks += 1
            elif numbers.is_missing(cell):
                raise InputError(f"{place}: it is missing ({cell}), which is not zero. Fill it in.")
            else:
                square.entries[i, j] = entry = sheet.number(cell, place)
                if not 0 <= entry < np.inf:
                    raise InputError(f"{place}: {entry:g} is negative or infinite. Correct it.")
    if blanks:
        square.notes.append("Blanks and dashes in the matrix were read as zero.")
    return square


def why_not_rates(square: Square) -> str:
    """Return what marks a square table as something other than a projection matrix, if anything."""
    entries = square.entries
    if len(entries) < 2:
        return ""
    if square.stages and key(square.stages[0]) in _FIRST_HEADINGS:
        return f"its first column is headed '{square.stages[0]}'"
    if len(words_for("rate") & {key(heading) for heading in square.headings}) > 1:
        return f"its columns are headed {listed(square.headings)}"
    steps = np.diff(entries[:, 0])
    if len(steps) > 1 and steps[0] >= 1 and (steps == steps[0]).all():
        return "its first column counts upward, like ages or years"
    staying_or_growing = np.tril(entries)[1:]
    if (entries % 1 == 0).all() and (staying_or_growing > 1).sum() > 1:
        return "it holds whole numbers above 1 where shares of plants should be"
    if (np.diag(entries) > 10).sum() > 1:
        return "its diagonal looks like counts or percentages"
    return ""


def _is_entry(cell: Cell) -> bool:
    return numbers.is_absent(cell) or numbers.is_number(cell)


def _words(row: Row) -> int:
    return sum(not _is_entry(cell) for cell in row.cells)


def _header_and_body(rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """The body runs from the first row that is mostly entries to the last."""
    numeric = [i for i, row in enumerate(rows) if len(row.filled) >= max(2 * _words(row), 1)]
    if not numeric:
        raise NoMatrixError("there are no rows of numbers in it. Is it the right file?")
    first, last = numeric[0], numeric[-1]
    # A title that holds a year passes for numbers, but then the header comes after it.
    for i in range(first, last):
        if i not in numeric and len(rows[i].filled) > 1 and i - first <= 3 and last - i > i - first:
            first = i + 1
    if (
        _words(rows[first])
        and last > first + 1
        and not any(map(_words, rows[first + 1 : last + 1]))
    ):
        title = len(rows[first].filled) < max(len(row.filled) for row in rows[first + 1 : last + 1])
        first += title
    above = rows[:first]
    header = next((row for row in reversed(above) if len(row.filled) > 1), None)
    if header is None and above and first == last:
        header = above[-1]
    names = {key(cell) for cell in header.filled} if header else set()

    def is_empty_stage(i: int) -> bool:
        return 0 <= i < len(rows) and len(rows[i].filled) == 1 and key(rows[i].filled[0]) in names

    while is_empty_stage(first - 1) and rows[first - 1] is not header:
        first -= 1
    while is_empty_stage(last + 1):
        last += 1
    body = rows[first : last + 1]
    if header and len(header.filled) < len(body) - 1:
        header = None  # it was a title with a comma in it
    return header, body


def _headed_columns(header: Row, used: list[int], size: int) -> list[int]:
    """Return columns that are blank all the way down but still stand for a stage."""
    headed = [j for j, cell in enumerate(header.cells) if cell != ""]
    return headed[-size:] if len(used) <= size else []


def _rises(cells: list[Cell]) -> bool:
    """Tell stage labels that are numbers from a row of rates."""
    texts = [label(cell) for cell in cells]
    return all(map(str.isdecimal, texts)) and sorted({*texts}, key=int) == texts


def _is_numbered_header(body: list[Row]) -> bool:
    top, rest = body[0], body[1:]
    names = top.filled[1:] if _words(top) else top.filled
    if len(names) < 2 or not _rises(names):
        return False
    if len(body) > len(top.cells):
        return True
    down = [label(row.cells[0]) for row in rest]
    return len(names) == len(rest) and (down == [*map(label, names)] or all(map(_words, rest)))


def _has_row_labels(body: list[Row], across: list[str] | None) -> bool:
    first = [row.cells[0] for row in body]
    if 2 * sum(not _is_entry(cell) for cell in first) >= len(first):
        return True
    one_too_wide = len(body[0].cells) == len(body) + 1 and len(body) > 1
    same = across is not None and [*map(label, first)] == across[-len(first) :]
    return one_too_wide and (_rises(first) or same)


def told_apart(stages: list[str], notes: list[str]) -> list[str]:
    times = Counter(stages)
    if len(times) == len(stages):
        return stages
    notes.append("Some stages shared a label, so their places were added to their names.")
    return [f"{s} {i}" if times[s] > 1 else s for i, s in enumerate(stages, start=1)]
