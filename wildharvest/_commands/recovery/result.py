"""The result of `recovery`."""

import pandas as pd

from lifecycle.scenario import Scenario
from wildharvest._result import Result


class RecoveryResult(Result):
    """Stock recovery under each felling rule.

    Attributes:
        seed: The seed, whether given or drawn.
        harvest: The share of the trees over the felling diameter that each cut takes.
        rules: For each `felling_diameter` and `cycle`: the trees in the `first_cut`, the standard
            `formula`, and the simulated `recovery`, with the `low` and `high` between which 90% of
            stands lie. The last four are shares of the trees that stood over the diameter.
        cuts: The first four cuts of each rule: the `trees` felled, their `low` and `high`, their
            `share_of_first` and their `volume`. A cut is `beyond_inventory` if trees that were too
            small to be measured would have grown into it.
    """

    scenario: Scenario
    seed: int
    harvest: float
    rules: pd.DataFrame
    cuts: pd.DataFrame

    _tables_in_json = ("rules", "cuts")
