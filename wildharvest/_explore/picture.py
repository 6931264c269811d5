"""The stand as plain data for the page to draw: a mark for each agent, and what is left out."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from abm.objects.individual import Individual, StageGroup, is_alive, key_of
from lifecycle.errors import listed
from lifecycle.formula.geometry import Path, Rectangle
from lifecycle.scenario import Scenario
from wildharvest._explore.lives import traits_of
from wildharvest._explore.run import Run

MOST_DRAWN = 200_000
_MARGIN = 0.03  # of a patch, kept clear so that no mark lies on a border


def ground(scenario: Scenario) -> dict[str, Any]:
    """Return what stays still. Without a map, each patch is a square of side one."""
    if scenario.map:
        return {
            "width": scenario.map.width,
            "height": scenario.map.height,
            "mapped": True,
            "wraps": scenario.map.wraps,
            "loses": scenario.map.edges == "lose",
            "patches": 1,
            "places": [_place(name, place) for name, place in scenario.places.items()],
        }
    across = _across(scenario)
    return {
        "width": across,
        "height": math.ceil(scenario.patches / across),
        "mapped": False,
        "patches": scenario.patches,
        "places": [],
    }


def picture(run: Run) -> dict[str, Any]:
    """Return a layer of marks for each line of the legend. A stage is drawn whole or not at all."""
    scenario, lives = run.scenario, run.lives
    stages = _stages(run)
    closed: dict[int, list[str]] = {}
    for harvest, patches in run.closed.items():
        for patch in patches:
            closed.setdefault(patch, []).append(harvest)
    return {
        "stages": stages,
        "harvests": _harvests(run),
        "closed": closed,
        "trips": np.round([(*trip.start, *trip.end) for trip in lives.trips], 2).tolist(),
        "carried": [trip.seed.unique_id for trip in lives.trips],
        "eaten": _marks(scenario, lives.eaten),
        "omissions": _omissions(run, stages),
    }


def life(run: Run) -> dict[str, Any] | None:
    """Return the life so far of the individual that was clicked."""
    one, scenario = run.lives.chosen, run.scenario
    if one is None:
        return None
    state = "dead" if run.lives.has_died(one) else "no longer followed"
    return {
        "name": f"{one.population} no. {one.unique_id}",
        "about": ", ".join([one.stage if is_alive(one) else state, *traits_of(scenario, one)]),
        "story": run.lives.story(one),
        "mark": _marks(scenario, [one]),
    }


def _place(name: str, place: Rectangle | Path) -> dict[str, Any]:
    if isinstance(place, Path):
        return {"name": name, "points": place.points, "filled": False}
    (left, right), (bottom, top) = place.x, place.y
    corners = dict.fromkeys([(left, top), (right, top), (right, bottom), (left, bottom)])
    return {"name": name, "points": list(corners), "filled": len(corners) == 4}


def _across(scenario: Scenario) -> int:
    return math.ceil(math.sqrt(scenario.patches))


def _marks(scenario: Scenario, agents: Sequence[Individual]) -> dict[str, list[float]]:
    """Off a map, each agent has a spot of its own within its patch, which comes from its key."""
    if scenario.map:
        x, y = np.reshape([one.pos for one in agents], (-1, 2)).T.round(2)
    else:
        keys = np.array([key_of(one) for one in agents], np.uint64)
        spots = _MARGIN + (1 - 2 * _MARGIN) * np.array(np.divmod(keys, np.uint64(2**32))) / 2**32
        across = _across(scenario)
        row, column = np.divmod(np.array([one.patch - 1 for one in agents]), across)
        x = np.round(column + spots[0], 4)
        y = np.round(math.ceil(scenario.patches / across) - row - spots[1], 4)
    return {"id": [one.unique_id for one in agents], "x": x.tolist(), "y": y.tolist()}


def _stages(run: Run) -> list[dict[str, Any]]:
    """Return each stage, and after it any of its young that are waiting for the census."""
    scenario, layout = run.scenario, run.scenario.layout
    layers: list[dict[str, Any]] = []
    seeds = {stage for e in scenario.events if e.carry for stage in e.carry.cached_as.items()}
    seed_stages = {layout.compartments[index].home for pair in seeds for index in pair}
    for stage, own in enumerate(layout.compartments[: layout.stage_count]):
        table = layout.populations[own.population]
        waiting = [
            index
            for index, other in enumerate(layout.compartments)
            if other.home == stage and other.role == "waiting"
        ]
        for is_waiting, indices in ((False, layout.standing([stage])), (True, waiting)):
            holders = [run.state.holders[index] for index in indices]
            count = sum(map(len, holders))
            if is_waiting and not count:
                continue
            groups = [holder for holder in holders if isinstance(holder, StageGroup)]
            shape = "tree" if table.kind == "tree" else "animal"
            layers.append(
                {
                    "population": own.population,
                    "name": f"new {own.stage}" if is_waiting else own.stage,
                    "waiting": is_waiting,
                    "shape": "seed" if stage in seed_stages else shape,
                    "rank": (1 + table.stages.index(own.stage)) / len(table.stages),
                    "order": table.stages.index(own.stage),
                    "count": count,
                    "hidden": "" if groups else "counted",
                    "marks": [one for group in groups for one in group.members],
                }
            )
    room = MOST_DRAWN
    for layer in sorted(layers, key=lambda layer: len(layer["marks"])):
        room -= len(layer["marks"])
        if room < 0:
            layer["hidden"], layer["marks"] = "crowded", []
        layer["marks"] = _marks(scenario, layer["marks"])
    return layers


def _harvests(run: Run) -> list[dict[str, Any]]:
    taken = run.stand.harvested
    return [
        {
            "name": tally.name,
            "lethal": tally.lethal,
            "count": taken[tally.name],
            "marks": _marks(run.scenario, run.lives.harvested.get(tally.name, [])),
        }
        for tally in run.scenario.tallies
        if tally.is_harvest
    ]


def _omissions(run: Run, stages: list[dict[str, Any]]) -> list[str]:
    scenario, said = run.scenario, []
    for hidden, reason in (("counted", "held only as counts"), ("crowded", "too many")):
        for population in scenario.stages:
            own = [layer for layer in stages if layer["population"] == population]
            left_out = [layer for layer in own if layer["hidden"] == hidden and layer["count"]]
            if left_out:
                names = [layer["name"] for layer in left_out]
                missing, total = (sum(layer["count"] for layer in some) for some in (left_out, own))
                said.append(
                    f"Not drawn ({reason}): {population}, {missing:,} of {total:,},"
                    f" in {listed(names)}."
                )
    if any(layer["waiting"] for layer in stages):
        said.append("Those marked new join their stage at the census.")
    if scenario.map is None and scenario.patches > 1:
        said.append("There is no map: a spot shows an individual's patch, and nothing more.")
    elif scenario.map is None:
        said.append("There is no map: where an individual is drawn means nothing.")
    elif scenario.map.is_mixed:
        said.append("The stand is read as well mixed, so no seed is carried by any one animal.")
    return said
