"""Lay a few changes over a scenario: those of a file that extends it, or those of `set`."""

import re
from collections.abc import Mapping
from typing import Any

from lifecycle.errors import InputError, at, listed, require
from lifecycle.file.fields import as_list
from lifecycle.file.schema import parameter_table

_REPLACED_WHOLE = ("factors", "outcomes", "places", "variables")  # by name, and not key by key
_CHANGE_NOTE = re.compile(r"Changed from (.+?)\.(?: |$)")


def extend(parent: Mapping[str, Any], child: Mapping[str, Any]) -> dict[str, Any]:
    """Return `parent` with `child`'s changes. Anything ill-formed is left to the schema."""
    merged = {**parent, **child}
    without, order = merged.pop("without", []), merged.pop("order", None)
    for key in parent.keys() & child.keys():
        old, new = parent[key], child[key]
        if isinstance(old, Mapping) and isinstance(new, Mapping):
            merged[key] = _merge_tables(key, old, new)
        elif key == "calendar" and isinstance(old, list) and isinstance(new, list):
            merged[key] = _merge_calendars(old, new)
    with at("without"):
        for name in as_list(without):
            _drop(str(name), merged)
    if order is not None:
        with at("order"):
            merged["calendar"] = _in_order(as_list(merged.get("calendar", [])), as_list(order))
    return merged


def changed_parameter(old: Any, new: Any) -> Any:
    """Give a parameter a new value. It keeps its timing, bounds and words, not its provenance."""
    if not isinstance(old, Mapping):
        return new
    try:
        table = parameter_table(new)
    except ValueError:
        return new
    if "posterior" in old:  # its draws were of the old value
        old = {**old, "posterior": False}
    if isinstance(new, Mapping):
        kept = ("within", "whole", "label", "unit", "posterior")
        return {key: old[key] for key in kept if key in old} | dict(table)
    dropped = {"value", "values", "each_lasts", "then", "basis", "note", "resampled"}
    if "value" not in old and "values" not in old:  # a uniform draw has no mean to move
        dropped |= {"each_year", "each_replicate"}
    return {**table, **{key: value for key, value in old.items() if key not in dropped}}


def set_parameter(old: Mapping[str, Any], new: Any) -> Any:
    """Change a parameter for one run, and note what it was unless `new` brings its own note."""
    if isinstance(new, int | float | str) and not isinstance(new, bool) and old.get("value") == new:
        return {**old, "posterior": False} if "posterior" in old else old
    table = changed_parameter(old, new)
    if not isinstance(table, Mapping) or "note" in table:
        return table
    note = old.get("note", "")
    if not value_before_set(note):
        was = old.get("value", "a schedule" if "values" in old else "a uniform draw")
        was = " ".join(was.split()) if isinstance(was, str) else f"{was:.12g}"
        note = f"Changed from {was}." + (f" Its note was: {note}" if note else "")
    return {**table, "note": note}


def value_before_set(note: str) -> str:
    """Return what `set_parameter` noted that a parameter was; nothing if it was never set."""
    found = _CHANGE_NOTE.match(note)
    return found[1] if found else ""


def _merge_tables(key: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    merged = {**old, **new}
    if key in _REPLACED_WHOLE:
        return merged
    for name in old.keys() & new.keys():
        if key == "parameters":
            merged[name] = changed_parameter(old[name], new[name])
        elif isinstance(old[name], Mapping) and isinstance(new[name], Mapping):
            merged[name] = {**old[name], **new[name]}
    return merged


def _name(event: Any) -> str:
    return str(event.get("name")) if isinstance(event, Mapping) else ""


def _merge_calendars(old: list[Any], new: list[Any]) -> list[Any]:
    """An event takes the place of its namesake; one with a new name goes last."""
    merged, places = list(old), {_name(event): i for i, event in enumerate(old)}
    for event in new:
        if _name(event) in places:
            merged[places.pop(_name(event))] = event
        else:
            merged.append(event)
    return merged


def _drop(name: str, scenario: dict[str, Any]) -> None:
    """Remove the event of this name or, failing that, the entry of one of the tables."""
    events = as_list(scenario.get("calendar", []))
    tables = {
        member: key
        for key in (*_REPLACED_WHOLE, "cautions", "year_kinds", "parameters")
        if isinstance(scenario.get(key), Mapping)
        for member in scenario[key]
    }
    require("name", name, [*map(_name, events), *tables])
    if name in map(_name, events):
        scenario["calendar"] = [event for event in events if _name(event) != name]
    else:
        scenario[tables[name]] = {k: v for k, v in scenario[tables[name]].items() if k != name}
        posterior = scenario.get("posterior")
        if tables[name] == "parameters" and isinstance(posterior, Mapping):
            draws = {k: v for k, v in dict(posterior.get("draws", {})).items() if k != name}
            scenario["posterior"] = {**posterior, "draws": draws} if draws else None


def _in_order(events: list[Any], order: list[Any]) -> list[Any]:
    names = list(map(_name, events))
    wanted = [require("event", str(name), names) for name in order]
    if sorted(wanted) != sorted(set(names)):
        raise InputError(f"list every event once: {listed(names)}.")
    return sorted(events, key=lambda event: wanted.index(_name(event)))
