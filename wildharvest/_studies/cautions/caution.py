"""A warning, and how much it matters."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum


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


def worst_first(cautions: Iterable[Caution | str]) -> list[Caution]:
    """Give each once. A bare sentence calls for care."""
    every = [one if isinstance(one, Caution) else Caution(one) for one in cautions]
    by_text: dict[str, Caution] = {}
    for caution in sorted(every, key=lambda caution: -caution.severity):
        by_text.setdefault(caution.text, caution)
    return list(by_text.values())
