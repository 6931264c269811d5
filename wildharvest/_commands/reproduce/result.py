"""The result of `reproduce`."""

from typing import Any

import pandas as pd

from wildharvest._result import Result


class ReproduceResult(Result):
    """The papers' claims, worked out afresh.

    Attributes:
        claims: A row for each claim. `result["claims"]` has what was computed as numbers, not text.
        passed: Whether every value matches its independently recomputed reference.
        seed: The seed.
    """

    claims: pd.DataFrame
    passed: bool
    seed: int
    _computed: list[float | list[float]]

    def _keys(self) -> dict[str, Any]:
        return {"claims": self.claims.assign(computed=self._computed)} | super()._keys()
