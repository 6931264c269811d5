"""The account of a file: which column served for what, and where every row went."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from lifecycle.errors import listed


class Doubt(str):
    """A note of something that could change the answer. These are told first."""


class Aside(str):
    """A note of how a file was read. These are folded away."""


@dataclass
class Account:
    file: str
    part: str = ""  # the headings of one census in a wide table
    columns: dict[str, str] = field(default_factory=dict)  # the heading that served each role
    unit: str = ""  # of the sizes, such as "girth in mm"
    rows: Counter[str] = field(default_factory=Counter)  # "used", "dead" and so on
    unused: list[str] = field(default_factory=list)  # headings
    groups: dict[str, str] = field(default_factory=dict)  # unused columns that divide the rows
    notes: list[str] = field(default_factory=list)

    @property
    def source(self) -> str:
        return f"{self.file} ({self.part})" if self.part else self.file

    def warn(self, text: str) -> None:
        self.notes.append(text)

    def doubt(self, text: str) -> None:
        self.notes.append(Doubt(text))

    def mention(self, text: str) -> None:
        self.notes.append(Aside(text))

    def move(self, count: int, outcome: str) -> None:
        """Set aside rows that were counted as used."""
        self.rows["used"] -= count
        self.rows[outcome] += count

    def to_dict(self) -> dict[str, Any]:
        rows = {"used": 0} | {outcome: int(n) for outcome, n in self.rows.items() if n}
        return {
            "file": self.source,
            "columns": self.columns,
            "unit": self.unit,
            "rows": rows,
            "unused": self.unused,
        }

    def __str__(self) -> str:
        rows = self.to_dict()["rows"]
        outcomes = ", ".join(f"{count:,} {outcome}" for outcome, count in rows.items())
        total = sum(rows.values())
        text = f"{self.source}: {total:,} {'row' if total == 1 else 'rows'}: {outcomes}."
        roles = [
            f"{role} is '{heading}'" + (f" ({self.unit})" if role == "size" else "")
            for role, heading in self.columns.items()
        ]
        if roles:
            text += f" Columns: {'; '.join(roles)}."
        if self.unused:
            text += f" Not used: {listed(self.unused)}."
        return text


def notes_of(accounts: Sequence[Account]) -> list[str]:
    """Give each note once, after the files that it is about. Unused columns share one."""
    files: dict[str, dict[str, None]] = defaultdict(dict)
    groups: dict[str, str] = {}
    for account in accounts:
        groups = account.groups | groups
        for note in account.notes:
            files[note][account.file] = None
    notes = [type(note)(f"{listed(own)}: {note}") for note, own in files.items()]
    if groups:
        told = "; ".join(f"'{name}' was not used, and holds {own}" for name, own in groups.items())
        notes.append(
            f"{told}. If such a column tells species, treatments or the dead apart, choose rows"
            " with `pick` or give its role with `column`."
        )
    return notes
