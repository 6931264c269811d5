"""Turn one inventory, with rates from the literature, into the plain data of a scenario."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lifecycle import limits
from lifecycle.errors import InputError
from lifecycle.formula.values import Array
from wildharvest._building import felling, mapping
from wildharvest._building.outline import Outline, ground_of
from wildharvest._building.stated_rates import Rate, Stated
from wildharvest._data.account import Doubt, notes_of
from wildharvest._data.options import ReadOptions
from wildharvest._data.plants import read_inventory
from wildharvest._data.sheets.files import Data

_MOST_SIZES = 50_000  # that a scenario file has room for
_FEW_TREES = 1000
_MOST_CLASSES = 30
_CLASS_WIDTHS = (20, 10, 5)  # cm
_ROUNDED_ENDS = 1.0001  # cm
_ROOM_TO_GROW = 1.25  # times the largest tree


def inventory_outline(
    data: Data, stated: Mapping[str, Stated], reading: ReadOptions, years: int | None
) -> Outline:
    edges = reading.size_limits or []
    limits.enforce(len(edges), _MOST_CLASSES, "size classes", "Give fewer `size_limits`.")
    rates = {name: Rate.of(name, given, edges) for name, given in stated.items()}
    if any(rate.limits for rate in rates.values()):
        reading.log.used.add("size_limits")
    elif edges:
        raise InputError(
            "`size_limits`: no rate differs by class. Leave that out, or give one for each class,"
            " as in `growth='0.3,0.5,0.4'`."
        )
    inventory, ground = read_inventory(data, reading), ground_of(reading)
    reading.require_all_used()
    notes = [doubt for rate in rates.values() for doubt in rate.doubts()]
    count = round(inventory.plants["count"].sum())
    if not count:
        raise InputError(
            f"{inventory.accounts[0].source}: it has no living tree with a size. Give a row for"
            " each tree, or a column of size classes and one of counts."
        )
    trees = _in_classes(inventory.plants, notes).query("count > 0")
    standing, smallest = _diameters(trees, count), float(math.floor(trees["size"].min()))
    largest = 10.0 * math.ceil(_ROOM_TO_GROW * standing.max() / 10)
    population = _population(standing, count, largest)
    if reading.keeps_places:
        mapped = mapping.of_a_census(inventory, trees.assign(state=0), ["plant"], [0], reading.area)
        mapped = mapping.with_everyone(mapped, trees)
        population["positions"], ground = mapped.positions, {"space": mapped.space}
    notes += [*notes_of(inventory.accounts), *_doubts(rates, standing, smallest)]
    population["note"] = " ".join(["The start is the inventory.", *map(str, inventory.accounts)])
    parameters = {name: own for rate in rates.values() for name, own in rate.parameters().items()}
    parameters |= {
        "smallest": {"value": smallest, "unit": "cm", "note": "Recruits enter at this diameter"},
        "largest": felling.assumed(largest, "No tree grows past this diameter") | {"unit": "cm"},
    }
    scenario = felling.with_felling(standing, parameters, _life(rates))
    scenario |= {"populations": {"plant": population}, "years": years or felling.YEARS}
    return Outline(scenario | ground, inventory.accounts, notes, inventory)


def _in_classes(trees: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Give each record the `top` of its class, which for a measured tree is its own size."""
    sizes = np.unique(trees["size"])
    widths = [w for w in _CLASS_WIDTHS if np.ptp(sizes % w) == 0 and sizes[0] % (w / 2) == 0]
    if trees["top"].isna().all() and widths and len(sizes) >= 3:
        width, are_middles = widths[0], bool(sizes[0] % widths[0])
        meaning = "middles" if are_middles else "lower limits"
        notes.append(
            Doubt(
                f"The diameters go up in steps of {width} cm, so they were taken as the {meaning}"
                " of classes. If they are not, write each class out, as in 40-50."
            )
        )
        low = trees["size"] - are_middles * width / 2
        trees = trees.assign(size=low, top=low + width)
    if len(sizes) > 1:  # a class written as 40-49 or 40-49.9 ends where the next begins
        following = sizes[np.searchsorted(sizes, trees["top"]).clip(max=len(sizes) - 1)]
        gaps = (following - trees["top"]).where(following >= trees["top"])
        if 0 < gaps.median() <= _ROUNDED_ENDS:
            trees = trees.assign(top=trees["top"] + gaps.median())
    widest = (trees["top"] - trees["size"]).replace(np.inf, np.nan).max()
    if (trees["top"] == np.inf).any():
        width = 10 if np.isnan(widest) else widest
        notes.append(f"The last class has no upper end, so it was taken to be {width:g} cm wide.")
        trees = trees.assign(top=trees["top"].mask(trees["top"] == np.inf, trees["size"] + width))
    if trees["top"].notna().any():
        notes.append("The trees of each class are spread evenly over it.")
    return trees.assign(top=trees["top"].fillna(trees["size"]))


def _diameters(trees: pd.DataFrame, count: int) -> Array:
    """Return each tree's diameter. A small tally gets many for each tree, to be dealt evenly."""
    classes = trees.groupby(["size", "top"], as_index=False)["count"].sum()
    is_exact = (classes["top"] == classes["size"]).all() and not (classes["count"] % 1).any()
    each = 1 if is_exact or count > _FEW_TREES else max(10, 4 * _FEW_TREES // count)
    points = min(each * count, _MOST_SIZES)
    ends = np.append(0, classes["count"].cumsum())
    places = np.interp((np.arange(points) + 0.5) / points * ends[-1], ends, np.arange(len(ends)))
    own = classes.iloc[places.astype(int)]
    return np.sort(own["size"] + places % 1 * (own["top"] - own["size"])).round(3)


def _population(standing: Array, count: int, largest: float) -> dict[str, Any]:
    diameter = {"birth": "smallest", "mesh": {"low": 0, "high": largest}}
    return {
        "stages": ["plant"],
        "initial": [count],
        "sizes": {"limits": [0], "unit": "cm diameter", "measured": standing.tolist()},
        "traits": {"diameter": diameter, "volume": felling.VOLUME},
    }


def _life(rates: Mapping[str, Rate]) -> list[dict[str, Any]]:
    growth, spread = rates["growth"].formula, rates["growth_sd"].formula
    return [
        {
            "name": "logging damage",
            "when": "(year - 1) % cycle == 0",
            "survive": f"1 - {rates['damage'].formula} * harvest",
            "basis": "assumed",
            "note": "It is in proportion to the share that is cut, and kills at once",
        },
        {"name": "recruitment", "reproduce": rates["recruitment"].formula},
        {"name": "survival", "survive": f"1 - {rates['mortality'].formula}"},
        {
            "name": "growth",
            "change": {
                "diameter": f"clip(diameter + normal({growth} + 1e-12, {spread}), 0, largest)"
            },
            "basis": "assumed",
            "note": "It does not speed up after a cut, and a fast year does not make the next one"
            " fast. The 1e-12 keeps rounding from leaving a tree just short of a limit",
        },
    ]


def _doubts(rates: Mapping[str, Rate], standing: Array, smallest: float) -> list[str]:
    found: list[str] = []
    growth, diameter = rates["growth"], felling.first_diameter(standing)
    reached = smallest
    for _ in range(felling.CYCLE):
        place = max(bisect_right(growth.limits, reached) - 1, 0)
        reached += sum(growth.ranges[place]) / 2
    said = (
        f"The inventory starts at {smallest:g} cm, and such a tree grows to {reached:.3g} cm in"
        f" {felling.CYCLE} years. For a felling diameter below that, it starts too high to hold"
        " all the trees that will grow into the next cut."
    )
    found.append(Doubt(said) if reached > diameter else said)
    if not any(high for _, high in rates["recruitment"].ranges):
        found.append(
            "No trees are recruited, so the stand can only dwindle, and cuts far ahead are too"
            " small. Give `recruitment` for those."
        )
    if not any(low < high for rate in rates.values() for low, high in rate.ranges):
        found.append(
            "The rates are assumed, and taken as exact. To allow for doubt, give a range, as in"
            " `growth='0.3:0.7'`."
        )
    return found
