"""The columns of a census that stand for a scenario's parameters, traits, variables or harvests."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from aggregate.inference.marked.steps import SINCE_HARVEST, TIMES_HARVESTED, UNKNOWN, heading
from lifecycle.errors import InputError
from lifecycle.scenario import Scenario
from wildharvest._building.in_its_terms import plant_population, size_trait


def names_in(scenario: Scenario, free: Collection[str]) -> list[str]:
    """Return the names that a column may stand for."""
    population = plant_population(scenario)
    traits = [*scenario.layout.populations[population].traits]
    harvests = [tally.name for tally in scenario.tallies if tally.is_harvest]
    names = dict.fromkeys([*scenario.parameters, *scenario.variables, *traits, *harvests, "area"])
    return [name for name in names if name not in (*free, size_trait(scenario, population))]


def fill_in(plants: pd.DataFrame, harvests: dict[str, str], notes: list[str]) -> tuple[str, ...]:
    """Fill what gaps can be filled, add each plant's history of harvest, and return the names."""
    names = [c.removeprefix(heading("")) for c in plants if c.startswith(heading(""))]
    by_plant, by_visit = plants["plant"], [plants["plot"], plants["census"]]
    for name in (name for name in names if name != "area"):
        own = plants[heading(name)]
        if name in harvests:
            if len(wrong := plants[(own < 0) | (own > 1)]):
                raise InputError(
                    f"line {wrong['line'].iloc[0]:.0f}: '{name}' must be 1 for a plant that was"
                    " harvested, 0 for one that was not, or the share that was taken."
                )
            if (own.where(~plants["alive"]) > 0).any():
                own = _before_it_died(own.fillna(0), plants)
            own = own.fillna(0)
        for shared_by in (by_plant, by_visit):
            if own.isna().any() and (own.groupby(shared_by).nunique() <= 1).all():
                own = own.groupby(shared_by).transform("first")
        if is_blank := int((own.isna() & (plants["state"] >= 0) & _has_a_future(plants)).sum()):
            notes.append(f"{is_blank:,} records have no {name}, so their fates were left out.")
        plants[heading(name)] = own
    for harvest, parameter in harvests.items():
        plants[heading(parameter)] = plants.pop(heading(harvest))
        names[names.index(harvest)] = parameter
    if harvests:
        _add_history(plants, list(harvests.values()))
        names += [SINCE_HARVEST, TIMES_HARVESTED]
    return tuple(dict.fromkeys(name for name in names if name != "area"))


def _has_a_future(plants: pd.DataFrame) -> pd.Series:
    return (plants["census"] < plants["census"].max()) | ("end" in plants)


def _before_it_died(marks: pd.Series, plants: pd.DataFrame) -> pd.Series:
    """A felled plant is often marked in the record that finds its stump."""
    return np.maximum(
        marks, marks.where(~plants["alive"]).groupby(plants["plant"]).shift(-1).fillna(0)
    )


def _add_history(plants: pd.DataFrame, parameters: list[str]) -> None:
    """Nobody is taken to have been harvested before the first census."""
    marks = (plants[[*map(heading, parameters)]] > 0).sum(axis=1)
    gaps = plants.groupby("plant", sort=False)["census"].diff(-1).abs().fillna(1)
    last = (plants["census"] + gaps - 1).where(marks > 0).groupby(plants["plant"]).ffill()
    earlier = last.groupby(plants["plant"]).shift()
    plants[heading(SINCE_HARVEST)] = (plants["census"] - earlier).fillna(np.inf)
    times = marks * gaps
    plants[heading(TIMES_HARVESTED)] = times.groupby(plants["plant"]).cumsum() - times


def without_the_unknown(rows: pd.DataFrame, names: tuple[str, ...]) -> pd.DataFrame:
    """A plant with a blank covariate still counts among its neighbours, with a middling value."""
    values = rows[[*map(heading, names)]]
    is_blank = values.isna().any(axis=1)
    if is_blank.all():
        raise InputError("no plant has a value in every column that the scenario reads.")
    rows = rows.fillna(values.median().to_dict())
    return rows.assign(end=rows["end"].mask(is_blank, UNKNOWN), later=rows["later"].mask(is_blank))
