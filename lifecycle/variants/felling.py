"""A scenario of trunks, under one felling rule."""

from typing import NamedTuple

from lifecycle.compile.resolving import load, revised
from lifecycle.errors import InputError, listed
from lifecycle.scenario import Scenario

STOCK = "trees over the felling diameter"
_LEVERS = ("harvest", "felling_diameter", "cycle")
_MEND = (
    "Make one with `wildharvest new`, from `inventory`, `growth` and `mortality`; or from a"
    " `census` of trunks with `continuous_size`."
)


class FellingRule(NamedTuple):
    felling_diameter: float
    cycle: int


def felling_event(scenario: Scenario) -> str:
    """Return the name of the cut, or refuse a scenario that has none of the usual form."""
    if [trait.name for trait in scenario.meshes.values()] != ["diameter"]:
        raise InputError(f"recovery needs trees whose diameter is a continuous size. {_MEND}")
    if scenario.layout.stage_count > 1:
        raise InputError(f"recovery needs one population, with one stage. {_MEND}")
    if missing := [name for name in _LEVERS if name not in scenario.parameters]:
        raise InputError(f"recovery needs the parameters {listed(missing)}. {_MEND}")
    if scenario.step != "year":
        raise InputError("recovery counts its cycle in years, so `step` must be a year.")
    for event in scenario.document.calendar:
        cut = event.harvest
        if cut and cut.lethal and (cut.share, cut.every, cut.first) == ("harvest", "cycle", 1):
            return event.name
    raise InputError(
        'recovery needs a harvest with share = "harvest", every = "cycle" and first = 1. Restore'
        " those in the file."
    )


def under_a_rule(scenario: Scenario, rule: FellingRule, cuts: int) -> Scenario:
    """Return the scenario up to its last cut, with the stock as its only outcome."""
    (population,) = scenario.stages
    stock = f"standing({population}, diameter >= felling_diameter)"
    changed = load(scenario, set=rule._asdict(), years=(cuts - 1) * rule.cycle + 1)
    return revised(changed, outcomes={STOCK: stock}, factors={})
