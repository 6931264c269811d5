"""Fit who flowers, and who lives on after it. The other curves are then of those that do not."""

import numpy as np
import pandas as pd

from aggregate.inference.sized import curves
from aggregate.inference.sized.estimates import Estimates, Named, maximise
from aggregate.inference.sized.records import Records, Scale
from lifecycle.errors import InputError
from lifecycle.formula.values import Array

_CASES_FOR_A_TERM = 10


def fit_flowering(records: Records) -> list[Estimates]:
    """Return nothing unless the plants have the column `flowered`."""
    if records.after_flowering is None:
        return []
    scale, steps = records.scale, records.after_flowering
    if scale.is_of_trunks or records.fates["years"].median() >= 1.5:
        raise InputError(
            "`harvest_type`: to fit who flowers needs a census in every year, and sizes on the"
            " scale `size_scale='log'`."
        )
    if steps.empty:
        raise InputError(
            "`harvest_type`: no plant in flower has a known fate. If they all died, write that in"
            " the file, or add `lost='dead'`."
        )
    seen = looked_at(records)
    flowering = _logistic("flowering", scale, seen["held"], seen["flowered"] > 0)
    lived = steps["lived"]
    if min(lived.sum(), (~lived).sum()) >= 2 * _CASES_FOR_A_TERM:
        return [flowering, _logistic("after_flowering", scale, steps["size"], lived)]
    # The angle of a share is nearly normal, even where none lived.
    angle = {"after_flowering_angle": float(np.arcsin(np.sqrt(lived.mean())))}
    return [flowering, Estimates(angle, np.array([[1 / (4 * len(lived))]]))]


def looked_at(records: Records) -> pd.DataFrame:
    return records.plants.dropna(subset=["held", "flowered"])


def chance(scale: Scale, coefficients: Named, state: Array, name: str = "flowering") -> Array:
    return 1 / (1 + np.exp(-curves.polynomial(coefficients, name, scale.relative(state))))


def survival_of_all(scale: Scale, coefficients: Named, state: Array) -> Array:
    """Return the chance of living a year, whether or not a plant flowers."""
    lives = curves.survival(scale, coefficients, state)
    if "flowering_0" not in coefficients:
        return lives
    if "after_flowering_angle" in coefficients:
        after = np.sin(coefficients["after_flowering_angle"]) ** 2
    else:
        after = chance(scale, coefficients, state, "after_flowering")
    return np.asarray(lives + chance(scale, coefficients, state) * (after - lives))


def _logistic(name: str, scale: Scale, sizes: pd.Series, answers: pd.Series) -> Estimates:
    relative, signs = scale.relative(scale.state(sizes.to_numpy())), np.where(answers, -1, 1)

    def by_record(coefficients: Named) -> Array:
        return -np.logaddexp(0, signs * curves.polynomial(coefficients, name, relative))

    rarer = min(answers.sum(), (~answers).sum())
    terms = 1 + (rarer >= _CASES_FOR_A_TERM / 2)
    start = {f"{name}_{power}": 0.0 for power in range(terms)}
    return maximise(name.replace("_", " "), by_record, start, trust_variance=True)
