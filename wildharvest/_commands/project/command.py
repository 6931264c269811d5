"""`project`: the equations' trajectory, without simulating."""

import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

from aggregate.equations import equations_of
from lifecycle.compile.resolving import Source, load
from lifecycle.errors import at, whole_number
from wildharvest._execution import storage
from wildharvest._studies.rare_outcomes import doubts_on_the_mean


def project(
    scenario: Source,
    *,
    set: Mapping[str, Any] | None = None,
    years: int | None = None,
    scale: float | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Solve a scenario's equations, from the whole numbers at which `run` starts.

    Through random years this is the equations' mean: exact where individuals live independently,
    and otherwise over 64 sequences of years drawn from `seed`, with a warning if that leaves a
    total in doubt by 2% or more. The other arguments are `load`'s.

    Returns:
        The columns year, population, series and value, for each stage, total, offtake and harvest.

    >>> path = project("mahogany", years=3)
    >>> round(float(path.query("series == 'adult'")["value"].iloc[-1]), 3)
    50.415
    """
    loaded = load(scenario, set=set, years=years, scale=scale)
    equations = equations_of(loaded)
    seed = whole_number("seed", seed, 0)
    with at(loaded.name):
        path = equations.project({}, seed)
        doubts = [*equations.doubts(), *doubts_on_the_mean(equations.scenario, {}, seed)]
    for caution in (*doubts, *loaded.mixing_errors):  # a table has no place for them
        warnings.warn(caution, stacklevel=4)  # past the wrappers of every command
    table = storage.to_table(loaded, path.values, range(1)).to_pandas().drop(columns="replicate")
    table = table.astype({"population": str, "series": str})
    return table.sort_values("year", kind="stable", ignore_index=True)
