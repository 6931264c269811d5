"""`hindcast`: would a fit to the earlier censuses have foreseen the later ones?"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, at, listed, whole_number
from wildharvest._building.matrix_data import several
from wildharvest._commands.finishing import finish
from wildharvest._commands.hindcast import origins, page
from wildharvest._commands.hindcast.forecasters import AsFit, AsNew
from wildharvest._commands.hindcast.result import HindcastResult
from wildharvest._data.account import notes_of
from wildharvest._data.options import ReadOptions
from wildharvest._data.plants import read_census
from wildharvest._data.sheets.files import Data, name_of
from wildharvest._execution.job import Job, Out
from wildharvest._studies import arguments, marked

_COLUMNS = ["origin", "year", "series", "seen", "mean", "q05", "q95", "no_change"]


def hindcast(
    scenario: Source | None = None,
    *,
    census: Data,
    free: Mapping[str, Sequence[float]] | None = None,
    set: Mapping[str, Any] | None = None,
    stages: Sequence[str] | None = None,
    size_limits: Sequence[float] | None = None,
    size_column: str | None = None,
    continuous_size: bool = False,
    size_scale: str | None = None,
    prior: Mapping[str, float] | None = None,
    pick: Mapping[str, Any] | None = None,
    decimal: str | None = None,
    column: Mapping[str, Any] | None = None,
    size_unit: str | None = None,
    size_is: str | None = None,
    area: float | None = None,
    census_years: Sequence[float] | None = None,
    dead: Sequence[Any] | None = None,
    lost: str | None = None,
    stems: str | None = None,
    fill_down: bool = False,
    read_as: str | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    out: Out = None,
    resume: bool = False,
    cluster: str | None = None,
) -> HindcastResult:
    """From each census, fit to those up to it, and predict the later ones.

    Args:
        scenario: A scenario to fit at each origin, as `fit` does. Without one, each forecast is
            from the scenario that `new` would have written.
        census: Marked plants, with at least three censuses.
        free: The scenario's parameters to fit, each with its (low, high) bounds.
        replicates: The stands that are simulated from each origin; 400 by default.
        seed: The same by default, so that the answer is too.

    The other arguments are as in `new`, `fit` and `run`.
    """
    files, seed = several(census), whole_number("seed", 0 if seed is None else seed, 0)
    replicates = whole_number("replicates", 400 if replicates is None else replicates, 20)
    if not files:
        raise InputError("`census`: give a table of marked plants.")
    of_files: dict[str, Any] = {
        "pick": pick,
        "decimal": decimal,
        "column": {"size": size_column, **(column or {})} if size_column else column,
        "size_unit": size_unit,
        "size_is": size_is,
        "area": area,
        "census_years": census_years,
        "dead": dead,
        "lost": lost,
        "stems": stems,
        "fill_down": fill_down,
        "read_as": read_as or "years",  # all treatments are counted together
    }
    of_classes: dict[str, Any] = {"stages": stages, "size_limits": size_limits}
    of_new: dict[str, Any] = {
        "continuous_size": continuous_size,
        "size_scale": size_scale,
        "prior": prior,
    }
    forecaster: AsNew | AsFit
    if scenario is None:
        arguments.refuse_unused(
            "that is for a scenario. Name one, or leave it out.", free=free, set=set
        )
        if continuous_size:
            arguments.refuse_unused(
                "`continuous_size` has no classes. Leave that out.", **of_classes
            )
        else:
            arguments.refuse_unused(
                "only `continuous_size` fits curves. Add it.", size_scale=size_scale
            )
        loaded, reading = None, ReadOptions(**of_files, **of_classes)
        tidy = read_census(files, reading)
        forecaster = AsNew(reading, continuous_size, size_scale, prior or {})
    else:
        arguments.refuse_unused("the scenario settles that. Leave it out.", **of_classes, **of_new)
        loaded = load(scenario, set=set)
        ranges = arguments.bounds("free", free or {}, loaded)
        tidy, reading = marked.read_for(loaded, files, ranges, of_files)
        forecaster = AsFit(reading, loaded, ranges, seed)
    source = listed(map(name_of, files))
    with at(source):
        plants = forecaster.plants(tidy)
        origins.censuses_in(plants)
    stated = {name: value for name, value in (of_files | of_classes | of_new).items() if value}
    options = {"census": source, "free": free, "replicates": replicates, **stated}
    options["census_checksum"] = str(pd.util.hash_pandas_object(tidy.plants).sum())
    with Job("hindcast", loaded, options, out, seed, jobs, resume, cluster) as job:
        rows, notes = origins.forecasts(job, forecaster, tidy, plants, replicates)
        overall, by_series = origins.scores(rows), rows.groupby("series", sort=False)
        result = HindcastResult(
            forecasts=_with_whole_years(rows[_COLUMNS]),
            coverage=overall["coverage"],
            skill=overall["skill"],
            scores=pd.DataFrame(
                [{"series": name, **origins.scores(own)} for name, own in by_series]
            ),
            replicates=replicates,
            seed=seed,
        )
        report = partial(page.page, source, [*map(str, tidy.accounts)])
        return finish(job, result, report, [*notes, *notes_of(tidy.accounts)])


def _with_whole_years(rows: pd.DataFrame) -> pd.DataFrame:
    """A dated census is named by its year, unless two share one."""
    times = np.unique(rows[["origin", "year"]])
    are_apart = len(np.unique(np.floor(times))) == len(times)
    return rows.astype({"origin": int, "year": int}) if are_apart else rows
