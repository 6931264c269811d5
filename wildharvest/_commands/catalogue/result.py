"""The result of `catalogue`."""

import pandas as pd

from wildharvest._result import Result


class CatalogueResult(Result):
    """The scenarios that come with wildharvest.

    Attributes:
        scenarios: The name, title, description and source of each.
    """

    scenarios: pd.DataFrame

    _tables_in_json = ("scenarios",)
