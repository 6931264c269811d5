"""Find and edit the formulas of a scenario that is held as a dictionary."""

import re
from dataclasses import dataclass
from typing import Any

_EVENT_RATES = ("survive", "grow", "shrink", "transitions", "reproduce", "move", "change")
_HARVEST_RATES = ("share", "eligible", "rank", "amount")
_FORMULAS_IN_EVENTS = {
    "harvest": (*_HARVEST_RATES, "quota", "threshold", "seed_trees_apart"),
    "logistic": ("rate", "capacity", "survival"),
    "carry": ("reach", "find", "capacity", "eaten", "assumed"),
    "dispersal": ("mean", "sd", "follows", "correlation", "shape"),
}


@dataclass
class Slot:
    """A place in a scenario that holds a number or a formula, or a table of them by stage."""

    holder: dict | list
    key: Any

    @property
    def value(self):
        return self.holder[self.key]

    @value.setter
    def value(self, new):
        self.holder[self.key] = new

    def leaves(self):
        """Return the slots within this one that hold a single number or formula."""
        if isinstance(self.value, dict):
            return leaves(self.value, self.value)
        if isinstance(self.value, list):
            return leaves(self.value, range(len(self.value)))
        return [self]


def leaves(holder, keys):
    present = [key for key in keys if isinstance(holder, list) or key in holder]
    return [leaf for key in present for leaf in Slot(holder, key).leaves()]


def events(scenario, having="name"):
    return [event for event in scenario.get("calendar", []) if having in event]


def plant_events(scenario):
    return [event for event in events(scenario) if event.get("population") == "plant"]


def traits(scenario):
    return scenario.get("populations", {}).get("plant", {}).get("traits", {})


def rates_by_stage(event):
    """Return the slots of an event that may be given by stage."""
    slots = [Slot(event, key) for key in _EVENT_RATES if key in event and key != "change"]
    slots += [Slot(event["change"], trait) for trait in event.get("change", {})]
    harvest = event.get("harvest", {})
    return slots + [Slot(harvest, key) for key in _HARVEST_RATES if key in harvest]


def _whole_or_inner(table, keys):
    """An entry of some tables is either a bare formula or a table that holds formulas."""
    slots = []
    for name, entry in table.items():
        slots += leaves(entry, keys) if isinstance(entry, dict) else leaves(table, [name])
    return slots


def outside_parameters(scenario):
    """Return every number or formula that could be replaced by the name of a parameter."""
    slots = _whole_or_inner(scenario.get("variables", {}), ["start"])
    slots += _whole_or_inner(scenario.get("outcomes", {}), ["value"])
    slots += _whole_or_inner(scenario.get("cautions", {}), ["when"])
    slots += _whole_or_inner(scenario.get("year_kinds", {}), ["weight", "next"])
    slots += _whole_or_inner(scenario.get("populations", {}), ["initial"])
    slots += _whole_or_inner(traits(scenario), ["value", "start", "birth", "average"])
    for event in events(scenario):
        slots += leaves(event, ["when", "update"])
        if "sample" not in event:  # which goes with a matrix of plain numbers
            slots += leaves(event, _EVENT_RATES)
        for table, keys in _FORMULAS_IN_EVENTS.items():
            slots += leaves(event.get(table, {}), keys)
    return slots


def all_formulas(scenario):
    """Return every slot that holds the text of a formula."""
    parameters = scenario.get("parameters", {})
    slots = outside_parameters(scenario)
    slots += _whole_or_inner(parameters, ["value", "otherwise", "every"])
    slots += _whole_or_inner(scenario.get("year_kinds", {}), ["set"])
    for event in events(scenario, "harvest"):
        slots += leaves(event["harvest"], ["every"])
    for parameter in parameters.values():
        for key in ("each_year", "each_replicate") if isinstance(parameter, dict) else ():
            slots += leaves(parameter.get(key, {}), ["sd", "follows", "correlation", "low", "high"])
    return [slot for slot in slots if isinstance(slot.value, str)]


def words(formula):
    return set(re.findall(r"\b[A-Za-z_]\w*", str(formula)))


def words_read(scenario):
    """Return every name and function in a scenario's formulas."""
    return {word for slot in all_formulas(scenario) for word in words(slot.value)}


def substitute(formula, replacements):
    return re.sub(r"\b[A-Za-z_][\w.]*", lambda m: replacements.get(m[0], m[0]), formula)


def substitute_everywhere(scenario, replacements):
    for slot in all_formulas(scenario):
        slot.value = substitute(slot.value, replacements)
