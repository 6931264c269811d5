"""Move rows across the map, and have animals carry seeds."""

from collections.abc import Callable
from operator import methodcaller
from typing import NamedTuple, Protocol

import numpy as np

from abm import draws
from abm.arrays.mapped.pairs import Points, luckiest_finders
from abm.arrays.tables import Table, X, Y
from abm.draws import Keys, Occasion, Whole
from lifecycle.errors import at
from lifecycle.formula.expressions import Expression
from lifecycle.formula.geometry import Map, check_carrying
from lifecycle.formula.values import Array, Value
from lifecycle.operations import Carry

_MANY_MOVES = 8192  # fewer are not worth importing Numba for


class MapReader(Protocol):
    """What a move needs of the reader of formulas."""

    occasion: Occasion
    on_travel: Callable[[str, Array], None] | None

    @property
    def map(self) -> Map: ...

    def table(self, compartment: int) -> Table: ...

    def read(self, formula: Expression, rows: Table, compartment: int) -> Value: ...

    def numbers(self, formula: Expression, rows: Table, compartment: int) -> Array: ...


class Landing(NamedTuple):
    x: Array
    y: Array
    is_on_the_map: np.ndarray


def anywhere(reader: MapReader, keys: Keys) -> Landing:
    stand, salt = reader.map, reader.occasion.salt
    x, y = (
        stand.width * draws.uniforms(keys, salt("x")),
        stand.height * draws.uniforms(keys, salt("y")),
    )
    return Landing(x, y, np.ones(len(keys), bool))


def land(
    reader: MapReader, distance: Expression | None, rows: Table, source: int, x: Array, y: Array
) -> Landing:
    """Move from x and y. `rows` has the traits that the kernel reads, and the movers' keys."""
    if distance is None:
        return anywhere(reader, rows.keys)
    with at(f"calendar event '{reader.occasion.event}'"):
        distances = np.asarray(reader.read(distance, rows, source))
        turns = draws.uniforms(rows.keys, reader.occasion.salt("direction"))
        new_x, new_y, is_on = _moved(reader.map, x, y, distances, turns)
    if reader.on_travel:
        reader.on_travel(reader.occasion.event, distances)
    return Landing(np.asarray(new_x), np.asarray(new_y), np.full(len(rows), is_on))


def _moved(stand: Map, x: Array, y: Array, distances: Array, turns: Array) -> tuple[Value, ...]:
    if len(x) < _MANY_MOVES:
        return stand.moved(x, y, distances, turns)
    from abm.arrays.mapped import move_loops

    return move_loops.moved(stand, x, y, distances, turns)


class Handled(NamedTuple):
    """The seeds that were handled, by their rows in the seeds' tables laid end to end."""

    seeds: Whole
    animals: Whole  # likewise
    is_eaten: np.ndarray
    cached: Whole  # the seeds that were not eaten
    landing: Landing  # of those


def carry(reader: MapReader, rule: Carry) -> Handled:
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
    room = draws.rounded(
        np.minimum(capacity, len(finder)), draws.uniforms(animals.keys, salt("capacity"))
    )
    finder[_past_capacity(finder, room, seeds.keys, salt("turn"))] = -1
    handled = np.flatnonzero(finder >= 0)
    by = finder.take(handled)
    is_eaten = draws.uniforms(seeds.keys.take(handled), salt("eaten")) < eaten.take(by)
    cached = handled.compress(~is_eaten)
    landing = _cache_sites(reader, rule, seeds, cached, finder.take(cached))
    return Handled(handled, by, is_eaten, cached, landing)


def _cache_sites(
    reader: MapReader, rule: Carry, seeds: Points, cached: Whole, by: Whole
) -> Landing:
    def sites(source: int, own: Whole, animals: Whole) -> Landing:
        pick = methodcaller("take", animals)
        carriers = reader.table(source).drawing_for(seeds.keys.take(own), pick)
        distance = rule.carriers[source].distance
        return land(reader, distance, carriers, source, seeds.x.take(own), seeds.y.take(own))

    landing, first = Landing(np.empty(len(by)), np.empty(len(by)), np.empty(len(by), bool)), 0
    for source in rule.carriers:
        end = first + len(reader.table(source))
        is_theirs = (by >= first) & (by < end)
        if is_theirs.all() and len(by):
            return sites(source, cached, by - first)
        theirs = np.flatnonzero(is_theirs)
        found = sites(source, cached.take(theirs), by.take(theirs) - first)
        for column, values in zip(landing, found, strict=True):
            column[theirs] = values
        first = end
    return landing


def _of_each_animal(reader: MapReader, rule: Carry, key: str) -> Array:
    values = np.concatenate(
        [reader.numbers(getattr(own, key), reader.table(s), s) for s, own in rule.carriers.items()]
    )
    with at(f"calendar event '{reader.occasion.event}', year {reader.occasion.year}"):
        if key == "reach":
            reader.map.check_radius(values, key)
        else:
            check_carrying(key, values)
    return values


def _past_capacity(finders: Whole, room: Whole, keys: Keys, salt: int) -> Whole:
    """Return the seeds whose turns come after their finders have had their fill."""
    finds = np.bincount(finders + 1, minlength=len(room) + 1)[1:]
    is_sated = finds > room
    if not is_sated.any():
        return np.zeros(0, np.intp)
    seeds = np.flatnonzero(np.append(is_sated, False).take(finders))
    seeds = seeds.take(np.argsort(draws.uniforms(keys.take(seeds), salt)))
    # numpy sorts numbers of 16 bits or fewer in one pass.
    animals = finders.take(seeds).astype(np.min_scalar_type(len(room)))
    seeds = seeds.take(np.argsort(animals, kind="stable"))
    their_finds = finds[is_sated]
    ends = np.cumsum(their_finds) - their_finds + room[is_sated]
    return seeds[np.arange(len(seeds)) >= ends.repeat(their_finds)]


def landed(table: Table, places: Whole, landing: Landing) -> Table:
    """Return those of these rows that land on the map, where they land."""
    x, y, is_on = landing
    if not is_on.all():
        x, y, places = x[is_on], y[is_on], places[is_on]
    others = {n: column.take(places) for n, column in table.columns.items() if n not in (X, Y)}
    return Table({**others, X: x, Y: y}, table.shape)
