"""Write a table so that R and spreadsheets both read it as it was meant."""

from typing import Any

import pandas as pd

from lifecycle.users_text import visible

_FORMULA_STARTS = ("=", "+", "-", "@", "\t")


def render(table: pd.DataFrame) -> str:
    safe = table.rename(columns=_as_text)
    for place, (_, column) in enumerate(table.items()):
        if not pd.api.types.is_numeric_dtype(column):
            safe.isetitem(place, column.map(_as_text))
    return safe.to_csv(index=False, float_format="%.12g", lineterminator="\n")


def _as_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    if not isinstance(value, str):
        return value
    text = visible(value)
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text
