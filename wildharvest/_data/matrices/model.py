"""One projection matrix, with what is known about it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aggregate.inference.posterior.staged import Interval
from wildharvest._data.account import Account
from wildharvest._data.tidy import Tidy

Array: TypeAlias = NDArray[np.float64]
PARTS = ("whole", "survival", "fecundity", "clonal")


@dataclass
class Matrices:
    """One step's matrix, whole or in parts. Columns are the stage left and rows the one entered."""

    name: str
    whole: Array | None = None
    survival: Array | None = None
    fecundity: Array | None = None
    clonal: Array | None = None
    stages: list[str] | None = None
    study: dict[str, str] = field(default_factory=dict)  # its species and site, where given
    treatment: str = ""
    year: str = ""
    season: str = ""  # only if it spans one season of a year
    start: float | None = None  # a season's first month, as a year with a fraction
    seasons: list["Matrices"] = field(default_factory=list)  # in order, if it is their product
    sheet: str = ""  # that of its table of matrices
    pick: dict[str, str] = field(default_factory=dict)  # what would choose it from its file
    row: int | None = None  # its number in a table of matrices
    intervals: list[Interval] = field(default_factory=list)  # the counts behind it, from a census
    fruit_errors: Array | None = None  # as in `Life`
    formulas: dict[str, list[list[float | str]]] = field(default_factory=dict)  # in place of a part
    step: float | None = None  # in years, if it is stated
    notes: list[str] = field(default_factory=list)
    doubt: str = ""  # what must be settled before individuals can follow it

    @property
    def parts(self) -> list[Array]:
        return [m for m in (self.survival, self.fecundity, self.clonal) if m is not None]

    @property
    def total(self) -> Array:
        return np.sum(self.parts, axis=0) if self.whole is None else self.whole

    def with_each_part(self, change: Callable[[Array], Array]) -> "Matrices":
        changed = replace(self)
        for part in PARTS:
            if getattr(self, part) is not None:
                setattr(changed, part, change(getattr(self, part)))
        return changed


@dataclass
class MatrixData:
    """All that the files of matrices or censuses gave."""

    matrices: list[Matrices]
    accounts: list[Account]
    census: Tidy | None = None
    standing: Array | None = None  # the plants of each stage at the last census
    sizes: Array | None = None  # their sizes in cm, if they were measured
    last_plants: pd.DataFrame | None = None  # their records, with each one's stage as `state`
    last_census: str = ""
    assumption: str = ""  # about a census's reproduction
    # From one year to the next, the plants that did not flower and that did, by fate and stage.
    flowered: Array | None = None


def in_order(matrices: Sequence[Array]) -> Array:
    """Return the one matrix that does what these do, one after another."""
    product = matrices[0]
    for matrix in matrices[1:]:
        product = matrix @ product
    return product
