"""The seasons of a calendar, and a scenario that counts the stand at the end of each."""

from collections import Counter
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from lifecycle.formula.expressions import Count, Entry, Expression
from lifecycle.operations import Record
from lifecycle.scenario import Scenario


class Season(NamedTuple):
    name: str
    events: list[str]


def seasons_of(scenario: Scenario) -> list[Season]:
    """An event with no season is in that of the one before. With none at all, each is its own."""
    first = next((event.season for event in scenario.events if event.season), None)
    names: list[str] = []
    for event in scenario.events:
        names.append(event.season or (names[-1] if first and names else first) or event.name)
    found, times = [], Counter[str]()
    for name, own in groupby(zip(names, scenario.events, strict=True), key=lambda pair: pair[0]):
        times[name] += 1
        label = name if times[name] == 1 else f"{name} ({times[name]})"
        found.append(Season(label, [event.name for _, event in own]))
    return found


def counted(scenario: Scenario) -> Scenario:
    """Return a scenario whose outcomes are each stage, at the end of each season but the last.

    The young that wait for the census are counted. No draw changes.
    """
    layout, events = scenario.layout, {event.name: event for event in scenario.events}
    outcomes: dict[str, Expression] = {}
    for season in seasons_of(scenario)[1:]:
        opening, records = events[season.events[0]], []
        for stage in range(layout.stage_count):
            members = tuple(c for c, own in enumerate(layout.compartments) if own.home == stage)
            key = (opening.name, "as it began", stage)
            records.append(Record(key, Count(members, "now")))
            outcomes[f"{layout.label(stage)} before {opening.name}"] = Entry(key)
        events[opening.name] = replace(opening, records=(*opening.records, *records))
    return replace(scenario, events=tuple(events.values()), outcomes=outcomes, counts_seasons=True)
