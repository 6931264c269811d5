"""The words of `vocabulary.toml`."""

import tomllib
from functools import cache
from pathlib import Path

_GIVEN = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))

HEADINGS: dict[str, list[str]] = {role: text.split() for role, text in _GIVEN["headings"].items()}
ORDERS: dict[str, list[list[str]]] = {
    name: [text.split() for text in texts] for name, texts in _GIVEN["orders"].items()
}


@cache
def words_for(*meanings: str) -> frozenset[str]:
    return frozenset(word for meaning in meanings for word in _GIVEN["words"][meaning].split())
