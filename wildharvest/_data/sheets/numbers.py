"""Numbers as people type them: either decimal mark, grouped thousands, percentages, fractions."""

import re
import unicodedata
from collections.abc import Iterable

from lifecycle.errors import InputError

DASHES = {"-", "--", "\u2013", "\u2014", "\u2212"}
MISSING = {"na", "n/a", "nan", "#n/a", "<na>", "null", "none", "?", ".", "missing", "n.a.", "nd"}
MISSING |= {"n/d", "n.d.", "s/d", "k.a.", "#n/d", "#nv"}

_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)(e[+-]?\d+)?%?|\d+/0*[1-9]\d*", re.IGNORECASE)
_PLAIN = re.compile(r"\d{1,19}(\.\d\d?)?")
_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}([ '\u2019]\d{3})+([.,]\d+)?")
# One mark before exactly three digits: 1,234 is a thousand in London and about one in Paris.
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def _tidy(text: str) -> str:
    text = text if text.isascii() else unicodedata.normalize("NFKC", text)
    text = text.removeprefix("'").replace("\u2212", "-").replace("\u2013", "-").replace(" %", "%")
    return re.sub(r"[ '\u2019]", "", text) if _SPACED_THOUSANDS.fullmatch(text) else text


def is_number(cell: str | float) -> bool:
    return not isinstance(cell, str) or bool(_NUMBER.fullmatch(_tidy(cell)))


def is_missing(cell: str | float) -> bool:
    return cell.casefold() in MISSING if isinstance(cell, str) else cell != cell


def is_absent(cell: str | float) -> bool:
    """Whether a cell was left blank, dashed out or marked as missing."""
    return cell == "" or cell in DASHES or is_missing(cell)


def reads_two_ways(cell: str | float) -> bool:
    return isinstance(cell, str) and bool(_EITHER.fullmatch(_tidy(cell)))


def which_mark(text: str) -> str:
    """Ask what the mark in a number such as 1,234 is."""
    grouped = "comma" if "." in text else "point"
    plain = "point" if "." in text else "comma"
    return (
        f"'{text}' could be {re.sub('[.,]', '', text)} (`decimal={grouped!r}`) or"
        f" {text.replace(',', '.')} (`decimal={plain!r}`). Say which."
    )


def decimal_marks(cells: Iterable[str | float]) -> set[str]:
    """Return the decimal marks that some cell leaves in no doubt."""
    texts = {
        _tidy(cell) for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell)
    }
    sure = (text for text in texts if _NUMBER.fullmatch(text) and not _EITHER.fullmatch(text))
    return {mark for text in sure if (mark := _own_mark(text))}


def _own_mark(text: str) -> str:
    marks = [character for character in text if character in ".,"]
    if not marks:
        return ""
    if len(marks) > 1 and len(set(marks)) == 1:  # 1,234,567: these group thousands
        return "." if marks[0] == "," else ","
    return marks[-1]


def to_number(cell: str | float, marks: set[str]) -> float:
    """Read a cell, given the decimal marks that its table is known to use."""
    if not isinstance(cell, str):
        return cell
    if _PLAIN.fullmatch(cell):
        return float(cell)
    text = _tidy(cell)
    if not _NUMBER.fullmatch(text):
        raise InputError(f"'{cell[:60]}' is not a number. Correct it.")
    if "/" in text:
        above, below = text.split("/")
        return float(above) / float(below)
    mark = _own_mark(text) or "."
    if _EITHER.fullmatch(text):
        if len(marks) == 1:
            (mark,) = marks
        elif mark == "," or marks:
            raise InputError(which_mark(text))
    grouping = "," if mark == "." else "."
    whole, _, fraction = text.removesuffix("%").partition(mark)
    if grouping in whole and not re.fullmatch(
        rf"[+-]?\d{{1,3}}(\{grouping}\d{{2,3}})*\{grouping}\d{{3}}", whole
    ):
        raise InputError(f"'{cell[:60]}' is not a number. Correct it.")
    try:
        number = float(whole.replace(grouping, "") + (f".{fraction}" if fraction else ""))
    except ValueError:
        raise InputError(f"'{cell[:60]}' is not a number. Correct it.") from None
    if abs(number) == float("inf"):
        raise InputError(f"'{cell[:60]}' is too large. Correct it.")
    return number / 100 if text.endswith("%") else number
