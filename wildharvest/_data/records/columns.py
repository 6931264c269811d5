"""Find a table's header, and settle which of its columns serves for what."""

from collections.abc import Callable, Collection, Sequence
from itertools import pairwise

from lifecycle.errors import InputError
from wildharvest._data.account import Account
from wildharvest._data.options import ROLES, ReadOptions
from wildharvest._data.records import headings
from wildharvest._data.sheets.names import code, key, label
from wildharvest._data.sheets.sheet import HEADER_SEARCH, Sheet, Table


def roles_in(cells: Sequence[str], reading: ReadOptions) -> set[str]:
    """Return the roles that a row would give to the columns, were it the header."""
    found = {one.role for cell in cells if (one := headings.suggestion(cell))}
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
    for index, row in enumerate(sheet.rows[:HEADER_SEARCH]):
        cells = [label(cell) for cell in row.cells]
        if index + 1 < len(sheet.rows) and is_header(cells):
            score = (len(roles_in(cells, reading)), len(row.filled))
            # A title comes before the header, and a footnote after the numbers.
            if best is None or (score >= best_score and not _has_numbers(sheet, best + 1, index)):
                best, best_score = index, score
    return None if best is None else sheet.table_under(best)


def _has_numbers(sheet: Sheet, start: int, stop: int) -> bool:
    cells = [cell for row in sheet.rows[start : stop + 1] for cell in row.filled]
    return any(label(cell).replace(".", "").replace(",", "").isdecimal() for cell in cells)


class Columns:
    """The roles of a table's columns: as the user named them, or as headings and values suggest.

    Args:
        roles: Those that this kind of file can have. Other columns stay free.
    """

    def __init__(
        self, table: Table, reading: ReadOptions, roles: Collection[str], source: str = ""
    ) -> None:
        self.table, self.reading = table, reading
        self.account = Account(source or table.sheet.source, notes=list(table.sheet.notes))
        self.named: dict[str, list[int]] = {}
        self.taken: set[int] = set()
        self.picked: set[int] = set()
        reading.headings += table.headings
        for role in ROLES:
            if (role in roles or role == "ignore") and (found := self._named_for(role)):
                self.named[role] = found
                reading.used.add(f"column {role}")
        self.spoken_for = {column for found in self.named.values() for column in found}
        self._suggested: dict[str, list[tuple[int, int]]] = {role: [] for role in roles}
        for column, heading in enumerate(table.headings):
            one = headings.suggestion(heading)
            if one and one.role in roles and column not in self.spoken_for:
                self._suggested[one.role].append((one.rank, column))

    def _named_for(self, role: str) -> list[int]:
        named = self.reading.named(role)
        if not named:
            return []
        if (whole := self.table.find(named)) is not None:
            return [whole]
        found = [self.table.find(name.strip()) for name in named.split(",") if name.strip()]
        return [column for column in found if column is not None]

    def candidates(self, role: str) -> list[int]:
        """Return the columns that may serve a role, the likeliest first."""
        if role in self.named:
            return self.named[role]
        return [column for _, column in sorted(self._suggested.get(role, []))]

    def likeliest(self, role: str) -> list[int]:
        """Return the candidates that tie for first place."""
        if role in self.named:
            return self.named[role]
        ranked = self._suggested.get(role, [])
        return [column for rank, column in ranked if rank == min(ranked)[0]]

    def first(self, role: str) -> int | None:
        found = self.candidates(role)
        if len(found) > 1:
            self.table.find(self.heading(found[0]))  # refuses a heading that is there twice
        return found[0] if found else None

    def take(self, role: str) -> int | None:
        """Return the column that serves a role, and enter it in the account."""
        column = self.first(role)
        if column is not None:
            self.use(role, column)
        return column

    def require(self, role: str, meaning: str) -> int:
        column = self.take(role)
        if column is None:
            raise InputError(
                f"cannot tell which column is {meaning}. Name it, as in"
                f" `column={ {role: 'HEADING'}!r}`. The columns are {self.listing()}."
            )
        return column

    def use(self, role: str, *columns: int) -> None:
        self.taken.update(columns)
        self.account.columns[role] = ", ".join(map(self.heading, columns))

    def reassign(self, column: int, role: str | None) -> None:
        """Give a column the role that its values show, or none."""
        for ranked in self._suggested.values():
            ranked[:] = [entry for entry in ranked if entry[1] != column]
        if role is not None:
            self._suggested.setdefault(role, []).append((1000, column))

    def free(self) -> list[int]:
        """Return the columns that nothing has used, and of which the user has said nothing."""
        settled = self.taken | self.spoken_for | self.picked
        return [column for column in range(len(self.table.headings)) if column not in settled]

    def without_a_role(self) -> list[int]:
        suggested = {column for ranked in self._suggested.values() for _, column in ranked}
        return [column for column in self.free() if column not in suggested]

    def heading(self, column: int) -> str:
        return self.table.headings[column]

    def listing(self) -> str:
        return ", ".join(heading for heading in self.table.headings if heading)

    def to_ignore(self, *columns: int) -> str:
        """Write the argument that sets columns aside, with those that are set aside already."""
        names = [self.reading.named("ignore"), *map(self.heading, columns)]
        return f"`column={ {'ignore': ','.join(filter(None, names))}!r}`"

    def to_name(self, role: str, column: int) -> str:
        return f"`column={ {role: self.heading(column)}!r}`"

    def codes(self, *columns: int) -> list[str]:
        """Return each row's values in these columns, in the form in which they are compared."""
        if not columns:
            return [""] * len(self.table.rows)
        each = [self.table.each(column, code) for column in columns]
        if len(each) == 1:
            return each[0]
        return [" / ".join(values) for values in zip(*each, strict=True)]

    def is_numbering(self, column: int) -> bool:
        """Whether a column of whole numbers names the rows, instead of counting something."""
        texts = [label(cell) for cell in self.table.cells(column)]
        values = [int(text) for text in texts if text.isdecimal()]
        steps = [after - before for before, after in pairwise(values)]
        if steps and 2 * steps.count(1) >= len(steps):
            return True
        return len(values) > 30 and len(set(values)) == len(values)

    def close(self) -> Account:
        """Finish the account, with the columns that served for nothing."""
        self.account.unused = [
            heading
            for column, heading in enumerate(self.table.headings)
            if heading and column not in self.taken | self.picked
        ]
        return self.account
