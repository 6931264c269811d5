"""Read a census for a scenario, and fit the scenario to its marked plants."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from aggregate.inference.marked import fitting
from aggregate.inference.marked.fitting import MarkedFit
from aggregate.inference.marked.formulas import Column
from aggregate.inference.marked.steps import Steps, heading
from lifecycle.errors import InputError, at, listed
from lifecycle.formula.expressions import Constant
from lifecycle.runtime.context import Context
from lifecycle.scenario import Scenario
from lifecycle.variants.editing import with_estimates, with_recorded_harvests
from lifecycle.variants.uncertainty import may_be_drawn, with_draws
from wildharvest._building import covariates, marked
from wildharvest._building.in_its_terms import plant_population
from wildharvest._data.account import Doubt
from wildharvest._data.options import ROLES, ReadOptions
from wildharvest._data.plants import read_census
from wildharvest._data.sheets.files import Data
from wildharvest._data.tidy import Tidy
from wildharvest._studies.recorded_harvests import as_fitted

Bounds = Mapping[str, tuple[float, float]]


class Fitted(NamedTuple):
    found: MarkedFit
    scenario: Scenario  # with the estimates, and their posterior
    notes: list[str]  # on the census


def read_for(
    scenario: Scenario, files: Sequence[Data], free: Bounds, options: Mapping[str, Any]
) -> tuple[Tidy, ReadOptions]:
    """`options` are those of `ReadOptions`. Its `column` may also name the scenario's own names."""
    names, stated = covariates.names_in(scenario, free), dict(options.get("column") or {})
    own = {name: stated.pop(name) for name in names if name in stated and name not in ROLES}
    sizes = scenario.layout.populations[plant_population(scenario)].sizes
    reading = ReadOptions(
        **{**options, "column": stated},
        covariates=dict.fromkeys(names, "") | own,
        keeps_places=marked.reads_places(scenario),
    )
    if sizes and "stage" not in stated:
        reading = replace(reading, size_limits=sizes.limits)
    reading.log.used.update(["size_limits", "area"])
    census = read_census(files, reading)
    reading.require_all_used()
    return census, reading


def fit(
    scenario: Scenario, census: Tidy, free: Bounds, area: float | None, starts: int, seed: int
) -> Fitted:
    if whole := [name for name in free if scenario.is_whole(name)]:
        raise InputError(
            f"{listed(whole)} takes whole numbers, which marked plants cannot fit. Fit at each,"
            " with `set`, and compare their AIC."
        )
    harvests = [tally.name for tally in scenario.tallies if heading(tally.name) in census.plants]
    as_recorded, parameters = with_recorded_harvests(scenario, harvests)
    notes: list[str] = []
    with at(census.accounts[0].file):
        steps = marked.steps_of(census, as_recorded, parameters, area, notes)
    with at(scenario.name):
        found = fitting.fit(as_recorded, steps, free, starts, seed)
        estimates = {name: found.estimates[name] for name in free}
        fitted, draws = with_estimates(scenario, estimates), found.surface.values(found.draws)
        for name in harvests:
            fitted = as_fitted(fitted, name, census.plants[heading(name)], notes)
        note = "Priors: each is flat between its bounds"
        try:
            fitted = with_draws(fitted, {name: draws[name] for name in free}, note)
        except InputError:
            drawn = [name for name in free if may_be_drawn(scenario, name, free[name])]
            if len(drawn) == len(free):
                raise
            held = listed(name for name in free if name not in drawn)
            notes.append(f"{held} cannot be drawn, so the posterior takes that as exact.")
            fitted = with_draws(fitted, {name: draws[name] for name in drawn}, note)
    notes += _on_held_covariates(scenario, found)
    is_stated = area is not None or heading("area") in census.plants
    if found.surface.likelihood.calendar.totals and not is_stated:
        each = scenario.area / steps.visits["scale"].median()
        notes.append(
            f"No area was given, so each plot was taken to have an area of {each:.4g}. Estimates"
            " that go with a density depend on that. Give `area`, or a column headed area."
        )
    if found.surface.likelihood.calendar.totals:
        notes += _on_the_start(scenario, steps)
    return Fitted(found, fitted, notes + found.notes)


def _on_held_covariates(scenario: Scenario, found: MarkedFit) -> list[str]:
    """A parameter that varied in the census may have only one value in the scenario."""
    likelihood = found.surface.likelihood
    read = {node.name for node in likelihood.calendar.nodes if isinstance(node, Column)}
    held = [
        name
        for name in scenario.parameters
        if name in read
        and isinstance(scenario.bound(name), Constant)
        and likelihood.steps.plants[heading(name)].nunique() > 1
    ]
    if not held:
        return []
    return [
        Doubt(
            f"The census's {listed(held)} varied, but the scenario holds that at one value, so its"
            " risks will be too small. Give it `values` or `each_year`, or make it a trait."
        )
    ]


def _on_the_start(scenario: Scenario, steps: Steps) -> list[str]:
    """Rates that read a density hold only near the densities that were seen."""
    seen = steps.plants.groupby("visit")["count"].sum() * steps.visits["scale"]
    start = Context(scenario).start(rounded=False)[list(steps.stages)].sum()
    if start < 3 * seen.max():
        return []
    return [
        Doubt(
            f"The scenario starts {start / seen.max():.0f} times as dense as the densest plot of"
            f" the census. If its area of {scenario.area:g} is not that of its start, in the"
            " plots' own unit, correct it in the scenario before you run it."
        )
    ]
