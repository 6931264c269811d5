"""The result of `validate`."""

import pandas as pd

from wildharvest._result import Result


class ValidateResult(Result):
    """The strict checks.

    Attributes:
        passed: Whether every check passed.
        checks: A row for each check. Those that need no scenario are under "all scenarios".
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
