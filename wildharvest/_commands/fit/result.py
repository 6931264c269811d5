"""The result of `fit`."""

import pandas as pd

from wildharvest._result import Result


class FitResult(Result):
    """Parameters estimated from data. `scenario` has them, and starts as the data do.

    Attributes:
        objective: What was minimised.
        parameters: The estimates.
        estimates: The same as a table, with standard errors where the method gives them.
            `q025` and `q975` are the ends of the posterior's 95% interval.
        priors: The priors that were used, by name.
        fitted: For least squares, the observed and fitted counts.
    """

    objective: float
    parameters: dict[str, float]
    estimates: pd.DataFrame
    priors: dict[str, float] | None = None
    fitted: pd.DataFrame | None = None
