"""Find a table's header, and draft its description: the rows to read, and each column's role."""

from collections.abc import Callable, Collection, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import InputError, listed
from wildharvest._data.account import Account
from wildharvest._data.description import Description, Part
from wildharvest._data.options import ROLES, ReadOptions, to_name
from wildharvest._data.propose import headings
from wildharvest._data.sheets.names import Cell, key, label
from wildharvest._data.sheets.sheet import Row, Sheet
from wildharvest._data.sheets.table import Table, table_under

_MAY_BE_COVARIATES = (None, "treatment", "fruit", "pruning")


def roles_in(cells: Sequence[str], reading: ReadOptions) -> set[str]:
    """Return the roles that a row would give to the columns, were it the header."""
    found = {role for cell in cells if (role := headings.role_of(cell))}
    keys = {key(cell) for cell in cells if cell}
    for role in reading.column or {}:
        named = reading.named(role)
        if keys & {key(name) for name in [named, *named.split(",")]}:
            found.add(role)
    return found


def find_table(
    sheet: Sheet, reading: ReadOptions, is_header: Callable[[list[str]], bool]
) -> Table | None:
    """Return the table under the row that names most roles, of those that pass the test."""
    best, best_score = None, (0, 0)
    marked = [row for row in sheet.comments if row.line < sheet.lines[0]][-1:]  # "# tag,dbh"
    for row in [*marked, *sheet.top]:
        cells = [label(cell) for cell in row.cells]
        if not is_header(cells):
            continue
        score = (len(roles_in(cells, reading)), len(row.filled))
        # A title comes before the header, and a footnote after the numbers.
        if best is None or (
            (score >= best_score or best in marked) and not _numbers_between(sheet, best, row)
        ):
            best, best_score = row, score
    if best is not None and len(sheet.lines) == 1 and best not in marked:
        raise InputError("there are no rows under its header. Is it the right file?")
    return None if best is None else table_under(sheet, best)


def _numbers_between(sheet: Sheet, above: Row, last: Row) -> bool:
    cells = [cell for row in sheet.top if above.line < row.line <= last.line for cell in row.filled]
    return any(label(cell).replace(".", "").replace(",", "").isdecimal() for cell in cells)


class Draft:
    """A description in the making. A column that the user has named keeps that role.

    Args:
        roles: Those that this kind of file can have. Other columns stay free.

    Attributes:
        whole: All the rows of plants.
        table: Those of them that are to be read.
        reasons: For each of `whole`, why it is not to be read; or "".
        are_picked_but_for_species: For each of `whole`, whether it passes the other picks.
    """

    def __init__(self, part: Part, reading: ReadOptions, roles: Collection[str]) -> None:
        self.part, self.reading = part, reading
        self.account = Account(part.table.sheet.source, part.name, notes=[*part.table.sheet.notes])
        self.roles: dict[str, tuple[int, ...]] = {}
        self.meanings: dict[str, dict[Cell, Any]] = {}
        self.picked: set[int] = set()
        self.start_from(part.table)
        reading.log.headings += self.table.headings
        wanted = [role for role in ROLES if role in roles or role == "ignore"]
        self.named = {role: found for role in wanted if (found := self._named_for(role))}
        reading.log.used.update(f"column {role}" for role in self.named)
        self.spoken_for = {column for found in self.named.values() for column in found}
        for name, stated in reading.covariates.items():
            column = self.table.find(stated or name)
            is_free = headings.role_of(name) in _MAY_BE_COVARIATES and column not in self.spoken_for
            if column is not None and (stated or is_free):
                self.use(f"covariate {name}", column)
                self.spoken_for.add(column)
                reading.log.used.add(f"column {name}")
        self._suggested: dict[int, headings.Suggestion] = {
            column: one
            for column, one in enumerate(map(headings.suggestion, self.table.headings))
            if one and one.role in roles and column not in self.spoken_for
        }

    def _named_for(self, role: str) -> list[int]:
        named = self.reading.named(role)
        if named and (whole := self.table.find(named)) is not None:
            return [whole]
        found = [self.table.find(name.strip()) for name in named.split(",") if name.strip()]
        return [column for column in dict.fromkeys(found) if column is not None]

    def start_from(self, table: Table) -> None:
        self.whole = self.table = table
        self.reasons = np.full(len(table), "", dtype=object)
        self.are_picked_but_for_species = np.ones(len(table), dtype=bool)

    def leave_out(self, rows: NDArray[np.bool_], reason: str) -> None:
        """`rows` marks some of `whole`. With no reason, they are brought back."""
        self.reasons[rows & ((self.reasons == "") | (reason == ""))] = reason
        self.table = self.whole.with_rows(self.reasons == "")

    def fill_down(self, column: int, gaps: Collection[Cell]) -> None:
        self.whole = self.whole.filled_down(column, gaps)
        self.table = self.whole.with_rows(self.reasons == "")

    def candidates(self, *roles: str) -> list[int]:
        """Return the columns that may serve each role, the likeliest first."""
        ranked = sorted(self._suggested, key=lambda column: (self._suggested[column].rank, column))
        return [
            column
            for role in roles
            for column in self.named.get(role)
            or [own for own in ranked if self._suggested[own].role == role]
        ]

    def likeliest(self, role: str) -> list[int]:
        """Return the candidates that tie for first place."""
        found = self.candidates(role)
        return [c for c in found if self._suggested.get(c) == self._suggested.get(found[0])]

    def first(self, role: str) -> int | None:
        found = self.candidates(role)
        if len(found) > 1:
            self.table.find(self.heading(found[0]))  # refuses a heading that is there twice
        return found[0] if found else None

    def take(self, role: str) -> int | None:
        """Return the column that serves a role, and settle that it does."""
        if (column := self.first(role)) is not None:
            self.use(role, column)
        return column

    def require(self, role: str, meaning: str) -> int:
        if (column := self.take(role)) is None:
            raise InputError(
                f"cannot tell which column is {meaning}. Name it, as in {to_name(role)}. The"
                f" columns are {', '.join(filter(None, self.table.headings))}."
            )
        return column

    def use(self, role: str, *columns: int) -> None:
        if columns:
            self.roles[role] = columns
            self.account.columns[role] = ", ".join(map(self.heading, columns))

    def reassign(self, column: int, role: str | None) -> None:
        """Give a column the role that its values show, or none."""
        self._suggested.pop(column, None)
        if role is not None and column not in self.spoken_for:
            self._suggested[column] = headings.Suggestion(role, 1000)

    def free(self) -> list[int]:
        """Return the columns that nothing has used, and of which the user has said nothing."""
        settled = self.spoken_for.union(self.picked, *self.roles.values())
        return [column for column in range(len(self.table.headings)) if column not in settled]

    def without_a_role(self) -> list[int]:
        return [column for column in self.free() if column not in self._suggested]

    def heading(self, column: int) -> str:
        return self.table.headings[column]

    def ask(self, subject: str, question: str) -> None:
        self.reading.ask(subject, f"{self.account.file}: {question}")

    def ask_role(self, role: str, column: int, question: str) -> None:
        heading = self.heading(column)
        self.ask(
            f"column {heading}",
            f"{question} If so, add {to_name(role, heading)}; if not,"
            f" {self.reading.to_ignore(heading)}.",
        )

    def is_numbering(self, column: int) -> bool:
        """Whether a column of whole numbers names the rows, instead of counting something."""
        values = [int(text) for text in self.table.each(column, label) if text.isdecimal()]
        steps = [after - before for before, after in pairwise(values)]
        if steps and 2 * steps.count(1) >= len(steps):
            return True
        return len(values) > 30 and len(set(values)) == len(values)

    def close(self) -> Account:
        """Finish the account, with the rows and columns that served for nothing."""
        used = self.picked.union(*self.roles.values())
        self.account.unused = [h for c, h in enumerate(self.table.headings) if h and c not in used]
        self.account.rows.update(self.reasons[self.reasons != ""].tolist())
        idle = [
            to_name(role, self.reading.named(role))
            for role, columns in self.named.items()
            if role != "ignore" and not used & {*columns}
        ]
        if idle:
            self.account.warn(f"{listed(idle)} is not used with this layout of the file.")
        return self.account

    def described(self, **more: Any) -> Description:
        self.close()
        return Description(
            self.part._replace(table=self.table),
            dict(self.roles),
            meanings=self.meanings,
            unused=tuple(self.free()),
            is_picked=self.first("species") in self.picked,
            **more,
        )
