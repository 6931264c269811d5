"""Make a scenario mean what was fitted, where the census marks each plant as harvested or not."""

import numpy as np
import pandas as pd

from aggregate.equations import equations_of
from lifecycle.compile.resolving import load, revised
from lifecycle.formula.values import Array
from lifecycle.numbers import percent
from lifecycle.scenario import Scenario
from lifecycle.variants.editing import with_outcomes, with_recorded_harvests
from lifecycle.variants.taken_and_left import averaged_over_taken_and_left
from wildharvest._data.account import Doubt

_NOTABLE = 0.003  # of a stage, in one year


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
    averaged = averaged_over_taken_and_left(scenario, harvest)
    own, (none, half, whole) = _a_year_on(scenario, harvest), _a_year_on(averaged, harvest)
    if not np.allclose(own[1], half, rtol=1e-9):
        scenario = averaged
        notes.append(
            f"The fit read taken('{harvest}') as 1 or 0 for each plant, but in a simulation it is a"
            " share. So each rate that reads it is now written as a mean over the plants that are"
            " taken, and those that are left."
        )
    miss = float(np.max(abs(half - (none + whole) / 2) / np.maximum(half, 1)))
    if miss < _NOTABLE:
        return scenario
    said = (
        f"A simulation does not keep the plants that '{harvest}' took apart from the others, from"
        f" one event to the next. With half taken, that moves a stage by {percent(miss)} in a year."
        " To keep them apart, read years_since_harvest == 0 in a trait, in place of taken()."
    )
    notes.append(Doubt(said))
    cautions = scenario.to_dict().get("cautions", {})
    return revised(scenario, cautions=cautions | {f"taken by {harvest}": {"say": said}})


def _a_year_on(scenario: Scenario, harvest: str) -> Array:
    """Return the stages after a year, and any totals of size, with none, half and all taken."""
    scenario, shares = with_recorded_harvests(load(scenario, years=1, uncertainty=False), [harvest])
    sums = {
        f"sum of sizes {place}": f"standing({population!r}, abs({mesh.name}))"
        for place, (population, mesh) in enumerate(scenario.meshes.items())
    }
    scenario = with_outcomes(scenario, sums)
    path = equations_of(scenario).project({shares[harvest]: np.array([0, 0.5, 1])}, 0)
    stages = path.values[: scenario.layout.stage_count, -1]
    return np.array([*stages, *(path.outcome(name)[-1] for name in sums)]).T
