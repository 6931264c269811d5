"""Move rows across the map, and have animals carry seeds."""

from typing import NamedTuple

import numpy as np

from abm import draws
from abm.arrays.formulas import FormulaReader
from abm.arrays.mapped.pairs import Points, luckiest_finders
from abm.arrays.tables import Table, X, Y
from abm.draws import Keys, Whole
from lifecycle.errors import at
from lifecycle.formula.expressions import Expression
from lifecycle.formula.geometry import check_carrying
from lifecycle.formula.values import Array
from lifecycle.operations import Carry


class Landing(NamedTuple):
    x: Array
    y: Array
    is_on_the_map: np.ndarray


def anywhere(reader: FormulaReader, keys: Keys) -> Landing:
    stand, salt = reader.map, reader.occasion.salt
    x, y = (
        stand.width * draws.uniforms(keys, salt("x")),
        stand.height * draws.uniforms(keys, salt("y")),
    )
    return Landing(x, y, np.ones(len(keys), bool))


def land(
    reader: FormulaReader, distance: Expression | None, rows: Table, source: int, x: Array, y: Array
) -> Landing:
    """Move from x and y. `rows` has the traits that the kernel reads, and the movers' keys."""
    if distance is None:
        return anywhere(reader, rows.keys)
    with at(f"calendar event '{reader.occasion.event}'"):
        distances = np.asarray(reader.read(distance, rows, source))
        turns = draws.uniforms(rows.keys, reader.occasion.salt("direction"))
        new_x, new_y, is_on = reader.map.moved(x, y, distances, turns)
    if reader.on_travel:
        reader.on_travel(reader.occasion.event, distances)
    return Landing(np.asarray(new_x), np.asarray(new_y), np.broadcast_to(is_on, len(rows)))


class Handled(NamedTuple):
    """The seeds that were handled, by their rows in the seeds' tables laid end to end."""

    seeds: Whole
    animals: Whole  # likewise
    is_eaten: np.ndarray
    landing: Landing


def carry(reader: FormulaReader, rule: Carry) -> Handled:
    """Each seed goes to its luckiest finder, who handles its luckiest finds up to its capacity."""
    salt = reader.occasion.salt
    herds = {source: reader.table(source) for source in rule.carriers}
    seeds, animals = (
        Points.of([reader.table(s) for s in rule.cached_as]),
        Points.of([*herds.values()]),
    )
    reach, find, capacity, eaten = (
        _of_each_animal(reader, rule, key) for key in ("reach", "find", "capacity", "eaten")
    )
    searches = draws.keys_for(animals.keys, salt("search"))
    finder = luckiest_finders(reader.map, animals, seeds, reach, searches, find)
    found = np.flatnonzero(finder >= 0)
    room = draws.rounded(
        np.minimum(capacity, len(finder)), draws.uniforms(animals.keys, salt("capacity"))
    )
    handled = found[
        _within_capacity(finder[found], draws.uniforms(seeds.keys[found], salt("turn")), room)
    ]
    own, by = seeds.rows(handled), finder[handled]
    is_eaten = draws.uniforms(own.keys, salt("eaten")) < eaten.take(by)
    landing, first = Landing(own.x, own.y, ~is_eaten), 0
    for source, herd in herds.items():
        cached = np.flatnonzero(~is_eaten & (by >= first) & (by < first + len(herd)))
        carriers = herd.rows(by[cached] - first).drawing_for(own.keys[cached])
        distance = rule.carriers[source].distance
        for column, values in zip(
            landing,
            land(reader, distance, carriers, source, own.x[cached], own.y[cached]),
            strict=True,
        ):
            column[cached] = values
        first += len(herd)
    return Handled(handled, by, is_eaten, landing)


def _of_each_animal(reader: FormulaReader, rule: Carry, key: str) -> Array:
    values = np.concatenate(
        [reader.numbers(getattr(own, key), reader.table(s), s) for s, own in rule.carriers.items()]
    )
    with at(f"calendar event '{reader.occasion.event}', year {reader.occasion.year}"):
        if key == "reach":
            reader.map.check_radius(values, key)
        else:
            check_carrying(key, values)
    return values


def _within_capacity(finders: Whole, turns: Array, room: Whole) -> np.ndarray:
    finds = np.bincount(finders, minlength=len(room))
    is_handled = (finds <= room).take(finders)
    sated = np.flatnonzero(~is_handled)
    order = sated[np.lexsort((turns[sated], finders[sated]))]
    their_finds = np.where(finds > room, finds, 0)
    last = np.cumsum(their_finds) - their_finds + room
    is_handled[order] = np.arange(len(order)) < last.take(finders[order])
    return is_handled


def placed(rows: Table, landing: Landing) -> Table:
    return rows.with_columns({X: landing.x, Y: landing.y})
