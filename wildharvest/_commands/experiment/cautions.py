"""What to beware of in an experiment: in its design, and in some or all of its cells."""

from collections.abc import Sequence
from typing import Any

from lifecycle.summarising import without_words
from lifecycle.variants.factors import Cell, Factors
from wildharvest._studies.cautions import life_history
from wildharvest._studies.cautions.caution import Caution, worst_first
from wildharvest._studies.cautions.checks import cautions_on, stated
from wildharvest._studies.cautions.situation import Situation
from wildharvest._studies.runner import Simulation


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


def on_the_cells(cells: Sequence[Cell], simulation: Simulation) -> list[Caution]:
    """Put the first cell through every check, and the others through the quick ones."""
    situations = [(cell, Situation(cell.scenario, simulation)) for cell in cells if cell.scenario]
    places: dict[Caution, list[Cell]] = {}
    for cell, situation in situations:
        for caution in worst_first(cautions_on(situation, [stated, life_history.no_recruits])):
            places.setdefault(caution, []).append(cell)
    found = [caution for caution in cautions_on(situations[0][1]) if caution not in places]
    found += life_history.unlike_cycles(situation.scenario for _, situation in situations)
    for caution, where in places.items():
        opening = ""
        if len(where) == 1 < len(situations):
            opening = f"At {where[0]}: "
        elif len(where) < len(situations):
            opening = f"In {len(where):,} cells, such as {where[0]}: "
        found.append(Caution(opening + caution.text, caution.severity))
    return found
