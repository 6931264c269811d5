"""Write out the calendar that a set of matrices stands for."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lifecycle.errors import InputError, at, listed, unknown
from wildharvest._building.harvests import Harvest, Rows, plain_rows
from wildharvest._building.matrix_data import stage_names
from wildharvest._data.matrices import grouping
from wildharvest._data.matrices.model import Array, Matrices, in_order
from wildharvest._data.matrices.splitting import as_probabilities
from wildharvest._data.sheets.names import code

_Event = dict[str, Any]


def life_cycle(
    years: Sequence[Matrices], guess: str, treatments: Sequence[str] | None, harvest: Harvest
) -> tuple[dict[str, Any], list[str]]:
    """Return a scenario's calendar, kinds of year and parameters, with notes on any repair.

    A matrix counts offspring from the plants alive at the census, so reproduction comes first.

    Args:
        years: Matrices whose survival and fecundity are both known.
        guess: What was assumed about reproduction, if anything.
        treatments: The names of matrices, or of treatments with several years each, in the order
            in which they are applied, over and over. Without it, matrices are equally likely years.
    """
    notes: list[str] = []
    parts: dict[str, Any] = {"parameters": {}}
    conditions: list[_Event] = [{} for _ in years]
    if treatments:
        years, conditions = _treated(years, treatments, parts, notes)
    elif len(years) > 1:
        conditions = [{"only_in": [one.name]} for one in years]
        parts["year_kinds"] = {one.name: {"observed": True} for one in years}
    calendar = [harvest.event()]
    for season in range(max(len(one.seasons) for one in years) or 1):
        births, fates = [], []
        for one, condition in zip(years, conditions, strict=True):
            if season < len(one.seasons or [one]):
                writer = _Writer(one, season, condition, len(years) > 1, harvest, notes)
                births += writer.births(guess)
                fates.append(writer.fates())
        calendar += births + (harvest.deaths() if season == 0 else []) + fates
    parts["parameters"] |= harvest.parameters()
    return parts | {"calendar": calendar}, notes


def by_treatment(years: Sequence[Matrices], treatments: Sequence[str] | None) -> list[Matrices]:
    """Make each matrix a treatment of its own, if `treatments` names matrices."""
    groups, named = grouping.treatments_in(years), {code(str(name)) for name in treatments or ()}
    if not treatments and len(groups) > 1:
        raise InputError(grouping.how_to_treat(years))
    if named <= {code(one.name) for one in years} and not named <= set(map(code, groups)):
        return [replace(one, treatment=one.name, year="") for one in years]
    return list(years)


def _treated(
    years: Sequence[Matrices], treatments: Sequence[str], parts: dict[str, Any], notes: list[str]
) -> tuple[list[Matrices], list[_Event]]:
    """Add the schedule to `parts`, and return the matrices with when each applies."""
    names = grouping.treatments_in(years)
    numbers = {code(name): number for number, name in enumerate(names, start=1)}
    for name in treatments:
        if code(str(name)) not in numbers:
            choices = [*filter(None, names)] or [one.name for one in years]
            raise InputError(f"`treatments`: {unknown('matrix or treatment', str(name), choices)}")
    key = "; ".join(f"{number} is {name}" for number, name in enumerate(names, start=1))
    parts["parameters"]["treatment"] = {
        "values": [numbers[code(str(name))] for name in treatments],
        "then": "repeat",
        "within": [1, len(names)],
        "note": f"Each year's treatment: {key}",
    }
    parts["measured_under_harvest"] = "each matrix under its own treatment"
    own = {name: [one for one in years if one.treatment == name] for name in names}
    dated = {name: _by_year(group) for name, group in own.items() if len(group) > 1}
    kinds = list(dict.fromkeys(year for group in dated.values() for year in group))
    if kinds:
        parts["year_kinds"] = {year: {"observed": True} for year in kinds}
    found, conditions = [], []
    for number, name in enumerate(names, start=1):
        when: _Event = {"when": f"treatment == {number}"} if len(names) > 1 else {}
        if name not in dated:
            found += own[name]
            conditions.append(when)
            continue
        found += dated[name].values()
        conditions += [when | {"only_in": [year]} for year in dated[name]]
        if lacking := [year for year in kinds if year not in dated[name]]:
            found.append(replace(mean_of(own[name]), name=f"{name}, mean"))
            conditions.append(when | {"only_in": lacking})
            notes.append(f"{name} has no matrix for {listed(lacking)}, where its mean stands in.")
    return found, conditions


def _by_year(group: list[Matrices]) -> dict[str, Matrices]:
    if len({one.year for one in group} - {""}) == len(group):
        return {one.year: one for one in group}
    return {f"year {number}": one for number, one in enumerate(group, start=1)}


def mean_of(group: list[Matrices]) -> Matrices:
    mean = replace(group[0], whole=np.mean([one.total for one in group], axis=0))
    for part in ("survival", "fecundity", "clonal"):
        given = [matrix for one in group if (matrix := getattr(one, part)) is not None]
        setattr(mean, part, np.sum(given, axis=0) / len(group) if given else None)
    each_season = zip(*(one.seasons for one in group), strict=False)
    mean.seasons = [mean_of(list(seasons)) for seasons in each_season]
    return mean


class _Writer:
    """Writes the events of one matrix, or of one of its seasons."""

    def __init__(
        self,
        year: Matrices,
        season: int,
        condition: _Event,
        is_one_of_many: bool,
        harvest: Harvest,
        notes: list[str],
    ) -> None:
        self._one = year.seasons[season] if year.seasons else year
        self._later = [one.total for one in year.seasons[season + 1 :]]
        self._name, self._stages = year.name, stage_names(year)
        self._harvest, self._notes = harvest, notes
        self._common = condition | ({"season": self._one.season} if year.seasons else {})
        labels = [self._one.season] if year.seasons else []
        labels += [year.name] if is_one_of_many else []
        self._suffix = f" ({', '.join(labels)})" if labels else ""

    def births(self, guess: str) -> list[_Event]:
        events = []
        for title, rate in (("reproduction", "fecundity"), ("clonal reproduction", "clonal")):
            young: Array | None = getattr(self._one, rate)
            if young is None or not young.any():
                continue
            source = {"basis": "assumed", "note": guess} if guess else {}
            if self._later:
                # Young join at the census, so they are carried through the later seasons here.
                young = in_order([young, *self._later])
                carried = "These are the season's young as the next census will find them."
                source = {"basis": "derived"} | source | {"note": f"{guess} {carried}".strip()}
            rows = self._harvest.scaled(self._one.formulas.get(rate) or plain_rows(young), rate)
            events.append(self._event(title, "reproduce", rows) | source)
        return events

    def fates(self) -> _Event:
        with at(self._name):
            survival, repairs = as_probabilities(self._one.parts[0], self._stages)
        self._notes += [f"{repair[:-1]}{self._suffix}." for repair in repairs]
        source = {"basis": "derived", "note": " ".join(repairs)} if repairs else {}
        rows = self._harvest.slowed(self._one.formulas.get("survival") or plain_rows(survival))
        return self._event("survival and growth", "transitions", rows) | source

    def _event(self, title: str, action: str, rows: Rows) -> _Event:
        return {"name": title + self._suffix, action: rows} | self._common
