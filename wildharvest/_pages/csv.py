"""Write a table so that R and spreadsheets both read it as it was meant."""

from collections.abc import Collection
from pathlib import Path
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


def read(path: Path, texts: Collection[str]) -> pd.DataFrame:
    """Read back a table that `render` wrote. The columns named in `texts` hold names."""
    table = pd.read_csv(path, dtype=dict.fromkeys(texts, str), keep_default_na=False, na_values="")
    for name in table.columns.intersection(list(texts)):
        is_guarded = table[name].str.startswith(tuple(f"'{s}" for s in _FORMULA_STARTS), na=False)
        table[name] = table[name].mask(is_guarded, table[name].str[1:])
    return table


def _as_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    if not isinstance(value, str):
        return value
    text = visible(value)
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text
