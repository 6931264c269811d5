"""A harvest of leaves, bark or resin, from the matrices of harvested and of rested plants."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from lifecycle.errors import InputError, at, listed, unknown
from wildharvest._building.calendar import by_treatment
from wildharvest._building.harvests import (
    Harvest,
    Rows,
    plain_rows,
    share_parameter,
    stages_named,
)
from wildharvest._building.matrix_data import stage_names
from wildharvest._data.account import Aside
from wildharvest._data.matrices import grouping
from wildharvest._data.matrices.model import Matrices
from wildharvest._data.matrices.splitting import as_probabilities
from wildharvest._data.sheets.names import code

RECOVERS_AT_ONCE = (
    "A harvested plant is assumed to recover at once: in the years between harvests it lives as a"
    " rested one does. If the harm lasts or builds up, the true limit is lower."
)


class Treatments(NamedTuple):
    treated: str
    untreated: str

    @classmethod
    def of(cls, treated: object, untreated: object) -> "Treatments | None":
        if treated is None and untreated is None:
            return None
        if treated is None or untreated is None or code(str(treated)) == code(str(untreated)):
            raise InputError(
                "give both `treated` and `untreated`: the name of the harvested plants' matrices,"
                " and that of the rested plants'."
            )
        return cls(str(treated), str(untreated))


@dataclass(frozen=True)
class TreatedHarvest(Harvest):
    """Its effect is in the matrices that `mixed` gives."""

    def event(self) -> dict[str, Any]:
        rule = {"stages": self.stages, "share": "harvest", "lethal": False}
        rule |= {"every": "every", "first": 1}
        return {"name": "harvest", "harvest": rule, "basis": "assumed", "note": RECOVERS_AT_ONCE}

    def parameters(self) -> dict[str, Any]:
        every = {"value": 1, "label": "time between harvests", "unit": "years"}
        return {
            "harvest": share_parameter(f"Share of {listed(self.stages)} harvested, and left alive"),
            "every": every | {"note": "The first harvest is in year 1"},
        }


def harvest_of(years: Sequence[Matrices], stages: Sequence[str] | None) -> TreatedHarvest:
    names = stage_names(years[0])
    chosen = stages_named(stages or names, names)
    return TreatedHarvest(chosen, [names.index(name) for name in chosen], {}, is_fruit=False)


def of_both(years: Sequence[Matrices], names: Treatments, notes: list[str]) -> list[Matrices]:
    """Return the rested plants' matrices, and then those of the harvested."""
    years = by_treatment(years, names)
    known = {code(name): name for name in grouping.treatments_in(years)}
    for flag, name in names._asdict().items():
        if code(name) not in known:
            choices = [*filter(None, known.values())] or [one.name for one in years]
            raise InputError(f"`{flag}`: {unknown('matrix or treatment', name, choices)}")
    wanted = [known.pop(code(name)) for name in reversed(names)]
    if known:
        notes.append(f"These treatments were left out: {listed(known.values())}.")
    return [one for name in wanted for one in years if one.treatment == name]


def mixed(
    years: Sequence[Matrices], harvest: Harvest, notes: list[str]
) -> tuple[list[Matrices], dict[str, Any]]:
    """Return a matrix of formulas for each kind of year, and those kinds if they are several."""
    rested, harvested = (
        [_as_formulas(one, notes) for one in years if one.treatment == name]
        for name in grouping.treatments_in(years)
    )
    if any(one.seasons for one in years):
        notes.append("Each treatment's seasons were multiplied into one matrix for the year.")
    if others := [s for s in stage_names(years[0]) if s not in harvest.stages]:
        notes.append(
            f"These stages are not harvested, and live as rested plants: {listed(others)}."
        )
    pairs = _paired(harvested, rested)
    found = [_mixture(harvested[i], rested[j], harvest.places) for i, j in pairs]
    if len(found) == 1:
        return found, {}
    are_all_together = len(pairs) == len(harvested) == len(rested)
    if are_all_together:
        notes.append(Aside("The two treatments have their good and bad years together."))
        return found, {one.name: {"observed": True} for one in found}
    notes.append(
        "Each treatment has its own years, all equally likely. They are paired where both were"
        " measured in one year, and are otherwise taken to be independent."
    )
    return found, {one.name: {"weight": w} for one, w in zip(found, pairs.values(), strict=True)}


def _paired(first: list[Matrices], second: list[Matrices]) -> dict[tuple[int, int], int]:
    """Weigh each pair of years, so that a treatment's own years are equally likely.

    A year that both have goes with itself as often as it can.
    """
    left = [[Fraction(1, len(own))] * len(own) for own in (first, second)]
    weights: dict[tuple[int, int], Fraction] = {}
    every_pair = list(product(range(len(first)), range(len(second))))
    for i, j in every_pair:
        if first[i].year and code(first[i].year) == code(second[j].year):
            weights[i, j] = shared = min(left[0][i], left[1][j])
            left[0][i] -= shared
            left[1][j] -= shared
    for i, j in every_pair:
        if left[0][i] and left[1][j]:
            weights[i, j] = left[0][i] * left[1][j] / sum(left[0])
    scale = np.lcm.reduce([weight.denominator for weight in weights.values()])
    return {pair: int(weight * scale) for pair, weight in weights.items() if weight}


def _as_formulas(one: Matrices, notes: list[str]) -> Matrices:
    with at(one.name):
        survival, repairs = as_probabilities(one.parts[0], stage_names(one))
    notes += [f"{repair[:-1]} ({one.name})." for repair in repairs]
    parts = {"survival": survival}
    for part in ("fecundity", "clonal"):
        parts[part] = 0 * survival if getattr(one, part) is None else getattr(one, part)
    formulas = {part: one.formulas.get(part) or plain_rows(own) for part, own in parts.items()}
    return replace(one, **parts, formulas=formulas)  # type: ignore[arg-type]


def _mixture(harvested: Matrices, rested: Matrices, places: list[int]) -> Matrices:
    is_one_year = harvested.year and code(harvested.year) == code(rested.year)
    name = harvested.year if is_one_year else f"{harvested.name} with {rested.name}"
    found = Matrices(name, stages=rested.stages)
    for part, rows in rested.formulas.items():
        setattr(found, part, (getattr(harvested, part) + getattr(rested, part)) / 2)
        found.formulas[part] = _rows_mixed(harvested.formulas[part], rows, places)
    return found


def _rows_mixed(harvested: Rows, rested: Rows, places: list[int]) -> Rows:
    rows = [list(row) for row in rested]
    for row, other in zip(rows, harvested, strict=True):
        for j in (j for j in places if row[j] != other[j]):
            terms = [(other[j], "taken(harvest)"), (row[j], "(1 - taken(harvest))")]
            row[j] = " + ".join(f"{rate} * {share}" for rate, share in terms if rate)
    return rows
