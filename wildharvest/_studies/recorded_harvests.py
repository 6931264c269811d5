"""Make a scenario mean what was fitted, where the census marks each plant as harvested or not."""

from contextlib import suppress

import numpy as np
import pandas as pd

from aggregate.equations import equations_of
from lifecycle.compile.resolving import load, revised
from lifecycle.errors import InputError
from lifecycle.formula.values import Array
from lifecycle.scenario import Scenario
from lifecycle.variants.editing import with_recorded_harvests
from lifecycle.variants.taken_and_left import averaged_over_taken_and_left, with_each_plant_marked
from wildharvest._building.in_its_terms import plant_population
from wildharvest._data.account import Doubt

_CLOSE = 0.003  # of a stage, in one year


def as_fitted(scenario: Scenario, harvest: str, marks: pd.Series, notes: list[str]) -> Scenario:
    """`marks` is the census's column for that harvest."""
    is_read = any(read == harvest for read, _ in scenario.harvests_read)
    if not is_read or not marks.dropna().isin([0, 1]).all():
        return scenario
    if any(tally.lethal for tally in scenario.tallies if tally.name == harvest):
        said = (
            f"For the plants that were left, the fit read taken('{harvest}') as 0. To fit an effect"
            " of the share that was felled, give that share in a column, and read it as a"
            " parameter."
        )
        notes.append(Doubt(said))
        return scenario
    opening = (
        f"The fit read taken('{harvest}') as 1 or 0 for each plant, but in a simulation it is a"
        " share."
    )
    averaged = averaged_over_taken_and_left(scenario, harvest)
    if not _changes_a_size(scenario, harvest):
        own, (none, half, whole) = _a_year_on(scenario, harvest), _a_year_on(averaged, harvest)
        if np.allclose(half, (none + whole) / 2, rtol=_CLOSE):
            if np.allclose(own[1], half, rtol=1e-9):
                return scenario
            notes.append(
                f"{opening} So each rate that reads it is now written as a mean over the plants"
                " that are taken, and those that are left."
            )
            return averaged
    with suppress(InputError):
        if sum(tally.is_harvest and not tally.lethal for tally in scenario.tallies) == 1:
            marked = with_each_plant_marked(scenario, harvest, plant_population(scenario))
            notes.append(
                f"{opening} So the formulas now read a trait, which marks each plant that is"
                " harvested. The equations have only its average."
            )
            return marked
    said = (
        f"{opening} So the plants that '{harvest}' takes are not kept apart from the others, and"
        " the simulation is not quite the model that was fitted."
    )
    notes.append(Doubt(said))
    cautions = averaged.to_dict().get("cautions", {})
    return revised(averaged, cautions=cautions | {f"taken by {harvest}": {"say": said}})


def _changes_a_size(scenario: Scenario, harvest: str) -> bool:
    changing = {event.name for event in scenario.events if event.changes}
    return any(read == harvest and event in changing for read, event in scenario.harvests_read)


def _a_year_on(scenario: Scenario, harvest: str) -> Array:
    """Return the stages after a year, with none, half and all taken."""
    scenario, shares = with_recorded_harvests(load(scenario, years=1, uncertainty=False), [harvest])
    path = equations_of(scenario).project({shares[harvest]: np.array([0, 0.5, 1])}, 0)
    return path.values[: scenario.layout.stage_count, -1].T
