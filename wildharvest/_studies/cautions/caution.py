"""A warning, and how much it matters."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

from wildharvest._data.account import Aside, Doubt


class Severity(IntEnum):
    NOTE = 1  # says how the answer was got
    CARE = 2  # the answer holds, but is easily misread
    SERIOUS = 3  # it could reverse the answer


@dataclass(frozen=True)
class Caution:
    text: str
    severity: Severity = Severity.CARE


def serious(text: str) -> Caution:
    return Caution(text, Severity.SERIOUS)


def _weighed(note: str) -> Caution:
    severities: dict[type, Severity] = {Doubt: Severity.SERIOUS, Aside: Severity.NOTE}
    return Caution(str(note), severities.get(type(note), Severity.CARE))


def worst_first(cautions: Iterable[Caution | str]) -> list[Caution]:
    """Give each once. A bare sentence calls for care."""
    every = [one if isinstance(one, Caution) else _weighed(one) for one in cautions]
    by_text: dict[str, Caution] = {}
    for caution in sorted(every, key=lambda caution: -caution.severity):
        by_text.setdefault(caution.text, caution)
    return list(by_text.values())
