"""Read R's .rda, .RData and .rds files as sheets. Nothing in them is run."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zlib
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifecycle import limits
from lifecycle.errors import InputError, LimitError
from wildharvest._data.sheets.frames import plain_value, sheet_of_frame
from wildharvest._data.sheets.sheet import Sheet, to_cell

if TYPE_CHECKING:
    from wildharvest._data.sheets.r_parsing import Allowance

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_R_START = re.compile(rb"RD[ABX][23]\r?\n|[XB]\n[\x00\x02\x03]\x00\x00|A\r?\n[23]\r?\n\d{6}")
_UNPACKED_BYTES = 4 * limits.DATA_BYTES
_UNPACKED_FROM_ANY_FILE = 8_000_000
_UNPACKED_FROM_A_BYTE = 200  # a real census or database unpacks to about ten times its size
_CELLS_IN_AN_OBJECT = 20  # a cell is this much cheaper to read than an object
_PARTS = ("matA", "matU", "matF", "matC")


def unpacked(raw: bytes) -> bytes:
    """Undo any of the three kinds of compression that R uses."""
    limit = min(_UNPACKED_FROM_ANY_FILE + _UNPACKED_FROM_A_BYTE * len(raw), _UNPACKED_BYTES)
    for start, opener in _PACKED.items():
        if raw.startswith(start):
            try:
                with opener(io.BytesIO(raw)) as file:
                    raw = file.read(limit + 1)
            except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
                raise InputError(f"cannot unpack it ({error}). Save or copy it again.") from None
    if len(raw) > limit:
        raise LimitError(
            f"unpacked, it passes the limit of {limit:,} bytes for a file of its size. Save only"
            " what you need, or save it without compression."
        )
    return raw


def is_from_r(raw: bytes) -> bool:
    return bool(_R_START.match(raw))


def read_r(raw: bytes) -> list[Sheet]:
    """Return a sheet for each matrix and data frame, however they are nested in lists."""
    from wildharvest._data.sheets.r_parsing import Allowance, parse

    raw, allowance = unpacked(raw), Allowance(len(raw))
    # Its warnings are about classes that it hands over as plain lists, which is what is wanted.
    with warnings.catch_warnings(action="ignore"):
        try:
            content, name = parse(raw, allowance), ""
        except InputError:
            raise
        except Exception as error:  # rdata lets through whatever its parser raises
            reason = str(error)[:200] or "it is damaged, or holds an unknown kind of object"
            raise InputError(
                f"cannot read it as a file of R's ({reason}). In R, save only the matrices or the"
                " data frame, or use write.csv."
            ) from None
    if isinstance(content, Mapping) and len(content) == 1 and raw.startswith(b"RD"):
        ((saved_as, content),) = content.items()
        name = "" if isinstance(content, Mapping) else str(saved_as)
    sheets = list(_sheets(content, name, allowance))
    if not sheets:
        raise InputError("it holds no matrix and no data frame. Is it the right file?")
    return sheets


def _sheets(thing: Any, name: str, allowance: "Allowance") -> Iterator[Sheet]:
    allowance.spend(1 + len(name) // 100)  # one object may be reached by many ways
    name = str(to_cell(name))
    place = f", object '{name}'" if name else ""
    database = _database(thing)
    if database is not None:
        yield sheet_of_frame("", database, name)
    elif isinstance(thing, pd.DataFrame):
        allowance.spend(thing.size // _CELLS_IN_AN_OBJECT)
        yield sheet_of_frame(place, thing, name)
    elif isinstance(thing, Mapping):
        for inner, item in thing.items():
            yield from _sheets(item, f"{name} {inner}".strip(), allowance)
    elif isinstance(thing, list):
        for number, item in enumerate(thing, start=1):
            yield from _sheets(item, f"{name} {number}".strip(), allowance)
    elif getattr(thing, "ndim", 0) == 3:
        allowance.require(thing.shape[2])
        for i, inner in enumerate(_names(thing, 2) or range(1, thing.shape[2] + 1)):
            yield from _sheets(thing[:, :, i], f"{name} {inner}".strip(), allowance)
    elif getattr(thing, "ndim", 0) == 2:
        allowance.spend(len(thing) + thing.size // _CELLS_IN_AN_OBJECT)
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
