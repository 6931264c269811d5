"""A scenario read as equations: matrices, the logistic ODE, and what can be done with them.

`exact` is public. The rest is reached through `wildharvest.analyze`, `fit` and `optimize`.
"""

from aggregate.branching import Exact, exact

__all__ = ["Exact", "exact"]
