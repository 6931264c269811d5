"""The check that the twins give the same individuals, with the same traits and the same deaths."""

from dataclasses import replace

import numpy as np
import pandas as pd

from abm.ensemble import Ensemble
from abm.following import follow
from lifecycle.compile.resolving import load
from lifecycle.numbers import counted
from lifecycle.runtime.trajectories import Trajectories
from validation.checks.evidence import Check
from validation.twins import affordable, first_difference

_MOST_REPLICATES = 64


def twin_check(arrays: Ensemble, label: str, turns: int) -> Check:
    """Compare the counts of as many replicates as Mesa can afford, and the first one's members."""
    name = f"identical twins, {label}"
    alike = np.repeat(arrays.run(2).values[:, :, :1], _MOST_REPLICATES, axis=2)
    replicates, years = affordable(arrays, Trajectories(arrays.scenario, alike), turns)
    arrays = replace(arrays, scenario=load(arrays.scenario, years=max(years, 1)))
    objects = replace(arrays, engine="mesa")
    place = first_difference(objects.run(replicates), arrays.run(replicates).values)
    if not place:
        brief = load(arrays.scenario, years=max(1, years if replicates > 3 else years // 4))
        one, other = (follow(replace(twin, scenario=brief), range(1)) for twin in (arrays, objects))
        deaths = ["year", "id", "stage", "cause"]
        place = _differing_column(one.individuals, other.individuals)
        place = place or _differing_column(one.deaths[deaths], other.deaths[deaths])
    span = counted(arrays.scenario.years, arrays.scenario.step)
    where = place or f"{counted(replicates, 'stand')}, {span}"
    return Check(name, "differences", float(bool(place)), 0.0, where)


def _differing_column(one: pd.DataFrame, other: pd.DataFrame) -> str:
    if len(one) != len(other):
        return "the number of individuals, replicate 0"
    for name in one:
        if pd.api.types.is_float_dtype(one[name]):
            same = np.allclose(one[name], other[name], rtol=1e-11, atol=1e-11, equal_nan=True)
        else:
            same = one[name].equals(other[name])
        if not same:
            return f"the individuals' {name}, replicate 0"
    return ""
