"""`project`: the equations' trajectory, without simulating."""

import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

from aggregate.corrected import why_not_corrected
from aggregate.equations import equations_of
from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, at, whole_number
from lifecycle.runtime import conditions
from lifecycle.runtime.trajectories import Column, stand_columns
from lifecycle.scenario import Scenario
from wildharvest._execution import storage
from wildharvest._studies import small_numbers
from wildharvest._studies.rare_outcomes import doubts_on_the_mean

_SEQUENCES = 256


def project(
    scenario: Source,
    *,
    set: Mapping[str, Any] | None = None,
    years: int | None = None,
    scale: float | None = None,
    seed: int = 0,
    corrected: bool = False,
) -> pd.DataFrame:
    """Solve a scenario's equations, from the whole numbers at which `run` starts.

    Through random years this is the equations' mean: exact where individuals live independently,
    and otherwise over 64 sequences of years drawn from `seed`, with a warning if that leaves a
    total in doubt by 2% or more. The other arguments are `load`'s.

    With `corrected`, two more columns allow for small numbers: the `corrected` mean and the `sd`
    between stands. That is for staged, well-mixed scenarios. A warning says where they cannot be
    trusted: near extinction, or at a kink such as a quota.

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
        if corrected and (reason := why_not_corrected(loaded)):
            raise InputError(
                f"`corrected` is for staged, well-mixed scenarios. It cannot correct these"
                f" equations, because {reason}. Use run, with `explain=True`."
            )
        path = equations.project({}, seed)
        doubts = [*equations.doubts(), *doubts_on_the_mean(equations.scenario, {}, seed)]
    table = storage.to_table(loaded, path.values, range(1)).to_pandas().drop(columns="replicate")
    table = table.astype({"population": str, "series": str})
    if corrected:
        doubts += _add_the_correction(table, loaded, seed)
    for caution in (*doubts, *loaded.mixing_errors):  # a table has no place for them
        warnings.warn(caution, stacklevel=4)  # past the wrappers of every command
    return table.sort_values("year", kind="stable", ignore_index=True)


def _add_the_correction(table: pd.DataFrame, scenario: Scenario, seed: int) -> list[str]:
    """Return the doubts about it."""
    sequences = _SEQUENCES if scenario.is_random_at_its_estimates else 1
    drawn = conditions.draw(scenario, seed, range(sequences)).at_the_estimates()
    shift, sd, doubts = small_numbers.correction(scenario, drawn)
    places = {column: place for place, column in enumerate(stand_columns(scenario))}
    rows = [places[Column(*names)] for names in table[["population", "series"]].to_numpy()]
    table["corrected"] = (table["value"] + shift[rows, table["year"]]).clip(lower=0)
    table["sd"] = sd[rows, table["year"]]
    found = [small_numbers.in_words(doubt, scenario) for doubt in doubts]
    if sequences > 1:
        found.append(
            f"The sd includes good and bad years, from only {sequences} sequences of them. It may"
            " be off by a tenth, or by more if rare years carry it."
        )
    return found
