"""Gather a user's matrices from the options that `analyze` and `new` share."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import InputError, at, listed, require
from wildharvest._building.censuses.estimating import estimate
from wildharvest._data.matrices import grouping
from wildharvest._data.matrices.model import PARTS, Array, Matrices, MatrixData, in_order
from wildharvest._data.matrices.reading import read_matrices
from wildharvest._data.matrices.rows import names_matrices
from wildharvest._data.matrices.splitting import looks_transposed, propose_fecundity, rival_split
from wildharvest._data.matrices.square import read_square
from wildharvest._data.options import ReadOptions
from wildharvest._data.plants import census_in
from wildharvest._data.propose.census import looks_like_census
from wildharvest._data.propose.rows import pick_sheets
from wildharvest._data.sheets.files import Data, name_of, read_sheets
from wildharvest._data.sheets.names import rejoined
from wildharvest._data.sheets.sheet import Sheet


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
    *,
    is_census: bool = False,
) -> MatrixData:
    """Read each part, and join the parts year by year. One matrix of a part serves every year."""
    sources = dict(zip(PARTS, map(several, (whole, survival, fecundity, clonal)), strict=True))
    read = {
        part: _read_part(given, reading, part, is_census and part == "whole")
        for part, given in sources.items()
        if given
    }
    if "whole" not in read and not {"survival", "fecundity"} <= read.keys():
        raise InputError("give the whole matrix, or both `survival` and `fecundity`.")
    each = {part: found.matrices for part, found in read.items()}
    years = max(map(len, each.values()))
    if any(len(found) not in (1, years) for found in each.values()):
        counts = listed(f"{len(found)} of {part}" for part, found in each.items())
        raise InputError(
            f"the matrices do not pair up: {counts}. Give one for every year, or one for all."
        )
    joined = [
        _join({part: found[i % len(found)] for part, found in each.items()}) for i in range(years)
    ]
    first = next(iter(read.values()))
    if grouping.are_of_one_study(joined):
        source = listed(name_of(data) for given in sources.values() for data in given)
        joined = aligned(joined, source)
        with at(source):
            grouping.group_by_name(joined, reading, of_one_file=False)
            joined = grouping.with_seasons_joined(joined, reading)
            _require_one_step(joined)
        joined = aligned(joined, source)
    if reading.read_as == "years":
        joined = [replace(one, treatment="") for one in joined]
    accounts = [account for found in read.values() for account in found.accounts]
    assumption = "" if "fecundity" in read else first.assumption
    for one in joined if "fecundity" in read else []:
        one.notes = [n for n in one.notes if n != first.assumption and "no recruitment" not in n]
    return replace(first, matrices=joined, accounts=accounts, assumption=assumption)


def _read_part(given: list[Data], reading: ReadOptions, part: str, is_census: bool) -> MatrixData:
    files = [(data, read_sheets(data, reading.decimal)) for data in given]
    if is_census or _holds_only_a_census(*files[0], reading):
        with reading.asking():
            census = census_in(files, reading)
            with at(listed(map(name_of, given))):
                return estimate(census, reading)
    found = MatrixData([], [])
    for data, sheets in files:
        one_file = read_matrices(data, sheets, reading, is_whole=part in ("whole", "survival"))
        found.matrices += [_oriented(one, reading) for one in one_file.matrices]
        found.accounts += one_file.accounts
    return found


def _holds_only_a_census(data: Data, sheets: list[Sheet], reading: ReadOptions) -> bool:
    """A workbook may keep the plants' records beside the matrices that were made from them."""
    with at(name_of(data)):
        sheets = pick_sheets(sheets, reading, "matrix")
    if any(map(names_matrices, sheets)):
        return False
    others = [sheet for sheet in sheets if not looks_like_census(sheet, reading)]
    if len(others) == len(sheets):
        return False
    for sheet in others:
        with suppress(InputError):
            if len(read_square(sheet).entries) > 1:
                return False
    return True


def _require_one_step(years: Sequence[Matrices]) -> None:
    steps = sorted({round(one.step, 2) for one in years if one.step})
    if len(steps) > 1:
        raise InputError(
            f"the matrices span different times ({listed(f'{step:g}' for step in steps)} years)."
            " Choose those of one length with `pick` or, if they are the seasons of a year, add"
            " `read_as='seasons'`."
        )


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
            one = one.with_each_part(partial(_reordered, [own.index(s) for s in wanted]))
        twice = sum(other.name == one.name for other in years) > 1 and not one.season
        found.append(replace(one, stages=stages, name=f"{one.name} {place}" if twice else one.name))
    return found


def _reordered(order: list[int], matrix: Array) -> Array:
    return matrix[np.ix_(order, order)]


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
    pieces = [piece for one in years for piece in one.seasons or [one]]
    unsplit = [piece for piece in pieces if piece.survival is None]
    stages = stage_names(years[0])
    young = np.zeros(years[0].total.shape, dtype=bool)
    for piece in unsplit:
        young |= propose_fecundity(piece.total, stages) > 0
    split = [_split(one, young) for one in years]
    if not unsplit:
        return split, ""
    entries = listed(f"{stages[j]} to {stages[i]}" for i, j in np.argwhere(young)) or "nothing"
    mean = np.mean([one.total for one in years], axis=0)
    rival = "" if years[0].seasons else rival_split(mean, young, stages)
    return split, (
        f"Only the whole matrix was given, so the split is assumed: reproduction is {entries}, and"
        f" the rest is survival and growth.{rival} If that is wrong, give `fecundity`."
    )


def _split(one: Matrices, young: NDArray[np.bool_]) -> Matrices:
    if one.seasons:
        seasons = [_split(season, young) for season in one.seasons]
        survival = in_order([season.parts[0] for season in seasons])
        fecundity = np.maximum(one.total - survival, 0)
        return replace(one, seasons=seasons, survival=survival, fecundity=fecundity)
    if one.survival is None:
        return replace(one, survival=one.total * ~young, fecundity=one.total * young)
    return one


def _oriented(one: Matrices, reading: ReadOptions) -> Matrices:
    if reading.stages:
        given = [reading.stages, rejoined(reading.stages, one.stages or [])]
        given.append(getattr(reading.stages, "unsplit", []))
        if not (fitting := [names for names in given if len(names) == len(one.total)]):
            raise InputError(
                f"`stages`: give {len(one.total)} names, not {len(reading.stages)}. If a name holds"
                " a comma, give `stages` once for each."
            )
        one = replace(one, stages=list(fitting[0]))
    return one.with_each_part(np.transpose) if reading.transpose else one


def _may_be_transposed(one: Matrices) -> bool:
    """Survival that is possible as it stands, and not when turned, settles the matter."""
    if one.survival is not None:
        by_column, by_row = (one.survival.sum(axis=axis).max() for axis in (0, 1))
        if by_column <= 1.015 < by_row:
            return False
    return looks_transposed(one.total)


def _join(parts: Mapping[str, Matrices]) -> Matrices:
    same = aligned(list(parts.values()), "the parts of the matrix")
    first = next(iter(parts.values()))
    joined = replace(first, stages=same[0].stages, notes=[n for one in same for n in one.notes])
    if list(parts) != ["whole"]:
        given = {part: one.total for part, one in zip(parts, same, strict=True)}
        whole = given.pop("whole", None)
        if first.intervals:  # a census, whose own estimates give way
            joined.intervals = [replace(one, young={}) for one in first.intervals]
            joined.intervals *= "survival" not in given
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
        joined.doubt = ""
        for part in PARTS:
            setattr(joined, part, given.get(part))
    if not first.intervals and _may_be_transposed(joined):
        joined.notes = [
            *joined.notes,
            "The matrix looks transposed: columns should be the stage left, so that offspring run"
            " along the first row. Lambda is the same either way, but nothing else is. If it is,"
            " add `transpose=True`.",
        ]
    return joined
