"""Read a table with a matrix in each row, as columns a11, a12, ... or as strings in brackets."""

import re
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pandas as pd

from lifecycle import limits
from lifecycle.errors import InputError, at, listed
from wildharvest._data.account import Account, Doubt
from wildharvest._data.checks.unused import note_groups
from wildharvest._data.description import Part
from wildharvest._data.matrices import parts, steps
from wildharvest._data.matrices.model import Array, Matrices
from wildharvest._data.matrices.square import to_square, told_apart
from wildharvest._data.options import ReadOptions
from wildharvest._data.propose import dates
from wildharvest._data.propose.draft import Draft
from wildharvest._data.propose.rows import apply_picks, find_species, find_treatment
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.names import Cell, code, key, label, words
from wildharvest._data.sheets.sheet import Row, Sheet
from wildharvest._data.sheets.table import Table, first_table, table_under
from wildharvest._data.sheets.text import bracket_rows
from wildharvest._data.vocabulary import words_for

POOLED = words_for("pooled")
_ENTRY = re.compile(r"[am](\d+)")
_PARTS = {"matrix": "mata", "survival": "matu", "fecundity": "matf", "clonal": "matc"}
_ROLES = ("species", "site", "plot", "year", "treatment", "season", *_PARTS)


def _is_header(keys: list[str]) -> bool:
    return bool({*_PARTS.values()} & {*keys}) or {"a11", "a12", "a21"} <= {*keys}


def names_matrices(sheet: Sheet) -> bool:
    return any(_is_header([*map(key, row.cells)]) for row in sheet.top)


def table_of_matrices(sheet: Sheet) -> Table | None:
    table = first_table(sheet, _is_header)
    if table is not None:
        return table
    rows = sheet.top
    squares = [sum(map(_is_square, row.cells)) for row in rows]
    if sum(squares) < 2:
        return None
    first = next(i for i, count in enumerate(squares) if count)
    if first == 0:
        raise InputError("it holds several matrices in brackets, but no header. Add one.")
    return table_under(sheet, rows[first - 1])


def _is_square(cell: Cell) -> bool:
    if not isinstance(cell, str) or not cell.startswith("["):
        return False
    try:
        rows = bracket_rows(cell)
    except InputError:
        return False
    return bool(rows and len(rows) == len(rows[0]) > 1 and numbers.is_number(rows[0][-1]))


def read_rows(table: Table, reading: ReadOptions) -> tuple[list[Matrices], Account]:
    draft = Draft(Part(table), reading, _ROLES)
    find_species(draft)
    apply_picks(draft, "matrix")
    table = draft.table
    if not table.rows:
        raise InputError("there are no matrices under its header. Is it the right file?")
    reader = _RowReader(draft)
    found, faults = [], []
    for number, row in zip(np.flatnonzero(draft.reasons == "").tolist(), table.rows, strict=True):
        try:
            found.append(reader.read(row, number + 1))
        except InputError as error:
            faults.append(error)
    # Where the file is only being listed, one faulty matrix should not hide the others.
    if faults and all(one.study == found[0].study for one in found):
        raise faults[0]
    if faults:
        draft.account.warn(f"{len(faults)} matrices cannot be read. The first: {faults[0]}")
    if "composite" not in draft.account.columns:
        for column in draft.free():
            if not any(str(cell).startswith("[") for cell in table.cells(column)):
                note_groups(table, column, np.zeros(len(table), dtype=bool), draft.account)
    draft.account.rows.update({"used": len(found), "unreadable": len(faults)})
    draft.account.rows["summary or remark"] += len(table.remarks)
    return found, draft.close()


class _RowReader:
    def __init__(self, draft: Draft) -> None:
        self._draft, self._table = draft, draft.table
        self._entries = [i for i, h in enumerate(self._table.headings) if _ENTRY.fullmatch(key(h))]
        if self._table.find("a11") is None:
            self._entries = []
        draft.picked.update(self._entries)
        self._spellings: dict[str, str] = {}
        self._parts = self._find_parts()
        find_treatment(draft)
        for column in [] if draft.candidates("treatment") else draft.without_a_role():
            is_harvest = words_for("harvest") & set(words(draft.heading(column)))
            if is_harvest and len(self._table.tally(column)) > 1:
                draft.reassign(column, "treatment")
        for column in [] if draft.candidates("year") else draft.without_a_role():
            values = self._table.tally(column)
            is_repeated = 1 < len(values) < len(self._table.rows)
            if is_repeated and all(map(dates.YEAR.fullmatch, values)):
                draft.reassign(column, "year")
                break
        self._study = []
        for role in ("species", "site", "plot"):
            found = [c for c in draft.candidates(role) if key(draft.heading(c)) != "commonname"]
            if found:
                draft.use(role, *found)
            self._study += found
        self._about = {role: draft.take(role) for role in ("treatment", "year", "season")}
        for role, names in (
            ("name", ("period", "name")),
            ("composite", ("matrixcomposite",)),
            ("month", ("matrixstartmonth", "month")),
            ("interval", ("projectioninterval", "annualperiodicity")),
            ("stages", ("matrixclassauthor", "stages")),
        ):
            self._about[role] = headed = self._table.find(*names)
            if headed is not None:
                draft.use(role, headed)
        for about in ("endyear", "endmonth", "fec"):
            self._about[about] = self._table.find(f"matrix{about}")
        season = self._about["season"]
        self._seasons = 0 if season is None else len(self._table.tally(season))
        self._find_what_else_differs()

    def _find_parts(self) -> dict[str, int]:
        draft, found = self._draft, {}
        for role, heading in _PARTS.items():
            column = draft.named.get(role, [self._table.find(heading)])[0]
            if column is not None and (role in draft.named or column not in draft.spoken_for):
                found[role] = column
        if not found and not self._entries:
            first = self._table.rows[0].cells
            squares = [column for column in draft.free() if _is_square(first[column])]
            if len(squares) != 1:
                raise InputError(
                    f"which column is the whole matrix: {listed(map(draft.heading, squares))}?"
                    " Name it, as in"
                    f" `column={ {'matrix': draft.heading((squares or [0])[0])}!r}`."
                    " The roles survival, fecundity and clonal name its parts."
                )
            found["matrix"] = squares[0]
        for role, column in found.items():
            draft.use(role, column)
        return found

    def _find_what_else_differs(self) -> None:
        """Where rows share a year, or have none, take their names from a column that differs."""
        draft, rows = self._draft, self._table.rows
        if self._about["composite"] is not None:  # a database, whose other columns are remarks
            return
        known = [
            c
            for role in ("treatment", "year", "season", "name")
            if (c := self._about[role]) is not None
        ]
        names = self._table.codes(*self._study, *known).tolist()
        for column in draft.free():
            if any(str(cell).startswith("[") for cell in self._table.cells(column)):
                continue
            values = self._table.codes(column)
            if len(set(zip(names, values, strict=True))) == len(set(names)):
                continue
            is_numbering = self._table.is_numeric(column) and len(set(values)) == len(rows)
            if self._about["year"] is None and self._about["name"] is None:
                if is_numbering and not all(map(dates.year_in, values)):
                    continue
                self._about["name"] = column
                draft.use("name", column)
            elif not is_numbering:
                self._study.append(column)
                draft.use(f"group ({draft.heading(column)})", column)
            names = [f"{name} / {value}" for name, value in zip(names, values, strict=True)]

    def _text(self, row: Row, about: str) -> str:
        column = self._about[about]
        return (
            ""
            if column is None or numbers.is_missing(row.cells[column])
            else label(row.cells[column])
        )

    def _spelled(self, cell: Cell) -> str:
        """Return a name as it was first spelled: PALM is palm."""
        return self._spellings.setdefault(code(cell), label(cell))

    def read(self, row: Row, number: int) -> Matrices:
        treatment, year = self._spelled(self._text(row, "treatment")), self._text(row, "year")
        pooled = "pooled" if key(self._text(row, "composite")) in POOLED else ""
        name = " ".join(filter(None, (treatment, year or self._text(row, "name"), pooled)))
        found = Matrices(name or f"row {number}", treatment=treatment, year=year, row=number)
        found.study = {self._draft.heading(c): self._spelled(row.cells[c]) for c in self._study}
        column = self._about["treatment"] if treatment else self._about["name"]
        if column is not None:
            found.pick = {self._draft.heading(column): label(row.cells[column])}
        self._add_step(found, row)
        self._add_season(found, row)
        self._add_matrices(found, row)
        if key(self._text(row, "fec")) == "no":
            found.notes.append(
                Doubt(
                    "The database says that fecundity was not measured (MatrixFec), so lambda"
                    " counts deaths but no births. It is not the population's growth. Give"
                    " `fecundity`."
                )
            )
        return found

    def _add_step(self, found: Matrices, row: Row) -> None:
        text = self._text(row, "interval")
        if not text:
            if self._about["composite"] is None and row is self._table.rows[0]:
                cells = zip(self._table.headings, row.cells, strict=True)
                found.notes += steps.doubts_in_a_row(cells)
            return
        if not numbers.is_number(text):
            found.notes.append(
                f"Its interval is given as '{text}', so a step was taken for a year. `step` changes"
                " that."
            )
            return
        stated = self._table.value(text)
        if not stated > 0:
            return
        found.step = stated
        if stated == 1 or self._about["composite"] is None:
            return
        # Some releases of the database give steps a year under this heading, and some years a step.
        composite, end = key(self._text(row, "composite")), self._text(row, "endyear")
        is_inverse = composite == "seasonal" and stated > 1
        if composite != "seasonal" and end.isdecimal() and found.year.isdecimal():
            span = int(end) - int(found.year)
            is_inverse = stated >= span + 1 or (composite == "individual" and stated < span - 1)
        if is_inverse:
            found.step = 1 / stated
            found.notes.append(
                f"Its interval, {stated:g}, fits its dates only as steps a year, so a step was"
                f" taken for {found.step:.3g} years. Check that in the study; `step` changes it."
            )
        elif composite == "individual" and stated < 1 and self._span(row) > 1.5 * stated:
            told = (
                f"In row {found.row} the interval is {stated:g} years, but the dates are"
                f" {self._span(row):.2g} apart. Say what a step is, as in `step='year'` or"
                f" `step={steps.step_name(stated)!r}`."
            )
            found.doubt = "" if self._draft.reading.step else told
        elif self._table.find("annualperiodicity") is not None:
            found.notes.append(
                f"Its interval, {stated:g}, was taken as the years in a step. Some releases of the"
                " database give steps a year instead: check the study. `step` changes it."
            )

    def _span(self, row: Row) -> float:
        """Return the years from a matrix's first date to its last, or NaN."""
        years, months = (
            np.diff(pd.to_numeric([self._text(row, name) for name in names], errors="coerce"))[0]
            for names in (("year", "endyear"), ("month", "endmonth"))
        )
        return float(years + np.nan_to_num(months) / 12)

    def _add_season(self, found: Matrices, row: Row) -> None:
        season, month = self._text(row, "season"), self._text(row, "month")
        is_seasonal = key(self._text(row, "composite")) == "seasonal"
        if self._about["composite"] is None and season:
            are_years = bool(dates.year_in(season)) and not re.search(r"[^\W\d]", season)
            is_seasonal = self._seasons > 1 and not are_years and (found.step or 0) < 1
            if are_years and not found.year:
                found.year = season
                found.name = f"{found.treatment} {season}".strip()
        elif season and (found.step or 1) < 1:
            is_seasonal |= self._seasons > 1 and key(self._text(row, "composite")) not in POOLED
        if not is_seasonal:
            return
        number = int(month) if month.isdecimal() else dates.month_in(month)
        found.year = found.year or str(dates.year_in(season) or "")
        found.season = dates.YEAR.sub("", season).strip(" _-") or f"season {found.row}"
        if number and number <= 12:
            found.start = (dates.year_in(found.year) or 0) + (number - 1) / 12
            if not season or season.isdecimal():
                found.season = f"month {number}"
        elif season.isdecimal():
            found.season = f"season {season}"

    def _add_matrices(self, found: Matrices, row: Row) -> None:
        cells: dict[str, list[list[Cell]]] = {}
        for role, column in self._parts.items():
            if not numbers.is_absent(row.cells[column]):
                with at(f"line {row.line}, {self._draft.heading(column)}"):
                    cells[role] = parts.bracketed(label(row.cells[column]))
        if self._entries:
            cells["matrix"] = self._entries_of(row)
        sizes = {len(rows) for rows in cells.values()}
        if len(sizes) > 1:
            raise InputError(f"line {row.line}: its matrices differ in size. Correct them.")
        names = parts.stage_names(self._text(row, "stages"))
        if sizes and len(names) == max(sizes) and all(names):
            found.stages = told_apart(names, found.notes)
        elif sizes and any(names):
            found.notes.append(f"Its {len(names)} stage names do not fit, and were not used.")
        read = {role: self._numbers(found, role, rows, row) for role, rows in cells.items()}
        if not parts.settle_parts(found, read):
            for role, rows in cells.items():  # one of these names the missing entry
                self._numbers(found, role, rows, row, gaps=False)
            raise InputError(
                f"line {row.line}: it holds no whole matrix. Leave it out with `pick`."
            )
        if found.whole is not None and found.survival is not None:
            self._check_sum(found)

    def _numbers(
        self, found: Matrices, role: str, rows: list[list[Cell]], row: Row, *, gaps: bool = True
    ) -> Array:
        """Read a matrix's cells. With `gaps`, a missing one is NaN."""
        limits.enforce(len(rows), limits.STAGES, "stages", "Merge some of them.")
        sheet, heading = self._table.sheet, ""
        if role in self._parts and not (role == "matrix" and self._entries):
            heading = self._draft.heading(self._parts[role])
            # Within brackets a point is decimal, whatever the rest of the file uses.
            has_points = any("." in str(cell) for cells in rows for cell in cells)
            if has_points and not sheet.decimal:
                sheet = replace(sheet, decimal=".")
                if gaps and (plain := parts.plain_numbers(rows)) is not None:
                    return plain
            elif not sheet.decimal:
                own = numbers.decimal_marks(cell for cells in rows for cell in cells)
                sheet = replace(sheet, decimal=own.pop()) if own else sheet
        missing = np.array([[gaps and numbers.is_missing(c) for c in cells] for cells in rows])
        known = [
            Row(row.line, [0.0 if gap else cell for cell, gap in zip(cells, holes, strict=True)])
            for cells, holes in zip(rows, missing, strict=True)
        ]
        with at(heading) if heading else nullcontext():
            square = to_square(sheet, known, found.stages)
        found.notes += square.notes
        return np.where(missing, np.nan, square.entries)

    def _entries_of(self, row: Row) -> list[list[Cell]]:
        """Gather the columns a11, a12, ... by their names, whatever their order."""
        size = round(len(self._entries) ** 0.5)
        if size * size != len(self._entries):
            raise InputError(
                f"{len(self._entries)} columns a11, a12, ... do not make a square. Add the rest."
            )
        # Past ten stages a name such as a111 is ambiguous, so the columns are taken row by row.
        order = self._entries
        if size <= 10:
            by_name = {key(self._draft.heading(column)): column for column in self._entries}
            names = [f"a{i}{j}" for i in range(1, size + 1) for j in range(1, size + 1)]
            order = [by_name[n] if n in by_name else self._table.column(n) for n in names]
        cells = [row.cells[column] for column in order]
        if all(cell == "" for cell in cells):
            raise InputError(f"line {row.line}: it holds no entries. Fill it in, or remove it.")
        return [cells[i : i + size] for i in range(0, len(cells), size)]

    def _check_sum(self, found: Matrices) -> None:
        said = parts.disagreement(found)
        if not said:
            return
        of_parts = [self._draft.heading(c) for role, c in self._parts.items() if role != "matrix"]
        whole = [self._draft.heading(c) for role, c in self._parts.items() if role == "matrix"]
        to_ignore = self._draft.reading.to_ignore
        found.doubt = (
            f"{said} To use the whole, add {to_ignore(*of_parts)}; to use the parts,"
            f" {to_ignore(*whole)}."
        )
        found.survival = found.fecundity = found.clonal = None


def is_pooled(one: Matrices) -> bool:
    return bool(POOLED & set(words(one.name.removeprefix(one.treatment))))
