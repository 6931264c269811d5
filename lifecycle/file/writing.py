"""Write a scenario as a TOML file that stands alone and explains itself."""

import textwrap
from collections.abc import Mapping
from typing import Any

import tomlkit

from lifecycle.file.schema import Document

_WIDTH = 100
_HINTS = {
    "years": "years to run",
    "area": "the area simulated; a density is a count divided by it",
    "scale": "multiplies the area and the starting counts",
}
_GUIDES = {
    "run": "What `wildharvest run` does unless told otherwise. Stages before agents_from are held"
    " as counts, which is faster.",
    "space": "The map, in metres. It sets the area. Its edges wrap, reflect or lose.",
    "places": "Points, lines and rectangles, which a formula reads with distance(place).",
    "parameters": "Named numbers and formulas. Try another value with --set NAME=VALUE. To apply"
    " one in some years only, add every = 5, or on = 10 and off = 10. The basis is published,"
    " derived or assumed; reports list what is assumed.",
    "populations": "Who lives here: the stages from smallest to largest, and their starting counts"
    " over the whole area.",
    "year_kinds": "Each year is of one kind, drawn by weight or, where next is given, by the kind"
    " of the year before. A kind may set parameters, and an event may happen only_in some kinds.",
    "variables": "Numbers that the stand remembers, with their start. An update event sets them.",
    "calendar": "One year, in order, from the census. Move an event to change when it happens."
    " Each does one thing: survive, grow, shrink, transitions, reproduce, logistic or harvest."
    " A formula may read a density: census(stage) at the start of the year, or now(stage). In a"
    " matrix, columns are the stage left and rows the stage entered.",
    "outcomes": "What matters, worked out at each census over the whole area, from standing(stage),"
    " harvested(harvest) and amount(harvest). One that is optional is left out if the scenario"
    " lacks what it reads.",
    "factors": "The design that `wildharvest experiment` runs. Other commands ignore it.",
    "cautions": "Warnings that are printed whenever their condition holds.",
    "posterior": "What the data leave in doubt. Each replicate takes one draw: the nth number of"
    " every list. To hold a parameter at its value, write posterior = false in its table; to hold"
    " them all, run with --no-uncertainty.",
}


def to_toml(given: Mapping[str, Any]) -> str:
    """Return the text of a file, given what `Scenario.to_dict` returns."""
    document = Document.model_validate(given)
    top = {key: value for key, value in given.items() if key not in _GUIDES}
    top |= {"years": document.years} | ({} if document.space else {"area": document.area})
    lines = ["# A wildharvest scenario. Check it with `wildharvest show`, then `wildharvest run`."]
    for key, value in top.items():
        lines.append(_pair(key, value) + (f"  # {_HINTS[key]}" if key in _HINTS else ""))
    for key, guide in _GUIDES.items():
        if key in given:
            comment = textwrap.wrap(guide, _WIDTH, initial_indent="# ", subsequent_indent="# ")
            lines += ["", *comment, *_section(key, given[key])]
    return "\n".join(lines).replace("\n\n\n", "\n\n").rstrip() + "\n"


def _section(key: str, content: Any) -> list[str]:
    if key in ("run", "space", "places"):
        return _table(f"[{key}]", content)
    if key == "posterior":
        tables = {name: own for name, own in content.items() if isinstance(own, Mapping)}
        lines = _table("[posterior]", {k: v for k, v in content.items() if k not in tables})
        return lines + [line for k, v in tables.items() for line in _table(f"[posterior.{k}]", v)]
    if key == "factors":
        return _table("[factors]", content)
    if key in ("parameters", "outcomes", "variables"):
        main = "start" if key == "variables" else "value"
        short = {k: v[main] if list(v) == [main] else v for k, v in content.items()}
        return _table(f"[{key}]", {k: _value_first(v) for k, v in short.items()})
    if key == "calendar":
        return [line for event in content for line in _table("[[calendar]]", event, "calendar")]
    tables = {f"{key}.{_key(name)}": table for name, table in content.items()}
    return [line for path, table in tables.items() for line in _table(f"[{path}]", table, path)]


def _table(header: str, table: Mapping[str, Any], path: str = "") -> list[str]:
    """Write a table. Given its `path`, an inner table too long for a line gets its own header."""
    table = _value_first(table) if path else table
    long = {
        key: value
        for key, value in table.items()
        if path and isinstance(value, Mapping) and len(_pair(key, value)) > 1.5 * _WIDTH
    }
    lines = [header, *(_pair(key, value) for key, value in table.items() if key not in long), ""]
    for key, value in long.items():
        lines += _table(f"[{path}.{key}]", value)
    return lines


def _value_first(table: Any) -> Any:
    if not isinstance(table, Mapping):
        return table
    rank = {"value": -1, "values": -1, "start": -1, "basis": 1, "note": 2}
    return dict(sorted(table.items(), key=lambda item: rank.get(item[0], 0)))


def _pair(key: str, value: Any) -> str:
    return f"{_key(key)} = {_value(value)}"


def _key(key: str) -> str:
    return tomlkit.key(key).as_string()


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pair(key, inner) for key, inner in value.items()) + " }"
    if isinstance(value, list):
        items = [_value(item) for item in value]
        if any(isinstance(item, list) for item in value):
            return "[\n" + "".join(f"    {row},\n" for row in items) + "]"
        if len(items) > 20:
            rows = (", ".join(items[i : i + 10]) for i in range(0, len(items), 10))
            return "[\n" + "".join(f"    {row},\n" for row in rows) + "]"
        return f"[{', '.join(items)}]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if type(value) in (int, float):  # as tomlkit writes it, but far quicker
        return repr(value)
    return tomlkit.item(value).as_string()
