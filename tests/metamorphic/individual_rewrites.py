"""Rewrites that bear on individuals: their traits, their draws, and the engine that runs them."""

import re
from copy import deepcopy

import wildharvest
from metamorphic import formulas
from metamorphic.comparisons import require
from metamorphic.draft import STAGES
from metamorphic.formulas import events, plant_events, traits, words_read
from metamorphic.pairs import Pair
from metamorphic.rewrites import values_by_stage

_LEADING_NUMBER = re.compile(r"\d+(\.\d+)?(?= \*|$)")


def _add_trait(scenario, name, table):
    scenario["populations"]["plant"].setdefault("traits", {})[name] = table


def _numbered_rates(scenario):
    """Return the rates that begin with a number.

    `taken()` counts what was taken once a share reads a trait, so those shares are left alone.
    """
    require("calendar" in scenario and "run" not in scenario)
    fixed = ("share", "eligible") if "taken" in words_read(scenario) else ()
    slots = [slot for event in plant_events(scenario) for slot in formulas.rates_by_stage(event)]
    leaves = [leaf for slot in slots if slot.key not in fixed for leaf in slot.leaves()]
    return [leaf for leaf in leaves if _LEADING_NUMBER.match(str(leaf.value))]


def _numbers_as_traits(scenario, rng, trait):
    """Write most numbers as a multiple of a trait that is 2 for everyone."""
    rewritten = deepcopy(scenario)
    for event in events(rewritten):
        event.pop("sample", None)
    for slot in _numbered_rates(rewritten):
        if rng.random() < 0.7:
            slot.value = f"constant / 2 * {slot.value}"
    _add_trait(rewritten, "constant", trait)
    return rewritten


def numbers_as_traits(scenario, rng):
    trait = {rng.choice(["value", "start"]): 2, "average": 2}
    return Pair(scenario, _numbers_as_traits(scenario, rng, trait))


def numbers_as_meshed_traits(scenario, rng):
    """The manual lists what a mesh cannot carry, so a refusal will do."""
    require(not any("mesh" in trait for trait in traits(scenario).values()))
    trait = {"start": 2, "mesh": {"low": 0.3, "high": 2, "points": 4}}
    return Pair(scenario, _numbers_as_traits(scenario, rng, trait), may_refuse=True)


def birth_through_a_trait(scenario, rng):
    """`birth` reads the parent, so what the trait is in a stage that never breeds cannot matter."""
    rewritten = deepcopy(scenario)
    numbered = [t for t in traits(rewritten).values() if isinstance(t.get("birth"), int | float)]
    require(numbered and "run" not in scenario)
    trait = rng.choice(numbered)
    by_stage = {"seed": trait["birth"] / 5, "small": trait["birth"], "big": trait["birth"]}
    _add_trait(rewritten, "gift", {"value": by_stage, "average": by_stage})
    trait["birth"] = "gift"
    return Pair(scenario, rewritten)


def chance_as_a_lottery(scenario, rng):
    """Draw a ticket for each plant before an event, and compare it with the event's chance."""
    require("calendar" in scenario and not scenario.keys() & {"run", "alike"})
    require("taken" not in words_read(scenario))
    rewritten = values_by_stage(scenario, rng).rewritten
    _add_trait(rewritten, "ticket", {"start": 0, "average": 0.5})
    for event in plant_events(rewritten):
        chances = formulas.leaves(event, ["survive"])
        chances += formulas.leaves(event.get("harvest", {}), ["eligible"])
        for slot in chances:
            slot.value = f"ticket < ({slot.value})"
        if chances:
            change = {"ticket": "uniform(0, 1)"}
            lottery = {"name": f"before {event['name']}", "population": "plant", "change": change}
            rewritten["calendar"].insert(rewritten["calendar"].index(event), lottery)
    return Pair(scenario, rewritten)


def condition_within_the_rates(scenario, rng):
    """Write an event's `when` into its formulas. One that draws must be read only once."""
    rewritten = values_by_stage(scenario, rng).rewritten
    conditional = [event for event in plant_events(rewritten) if "when" in event]
    chosen = [e for e in conditional if "survive" in e or len(e.get("change", ())) == 1]
    require(chosen)
    for event in chosen:
        when = event.pop("when")
        (rates,) = formulas.rates_by_stage(event)
        otherwise = 1 if "survive" in event else rates.key
        for slot in rates.leaves():
            slot.value = f"({slot.value}) if ({when}) else {otherwise}"
    return Pair(scenario, rewritten)


def stage_held_as_counts(scenario, rng):
    """Traits begin only when an individual becomes an agent, so there must be none."""
    require("calendar" in scenario and "run" not in scenario)
    require(not traits(scenario).keys() - {"patch"})
    options = {"agents_from": rng.choice(STAGES[1:])}
    return Pair(scenario, scenario, options=options, may_refuse=True)


def counts_engine(scenario, rng):
    return Pair(scenario, scenario, options={"engine": "counts"}, may_refuse=True)


def mesa_agents(scenario, rng):
    return Pair(scenario, scenario, options={"engine": "mesa"})


class UnchangedTree(wildharvest.Tree):
    def survival(self, chance, event):
        return chance

    def growth(self, chance, event):
        return chance

    def fecundity(self, mean, event):
        return mean

    def harvest_risk(self, chance, event):
        return chance


def idle_subclass(scenario, rng):
    options = {"engine": "mesa", "classes": {"plant": UnchangedTree}}
    return Pair(scenario, scenario, options=options, may_refuse=True)
