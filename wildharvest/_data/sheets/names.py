"""Cells as names, and what matters in telling whether two names are the same."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import TypeAlias

from lifecycle.errors import unknown

Cell: TypeAlias = str | float  # a blank is ""

_WHOLE = re.compile(r"(\d+)[.,]0+")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")
# Marks that only join words, as in "Khaya_senegalensis". Between digits they mean something.
_JOINER = re.compile(r"(?<=[^\W\d_])[\s_.,'/-]+(?=\w)|(?<=\d)[\s_-]+(?=[^\W\d_])|(?<=\w)\.$")
_LOOSE_SPACE = re.compile(r"(?<!\d)\s+|\s+(?!\d)")
_SIGNS = str.maketrans({"\u2013": "-", "\u2014": "-", "\u2212": "-", "≥": ">=", "≤": "<="})


def label(cell: Cell) -> str:
    """Return a cell as a name. A whole number is the same name however it is stored."""
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    if cell.startswith(("'-", "'=", "'+", "'@")):
        return cell[1:]
    whole = _WHOLE.fullmatch(cell)
    return whole[1] if whole else cell


def without_accents(text: str) -> str:
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFKD", text.translate(_SIGNS))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=4096)
def key(cell: Cell) -> str:
    """Reduce a heading to what matters in matching it: not case, accents, spaces or signs."""
    plain = without_accents(label(cell)).casefold()
    return "".join(character for character in plain if character.isalnum()) or plain


@lru_cache(maxsize=4096)
def code(cell: Cell) -> str:
    """Reduce a value likewise, but keep its signs: <10 is not >10, nor is 1-11 the tag 11-1."""
    plain = without_accents(label(cell)).casefold()
    if plain.isalnum():
        return plain
    return _LOOSE_SPACE.sub("", _JOINER.sub("", plain))


def words(cell: Cell) -> list[str]:
    """Split "CodeAlive" or "Año_2008" into plain words and numbers."""
    return [word.casefold() for word in _WORD.findall(without_accents(label(cell)))]


def matching(wanted: str, present: list[str], kind: str) -> list[str]:
    """Return the names meant by `wanted`: one name, or several joined by commas."""
    by_code = {code(name): name for name in present}
    names = [wanted] if code(wanted) in by_code else rejoined(wanted.split(","), present)
    for name in names:
        if code(name.strip()) not in by_code:
            raise unknown(kind, name, present)
    return [by_code[code(name.strip())] for name in names]


def rejoined(pieces: Sequence[str], present: Iterable[Cell]) -> list[str]:
    """Put together again the names that were split at their own commas."""
    with_commas = {code(name): label(name) for name in present if "," in label(name)}
    found, start = [], 0
    while start < len(pieces):
        runs = {
            end: code(", ".join(pieces[start:end])) for end in range(start + 2, len(pieces) + 1)
        }
        end = max((end for end, run in runs.items() if run in with_commas), default=start + 1)
        found.append(with_commas[runs[end]] if end in runs else pieces[start])
        start = end
    return found
