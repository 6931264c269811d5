"""Name some stages as a reader would: "trees over 50 cm", and not "50+"."""

import re
from collections.abc import Iterable, Sequence

from lifecycle.errors import listed
from lifecycle.file.schema import PopulationTable
from lifecycle.numbers import plural
from lifecycle.scenario import Scenario

TREES = "trees"
_COMMON_NOUNS = ("tree", "plant", "palm", "herb", "shrub", "animal")
_PARTS = ("seed", "nut", "fruit", "acorn", "cone", "cache")  # stages that are no plants yet
_OF_TRUNKS = re.compile("diameter|dbh", re.IGNORECASE)
_MOST_NAMED = 3


def who(scenario: Scenario, stages: Iterable[int]) -> str:
    """Return a plural noun phrase for these stages, which may be of several populations."""
    by_population: dict[str, list[str]] = {}
    for stage in sorted(set(stages)):
        compartment = scenario.layout.compartments[stage]
        by_population.setdefault(compartment.population, []).append(compartment.stage)
    return " and ".join(_of_one(scenario, *own) for own in by_population.items())


def noun(scenario: Scenario, population: str) -> str:
    """Return what the members of a population are called."""
    table = scenario.layout.populations[population]
    name, unit = population.removesuffix("s"), table.sizes.unit if table.sizes else ""
    is_trunk = _OF_TRUNKS.search(" ".join([unit, *table.traits]))
    if name in _COMMON_NOUNS and not (name == "plant" and is_trunk):
        return plural(name)
    kind = TREES if is_trunk else "individuals"
    return f"{population} {kind}" if len(scenario.stages) > 1 else kind


def counted_as(scenario: Scenario, stages: Sequence[int]) -> str:
    """Return the noun for some stages of one population: "nuts", and not "trees", for its nuts."""
    compartments = [scenario.layout.compartments[stage] for stage in stages]
    parts = _parts([one.stage for one in compartments])
    return parts or noun(scenario, compartments[0].population)


def label(scenario: Scenario, population: str, stage: str) -> str:
    """Return one stage's name for a figure, with its sizes or its group where those say more."""
    table = scenario.layout.populations[population]
    sizes, group = _sizes(table, [stage]).removeprefix("of "), _group(table, [stage])
    if sizes and not stage[0].isalpha():
        return sizes
    if meaning := sizes or (group if not stage.isalpha() else ""):
        return f"{_spaced(stage)} ({meaning})"
    return _spaced(stage)


def _of_one(scenario: Scenario, population: str, stages: list[str]) -> str:
    table, members = scenario.layout.populations[population], noun(scenario, population)
    if len(stages) == len(table.stages):
        return members
    if sizes := _sizes(table, stages):
        return f"{members} {sizes}"
    if parts := _parts(stages):
        return parts
    name = _group(table, stages) or (stages[0] if len(stages) == 1 else "")
    if name.isalpha() and name.endswith("s"):
        return name if len(scenario.stages) == 1 else f"{population} {name}"
    if name.isalpha() and " " not in members:
        return f"{name} {members}"
    if len(stages) > _MOST_NAMED and _are_in_a_row(table, stages):
        return f"{members} in {name or f'{_spaced(stages[0])} to {_spaced(stages[-1])}'}"
    if name.isalpha():
        return f"{members} of the stage {name}"
    return f"{members} in {_spaced(name) or listed(map(_spaced, stages))}"


def _parts(stages: list[str]) -> str:
    names = [stage.lower().removesuffix("s") for stage in stages]
    return " and ".join(map(plural, names)) if {*names} <= {*_PARTS} else ""


def _group(table: PopulationTable, stages: list[str]) -> str:
    return next((name for name, own in table.groups.items() if set(own) == set(stages)), "")


def _are_in_a_row(table: PopulationTable, stages: list[str]) -> bool:
    return table.stages.index(stages[-1]) - table.stages.index(stages[0]) == len(stages) - 1


def _sizes(table: PopulationTable, stages: list[str]) -> str:
    """Return the range of size that these stages cover, if they cover one."""
    if table.sizes is None or not _are_in_a_row(table, stages):
        return ""
    limits, unit = table.sizes.limits, table.sizes.unit
    first = table.stages.index(stages[0]) - (len(table.stages) - len(limits))
    if first < 0:  # the early stages have no size
        return ""
    if stages[-1] == table.stages[-1]:
        return f"over {limits[first]:g} {unit}".strip()
    return f"of {limits[first]:g} to {limits[first + len(stages)]:g} {unit}".strip()


def _spaced(name: str) -> str:
    return re.sub(r"(?<=[a-z]{3})(?=\d+$)", " ", name.replace("_", " "))
