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
        fitted: The observed and fitted counts or, for marked plants, each rate in bins.
        log_likelihood: Of marked plants.
        aic: Akaike's criterion. Of two formulas for the same census, the lower is the better.
        observations: The numbers of fates, sizes and recruits behind those two.
        measurement_error: The sd of a measurement, where the census can show it.
        checks: Each census beside those simulated from the fit.
    """

    objective: float
    parameters: dict[str, float]
    estimates: pd.DataFrame
    priors: dict[str, float] | None = None
    fitted: pd.DataFrame | None = None
    log_likelihood: float | None = None
    aic: float | None = None
    observations: dict[str, float] | None = None
    measurement_error: float | None = None
    checks: pd.DataFrame | None = None
