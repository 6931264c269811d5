"""The map, its places and its inventory, checked and stretched to the scenario's scale."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from lifecycle.errors import InputError, at
from lifecycle.file.schema import Document
from lifecycle.file.space import SpaceTable
from lifecycle.formula.expressions import Constant, Expression
from lifecycle.formula.geometry import Map, Path, Place, Rectangle
from lifecycle.formula.values import Array
from lifecycle.layout import Layout

NO_MAP = "needs a map. Add [space], with its width and height in metres."


def read_map(document: Document) -> Map | None:
    space = document.space
    if space is None:
        if document.places or any(table.positions for table in document.populations.values()):
            raise InputError(f"{'places' if document.places else 'positions'}: this {NO_MAP}")
        return None
    if document.kind == "continuous":
        raise InputError("space: a continuous scenario has no map. Write it with a calendar.")
    if document.patches > 1:
        raise InputError(
            "space: a map takes the place of patches. Remove patches, and use [places]."
        )
    stretch = math.sqrt(document.scale)
    is_mixed = space.mixed or document.alike
    # Well mixed, a radius only turns a density into a number, so a map scaled down may keep it.
    radius = min(space.width, space.height) / 2 * (max(stretch, 1) if is_mixed else stretch)
    return Map(space.width * stretch, space.height * stretch, space.edges, is_mixed, radius)


def read_places(document: Document) -> dict[str, Place]:
    places: dict[str, Place] = {}
    stretch = math.sqrt(document.scale)
    for name, place in document.places.items():
        corners = place.path or [[x, y] for x in place.x or () for y in place.y or ()]
        with at(f"places.{name}"):
            _require_on_the_map(np.array(corners), document.space)
        x, y = np.array(corners).T * stretch
        if place.path:
            places[name] = Path(tuple(zip(x.tolist(), y.tolist(), strict=True)))
        else:
            places[name] = Rectangle((x.min(), x.max()), (y.min(), y.max()))
    return places


def read_positions(document: Document, layout: Layout, stand: Map | None) -> dict[int, Array]:
    found = {}
    for population, table in document.populations.items() if stand else ():
        for name, rows in table.positions.items():
            with at(f"populations.{population}.positions.{name}"):
                stage, *others = layout.own_stages(name, population)
                if others:
                    raise InputError("give the positions of each stage apart.")
                located = np.array([[*row, np.nan][:3] for row in rows]).reshape(-1, 3)
                _require_on_the_map(located[:, :2], document.space)
                _require_in_class(located[:, 2], layout, stage, has_sizes=bool(table.sizes))
            located[:, :2] *= math.sqrt(document.scale)
            found[stage] = located
    return found


def on_positions(
    document: Document,
    layout: Layout,
    positions: Mapping[int, Array],
    initial: Sequence[Expression],
) -> list[str]:
    """Say where the stand will not start in the pattern that its positions give."""
    if document.scale != 1 and any(map(len, positions.values())):
        rest = "those added start at random" if document.scale > 1 else "only some of them are used"
        return [
            f"At a scale of {document.scale:g}, the distances between the mapped positions change"
            f" by a factor of {math.sqrt(document.scale):.3g}, and {rest}. So the stand no longer"
            " has the pattern that was mapped. To keep it, add replicates instead."
        ]
    found = []
    for stage, rows in positions.items():
        count = initial[stage].bind({})
        if isinstance(count, Constant) and count.value < len(rows) - 1:
            found.append(
                f"{layout.label(stage)} has {len(rows):,} positions but starts with"
                f" {count.value:g}, so each replicate uses some of them, picked at random."
            )
    return found


def _require_on_the_map(points: Array, space: SpaceTable | None) -> None:
    assert space is not None
    off = points[((points < 0) | (points > [space.width, space.height])).any(axis=1)]
    if len(off):
        raise InputError(
            f"x = {off[0, 0]:g}, y = {off[0, 1]:g} is off the map, which runs from 0 to"
            f" {space.width:g} in x and to {space.height:g} in y. Measure in metres from its"
            " corner, or enlarge it."
        )


def _require_in_class(diameters: Array, layout: Layout, stage: int, *, has_sizes: bool) -> None:
    known = diameters[~np.isnan(diameters)]
    if len(known) and not has_sizes:
        raise InputError("a third number is a diameter, which needs sizes.limits.")
    low, high = layout.size_range(stage)
    outside = known[(known < low) | (known >= high)]
    if len(outside):
        raise InputError(f"a diameter of {outside[0]:g} is outside this class. Move it to its own.")
