"""The harvest that `new` writes: a cut that kills, or one that the plants live through."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import InputError, at, listed, require
from wildharvest._building.matrix_data import stage_named, stage_names
from wildharvest._data.matrices.model import Array, Matrices
from wildharvest._data.sheets.names import rejoined

Rows = list[list[float | str]]
TYPES = ("cut", "fruit", "seed", "flowering")
_RATES = ("survival", "growth", "fecundity", "clonal")


@dataclass(frozen=True)
class Harvest:
    """`effects` gives, for each rate, the share of it that a harvested plant loses."""

    stages: list[str]
    places: list[int]
    effects: dict[str, float]
    is_fruit: bool

    @classmethod
    def of(
        cls,
        years: Sequence[Matrices],
        stages: Sequence[str] | None,
        kind: str | None,
        effects: Mapping[str, Any] | None,
    ) -> "Harvest":
        names = stage_names(years[0])
        with at("`harvest_type`"):
            is_fruit = require("harvest", kind or "cut", TYPES) != "cut"
        losses = _losses(effects or {})
        if losses and kind == "cut":
            raise InputError("a cut kills, so it has no `harvest_effects`. Leave one of them out.")
        bearing = bearing_stages(years)
        chosen = [name for name, bears in zip(names, bearing, strict=True) if bears]
        if stages or not is_fruit:
            chosen = stages_named(stages or names[-1:], names)
        places = [names.index(name) for name in chosen]
        if is_fruit and not bearing[places].any():
            raise InputError(
                "`harvest_type`: the stages harvested do not reproduce by seed, so taking their"
                " fruit would change nothing. Give `fecundity`, or other `harvest_stages`."
            )
        if is_fruit:
            losses = {"fecundity": 1.0} | losses
        return cls(chosen, places, losses, is_fruit)

    def event(self) -> dict[str, Any]:
        rule: dict[str, Any] = {"stages": self.stages, "share": "harvest"}
        if self.effects:
            rule["lethal"] = False
        return {"name": "harvest", "harvest": rule}

    def parameters(self) -> dict[str, Any]:
        note = f"Share of {listed(self.stages)} cut just after the census"
        if self.effects:
            what = "whose fruit is taken" if self.is_fruit else "harvested, and left alive"
            note = f"Share of {listed(self.stages)} {what}"
        found = {"harvest": share_parameter(note)}
        for rate, loss in self.effects.items():
            note = f"Share of its {rate} that a harvested plant loses that year"
            found[f"{rate}_loss"] = {"value": loss, "within": [0, 1], "note": note}
        return found

    def scaled(self, rows: Rows, rate: str) -> Rows:
        """Write a matrix of reproduction, less what the harvest takes from it."""
        rows = [list(row) for row in rows]
        for j in self.places if rate in self.effects else []:
            for row in (row for row in rows if row[j]):
                row[j] = f"{row[j]} * (1 - {_lost(rate)})"
        return rows

    def slowed(self, rows: Rows) -> Rows:
        """Write survival and growth, where plants that the harvest holds back stay as they are."""
        rows = [list(row) for row in rows]
        for j in self.places if "growth" in self.effects else []:
            growing = [row for row in rows[j + 1 :] if row[j]]
            if growing:
                growth = " + ".join(str(row[j]) for row in growing)
                growth = f"({growth})" if len(growing) > 1 else growth
                rows[j][j] = f"{rows[j][j]} + {growth} * {_lost('growth')}"
            for row in growing:
                row[j] = f"{row[j]} * (1 - {_lost('growth')})"
        return rows

    def deaths(self) -> list[dict[str, Any]]:
        """Return the event, if any, in which harvested plants die of it."""
        if "survival" not in self.effects:
            return []
        chances = dict.fromkeys(self.stages, f"1 - {_lost('survival')}")
        return [{"name": "deaths from harvest", "survive": chances}]


def bearing_stages(years: Sequence[Matrices]) -> NDArray[np.bool_]:
    return np.asarray(np.sum([one.parts[1].sum(axis=0) for one in years], axis=0) > 0)


def stages_named(given: Sequence[str], names: list[str]) -> list[str]:
    with at("`harvest_stages`"):
        return [stage_named(name, names) for name in rejoined([*map(str, given)], names)]


def share_parameter(note: str) -> dict[str, Any]:
    return {"value": 0, "within": [0, 1], "label": "share harvested", "note": note}


def _lost(rate: str) -> str:
    return f"{rate}_loss * taken(harvest)"


def _losses(effects: Mapping[str, Any]) -> dict[str, float]:
    found = {}
    with at("`harvest_effects`"):
        for rate, loss in effects.items():
            require("rate", rate, _RATES)
            try:
                found[rate] = float(loss)
            except (TypeError, ValueError):
                found[rate] = np.nan
            if not 0 <= found[rate] <= 1:
                raise InputError(f"give the share of {rate} that is lost, from 0 to 1, not {loss}.")
    return found


def plain_rows(matrix: Array) -> Rows:
    return [[float(f"{entry:.13g}") for entry in row] for row in matrix]
