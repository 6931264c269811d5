"""Estimate matrices from marked plants: a stage-and-fate table, or a long census.

Survival and growth are the shares observed. Recruits are the plants that first appear in a year,
shared among the year before's plants in proportion to their fruit (anonymous reproduction: Caswell
2001, section 6.7.1).
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifecycle import limits
from lifecycle.errors import InputError, listed, require
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.sheet import Row, Table, key, label

STAGE = ("stage", "class", "sizeclass")
_PLANT = ("plant", "id", "tag", "plantid", "individual", "tree", "treeid")
_FRUIT = ("fruits", "fruit", "seeds", "flowers", "fertility", "offspring")
_DEAD = {"dead", "died", "death"}


class Estimate(NamedTuple):
    year: int
    survival: NDArray[np.float64]
    fecundity: NDArray[np.float64]
    sample: NDArray[np.float64]  # the plants of each stage behind its column


class _Record(NamedTuple):
    stage: str
    fate: str | None  # None if it is not known
    fruit: float


def is_census(keys: list[str]) -> bool:
    return bool({*STAGE} & {*keys}) and (
        "fate" in keys or ("year" in keys and bool({*_PLANT} & {*keys}))
    )


def estimate(
    table: Table, order: Sequence[str] | None
) -> tuple[list[str], list[Estimate], list[str]]:
    """Return the stages, each year's matrices, and notes on what had to be supposed."""
    table.require_one("species")
    by_year, spelled = _records(table)
    seen = Counter(
        (r.stage, r.fate)
        for plants in by_year.values()
        for r in plants.values()
        if r.stage not in _DEAD
    )
    present = {stage for pair in seen for stage in pair if stage and stage not in _DEAD}
    limits.enforce(len(present), limits.STAGES, "stages", "Is the stage column the right one?")
    if unfollowed := present - {stage for stage, fate in seen if fate}:
        raise InputError(
            f"no plant was followed from {listed(sorted(spelled[s] for s in unfollowed))}. If it"
            " means death, write dead; if it is a slip, correct it."
        )
    if order:
        stages = [key(require("stage", name, [spelled[s] for s in present])) for name in order]
        if sorted(stages) != sorted(present):
            raise InputError(
                f"`stages` must list each stage once: {listed(spelled[s] for s in present)}."
            )
    else:
        stages = _in_life_order(seen, present)
    notes = (
        []
        if order
        else [
            f"The stages were put in the order {listed(spelled[s] for s in stages)};"
            " `stages` changes it."
        ]
    )
    if lost := sum(
        r.fate is None and r.stage not in _DEAD
        for y, plants in by_year.items()
        for r in plants.values()
        if y + 1 in by_year
    ):
        notes.append(
            f"{lost} records have no known fate and were left out. If those plants"
            " died, write dead."
        )

    moves = {year: _moves(plants, stages) for year, plants in by_year.items()}
    moves = {year: counted for year, counted in moves.items() if counted.any()}
    fecundities = _fecundities(table, by_year, stages, list(moves), notes)
    pooled, found = sum(moves.values()), []
    for year, counted in moves.items():
        empty = counted.sum(axis=0) == 0
        counted = np.where(empty, pooled, counted)
        found.append(
            Estimate(
                year, counted[:-1] / counted.sum(axis=0), fecundities[year], counted.sum(axis=0)
            )
        )
        if empty.any():
            names = listed(spelled[s] for s, none in zip(stages, empty, strict=True) if none)
            notes.append(
                f"In {year} nobody was followed from {names}, so all years' plants stand in."
            )
    return [spelled[stage] for stage in stages], found, notes


def _records(table: Table) -> tuple[dict[int, dict[tuple[str, ...], _Record]], dict[str, str]]:
    stage, fate, year = table.column(*STAGE), table.find("fate"), table.find("year")
    fruit, plant = table.find(*_FRUIT), table.find(*_PLANT)
    places = [c for name in ("site", "plot", "quadrat") if (c := table.find(name)) is not None]
    spellings: dict[str, Counter[str]] = defaultdict(Counter)

    def stage_in(row: Row, column: int | None) -> str | None:
        if column is None or numbers.is_absent(cell := row.cells[column]):
            return None
        spellings[key(cell)][label(cell)] += 1
        return key(cell)

    by_year: dict[int, dict[tuple[str, ...], _Record]] = defaultdict(dict)
    for row in table.rows:
        if (now := stage_in(row, stage)) is not None:
            who = (
                (str(row.line),)
                if plant is None
                else tuple(key(row.cells[c]) for c in (*places, plant))
            )
            crop = 0.0 if fruit is None else np.nan_to_num(table.number(row, fruit))
            if crop < 0:
                raise InputError(f"line {row.line}: the fruit count is negative. Correct it.")
            record = _Record(now, stage_in(row, fate), crop)
            if (
                by_year[1 if year is None else table.year(row, year)].setdefault(who, record)
                != record
            ):
                raise InputError(
                    f"line {row.line}: this plant has two records in one year. Keep one."
                )
    for when, plants in by_year.items() if fate is None else ():
        following = by_year.get(when + 1, {})
        plants |= {
            who: r._replace(fate=following[who].stage)
            for who, r in plants.items()
            if who in following
        }
    if not any(record.fate for plants in by_year.values() for record in plants.values()):
        raise InputError(
            "no plant can be followed from one year to the next. The years must follow one"
            " another, and the ids match."
        )
    return dict(sorted(by_year.items())), {
        k: names.most_common(1)[0][0] for k, names in spellings.items()
    }


def _in_life_order(seen: Counter[tuple[str, str | None]], present: set[str]) -> list[str]:
    """Put first, again and again, the stage that the fewest plants enter from those still left."""
    if all(stage.isdecimal() for stage in present):
        return sorted(present, key=int)
    ordered: list[str] = []
    while left := sorted(present - {*ordered}):
        ordered.append(
            min(
                left,
                key=lambda s: (
                    -sum(seen[earlier, s] for earlier in ordered[-1:]),
                    sum(seen[other, s] for other in left if other != s)
                    / (1 + sum(seen[s, other] for other in left if other != s)),
                ),
            )
        )
    return ordered


def _moves(plants: dict[tuple[str, ...], _Record], stages: list[str]) -> NDArray[np.float64]:
    """Count plants by the stage entered (the last row is death) and the stage left."""
    counted = np.zeros((len(stages) + 1, len(stages)))
    for stage, fate, _ in plants.values():
        if fate and stage not in _DEAD:
            counted[-1 if fate in _DEAD else stages.index(fate), stages.index(stage)] += 1
    return counted


def _fecundities(
    table: Table,
    by_year: dict[int, dict[tuple[str, ...], _Record]],
    stages: list[str],
    years: list[int],
    notes: list[str],
) -> dict[int, NDArray[np.float64]]:
    entered = {r.fate for plants in by_year.values() for r in plants.values() if r.fate != r.stage}
    nurseries = [stage for stage in stages if stage not in entered] or stages[:1]
    counts_fruit, has_ids = table.find(*_FRUIT) is not None, table.find(*_PLANT) is not None
    effort, plants, recruits = {}, {}, {}
    known: set[tuple[str, ...]] = set()
    for year, records in by_year.items():
        alive = [record for record in records.values() if record.stage not in _DEAD]
        plants[year] = np.array([sum(r.stage == stage for r in alive) for stage in stages])
        fruit = np.array([sum(r.fruit for r in alive if r.stage == stage) for stage in stages])
        effort[year] = fruit if counts_fruit else plants[year] * (np.array(stages) == stages[-1])
        if year - 1 in by_year:
            new = Counter(r.stage for who, r in records.items() if who not in known)
            if not has_ids:  # those that moved in cannot be told from recruits, only taken away
                new -= Counter(r.fate or "" for r in by_year[year - 1].values())
            recruits[year - 1] = np.array([new[stage] * (stage in nurseries) for stage in stages])
        known |= records.keys()
    bearing = [year for year in recruits if effort[year].any()]
    if not bearing:
        notes.append(
            "The census shows no recruitment that can be traced to parents. Give it with"
            " `fecundity`."
        )
        return {year: np.zeros((len(stages),) * 2) for year in years}
    usual_yield = sum(recruits.values()) / sum(effort[year].sum() for year in bearing)
    usual_effort = sum(effort.values()) / np.maximum(sum(plants.values()), 1)
    parents = "plants in proportion to their fruit" if counts_fruit else "plants of the last stage"
    notes.append(
        f"Assumed: new plants in {listed(nurseries)} are the offspring of the year"
        f" before's {parents},"
        " with no seed bank. Years without a count of them take the mean rate."
    )
    return {
        year: np.outer(
            recruits[year] / effort[year].sum() if year in bearing else usual_yield,
            np.where(plants[year] > 0, effort[year] / np.maximum(plants[year], 1), usual_effort),
        )
        for year in years
    }
