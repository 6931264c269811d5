"""What a census says of marked plants, in the terms of one scenario."""

from dataclasses import dataclass

import pandas as pd

DEAD, UNKNOWN, ALIVE = -1, -3, -4  # the ends that are no stage; ALIVE is in any stage
SINCE_HARVEST, TIMES_HARVESTED = "years_since_harvest", "times_harvested"


def heading(name: str) -> str:
    """Return the column that holds the census's values of a parameter, trait or variable."""
    return f"covariate {name}"


@dataclass(frozen=True)
class Steps:
    """A visit is one census of one plot, with the interval that follows it.

    Attributes:
        plants: A row for each plant that was alive at a visit, or for `count` that are alike. It
            has `plant`, `visit`, the stage at the `start` and the `end`, the `size` then and
            `later`, the `gap` between those censuses, and the `years` that really passed. A plant
            that was missed has a longer gap than its visit. `previous` is the row that ended with
            this size, or -1. It may have `x`, `y` and covariates.
        visits: `plot`, `census`, `gap`, `years`, the scenario's `year` that comes next, the visit
            `following` or -1, `scale` from the plot's area to the scenario's, and
            `has_recruits`, if they were looked for.
        recruits: `plant`, `count`, the `visit` before it was found, its `end`, and `later` size.
        stages: Those of the population that the census could have seen.
        size: The trait that the sizes are of, if a formula reads or changes it.
        covariates: The names whose values the census gives.
        harvests: By harvest, the covariate that records it.
    """

    plants: pd.DataFrame
    visits: pd.DataFrame
    recruits: pd.DataFrame
    population: str
    stages: tuple[int, ...]
    size: str | None
    covariates: tuple[str, ...]
    harvests: dict[str, str]
