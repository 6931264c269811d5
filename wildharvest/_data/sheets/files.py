"""Any data as sheets: delimited text, a workbook, R's files, an array or a DataFrame."""

import os
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from lifecycle import limits, progress
from lifecycle.errors import InputError, at, require
from lifecycle.file.text import decode, read_bytes
from lifecycle.users_text import note_backticks
from wildharvest._data.sheets import frames, r_files
from wildharvest._data.sheets.sheet import Sheet
from wildharvest._data.sheets.text import sheet_of_text

Data: TypeAlias = Any  # a path, a matrix in brackets, an array or a DataFrame
_DECIMALS = {"point": ".", "comma": ","}
_WORTH_KEEPING = 200_000  # bytes; a smaller file is parsed in a few seconds at most
_MOST_KEPT = "500M"


def is_inline(data: Data) -> bool:
    return isinstance(data, str) and data.lstrip().startswith("[")


def name_of(data: Data) -> str:
    return os.fspath(data)[:200] if isinstance(data, str | os.PathLike) else "the data"


def read_sheets(data: Data, decimal: str | None = None) -> list[Sheet]:
    """Return the sheets that hold anything. `decimal` is "point" or "comma", if it is known."""
    spelled = {".": "point", ",": "comma"}.get(decimal or "", decimal)
    with at("decimal"):
        mark = spelled and _DECIMALS[require("mark", spelled, _DECIMALS)]
    source = name_of(data)
    with at(source):
        if is_inline(data):
            sheets = [sheet_of_text("", data)]
        elif isinstance(data, str | os.PathLike):
            with progress.phase(f"Reading {Path(data).name}"):
                sheets = _from_file(read_bytes(Path(data), limits.DATA_BYTES))
        else:
            sheets = [_from_memory(data)]
        if not (sheets := [sheet for sheet in sheets if len(sheet.lines)]):
            raise InputError("it is empty. Is it the right file?")
    for sheet in sheets:
        sheet.source, sheet.decimal = source + sheet.source, mark
        note_backticks([sheet.name, *sheet.values])
    return sheets


def _from_file(raw: bytes) -> list[Sheet]:
    """R's files and workbooks are slow to parse, so their cells are kept for the next command."""
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from wildharvest._data.sheets.workbooks import read_workbook as parse
    elif r_files.is_from_r(unpacked := r_files.unpacked(raw)):
        from wildharvest._data.sheets.r_files import read_r as parse
    else:
        return [sheet_of_text("", decode(unpacked))]
    if len(raw) >= _WORTH_KEEPING:
        import joblib
        import platformdirs

        with suppress(OSError):  # such as a home folder that cannot be written to
            kept = joblib.Memory(platformdirs.user_cache_dir("wildharvest"), verbose=0)
            kept.reduce_size(_MOST_KEPT)
            own_code = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
            packed = kept.cache(_packed, ignore=["parse"])(parse, raw, [own_code, np.__version__])
            return pickle.loads(packed)
    return parse(raw)


def _packed(parse: Any, raw: bytes, version: object) -> bytes:
    """joblib is slow to load many small objects. `version` tells this code's from another's."""
    return pickle.dumps(parse(raw))


def _from_memory(data: Data) -> Sheet:
    if hasattr(data, "columns"):
        return frames.sheet_of_frame("", data)
    array = np.asarray(data, dtype=object)
    if array.ndim != 2:
        raise InputError("expected a file, a DataFrame, or rows of equal length.")
    rows = [[frames.plain_value(value) for value in row] for row in array]
    return Sheet.of("", enumerate(rows, start=1))
