"""Reduce a value to what JSON can hold."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import NAType


def plain(value: Any) -> Any:
    """Return lists, dictionaries and numbers. Undefined and unbounded values become None."""
    match value:
        case pd.DataFrame():
            return plain(value.to_dict("records"))
        case np.ndarray() | np.generic() | pd.Series():
            return plain(value.tolist())
        case Mapping():
            return {str(key): plain(item) for key, item in value.items()}
        case list() | tuple():
            return [plain(item) for item in value]
        case float():
            return value if math.isfinite(value) else None
        case NAType():
            return None
        case Path():
            return str(value)
    return value
