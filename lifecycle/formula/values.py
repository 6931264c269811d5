"""The types of the numbers that engines pass about."""

from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
# A number, or an array with one number for each replicate, setting or individual.
Value: TypeAlias = float | NDArray[Any]


class Counts(Protocol):
    """The individuals in each compartment."""

    def __getitem__(self, compartment: int, /) -> Value: ...
