"""Read a text file however an editor or a spreadsheet saved it."""

import unicodedata
from pathlib import Path

from charset_normalizer import from_bytes

from lifecycle import limits
from lifecycle.errors import InputError

_ENCODINGS = [
    *("utf_8", "cp1252"),
    *("utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"),
]


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        limits.enforce(path.stat().st_size, limit, "bytes in the file", "Is it the right file?")
        with path.open("rb") as file:
            return file.read(limit)
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror}). Check the path.") from None


def decode(raw: bytes) -> str:
    """Return a file's text with plain line ends, composed accents and no byte-order mark."""
    best = from_bytes(raw, cp_isolation=_ENCODINGS).best()
    text = str(best).lstrip("\ufeff").rstrip("\x1a")
    if best is None or "\x00" in text:
        raise InputError("this is not a text file. Save it as plain text, in UTF-8.")
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))
