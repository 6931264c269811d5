"""Forecast from each origin, with nothing but the censuses up to it, and score the forecasts."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lifecycle import progress
from lifecycle.errors import InputError, LimitError, at, listed
from lifecycle.formula.values import Array
from lifecycle.runtime.conditions import stream
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.variants.editing import with_outcomes
from lifecycle.variants.uncertainty import even_levels, in_two_loops
from wildharvest._building.censuses.following import visits_of
from wildharvest._commands.hindcast.forecasters import AsFit, AsNew, Forecast
from wildharvest._data.options import Log, ReadOptions
from wildharvest._data.propose.absences import with_the_lost
from wildharvest._data.sheets.names import code
from wildharvest._data.tidy import Tidy
from wildharvest._execution.job import Job
from wildharvest._studies import runner

LARGE = "large plants"  # those in the top quarter by size at the origin
_FEWEST_CENSUSES = 3


def censuses_in(plants: pd.DataFrame) -> list[float]:
    censuses = sorted(plants["census"].unique().tolist())
    if len(censuses) < _FEWEST_CENSUSES:
        raise InputError(
            "a hindcast needs at least three censuses: two to fit, and one to predict. These data"
            f" have {len(censuses)}: {listed(f'{census:g}' for census in censuses)}."
        )
    if "pairs_from" in plants or not plants["tagged"].all():
        raise InputError(
            "no tag links one year's plants to the next year's, so there is no stand to predict."
            " Name the column of tags, with `column={'plant': 'HEADING'}`."
        )
    return censuses


def forecasts(
    job: Job, forecaster: AsNew | AsFit, census: Tidy, plants: pd.DataFrame, replicates: int
) -> tuple[pd.DataFrame, list[str]]:
    """Return the forecasts, each with its `crps` and `median`, and notes on any left out."""
    censuses = censuses_in(plants)
    visited = visits_of(plants, []).groupby("census")["plot"].agg(set)
    rows: list[dict[str, Any]] = []
    notes, failures, partly_visited = list[str](), list[InputError](), set[float]()
    for origin in progress.steps(censuses[1:-1], "Forecasting"):
        later = [year for year in censuses if year - origin >= 0.5]
        whole = [year for year in later if visited[origin] <= visited[year]]
        partly_visited.update({*later} - {*whole})
        if not whole:
            continue
        own = plants[plants["plot"].isin(visited[origin])]
        start, earlier = own[own["census"] == origin], up_to(census, origin, forecaster.reading)
        try:
            with at(f"with the censuses up to {origin:g}"):
                forecast = forecaster.forecast(earlier, start, round(later[-1] - origin))
                rows += _rows(job, forecast, own, origin, whole, replicates)
            notes += forecast.notes
        except LimitError:
            raise
        except InputError as error:
            failures.append(error)
            notes.append(f"No forecast could be made {error}")
    if not rows:
        raise (
            failures[-1]
            if failures
            else InputError(
                "no later census visited all the plots of an earlier one. Choose plots with `pick`."
            )
        )
    if partly_visited:
        years = listed(f"{year:g}" for year in sorted(partly_visited))
        notes.append(f"Some plots were not visited in {years}, so forecasts of them were left out.")
    return pd.DataFrame(rows), list(dict.fromkeys(notes))


def up_to(census: Tidy, origin: float, reading: ReadOptions) -> Tidy:
    """Return the table as it stood then. Nobody knew yet which missing plants would turn up."""
    plants, accounts = census.plants[census.plants["census"] <= origin], deepcopy(census.accounts)
    if "fate" in plants:
        plants = plants.assign(fate=plants["fate"].mask(plants["census"] == origin))
    quiet = replace(reading, log=Log())
    return Tidy(
        with_the_lost(plants.reset_index(drop=True), accounts[0], quiet), census.measure, accounts
    )


def _rows(
    job: Job,
    forecast: Forecast,
    plants: pd.DataFrame,
    origin: float,
    years: list[float],
    replicates: int,
) -> Iterator[dict[str, Any]]:
    living, scenario = plants[plants["state"] >= 0], forecast.stands[0]
    members = {"total": living}
    if len(forecast.stages) > 1:
        members |= {name: living[living["name"] == code(name)] for name in forecast.stages}
    formulas = {}
    population = scenario.layout.compartments[min(forecast.stages.values())].population
    if len(forecast.stages) == 1 and (mesh := scenario.meshes.get(population)):
        least = living.loc[living["census"] == origin, "size"].quantile(0.75, "lower")
        members[LARGE] = living[living["size"] > least]
        size = f"exp({mesh.name})" if forecast.takes_logs else mesh.name
        formulas["large_plants"] = f"standing({population!r}, {size} > {least})"
    simulated = _simulated(job, forecast, formulas, replicates, origin)
    for series, own in members.items():
        counted = own.groupby("census")["count"].sum()
        for year in years:
            numbers = np.sort(simulated[series][round(year - origin)])
            low, median, high = np.quantile(numbers, [0.05, 0.5, 0.95], method="inverted_cdf")
            seen = float(counted.get(year, 0))
            yield {
                **{"origin": origin, "year": year, "series": series, "seen": seen},
                **{"mean": numbers.mean(), "q05": low, "q95": high},
                **{"no_change": float(counted.get(origin, 0)), "median": median},
                "crps": crps(np.log1p(numbers), np.log1p(seen)),
            }


def _simulated(
    job: Job, forecast: Forecast, formulas: dict[str, str], replicates: int, origin: float
) -> dict[str, Array]:
    """Return each series by year and replicate. A replicate's plots share their parameters."""
    seeds = stream(job.seed, f"forecast from {origin:g}", 0).integers(
        2**31, size=len(forecast.stands)
    )
    levels, runs = even_levels(forecast.stands[0], replicates, job.seed), []
    for stand, seed in zip(forecast.stands, seeds.tolist(), strict=True):
        stand = in_two_loops(with_outcomes(stand, formulas) if formulas else stand, levels, 1)
        (values,) = runner.simulate(
            job, [runner.Variant(stand)], runner.fastest(stand), replicates, seed=seed
        )
        runs.append(Trajectories(stand, values))
    counted = {"total": list(forecast.stages.values())} | {
        n: [s] for n, s in forecast.stages.items()
    }
    found = {
        name: np.sum([run.count(own) for run in runs], axis=0) for name, own in counted.items()
    }
    for name in formulas:
        found[LARGE] = np.sum([run.outcome(name) for run in runs], axis=0)
    return found


def crps(forecast: Array, seen: float) -> float:
    """The continuous ranked probability score of sorted draws (Gneiting and Raftery 2007)."""
    ranks = 2 * np.arange(1, len(forecast) + 1) - len(forecast) - 1
    return float(abs(forecast - seen).mean() - ranks @ forecast / len(forecast) ** 2)


def scores(rows: pd.DataFrame) -> dict[str, float]:
    seen = np.log1p(rows["seen"])
    plain = abs(np.log1p(rows["no_change"]) - seen).sum()
    return {
        "coverage": float(rows["seen"].between(rows["q05"], rows["q95"]).mean()),
        "skill": float(1 - rows["crps"].sum() / plain) if plain else float("nan"),
        "log_error": float((np.log1p(rows["median"]) - seen).mean()),
    }
