"""The stand as plain data for the page to draw: a mark for each agent, and what is left out."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from abm.objects.individual import Individual, StageGroup, is_alive, key_of
from lifecycle import stage_words
from lifecycle.errors import listed
from lifecycle.formula.geometry import Path, Rectangle
from lifecycle.roles import stocks
from lifecycle.scenario import Scenario
from wildharvest._explore.lives import traits_of
from wildharvest._explore.run import Run

MOST_DRAWN = 200_000
_MOST_LINES, _BANDS = 8, 5  # in the legend, for a population; and for one with more stages
_LARGEST = 2  # times the top of the scale of sizes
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
        "rotted": _marks(scenario, lives.rotted),
        "crops": _crops(run),
        "sizes": [
            f"The size of a mark shows the {size.trait} of {population}."
            for population, size in lives.sizes.items()
        ],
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
        "id": one.unique_id,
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
            is_seed = (own.population, own.stage) in run.lives.seed_stages
            line, rank = _line_of(scenario, own.population, own.stage, alone=is_seed)
            layers.append(
                {
                    "population": own.population,
                    "name": f"new {own.stage}" if is_waiting else own.stage,
                    "line": f"new {line}" if is_waiting else line,
                    "waiting": is_waiting,
                    "shape": "seed" if is_seed else shape,
                    "rank": (1 + table.stages.index(own.stage)) / len(table.stages),
                    "shade": rank,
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
        members, layer["marks"] = layer["marks"], _marks(scenario, layer["marks"])
        if (size := run.lives.sizes.get(layer["population"])) and layer["shape"] != "seed":
            values = np.array([getattr(one, size.trait) for one in members], float)
            shares = ((values - size.low) / (size.high - size.low)).clip(0, _LARGEST)
            layer["marks"]["size"] = shares.round(3).tolist()
    return layers


def _line_of(scenario: Scenario, population: str, stage: str, *, alone: bool) -> tuple[str, float]:
    """Return a stage's line in the legend, and how late in life that line is, from 0 to 1."""
    table = scenario.layout.populations[population]
    stages, place = table.stages, table.stages.index(stage)
    if alone or len(stages) <= _MOST_LINES:
        return stage_words.label(scenario, population, stage), (1 + place) / len(stages)
    for group, members in table.groups.items():
        if stage in members:
            return group, (1 + max(map(stages.index, members))) / len(stages)
    width = math.ceil(len(stages) / _BANDS)
    band = stages[place // width * width :][:width]
    ends = dict.fromkeys(stage_words.label(scenario, population, s) for s in (band[0], band[-1]))
    return " to ".join(ends), (1 + stages.index(band[-1])) / len(stages)


def _crops(run: Run) -> dict[str, Any]:
    """Return this year's parents that still stand, each with its number of young."""
    parents = [one for one in run.lives.crops if is_alive(one)][:MOST_DRAWN]
    young = [round(run.lives.crops[one], 2) for one in parents]
    return _marks(run.scenario, parents) | {"young": young}


def _harvests(run: Run) -> list[dict[str, Any]]:
    scenario, found = run.scenario, []
    harvested = stocks(scenario)
    for tally in (tally for tally in scenario.tallies if tally.is_harvest):
        count, taken = run.stand.harvested[tally.name], run.lives.harvested.get(tally.name, [])
        if scenario.is_logistic and not tally.lethal:  # a rate, which falls on no one plant
            taken = list(run.state.holders[0].members)[: round(count)]
        sources = [role.stages for role in harvested if tally.name in role.by_event]
        names = {(tally.population, scenario.layout.compartments[s].stage) for s in chain(*sources)}
        shape = "cross" if tally.lethal else "ring"
        if names and names <= run.lives.seed_stages.keys():
            shape = "basket"
        marks = _marks(scenario, taken)
        found.append({"name": tally.name, "shape": shape, "count": count, "marks": marks})
    return found


def _omissions(run: Run, stages: list[dict[str, Any]]) -> list[str]:
    scenario, said = run.scenario, []
    for hidden, reason in (("counted", "held only as counts"), ("crowded", "too many")):
        for population in scenario.stages:
            own = [layer for layer in stages if layer["population"] == population]
            left_out = [layer for layer in own if layer["hidden"] == hidden and layer["count"]]
            if left_out:
                names = dict.fromkeys(layer["line"] for layer in left_out)
                missing, total = (sum(layer["count"] for layer in some) for some in (left_out, own))
                said.append(
                    f"Not drawn ({reason}): {population}, {missing:,} of {total:,},"
                    f" in {listed(names)}."
                )
    if any(layer["waiting"] for layer in stages):
        said.append("Those marked new join their stage at the census.")
    if scenario.is_logistic:
        said.append("The model says how many plants are harvested alive, but not which.")
    if scenario.map is None and scenario.patches > 1:
        said.append("There is no map: a spot shows an individual's patch, and nothing more.")
    elif scenario.map is None:
        said.append("There is no map: where an individual is drawn means nothing.")
    elif scenario.map.is_mixed:
        said.append("The stand is read as well mixed, so no seed is carried by any one animal.")
    return said
