"""Read R's .rda, .RData and .rds files as sheets. Nothing in them is run."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lifecycle import limits, progress
from lifecycle.errors import InputError, LimitError
from wildharvest._data.sheets.frames import plain_value, sheet_of_frame
from wildharvest._data.sheets.sheet import Sheet

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_R_START = re.compile(rb"RD[ABX][23]\r?\n|[XB]\n[\x00\x02\x03]\x00\x00|A\r?\n[23]\r?\n\d{6}")
_UNPACKED_BYTES = 4 * limits.DATA_BYTES
_READING = "Reading a file of R's (a whole database takes about a minute)"
_PARTS = ("matA", "matU", "matF", "matC")


def unpacked(raw: bytes) -> bytes:
    """Undo any of the three kinds of compression that R uses."""
    for start, opener in _PACKED.items():
        if raw.startswith(start):
            try:
                with opener(io.BytesIO(raw)) as file:
                    raw = file.read(_UNPACKED_BYTES + 1)
            except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
                raise InputError(f"cannot unpack it ({error}). Save or copy it again.") from None
    if len(raw) > _UNPACKED_BYTES:
        raise LimitError(
            f"unpacked, it passes the limit of {_UNPACKED_BYTES:,} bytes. Save only what you need."
        )
    return raw


def is_from_r(raw: bytes) -> bool:
    return bool(_R_START.match(raw))


def read_r(source: str, raw: bytes) -> list[Sheet]:
    """Return a sheet for each matrix and data frame, however they are nested in lists."""
    import rdata

    classes: dict[Any, Any] = {**rdata.conversion.DEFAULT_CLASS_MAP}
    classes["Date"] = lambda days, _: _dates(days, "D")
    classes["POSIXct"] = lambda seconds, _: _dates(seconds, "s")
    # Its warnings are about classes that it hands over as plain lists, which is what is wanted.
    with progress.phase(_READING), warnings.catch_warnings(action="ignore"):
        try:
            parsed = rdata.parser.parse_data(raw)
            content = rdata.conversion.convert(parsed, classes, default_encoding="utf_8")
        except Exception as error:  # it lets through whatever its parser raises
            raise InputError(
                f"cannot read it as a file of R's ({error}). In R, save only the matrices or the"
                " data frame, or use write.csv."
            ) from None
    if isinstance(content, Mapping) and len(content) == 1 and raw.startswith(b"RD"):
        ((name, only),) = content.items()
        sheets = list(_sheets(source, only, "" if isinstance(only, Mapping) else str(name)))
    else:
        sheets = list(_sheets(source, content, ""))
    if not sheets:
        raise InputError("it holds no matrix and no data frame. Is it the right file?")
    return sheets


def _dates(since_1970: Any, unit: Any) -> Any:
    numbers = np.ma.filled(np.asanyarray(since_1970).astype(float), np.nan)
    return pd.to_datetime(numbers, unit=unit).to_numpy()


def _sheets(source: str, thing: Any, name: str) -> Iterator[Sheet]:
    place = f"{source}, object '{name}'" if name else source
    database = _database(thing)
    if database is not None:
        yield sheet_of_frame(source, database, name)
    elif isinstance(thing, pd.DataFrame):
        yield sheet_of_frame(place, thing, name)
    elif isinstance(thing, Mapping):
        for inner, item in thing.items():
            yield from _sheets(source, item, f"{name} {inner}".strip())
    elif isinstance(thing, list):
        for number, item in enumerate(thing, start=1):
            yield from _sheets(source, item, f"{name} {number}".strip())
    elif getattr(thing, "ndim", 0) == 3:
        for i, inner in enumerate(_names(thing, 2) or range(1, thing.shape[2] + 1)):
            yield from _sheets(source, thing[:, :, i], f"{name} {inner}".strip())
    elif getattr(thing, "ndim", 0) == 2:
        yield _sheet_of_matrix(place, thing, name)


def _names(array: Any, axis: int) -> list[str]:
    """Return the names along an axis. The package gives a matrix with names as an xarray."""
    if not hasattr(array, "coords") or array.dims[axis] not in array.coords:
        return []
    return [str(name) for name in array.coords[array.dims[axis]].values]


def _sheet_of_matrix(source: str, matrix: Any, name: str) -> Sheet:
    limits.enforce(matrix.size, limits.DATA_CELLS, "cells", "Is it the right file?")
    rows = [[plain_value(value) for value in row] for row in np.asanyarray(matrix).tolist()]
    down, across = _names(matrix, 0), _names(matrix, 1)
    if down:
        rows = [[stage, *row] for stage, row in zip(down, rows, strict=True)]
    if across:
        rows.insert(0, ["", *across] if down else across)
    return Sheet.of(source, enumerate(rows, start=1), name)


def _database(thing: Any) -> pd.DataFrame | None:
    """Flatten COMPADRE or COMADRE, from Rcompadre's object or the older list: a row a matrix."""
    slots = getattr(thing, "data", None) if hasattr(thing, "version") else None
    if isinstance(slots, pd.DataFrame) and "mat" in slots:
        about = slots.drop(columns="mat")
        models = [vars(model) for model in slots["mat"]]
        classes = [model["matrixClass"] for model in models]
    elif isinstance(thing, Mapping) and {"metadata", "mat", "matrixClass"} <= thing.keys():
        about, models, classes = thing["metadata"], thing["mat"], thing["matrixClass"]
    else:
        return None
    flat = {part: [plain_value(model.get(part)) for model in models] for part in _PARTS}
    flat["MatrixClassAuthor"] = ["||".join(map(str, one["MatrixClassAuthor"])) for one in classes]
    return about.reset_index(drop=True).assign(**flat)
