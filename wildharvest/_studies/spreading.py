"""Cut a harvest into equal parts, which add up to the whole if nothing happens between them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from aggregate.projection import project
from lifecycle.compile.resolving import revised
from lifecycle.errors import InputError, at
from lifecycle.formula.traits import IndividualDraw
from lifecycle.operations import Take, Tally
from lifecycle.runtime import conditions
from lifecycle.runtime.trajectories import summary_columns
from lifecycle.scenario import Scenario
from wildharvest._commands import arguments

_MARKS_OF_HARVEST = ("years_since_harvest", "times_harvested")
_HISTORIES_CHECKED = 16
_WAY_OUT = "Write the parts as events of their own, and use compare."


def spread_calendar(
    scenario: Scenario, harvest: Tally, spread: Sequence[float]
) -> list[dict[str, Any]]:
    """Return the calendar with a part of `harvest` at each place of `spread`, counted from 1."""
    calendar = scenario.document.as_dict()["calendar"]
    places = sorted({arguments.whole_number("spread", place, 1) for place in spread})
    if len(places) < 2 or places[-1] > len(calendar):
        raise InputError(f"spread: give two or more places from 1 to {len(calendar)}.")
    own = [event["name"] for event in calendar].index(harvest.name)
    before, event, after = calendar[:own], calendar[own], calendar[own + 1 :]
    rule = _part_of(event["harvest"], len(places), harvest.lethal)
    names = [f"{harvest.name} (part {part})" for part in range(1, len(places) + 1)]
    parts = [event | {"name": name, "harvest": rule} for name in names]
    with at("spread"):
        try:
            revised(scenario, calendar=[*before, event | {"name": names[0]}, *after])
        except InputError:
            raise InputError(
                f"a formula reads taken('{harvest.name}'), which would not see the parts."
                f" {_WAY_OUT}"
            ) from None
        _require_same_individuals(scenario, harvest)
        together = revised(scenario, calendar=[*before, *parts, *after])
        _require_same_equations(scenario, together, harvest, names)
    others = before + after
    for place, part in reversed(list(zip(places, parts, strict=True))):
        others.insert(place - 1, part)
    return others


def _part_of(rule: Mapping[str, Any], parts: int, lethal: bool) -> dict[str, Any]:
    """A lethal share acts on those whom earlier parts left. A threshold holds in every part."""
    divided = f"({{}}) / {parts}"
    compounded = f"1 - (1 - ({{}}))^(1 / {parts})"
    forms = {"share": compounded if lethal else divided, "quota": divided}
    return {key: _filled(forms[key], v) if key in forms else v for key, v in rule.items()}


def _filled(form: str, rate: Any) -> Any:
    """Put a rate into `form`, or each rate of a table or list by stage."""
    if isinstance(rate, Mapping):
        return {stage: _filled(form, value) for stage, value in rate.items()}
    if isinstance(rate, list):
        return [_filled(form, value) for value in rate]
    return form.format(rate)


def _require_same_individuals(scenario: Scenario, harvest: Tally) -> None:
    """Refuse what the equations cannot show: parts that would pick other individuals."""
    (event,) = (event for event in scenario.events if event.name == harvest.name)
    nodes = [node for one in event.operations for rate in one.expressions for node in rate.walk()]
    if any(isinstance(node, IndividualDraw) for node in nodes):
        raise InputError(
            f"each part of '{harvest.name}' would draw afresh who it takes. {_WAY_OUT}"
        )
    if harvest.lethal:
        return
    ranked = any(isinstance(one, Take) and one.ranks for one in event.operations)
    marked = any(name in _MARKS_OF_HARVEST for name in scenario.heterogeneity)
    if ranked or marked:
        raise InputError(
            f"'{harvest.name}' is not lethal, so its parts would pick some individuals twice, and"
            f" here it matters who is picked. {_WAY_OUT}"
        )


def _require_same_equations(
    whole: Scenario, together: Scenario, harvest: Tally, parts: Sequence[str]
) -> None:
    """Refuse parts that, one straight after another, do not do what the whole does."""
    years = conditions.draw(whole, 0, range(_HISTORIES_CHECKED))
    one, other = project(whole, years), project(together, years)
    rows = len(summary_columns(whole))
    labels = [tally.label for tally in together.tallies if tally.name in parts]
    taken = sum(other.series(harvest.population, label) for label in labels)
    same_stand = np.allclose(one.values[:rows], other.values[:rows], rtol=1e-7)
    same_take = np.allclose(one.series(harvest.population, harvest.label), taken, rtol=1e-7)
    if not (same_stand and same_take):
        raise InputError(
            f"equal parts of '{harvest.name}' would not add up to the whole, as happens where it"
            f" reads now(), or where each part finds the same individuals eligible. {_WAY_OUT}"
        )
