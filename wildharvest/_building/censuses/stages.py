"""Give a census its stages: size classes from limits, or named stages in the order of life."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from aggregate.inference.marked import steps
from lifecycle import limits
from lifecycle.errors import InputError, at, listed
from wildharvest._data import description, size_classes, tidy
from wildharvest._data.options import ReadOptions
from wildharvest._data.sheets.names import code, key, matching, rejoined
from wildharvest._data.tidy import Tidy
from wildharvest._data.vocabulary import ORDERS, words_for

DEAD, TOO_SMALL, UNKNOWN = steps.DEAD, -2, steps.UNKNOWN  # the states that are no stage

_ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x"]


class Staged(NamedTuple):
    """The tidy table with `state`, a stage's number; and `end` where fates are recorded."""

    plants: pd.DataFrame
    stages: list[str]
    is_sized: bool  # the stages are size classes, so plants come in from below
    limits: Sequence[float] = ()  # of those classes, if sizes were measured


def with_stages(census: Tidy, reading: ReadOptions, notes: list[str]) -> Staged:
    if "stage" in census.plants:
        return _named(tidy.observed(census.plants), reading, notes)
    return _binned(census, reading)


def _binned(census: Tidy, reading: ReadOptions) -> Staged:
    plants = tidy.observed(census.plants)
    edges = list(reading.size_limits or size_classes.lower_limits(reading.stages or []))
    sizes = plants["size"].dropna()
    if sizes.empty:
        raise InputError("no living plant in it has a size. Is it the right column?")
    if not edges:
        edges = [*dict.fromkeys(float(f"{size:.1g}") for size in sizes.quantile([0, 0.4, 0.8]))]
        reading.ask(
            "size_limits",
            f"{census.accounts[0].file}: it holds measured sizes, from {sizes.min():.4g} to"
            f" {sizes.max():.4g} cm. Give the lower limit of each class, as in"
            f" `size_limits={edges!r}`.",
        )
    limits.enforce(len(edges), limits.STAGES, "stages", "Give fewer `size_limits`.")
    reading.log.used.add("size_limits")
    stages = list(reading.stages or size_classes.class_names(edges))
    if len(stages) != len(edges):
        raise InputError(f"`stages`: give {len(edges)} names, one for each size class.")
    state = size_classes.classes_of(plants["size"].to_numpy(), edges)
    state[state < 0] = TOO_SMALL
    state[plants["size"].isna()] = UNKNOWN
    state[~plants["alive"]] = DEAD
    for file, count in plants.loc[state == TOO_SMALL, "file"].value_counts().items():
        census.accounts[int(file)].move(count, "too small")
    return Staged(plants.assign(state=state), stages, is_sized=True, limits=edges)


def _named(plants: pd.DataFrame, reading: ReadOptions, notes: list[str]) -> Staged:
    told = [plants[name].dropna() for name in ("stage", "fate") if name in plants]
    spellings: dict[str, str] = {}
    for name in pd.concat(told).value_counts().index:
        spellings.setdefault(code(name), name)
    spellings.pop(description.DEAD, None)
    limits.enforce(len(spellings), limits.STAGES, "stages", "Is the stage column the right one?")
    stages = sorted(spellings.values(), key=code)
    if reading.stages:
        with at("`stages`"):
            ordered = [
                matching(name, stages, "stage")[0] for name in rejoined(reading.stages, stages)
            ]
        if sorted(ordered) != sorted(stages):
            raise InputError(f"`stages` must list each stage once: {listed(stages)}.")
        stages = ordered
    else:
        _ask_about_hidden_deaths(numbered(plants, stages), stages, reading)
        stages = _by_name(stages) or _by_moves(numbered(plants, stages), stages)
        notes.append(f"The stages were put in the order {listed(stages)}; `stages` changes it.")
    is_sized = all(size_classes.size_range(stage) for stage in stages)
    return Staged(numbered(plants, stages), stages, is_sized)


def numbered(plants: pd.DataFrame, stages: list[str]) -> pd.DataFrame:
    places = {code(stage): place for place, stage in enumerate(stages)} | {description.DEAD: DEAD}

    def numbers(names: pd.Series) -> pd.Series:
        by_name = {name: places[code(name)] for name in names.dropna().unique()}
        return names.map(by_name).astype(float).fillna(UNKNOWN).astype(int)

    found = plants.assign(state=numbers(plants["stage"]).where(plants["alive"], DEAD))
    return found.assign(end=numbers(plants["fate"])) if "fate" in plants else found


def _moves(plants: pd.DataFrame) -> Counter[tuple[int, int]]:
    by_plant = plants.groupby("plant", sort=False)["state"]
    ends = plants["end"] if "end" in plants else by_plant.shift(-1, fill_value=UNKNOWN)
    return Counter(zip(plants["state"], ends, strict=True))


def _ask_about_hidden_deaths(plants: pd.DataFrame, stages: list[str], reading: ReadOptions) -> None:
    """Where nobody dies, a stage that plants enter and never leave may be a code for death."""
    moves = _moves(plants)
    if any(end == DEAD for _, end in moves):
        return
    for place, stage in enumerate(stages):
        sources = {start for start, end in moves if end == place != start}
        is_left = any(start == place != end and end >= 0 for start, end in moves)
        if sources and not is_left and (code(stage) in words_for("death_code") or len(sources) > 2):
            reading.log.questions.pop("lost", None)  # those may be the same plants
            reading.ask(
                "dead",
                f"no plant is recorded as dead, and none ever leaves {stage}. If it means death,"
                f" add `dead={[stage]!r}`; if it is a stage, list them all in order with `stages`.",
            )


def _place(stage: str) -> tuple[str, float] | None:
    """Return the scale that a stage's name is on, and its place there."""
    if span := size_classes.size_range(stage):
        return "size", span.low
    if parts := re.fullmatch(r"([a-z]*)(\d+)", key(stage)):
        return f"number {parts[1]}", int(parts[2])
    if key(stage) in _ROMAN:
        return "roman", _ROMAN.index(key(stage))
    return next((("age", i) for i, names in enumerate(ORDERS["ages"]) if key(stage) in names), None)


def _by_name(stages: list[str]) -> list[str]:
    """Order stages whose names all say where they stand. Seedlings come before size classes."""
    places = {stage: place for stage in stages if (place := _place(stage))}
    scales = {scale for scale, _ in places.values()}
    are_young = all(at <= 3 for scale, at in places.values() if scale == "age")
    is_one_scale = len(scales) == 1 or (scales == {"age", "size"} and are_young)
    if len(set(places.values())) < len(stages) or not is_one_scale:
        return []
    if {("age", 2), ("age", 3)} <= set(places.values()):  # small may come before or after juvenile
        return []
    if {("age", 5), ("age", 6)} <= set(places.values()):
        return []
    return sorted(stages, key=places.__getitem__)


def _by_moves(plants: pd.DataFrame, stages: list[str]) -> list[str]:
    """Put first, again and again, the stage that the fewest plants enter from those still left."""
    moves = _moves(plants)
    is_new = ~plants["plant"].duplicated() & (plants["census"] > plants["census"].min())
    new = Counter(plants.loc[is_new, "state"])
    ordered: list[int] = []
    left = list(range(len(stages)))

    def lateness(stage: int) -> tuple[float, ...]:
        entering = sum(moves[other, stage] for other in left if other != stage)
        leaving = sum(moves[stage, other] for other in left if other != stage)
        from_the_last = moves[ordered[-1], stage] if ordered else 0
        return -from_the_last, entering / (1 + leaving + new[stage]), -new[stage]

    while left:
        ordered.append(min(left, key=lateness))
        left.remove(ordered[-1])
    names = [stages[place] for place in ordered]
    sized = [name for name in names if size_classes.size_range(name)]
    rising = iter(_by_name(sized) or sized)
    return [next(rising) if name in sized else name for name in names]
