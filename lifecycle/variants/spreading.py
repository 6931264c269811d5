"""Cut a harvest into equal parts, which add up to the whole if nothing happens between them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from lifecycle import formula_list
from lifecycle.compile.resolving import revised
from lifecycle.errors import InputError
from lifecycle.formula.spatial import SeedTree
from lifecycle.formula.traits import IndividualDraw
from lifecycle.operations import Take, Tally
from lifecycle.scenario import Scenario

WAY_OUT = "Write the parts as events of their own, and use compare."
_MARKS_OF_HARVEST = ("years_since_harvest", "times_harvested")


class Parts(NamedTuple):
    names: list[str]
    spread: Scenario  # with the parts at their places
    together: Scenario  # with one part straight after another, where the whole was


def in_parts(scenario: Scenario, harvest: Tally, places: Sequence[int]) -> Parts:
    """Put a part of `harvest` at each of `places`, which count from 1."""
    calendar = scenario.to_dict()["calendar"]
    own = [event["name"] for event in calendar].index(harvest.name)
    before, event, after = calendar[:own], calendar[own], calendar[own + 1 :]
    rule = _part_of(event["harvest"], len(places), harvest.lethal)
    names = [f"{harvest.name} (part {part})" for part in range(1, len(places) + 1)]
    parts = [event | {"name": name, "harvest": rule} for name in names]
    stated = scenario.to_dict().get("outcomes", {})
    try:
        renamed = [*before, event | {"name": names[0]}, *after]
        revised(scenario, calendar=renamed, outcomes=_summed(stated, harvest.name, names[:1]))
    except InputError:
        raise InputError(
            f"a formula reads taken('{harvest.name}'), or something else of that harvest, which"
            f" would not see the parts. {WAY_OUT}"
        ) from None
    outcomes = _summed(stated, harvest.name, names)
    _require_same_individuals(scenario, harvest)
    others = before + after
    for place, part in reversed(list(zip(places, parts, strict=True))):
        others.insert(place - 1, part)
    together = revised(scenario, calendar=[*before, *parts, *after], outcomes=outcomes)
    return Parts(names, revised(scenario, calendar=others, outcomes=outcomes), together)


def _summed(outcomes: Mapping[str, Any], whole: str, parts: Sequence[str]) -> dict[str, Any]:
    """Have the outcomes add up what the parts took and yielded, where they read the whole."""
    stages = r"""(?:,\s*(?:'[^']*'|"[^"]*"|[\w.]+)\s*)?"""
    call = re.compile(
        rf"""\b(harvested|amount)\s*\(\s*(['"]?){re.escape(whole)}\2\s*({stages})\)"""
    )

    def added_up(found: re.Match[str]) -> str:
        return "(" + " + ".join(f"{found[1]}({part!r}{found[3]})" for part in parts) + ")"

    return {
        name: table | {"value": call.sub(added_up, str(table["value"]))}
        for name, table in outcomes.items()
    }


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
    formulas = [one for one in formula_list.of_event(event) if one.use == "rate"]
    if formula_list.any_reads(formulas, SeedTree):
        raise InputError(
            f"each part of '{harvest.name}' would choose its own seed trees. {WAY_OUT}"
        )
    if formula_list.any_reads(formulas, IndividualDraw):
        raise InputError(f"each part of '{harvest.name}' would draw again whom it takes. {WAY_OUT}")
    if harvest.lethal:
        return
    ranked = any(isinstance(one, Take) and one.ranks for one in event.operations)
    marked = any(name in _MARKS_OF_HARVEST for name in scenario.heterogeneity)
    if ranked or marked:
        raise InputError(
            f"'{harvest.name}' is not lethal, so its parts would pick some individuals twice, and"
            f" here it matters who is picked. {WAY_OUT}"
        )
