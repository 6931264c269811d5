"""Rewrites of the ground: its scale, its symmetries, and maps or patches that nothing reads."""

import math
from copy import deepcopy

from metamorphic import formulas
from metamorphic.comparisons import require
from metamorphic.formulas import events, words_read
from metamorphic.pairs import Pair

_READS_THE_WHOLE_AREA = {"area", "patches", "standing", "harvested", "amount"}


def _move_points(scenario, move):
    """Put every place and position at `move(x, y)`."""
    for place in scenario.get("places", {}).values():
        if "path" in place:
            place["path"] = [list(move(x, y)) for x, y in place["path"]]
        else:
            spans = [
                place[key] if isinstance(place[key], list) else 2 * [place[key]] for key in "xy"
            ]
            place["x"], place["y"] = map(list, zip(*map(move, *spans), strict=True))
    for rows in scenario["populations"]["plant"].get("positions", {}).values():
        for row in rows:
            row[:2] = move(*row[:2])


def _sides(scenario):
    return scenario["space"]["width"], scenario["space"]["height"]


def scaled_by_hand(scenario, rng):
    """A starting count is written for the area before any scaling."""
    factor = scenario.get("scale", rng.choice([1.5, 2]))
    rewritten = deepcopy(scenario)
    rewritten.pop("scale", None)
    area = scenario.get("area", 1)
    if "space" in scenario:
        stretch, (width, height) = math.sqrt(factor), _sides(scenario)
        area = width * height / 1e4
        rewritten["space"] |= {"width": width * stretch, "height": height * stretch}
        _move_points(rewritten, lambda x, y: (x * stretch, y * stretch))
    else:
        rewritten["area"] = area * factor
    if "patches" in scenario:
        rewritten["patches"] = round(scenario["patches"] * factor)
    unscaled = {"area": str(area), "room": f"({area} / (0.7 + {area}))"}
    for population in rewritten.get("populations", {}).values():
        for slot in formulas.leaves(population, ["initial"]):
            slot.value = f"({formulas.substitute(str(slot.value), unscaled)}) * {factor}"
    return Pair(scenario | {"scale": factor}, rewritten)


def densities_at_another_scale(scenario, rng):
    """Where rates read only densities, twice the area holds twice the numbers."""
    original = {key: part for key, part in scenario.items() if key != "outcomes"}
    require("space" not in original and not words_read(original) & _READS_THE_WHOLE_AREA)
    require("price_l" not in original.get("parameters", {}))
    return Pair(
        original,
        original | {"scale": 2 * original.get("scale", 1)},
        lambda series: {name: rows / 2 for name, rows in series.items()},
    )


def _has_places_of_its_own(scenario):
    """A well-mixed rate is a numerical average over the map, which is only nearly symmetric."""
    return "space" in scenario and "mixed" not in scenario["space"] and "alike" not in scenario


def axes_swapped(scenario, rng):
    require(_has_places_of_its_own(scenario))
    rewritten, (width, height) = deepcopy(scenario), _sides(scenario)
    rewritten["space"] |= {"width": height, "height": width}
    _move_points(rewritten, lambda x, y: (y, x))
    formulas.substitute_everywhere(rewritten, {"x": "y", "y": "x"})
    return Pair(scenario, rewritten)


def mirrored(scenario, rng):
    require(_has_places_of_its_own(scenario))
    rewritten, (width, _) = deepcopy(scenario), _sides(scenario)
    _move_points(rewritten, lambda x, y: (width - x, y))
    scaled_width = width * math.sqrt(scenario.get("scale", 1))
    formulas.substitute_everywhere(rewritten, {"x": f"({scaled_width} - x)"})
    return Pair(scenario, rewritten)


def shifted(scenario, rng):
    """A distance to a place never crosses an edge, so it would not shift with the rest."""
    require("space" in scenario and scenario["space"].get("edges", "wrap") == "wrap")
    require("positions" in scenario["populations"]["plant"])
    require(not words_read(scenario) & {"x", "y", "distance"})
    rewritten, (width, height) = deepcopy(scenario), _sides(scenario)
    rewritten.pop("places", None)
    right, up = rng.randint(1, 40), rng.randint(1, 40)  # whole, so that no distance is rounded
    _move_points(rewritten, lambda x, y: ((x + right) % width, (y + up) % height))
    return Pair(scenario, rewritten)


def unread_map_added(scenario, rng):
    require("calendar" in scenario and not scenario.keys() & {"space", "patches"})
    rewritten = deepcopy(scenario)
    edges = rng.choice(["wrap", "reflect"])
    rewritten["space"] = {"width": 200 * scenario.get("area", 1), "height": 50, "edges": edges}
    for event in events(rewritten, "reproduce") + events(rewritten, "logistic"):
        event["dispersal"] = {"kernel": "exponential", "mean": rng.choice([5, 400])}
    return Pair(scenario, rewritten, may_refuse=True)


def unread_patches_added(scenario, rng):
    require("calendar" in scenario and not scenario.keys() & {"space", "patches"})
    require("patches" not in words_read(scenario))
    rewritten = deepcopy(scenario) | {"patches": 4}
    for event in events(rewritten, "reproduce"):
        event["carried"] = 0.5
    rewritten["calendar"].append({"name": "wandering", "population": "plant", "move": {"big": 0.3}})
    return Pair(scenario, rewritten)
