"""Who a harvest covers, and what each of its keys says about each stage."""

from collections.abc import Mapping
from typing import Any

from lifecycle.errors import InputError, at, listed, require
from lifecycle.file.schema import EventTable, Harvest
from lifecycle.layout import Layout


def population_of(event: EventTable, layout: Layout) -> str:
    """Return the population that an event acts on: the one stated, or the one its stages name."""
    if event.population is not None:
        return require("population", event.population, layout.populations)
    if len(layout.populations) == 1 or event.update:  # an update acts on none
        return next(iter(layout.populations))
    owners = {layout.compartments[layout.find(name)[0]].population for name in _named(event)}
    if len(owners) != 1:
        raise InputError(
            f"say which population this acts on: add population, one of "
            f"{listed(layout.populations)}."
        )
    return owners.pop()


def _named(event: EventTable) -> list[str]:
    """Return the stages and groups that an event names."""
    if event.harvest and event.harvest.stages:
        return event.harvest.stages
    if event.carry:
        return event.carry.seeds
    if event.change:
        return []
    rates = event.harvest.share if event.harvest else getattr(event, event.action)
    return list(rates) if isinstance(rates, Mapping) else []


def harvested_stages(harvest: Harvest, population: str, layout: Layout) -> list[int]:
    """Return the stages that a harvest covers: its `stages`, or else those given a share."""
    with at("share"):
        shares = layout.by_stage(harvest.share, population)
    if harvest.stages is None:
        if not shares:
            raise InputError("share: it names no stage. Give one, as in { adult = 0.1 }.")
        return sorted(shares)
    stages = {stage for name in harvest.stages for stage in layout.own_stages(name, population)}
    for stage, share in shares.items():
        if is_by_stage(harvest.share) and stage not in stages and share != 0:
            raise InputError(
                f"share: '{layout.label(stage)}' has a share, but is not among the harvest's"
                " stages. Add it there, or remove stages."
            )
    return sorted(stages)


def harvested_compartments(harvest: Harvest, stages: list[int], layout: Layout) -> tuple[int, ...]:
    if harvest.who == "residents":
        return tuple(stages)
    if harvest.who == "newcomers":
        return tuple(layout.entrance(stage) for stage in stages)
    return layout.standing(stages)


def formulas_by_stage(event: EventTable, key: str, layout: Layout) -> dict[int, Any]:
    """Return the formula that one key of a harvest gives each stage that it covers.

    A stage left out gets 0. Without the key, there are none.
    """
    harvest, population = event.harvest, population_of(event, layout)
    if harvest is None or (rates := getattr(harvest, key)) is None:
        return {}
    stages = harvested_stages(harvest, population, layout)
    with at(key):
        given = layout.by_stage(rates, population)
        if key == "rank" and (missing := [s for s in stages if s not in given]):
            raise InputError(
                f"it leaves out {listed(map(layout.label, missing))}. Rank every harvested stage."
            )
    return {stage: given.get(stage, 0) for stage in stages}


def is_by_stage(rates: Any) -> bool:
    return isinstance(rates, Mapping | list)


def yield_name(harvest: str) -> str:
    return f"yield of {harvest}"
