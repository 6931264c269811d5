"""The account of a file: which column served for what, and where every row went."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from lifecycle.errors import listed


@dataclass
class Account:
    source: str
    columns: dict[str, str] = field(default_factory=dict)  # the heading that served each role
    unit: str = ""  # of the sizes, such as "girth in mm"
    rows: Counter[str] = field(default_factory=Counter)  # "used", "dead" and so on
    unused: list[str] = field(default_factory=list)  # headings
    notes: list[str] = field(default_factory=list)  # reasons to take care

    def warn(self, text: str) -> None:
        self.notes.append(f"{self.source}: {text}")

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
