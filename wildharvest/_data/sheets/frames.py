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
    has_header = list(data.columns) != list(range(data.shape[1]))
    columns = []
    for heading, column in frame.items():
        cells = column.astype(object).where(column.notna(), "NA").tolist()
        if column.dtype == np.dtype(object):
            cells = [plain_value(value) for value in cells]
        columns.append(pd.Series([heading] * has_header + cells, dtype=object).to_numpy())
    return Sheet.of_columns(source, columns, range(1, len(frame) + has_header + 1), name)


def plain_value(value: Any) -> Any:
    """Return a value as a number or a text. A whole matrix in one cell is put in brackets."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str | float | int):
        return value if value == value else "NA"
    if value is None:
        return "NA"
    if getattr(value, "ndim", 0) == 2 or _is_nested_list(value):
        rows = np.ma.filled(np.asanyarray(value).astype(float), np.nan).tolist()
        return "[" + "; ".join(" ".join(map(repr, row)) for row in rows) + "]"
    return str(value)


def _is_nested_list(value: Any) -> bool:
    is_list = isinstance(value, list | tuple) and all(isinstance(v, list | tuple) for v in value)
    return is_list and len({len(row) for row in value}) == 1
