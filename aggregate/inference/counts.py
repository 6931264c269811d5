"""The observations that a scenario is fitted to."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Counts:
    """Censuses of one or more sites. Each site's first year is its year 0."""

    series: dict[str, list[int]]  # the stages behind each column
    observed: NDArray[np.float64]  # by series, year and site; NaN where nobody counted
    sites: list[str]
    first_years: list[int]
    settings: dict[str, NDArray[np.float64]]  # parameters that the data give for each site
