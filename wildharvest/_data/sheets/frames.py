"""DataFrames as sheets, whether they come from Python or from one of R's files."""

from typing import Any

import numpy as np
import pandas as pd

from lifecycle import limits
from wildharvest._data.sheets.sheet import Sheet


def sheet_of_frame(source: str, data: pd.DataFrame, name: str = "") -> Sheet:
    limits.enforce(data.size, limits.DATA_CELLS, "cells", "Keep only the rows that you need.")
    plain_index = data.index.dtype.kind == "i" or list(data.index) == list(range(len(data)))
    frame = data if plain_index and data.index.name is None else data.reset_index()
    rows = frame.astype(object).where(frame.notna(), "NA").to_numpy().tolist()
    if (frame.dtypes == np.dtype(object)).any():
        rows = [[plain_value(value) for value in row] for row in rows]
    if list(data.columns) != list(range(data.shape[1])):
        rows = [list(frame.columns), *rows]
    return Sheet.of(source, enumerate(rows, start=1), name)


def plain_value(value: Any) -> Any:
    """Return a value as a number or a text. A whole matrix in one cell is put in brackets."""
    if isinstance(value, str | float | int):
        return value
    if value is None:
        return "NA"
    if isinstance(value, np.generic):
        return value.item()
    if np.ndim(value) == 2:
        rows = np.ma.filled(np.asanyarray(value).astype(float), np.nan).tolist()
        return "[" + "; ".join(" ".join(map(repr, row)) for row in rows) + "]"
    return str(value)
