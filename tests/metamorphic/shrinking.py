"""Make a failing scenario smaller, so that a person can see why it fails."""

import re
from copy import deepcopy

from metamorphic import formulas


def shrink(scenario, check, seed):
    """Simplify one part after another, for as long as the check fails in the same way."""
    wanted = _symptom(check.try_on(scenario, seed))
    for simplify, parts in 2 * [(_remove, _removable), (_make_plain, formulas.all_formulas)]:
        place = 0
        while place < len(parts(scenario)):
            smaller = deepcopy(scenario)
            simplify(parts(smaller)[place])
            if _symptom(check.try_on(smaller, seed)) == wanted:
                scenario = smaller
            else:
                place += 1
    return scenario


def _symptom(result):
    """A crash must stay the same crash, and a refusal the same refusal."""
    is_an_error = result.message.startswith(("crash", "only"))
    ending = re.sub(r"[\d.]+", "", result.message)[-40:]
    return result.status, ending if is_an_error else ""


def _removable(scenario):
    calendar, plant = scenario.get("calendar", []), scenario.get("populations", {}).get("plant", {})
    tables = [scenario, plant, formulas.traits(scenario), *calendar]
    tables += [event["harvest"] for event in formulas.events(scenario, "harvest")]
    tables += [scenario.get(key, {}) for key in ("outcomes", "parameters", "populations")]
    needed = {"years", "calendar", "name", "population", "stages", "plant"}
    slots = [formulas.Slot(calendar, place) for place in range(len(calendar))]
    return slots + [formulas.Slot(t, key) for t in tables for key in t if key not in needed]


def _remove(slot):
    del slot.holder[slot.key]


def _make_plain(slot):
    slot.value = 0.5
