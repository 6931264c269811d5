"""Gather a user's matrices from the options that `analyze` and `new` share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifecycle.errors import InputError, listed, require
from wildharvest._data.readers.matrices import Matrices, read_matrices
from wildharvest._data.sheets.tables import Data, name_of
from wildharvest._data.splitting import looks_transposed, propose_fecundity

_PARTS = ("whole", "survival", "fecundity", "clonal")


@dataclass(frozen=True)
class ReadOptions:
    """How to read data files."""

    pick: Mapping[str, Any] | None = None
    decimal: str | None = None
    transpose: bool = False
    stages: Sequence[str] | None = None

    @property
    def picks(self) -> list[tuple[str, str]]:
        chosen = (self.pick or {}).items()
        return [
            (k, ",".join(map(str, v)) if isinstance(v, list | tuple) else str(v)) for k, v in chosen
        ]


def several(given: Data) -> list[Data]:
    """Tell a list of files or matrices from one matrix written as a list of rows."""
    if given is None:
        return []
    if isinstance(given, list | tuple) or getattr(given, "ndim", 0) == 3:
        return [given] if len(given) and np.ndim(given[0]) == 1 else list(given)
    return [given]


def gather(
    reading: ReadOptions,
    whole: Data = None,
    survival: Data = None,
    fecundity: Data = None,
    clonal: Data = None,
) -> list[Matrices]:
    """Read each part, and join the parts year by year. One matrix of a part serves every year."""
    sources = dict(zip(_PARTS, map(several, (whole, survival, fecundity, clonal)), strict=True))
    read = {
        part: [
            _oriented(one, reading)
            for data in given
            for one in read_matrices(data, reading.picks, reading.decimal, reading.stages)
        ]
        for part, given in sources.items()
        if given
    }
    if "whole" not in read and not {"survival", "fecundity"} <= read.keys():
        raise InputError("give the whole matrix, or both `survival` and `fecundity`.")
    years = max(map(len, read.values()))
    if any(len(found) not in (1, years) for found in read.values()):
        counts = listed(f"{len(found)} of {part}" for part, found in read.items())
        raise InputError(
            f"the matrices do not pair up: {counts}. Give one for every year, or one for all."
        )
    joined = [
        _join({part: found[i % len(found)] for part, found in read.items()}) for i in range(years)
    ]
    name = listed(name_of(data) for given in sources.values() for data in given)
    if len({(one.study and tuple(one.study.values())) or () for one in joined}) == 1:
        joined = aligned(joined, name)
    return joined


def aligned(years: Sequence[Matrices], source: str) -> list[Matrices]:
    """Give matrices the same stages in the same order, and names that tell them apart."""
    stages = next((one.stages for one in years if one.stages), None)
    found = []
    for place, one in enumerate(years, start=1):
        if len(one.total) != len(years[0].total):
            raise InputError(
                f"{source}: '{one.name}' has {len(one.total)} stages and '{years[0].name}' has"
                f" {len(years[0].total)}. Choose among them with `pick`."
            )
        own, wanted = ([s.casefold() for s in names or []] for names in (one.stages, stages))
        if own and own != wanted:
            if sorted(own) != sorted(wanted):
                raise InputError(
                    f"{source}: '{one.name}' has the stages {listed(one.stages or [])}, not"
                    f" {listed(stages or [])}. Label them alike."
                )
            order = [own.index(stage) for stage in wanted]
            one = _each_part(one, lambda matrix, order=order: matrix[np.ix_(order, order)])
        twice = sum(other.name == one.name for other in years) > 1
        found.append(replace(one, stages=stages, name=f"{one.name} {place}" if twice else one.name))
    return found


def stage_names(one: Matrices) -> list[str]:
    return one.stages or [f"stage{i}" for i in range(1, len(one.total) + 1)]


def stage_named(name: str, stages: list[str]) -> str:
    """Find a stage by its name in any letter case or, failing that, by its place."""
    places = {str(place): stage for place, stage in enumerate(stages, start=1)}
    spellings = places | {stage.casefold(): stage for stage in stages}
    return (
        name if name in stages else spellings.get(name.casefold()) or require("stage", name, stages)
    )


def with_split(years: Sequence[Matrices]) -> tuple[list[Matrices], str]:
    """Return matrices whose parts are all known and, if any were guessed, the guess in words."""
    unsplit = [one for one in years if one.survival is None]
    if not unsplit:
        return list(years), ""
    stages = stage_names(unsplit[0])
    young = sum(propose_fecundity(one.total, stages) for one in unsplit) > 0
    entries = listed(f"{stages[j]} to {stages[i]}" for i, j in np.argwhere(young)) or "nothing"
    split = [
        replace(one, survival=one.total * ~young, fecundity=one.total * young)
        if one.survival is None
        else one
        for one in years
    ]
    return split, (
        f"Only the whole matrix was given, so the split is assumed: reproduction is {entries}, and"
        " the rest is survival and growth. If that is wrong, give `fecundity`."
    )


def _each_part(one: Matrices, change: Any) -> Matrices:
    given = {part: matrix for part in _PARTS if (matrix := getattr(one, part)) is not None}
    return replace(one, **{part: change(matrix) for part, matrix in given.items()})


def _oriented(one: Matrices, reading: ReadOptions) -> Matrices:
    if reading.stages and one.sample is None:
        if len(reading.stages) != len(one.total):
            raise InputError(f"stages: give {len(one.total)} names, not {len(reading.stages)}.")
        one = replace(one, stages=list(reading.stages))
    return _each_part(one, np.transpose) if reading.transpose and one.sample is None else one


def _join(parts: Mapping[str, Matrices]) -> Matrices:
    same = aligned(list(parts.values()), "the parts of the matrix")
    first = next(iter(parts.values()))
    joined = replace(first, stages=same[0].stages, notes=[n for one in same for n in one.notes])
    if list(parts) != ["whole"]:
        given = {part: one.total for part, one in zip(parts, same, strict=True)}
        whole = given.pop("whole", None)
        if first.sample is not None:  # a census, whose own guess at reproduction gives way
            given = {"survival": first.parts[0]} | given
        elif whole is not None:
            rest = whole - sum(given.values())
            missing = [part for part in ("survival", "fecundity") if part not in given]
            if (
                rest.min() < -1e-6 * whole.max()
                or len(missing) == 2
                or (not missing and rest.max() > 1e-3)
            ):
                raise InputError(
                    "the parts given do not fit the whole matrix. Give `survival` and"
                    " `fecundity` alone."
                )
            given |= {part: np.where(rest > 1e-12, rest, 0) for part in missing}
        for part in _PARTS:
            setattr(joined, part, given.get(part))
    if looks_transposed(joined.total):
        joined.notes = [
            *joined.notes,
            "The matrix looks transposed: columns should be the stage left, so that offspring run"
            " along the first row. Lambda is the same either way, but nothing else is. If it is,"
            " add `transpose=True`.",
        ]
    return joined


def how_to_pick(years: Sequence[Matrices]) -> str:
    varied = [k for k in years[0].study if len({one.study.get(k) for one in years}) > 1]
    picks = {heading: years[0].study[heading] for heading in varied}
    return (
        f"Choose one population, as in `pick={picks!r}`."
        if picks
        else "Give them in separate calls."
    )


def step_name(years: float) -> str:
    """Name the time that one matrix spans, in a form that takes a plural."""
    if abs(years - 1) < 1e-3:
        return "year"
    months = round(12 * years)
    if years < 1 and abs(12 * years - months) < 0.05 and months:
        return "month" if months == 1 else f"{months}-month step"
    return f"{years:g}-year step"
