"""The two ways to make a forecast's scenarios from earlier censuses: as `new` does, or as `fit`."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aggregate.inference.marked.fitting import LOOSE
from aggregate.inference.marked.steps import SINCE_HARVEST, TIMES_HARVESTED
from lifecycle.compile.resolving import load
from lifecycle.errors import InputError, listed
from lifecycle.formula.expressions import Clock
from lifecycle.formula.traits import TraitRef
from lifecycle.formula_list import nodes_of
from lifecycle.scenario import Scenario
from lifecycle.variants import editing
from wildharvest._building import marked as building
from wildharvest._building.censuses.estimating import estimate
from wildharvest._building.censuses.stages import DEAD, with_stages
from wildharvest._building.in_its_terms import in_its_terms, plant_population
from wildharvest._building.outline import Wishes, outline, with_notes_spelled
from wildharvest._building.sized import sized_outline
from wildharvest._data import tidy
from wildharvest._data.account import Doubt
from wildharvest._data.options import ReadOptions
from wildharvest._data.sheets.names import code
from wildharvest._data.tidy import Tidy
from wildharvest._studies import marked


class Forecast(NamedTuple):
    stands: list[Scenario]  # whose numbers are to be added up
    stages: dict[str, int]  # by name, those that the census counts
    notes: list[str]
    takes_logs: bool = False  # whether the trait is the log of the plants' `size`


@dataclass(frozen=True)
class AsNew:
    reading: ReadOptions
    continuous_size: bool
    size_scale: str | None
    prior: Mapping[str, Any]

    def plants(self, census: Tidy) -> pd.DataFrame:
        """Return the records, with `state`, the stage's `name`, and the last known `size`."""
        if not self.continuous_size:
            with self.reading.asking():
                staged = with_stages(deepcopy(census), self.reading, [])
            return _named(staged.plants, staged.stages)
        plants = tidy.observed(census.plants)
        held = plants.groupby("plant", sort=False)["size"].ffill()
        return _named(plants.assign(state=np.where(plants["alive"], 0, DEAD), size=held), ["plant"])

    def forecast(self, earlier: Tidy, start: pd.DataFrame, years: int) -> Forecast:
        with self.reading.asking():
            if self.continuous_size:
                made, _ = sized_outline(earlier, self.reading, years, self.size_scale, self.prior)
            else:
                wishes = Wishes(None, None, None, None, {}, None, years, prior=self.prior)
                made = outline(estimate(earlier, self.reading), self.reading, wishes)
        scenario = load(with_notes_spelled(made.scenario))
        stages = {name: place for place, name in enumerate(scenario.stages["plant"])}
        takes_logs = scenario.carried == ("log_size",)
        if takes_logs:
            start = start.assign(size=np.log(start["size"].where(start["size"] > 0)))
        return Forecast([_started(scenario, start, stages, scenario.area)], stages, [], takes_logs)


@dataclass(frozen=True)
class AsFit:
    reading: ReadOptions
    scenario: Scenario
    free: marked.Bounds
    seed: int

    def plants(self, census: Tidy) -> pd.DataFrame:
        if building.reads_places(self.scenario):
            raise InputError(
                f"{self.scenario.name}: its rates read the map, and a hindcast cannot start from a"
                " census's coordinates. Try a scenario that reads densities."
            )
        terms = in_its_terms(census, self.scenario)
        return _named(terms.plants, terms.names)

    def forecast(self, earlier: Tidy, start: pd.DataFrame, years: int) -> Forecast:
        found, fitted, _ = marked.fit(
            self.scenario, earlier, self.free, self.reading.area, 2, self.seed
        )
        calendar, steps = found.surface.likelihood.calendar, found.surface.likelihood.steps
        if fitted.kind_weights.is_changing or any(isinstance(n, Clock) for n in calendar.nodes):
            raise InputError(
                "its rates read the year, and each forecast starts in another. Give what changes"
                " as a parameter's `values`, with one for each year from the first census."
            )
        elapsed = round(earlier.plants["census"].max() - earlier.plants["census"].min())
        fitted = editing.without_the_first_years(load(fitted, years=years), elapsed)
        stages = {fitted.layout.compartments[stage].stage: stage for stage in steps.stages}
        areas = fitted.area / steps.visits.groupby("plot")["scale"].first()
        areas = areas.reindex(start["plot"].unique()).fillna(areas.median())
        # Plots that are simulated apart would not share their good and bad years.
        is_by_plot = calendar.totals and not fitted.has_random_years
        groups = [[plot] for plot in areas.index] if is_by_plot else [list(areas.index)]
        stands = [
            _started(fitted, start[start["plot"].isin(plots)], stages, areas[plots].sum())
            for plots in groups
        ]
        notes: list[str] = []
        if _reads_earlier_harvests(self.scenario):
            said = (
                "The forecasts leave out any lasting harm from harvests before their origin, so"
                " even the true model may fail. They start with no plant yet harvested."
            )
            notes.append(Doubt(said))
        if unknown := [*steps.harvests, *(n for n in steps.covariates if n in fitted.parameters)]:
            said = f"The forecasts take {listed(unknown)} from the scenario, not the census."
            notes.append(Doubt(said))
        if vague := list(compress(found.surface.names, found.errors > LOOSE)):
            notes.append(
                f"The censuses up to {earlier.plants['census'].max():.0f} hardly identify"
                f" {listed(vague)}, so the bounds that you gave shape that forecast."
            )
        if not found.top.has_converged:
            notes.append("A fit did not converge. Free fewer parameters, or narrow their bounds.")
        return Forecast(stands, stages, notes)


def _reads_earlier_harvests(scenario: Scenario) -> bool:
    nodes = nodes_of(scenario.formulas, "rate", "change")
    return any(
        isinstance(n, TraitRef) and n.name in (SINCE_HARVEST, TIMES_HARVESTED) for n in nodes
    )


def _named(plants: pd.DataFrame, stages: list[str]) -> pd.DataFrame:
    return plants.assign(
        name=plants["state"].map(dict(enumerate(map(code, stages)))),
        count=plants.get("count", 1.0),
        plot="" if plants["by_subplot"].any() else plants["plot"],
    )


def _counts(start: pd.DataFrame, stages: Mapping[str, int]) -> dict[int, float]:
    counted = start.groupby("name")["count"].sum()
    return {stage: float(counted.get(code(name), 0)) for name, stage in stages.items()}


def _started(
    scenario: Scenario, start: pd.DataFrame, stages: dict[str, int], area: float
) -> Scenario:
    scenario = editing.with_start(editing.over_an_area(scenario, area), _counts(start, stages))
    population, sizes = plant_population(scenario), start.loc[start["state"] >= 0, "size"].dropna()
    if population not in scenario.meshes or sizes.empty:
        return scenario
    trait = scenario.meshes[population].name
    return editing.with_sizes_at_the_start(scenario, population, trait, sizes.to_numpy())
