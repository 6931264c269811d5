"""The result of `hindcast`."""

import pandas as pd

from wildharvest._result import Result


class HindcastResult(Result):
    """Forecasts from earlier censuses, beside what the later ones found.

    Attributes:
        forecasts: By `origin`, `year` and `series`: the number `seen`, the forecast's `mean` and
            its 90% band, and `no_change`, the number at the origin.
        coverage: The share of the numbers seen that lie within their band. It should be near 0.9.
        skill: 1 is perfect, 0 is as good as a forecast of no change, and below 0 is worse.
        scores: Those two for each series, with `log_error`: the mean log of median over seen.
        replicates: The stands that were simulated from each origin.
        seed: The seed that repeats them.
    """

    forecasts: pd.DataFrame
    coverage: float
    skill: float
    scores: pd.DataFrame
    replicates: int
    seed: int
