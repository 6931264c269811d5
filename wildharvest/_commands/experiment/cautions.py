"""What to beware of in an experiment: in its design, and in some or all of its cells."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from lifecycle.compile.checks import cautions
from lifecycle.errors import InputError
from lifecycle.scenario import Scenario
from lifecycle.summarising import without_words
from lifecycle.variants.factors import Cell, Factors
from wildharvest._studies import advice


def on_the_design(design: Factors, cells: Sequence[Cell]) -> list[str]:
    """Find the factors whose levels all give one and the same scenario."""
    found = []
    for name in (name for name, levels in design.items() if len(levels) > 1):
        texts: dict[tuple[Any, ...], set[str]] = {}
        for cell in cells:
            others = tuple(level for other, level in cell.levels.items() if other != name)
            texts.setdefault(others, set()).add(str(cell.scenario and without_words(cell.scenario)))
        if all(len(own) == 1 for own in texts.values()):
            found.append(
                f"Every level of {name} gives the same scenario. Check that no other factor"
                " changes the same thing."
            )
    return found


def on_the_cells(cells: Sequence[Cell]) -> list[str]:
    """Return the first cell's general advice, and each cell's own with where it holds."""
    scenarios = [cell.scenario for cell in cells if cell.scenario]
    places: dict[str, list[Cell]] = {}
    for cell in cells:
        for note in _own(cell.scenario) if cell.scenario else ():
            places.setdefault(note, []).append(cell)
    found = []
    with suppress(InputError):
        found += [note for note in advice.on_scenario(scenarios[0]) if note not in places]
    for note, where in places.items():
        if len(where) == len(scenarios):
            found.append(note)
        elif len(where) == 1:
            found.append(f"At {where[0]}: {note}")
        else:
            found.append(f"In {len(where):,} cells, such as {where[0]}: {note}")
    return found


def _own(scenario: Scenario) -> list[str]:
    found = cautions(scenario)
    with suppress(InputError):
        found += advice.no_recruits(scenario)
    return list(dict.fromkeys(found))
