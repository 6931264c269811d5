"""The results of `validate` and `reproduce`."""

from typing import Any

import pandas as pd

from wildharvest._results.base import Result


class ValidateResult(Result):
    """The strict checks.

    Attributes:
        passed: Whether every check passed.
        checks: A row for each check.
        area: For nonlinear scenarios, the gap from the equations in stands of growing area.
        not_checked: What the checks leave out.
        false_alarm_rate: The most often that a correct simulation fails.
        seed: The seed, whether given or drawn.
    """

    passed: bool
    checks: pd.DataFrame
    area: pd.DataFrame
    not_checked: list[str]
    false_alarm_rate: float
    seed: int

    _tables_in_json = ("checks",)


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
