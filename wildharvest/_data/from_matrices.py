"""Write out the calendar that a set of matrices stands for."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import at, require
from wildharvest._data.readers.matrices import Matrices
from wildharvest._data.splitting import as_probabilities


def life_cycle(
    years: Sequence[Matrices], stages: list[str], guess: str, treatments: Sequence[str] | None
) -> tuple[dict[str, Any], list[str]]:
    """Return a scenario's calendar, kinds of year and parameters, with notes on any repair.

    A matrix counts offspring from the plants alive at the census, so reproduction comes first.

    Args:
        years: Matrices whose survival and fecundity are both known.
        stages: Their stages.
        guess: What was assumed about reproduction, if anything.
        treatments: The matrices' names in the order in which they are applied, over and over.
            Without it, several matrices are equally likely kinds of year.
    """
    names, notes = [one.name for one in years], []
    births, fates = [], []
    for number, one in enumerate(years, start=1):
        common: dict[str, Any] = {} if one.sample is None else {"sample": one.sample.tolist()}
        suffix = f" ({one.name})" * (len(years) > 1)
        if suffix:
            common |= {"when": f"treatment == {number}"} if treatments else {"only_in": [one.name]}
        with at(one.name):
            survival, repairs = as_probabilities(one.parts[0], stages)
        notes += [f"{repair[:-1]}{suffix}." for repair in repairs]
        for title, young in (("reproduction", one.fecundity), ("clonal reproduction", one.clonal)):
            if young is not None and young.any():
                source = {"basis": "assumed", "note": guess} if guess else {}
                births.append({"name": title + suffix, "reproduce": _rows(young)} | common | source)
        source = {"basis": "derived", "note": " ".join(repairs)} if repairs else {}
        fates.append(
            {"name": f"survival and growth{suffix}", "transitions": _rows(survival)}
            | common
            | source
        )

    parts: dict[str, Any] = {"calendar": births + fates, "parameters": {}}
    if treatments:
        with at("treatments"):
            order = [1 + names.index(require("matrix", name, names)) for name in treatments]
        key = "; ".join(f"{number} is {name}" for number, name in enumerate(names, start=1))
        schedule = {"values": order, "then": "repeat", "within": [1, len(names)]}
        parts["parameters"]["treatment"] = schedule | {"note": f"Each year's treatment: {key}"}
        parts["measured_under_harvest"] = "each matrix under its own treatment"
    elif len(years) > 1:
        parts["year_kinds"] = {name: {"observed": True} for name in names}
    return parts, notes


def _rows(matrix: NDArray[np.float64]) -> list[list[float]]:
    return [[float(f"{entry:.13g}") for entry in row] for row in matrix]
