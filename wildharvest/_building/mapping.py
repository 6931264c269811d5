"""Lay the plants of an inventory or a census on a map, or say why they cannot share one."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from lifecycle.runtime.conditions import stream
from wildharvest._data import size_classes
from wildharvest._data.account import Account
from wildharvest._data.matrices.model import Array
from wildharvest._data.tidy import Tidy

_HECTARE = 1e4  # m2
_MOST_TREES = 50_000  # a scenario file has room for these
_MANY = 30  # trees, enough to show the outline of their plot
_MOST_COVER = 0.2  # of the ground, by trunks; the densest forests reach 0.03


class Mapped(NamedTuple):
    space: dict[str, float]
    positions: dict[str, list[list[float]]]  # by stage: x, y and any diameter


def of_an_inventory(
    inventory: Tidy, stages: list[str], edges: list[float], area: float | None
) -> Mapped | None:
    """Return the map, with the trees of the stages whose lower limits are `edges`.

    Args:
        area: The hectares surveyed. Without it the map is drawn round the trees.
    """
    trees, account = inventory.plants, inventory.accounts[0]
    if "x" not in trees:
        return None
    if obstacle := _obstacle(trees, _placed(trees)):
        account.warn(f"no map was made, because {obstacle}")
        return None
    classes = size_classes.classes_of(trees["size"].to_numpy(), edges)
    trees = trees.assign(state=classes, size=trees["size"].where(trees["top"].isna()))
    return _lay_out(trees, account, stages[-len(edges) :], edges, area)


def of_a_census(
    census: Tidy, last: pd.DataFrame, stages: list[str], edges: list[float], area: float | None
) -> Mapped:
    """Return the map of the plants that stand at the end. Without `edges`, it has no sizes."""
    account, plants = census.accounts[-1], census.plants
    if "x" not in plants:
        raise InputError(
            f"`mapped`: {account.source} has no coordinates. Name their columns, as in"
            " `column={'x': 'HEADING', 'y': 'HEADING'}`."
        )
    # A place is often written only when the plant is first found.
    known = plants.dropna(subset=["x", "y"]).groupby("plant")[["x", "y"]].last()
    trees = last[["plant", "state"]].join(known, on="plant")
    places = plants.groupby("plant")[["plot", "subplot"]].last()
    trees = trees.join(places, on="plant").assign(count=last.get("count", 1.0))
    trees["size"] = last["size"] if edges else np.nan
    if obstacle := _obstacle(trees, _placed(trees)):
        raise InputError(f"`mapped`: no map can be made, because {obstacle}")
    return _lay_out(trees, account, stages, edges or [0.0] * len(stages), area)


def with_everyone(mapped: Mapped, trees: pd.DataFrame) -> Mapped:
    """Give a place to each tree that has none, since the equations take their sizes from here."""
    ((stage, rows),) = mapped.positions.items()
    wanted, placed = (Counter(np.round(own, 2)) for own in (trees["size"], [r[2] for r in rows]))
    sizes = list((wanted - placed).elements())[: len(trees) - len(rows)]
    points = stream(0, "places", 0).random((len(sizes), 2)) * [*mapped.space.values()]
    more = np.column_stack([np.floor(100 * points) / 100, sizes]).tolist()
    return Mapped(mapped.space, {stage: rows + more})


def _placed(trees: pd.DataFrame) -> pd.DataFrame:
    placed = trees.dropna(subset=["x", "y"])
    return placed[~_are_strays(placed[["x", "y"]].to_numpy())]


def _lay_out(
    trees: pd.DataFrame, account: Account, stages: list[str], edges: list[float], area: float | None
) -> Mapped:
    """A tree's `state` is its place among `stages`, or below zero if it is too small for them."""
    placed = _placed(trees)
    given = placed[["x", "y"]].to_numpy()
    points, said = _from_the_corner(given, area)
    if area is not None and not _fit(points, area) and (inside := _moved_inside(given, area)):
        points, said = inside
    if area is not None and not _fit(points, area):
        across, along = points.max(axis=0)
        headings = ",".join(account.columns.get(axis, axis) for axis in ("x", "y"))
        raise InputError(
            f"{account.source}: its trees span {across:g} by {along:g} m, or"
            f" {across * along / _HECTARE:.6g} ha, but `area` is {area:g} ha. Correct `area` or"
            f" leave it out; or, for a stand with no map, add `column={ {'ignore': headings}!r}`."
        )
    width, height = _sides(points.max(axis=0), area)
    told = f"the trees stand on a map of {width:g} by {height:g} m{said}."
    if area is None:
        told += " Its size is assumed from where they are: `area` gives the hectares surveyed."
    account.warn(told)
    if (filled := _share_filled(points, width, height)) < 0.6:
        account.warn(
            f"the trees fill about {filled:.0%} of the map. If the rest was not surveyed, the"
            " stand's density is too low."
        )
    classes = placed["state"].to_numpy()
    if unplaced := (trees["state"].drop(placed.index) >= 0).sum():
        account.warn(
            f"{unplaced:,} trees have no coordinates, or lie far from all the others. They are"
            " counted, and start at random places."
        )
    rows = np.column_stack([points, placed["size"]])
    tops = [*edges[1:], np.inf]
    positions = {
        stage: [_position(row, edges[place], tops[place]) for row in rows[classes == place]]
        for place, stage in enumerate(stages)
        if (classes == place).any()
    }
    return Mapped({"width": width, "height": height}, positions)


def _fit(points: Array, area: float) -> bool:
    return bool(points.max(axis=0).prod() <= area * _HECTARE * (1 + 1e-9))


def _moved_inside(given: Array, area: float) -> tuple[Array, str] | None:
    """Put on the plot's edge the few trees that stand just outside it, if the rest then fit."""
    spans = np.ptp(given, axis=0)
    inner, few = given, max(len(given) // 50, 1) if len(given) >= 10 else 0
    for _ in range(few):
        ends = {*inner.argmin(axis=0), *inner.argmax(axis=0)}
        rests = [np.delete(inner, end, axis=0) for end in ends]
        inner = min(rests, key=lambda rest: np.ptp(rest, axis=0).prod())
        if np.ptp(inner, axis=0).prod() <= area * _HECTARE:
            break
    moved = np.clip(given, inner.min(axis=0), inner.max(axis=0))
    if not few or (abs(moved - given) > 0.1 * spans).any():
        return None
    points, said = _from_the_corner(moved, area)
    outside = (moved != given).any(axis=1).sum()
    return points, f"{said}. Trees that stood just outside it ({outside:,}) were put on its edge"


def _position(row: Array, low: float, high: float) -> list[Any]:
    """Return x, y and the diameter, which rounding must not carry into another class."""
    x, y, diameter = row.tolist()
    if np.isnan(diameter):
        return [x, y]
    rounded = max(round(diameter, 2), low)
    return [x, y, rounded if rounded < high else diameter]


def _are_strays(points: Array) -> Any:
    """Mark the few points, such as slips of a digit, that would stretch the map many times over."""
    if len(points) < 8:
        return np.zeros(len(points), dtype=bool)
    low = np.quantile(points, 0.1, axis=0, method="higher")
    high = np.quantile(points, 0.9, axis=0, method="lower")
    margin = 3 * (high - low).max()
    return ((points < low - margin) | (points > high + margin)).any(axis=1)


def _obstacle(trees: pd.DataFrame, placed: pd.DataFrame) -> str:
    """Say why these trees cannot share a map, if they cannot."""
    if (trees["count"] != 1).any():
        return "a row stands for several trees."
    if 2 * len(placed) < len(trees):
        return f"only {len(placed):,} of {len(trees):,} trees have coordinates."
    if len(placed) > _MOST_TREES:
        return f"it would hold more than {_MOST_TREES:,} trees. `pick` chooses a part."
    spans = np.ptp(placed[["x", "y"]].to_numpy(), axis=0)
    ground = spans.prod()
    if (plots := trees["plot"].nunique()) > 1:
        are_full = placed["plot"].value_counts().min() >= 10
        if not are_full or not 0.5 * ground < _ground_within(placed, "plot") < 1.05 * ground:
            return f"its {plots:,} plots do not lie side by side. `pick` chooses one."
    if (subplots := placed["subplot"].nunique()) > 1:
        is_cramped = subplots > 4 and spans.max() ** 2 < 20 * subplots
        if is_cramped or _ground_within(placed, "subplot") > 1.3 * ground:
            return (
                "the coordinates seem to start again in each subplot. Name those of the whole plot,"
                " as in `column={'x': 'HEADING', 'y': 'HEADING'}`."
            )
    if 4 * len(placed[["x", "y"]].drop_duplicates()) <= len(placed):
        return "most trees share their coordinates, which may be those of their plot."
    trunks = (np.pi * (placed["size"] / 200) ** 2).sum()
    if len(placed) > 1 and trunks > _MOST_COVER * spans.max() ** 2:
        return (
            f"the trunks would not fit within {spans[0]:.3g} by {spans[1]:.3g} m. Give the"
            " coordinates in metres."
        )
    return ""


def _ground_within(placed: pd.DataFrame, group: str) -> float:
    """Add up the rectangles that enclose each group's trees."""
    grouped = placed.groupby(group)[["x", "y"]]
    return float((grouped.max() - grouped.min()).prod(axis=1).sum())


def _from_the_corner(given: Array, area: float | None) -> tuple[Array, str]:
    """Return the points as measured from the map's corner, to the cm, and what was done to them."""
    low, spans = given.min(axis=0), np.ptp(given, axis=0)
    usual_gap = max(10, spans.max() * max(0.25, 10 / len(given)))
    corner = np.where((low >= 0) & (low <= usual_gap), 0, np.floor(low))
    if corner.any() and (angle := _slant(given - low)):
        turned = _turned(given - low, angle)
        said = f", turned by {angle:g} degrees to lie along the plot"
        return (turned - turned.min(axis=0)).round(2), said
    if area is not None and (given.max(axis=0) - corner).prod() > area * _HECTARE:
        corner = low
    said = f", whose corner is at x = {corner[0]:.10g}, y = {corner[1]:.10g}"
    return (given - corner).round(2), said if corner.any() else ""


def _slant(points: Array) -> float:
    """Return the turn, in degrees, that squares a slanting plot with the axes; or else 0."""
    if len(points) < _MANY:
        return 0.0
    angles = np.arange(-45, 45, 0.1).round(1)
    grounds = [np.ptp(_turned(points, angle), axis=0).prod() for angle in angles]
    is_worth_it = min(grounds) < 0.9 * np.ptp(points, axis=0).prod()
    return float(angles[np.argmin(grounds)]) if is_worth_it else 0.0


def _turned(points: Array, degrees: float) -> Array:
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return points @ np.array([[cosine, sine], [-sine, cosine]])


def _sides(reach: Array, area: float | None) -> list[float]:
    """Return a width and height that hold the trees: round numbers, or those of the area."""
    step = 10 if reach.max() > 30 else 5
    sides = np.maximum(np.ceil(reach / step), 1) * step
    if area is None:
        return [float(side) for side in sides]
    ground, longer = area * _HECTARE, int(reach.argmax())
    if reach.max() ** 2 <= ground:
        return [float(np.sqrt(ground))] * 2
    length = sides[longer] if sides[longer] * reach.min() <= ground else reach[longer]
    sides[:] = max(ground / length, reach.min())
    sides[longer] = length
    return [float(side) for side in sides]


def _share_filled(points: Array, width: float, height: float) -> float:
    """Return the share of a coarse grid's cells that hold a tree, or 1 if there are too few."""
    if len(points) < _MANY:
        return 1.0
    cells = min(int(np.sqrt(len(points) / 3)), 10)
    counts, _, _ = np.histogram2d(
        points[:, 0], points[:, 1], bins=cells, range=[[0, width], [0, height]]
    )
    return float((counts > 0).mean())
