"""Read a text file however an editor or a spreadsheet saved it."""

import codecs
import unicodedata
from pathlib import Path

from lifecycle import limits
from lifecycle.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        limits.enforce(path.stat().st_size, limit, "bytes in the file", "Is it the right file?")
        with path.open("rb") as file:
            return file.read(limit)
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror}). Check the path.") from None


def decode(raw: bytes) -> str:
    """Return a file's text with plain line ends, composed accents and no byte-order mark."""
    text = _characters(raw).lstrip("\ufeff").rstrip("\x1a")
    if "\x00" in text:
        raise InputError("this is not a text file. Save it as plain text, in UTF-8.")
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def _characters(raw: bytes) -> str:
    encodings = [encoding for mark, encoding in _MARKS if raw.startswith(mark)]
    if raw[1::2].count(0) > len(raw) / 4:
        encodings.append("utf-16-le")
    elif raw[0::2].count(0) > len(raw) / 4:
        encodings.append("utf-16-be")
    for encoding in (*encodings, "utf-8", "cp1252"):
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError:
            continue
    return raw.decode("latin-1")
