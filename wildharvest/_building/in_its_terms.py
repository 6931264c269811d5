"""Match a census to a scenario: its population, its stages, and the trait that was measured."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listed
from lifecycle.formula.traits import TraitRef
from lifecycle.formula_list import nodes_of
from lifecycle.scenario import Scenario
from wildharvest._building.censuses.stages import DEAD, TOO_SMALL, UNKNOWN, numbered
from wildharvest._data import description, size_classes, tidy
from wildharvest._data.options import to_name
from wildharvest._data.sheets.names import code
from wildharvest._data.tidy import Tidy

_MOST_OUTSIDE = 0.05  # the share of sizes beyond a mesh


class Terms(NamedTuple):
    """The plants have `state`, counted within the population; `measured`, and `size` filled in."""

    plants: pd.DataFrame
    population: str
    stages: list[int]
    names: list[str]  # of those stages
    size: str | None
    grows: bool

    def stage_named(self, name: str) -> int:
        return self.stages[[*map(code, self.names)].index(code(name))]


def plant_population(scenario: Scenario) -> str:
    tables = scenario.layout.populations
    return next((name for name in tables if tables[name].kind != "disperser"), next(iter(tables)))


def size_trait(scenario: Scenario, population: str) -> str | None:
    if population in scenario.meshes:
        return scenario.meshes[population].name
    table = scenario.layout.populations[population]
    named = [name for name in ("size", "log_size") if name in table.traits]
    return "diameter" if table.sizes else next(iter(named), None)


def in_its_terms(census: Tidy, scenario: Scenario) -> Terms:
    plants, population = tidy.observed(census.plants), plant_population(scenario)
    if "stage" in plants:
        population = _population_of(plants, scenario)
    names, stages = scenario.stages[population], scenario.layout.stages_of(population)
    trait = size_trait(scenario, population)
    if "stage" in plants:
        if population in scenario.meshes:
            raise InputError(
                f"the scenario follows each plant's {trait}, but the census was read by stages."
                f" Name the column of sizes, with {to_name('size')}."
            )
        plants = numbered(plants, names).assign(size=np.nan, measured=np.nan)
        return Terms(plants, population, stages, names, None, grows=False)
    changes = (change for event in scenario.events for change in event.changes)
    grows = any(change.trait == trait and change.source in stages for change in changes)
    read = {
        n.name for n in nodes_of(scenario.formulas, "rate", "change") if isinstance(n, TraitRef)
    }
    used = trait if grows or trait in read else None
    is_log = "log" in (trait or "") or (
        census.measure == "log" and trait not in ("size", "diameter")
    )
    with np.errstate(divide="ignore"):
        measured = np.log(plants["size"].where(plants["size"] > 0)) if is_log else plants["size"]
    if measured.isna().all():
        raise InputError("no living plant in it has a size. Is it the right column?")
    held = measured.groupby(plants["plant"], sort=False).ffill().fillna(measured.median())
    states = _states(held if used and len(names) == 1 else measured, scenario, population)
    _require_within_the_mesh(measured[states >= 0].dropna(), scenario, population)
    plants = plants.assign(
        state=np.where(plants["alive"], states, DEAD),
        size=held,
        measured=measured if used else np.nan,
    )
    return Terms(plants, population, stages, names, used, grows)


def _population_of(plants: pd.DataFrame, scenario: Scenario) -> str:
    told = pd.concat([plants[name].dropna() for name in ("stage", "fate") if name in plants])
    seen = [name for name in told.unique() if code(name) != description.DEAD]
    lacking = {
        population: [name for name in seen if code(name) not in map(code, stages)]
        for population, stages in scenario.stages.items()
    }
    best = min(lacking, key=lambda population: len(lacking[population]))
    if lacking[best]:
        raise InputError(
            f"the census has the stage {listed(lacking[best][:5])}, and the scenario only"
            f" {listed(scenario.stages[best])}. Name them alike or, if one means dead, add"
            f" `dead={lacking[best][:1]!r}`."
        )
    return best


def _states(sizes: pd.Series, scenario: Scenario, population: str) -> pd.Series:
    table, stages = scenario.layout.populations[population], scenario.layout.stages_of(population)
    if table.sizes:
        classes = size_classes.classes_of(sizes.to_numpy(), table.sizes.limits)
        below = len(stages) - len(table.sizes.limits)
        states = pd.Series(np.where(classes < 0, TOO_SMALL, classes + below), sizes.index)
        return states.mask(sizes.isna(), UNKNOWN)
    starts = [getattr(scenario.initial[stage].bind({}), "value", 1) for stage in stages]
    if len(stages) > 1 and np.count_nonzero(starts) != 1:
        raise InputError(
            "the census has sizes, but the scenario's stages have no limits of size. Give the"
            f" population sizes.limits, or name a column of stages with {to_name('stage')}."
        )
    return pd.Series(int(np.argmax(starts)), sizes.index)


def _require_within_the_mesh(sizes: pd.Series, scenario: Scenario, population: str) -> None:
    mesh = scenario.meshes.get(population)
    if mesh and (~sizes.between(mesh.low, mesh.high)).mean() > _MOST_OUTSIDE:
        raise InputError(
            f"its sizes run from {sizes.min():.4g} to {sizes.max():.4g}, and the scenario's"
            f" {mesh.name} from {mesh.low:g} to {mesh.high:g}. Sizes are read in cm, and as logs"
            " for a trait with log in its name. Check `size_unit` and `size_is`, or widen the mesh."
        )
