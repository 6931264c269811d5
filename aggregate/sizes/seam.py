"""Where the rest of the equations meet the kernel.

They hold a count for each stage, as for any scenario. The sizes within each stage go with the
context, as the ledger does.
"""

import numpy as np

from aggregate.sizes.refining import HELD, chosen
from aggregate.sizes.stand import SizedStand, share_beyond
from lifecycle.errors import InputError, listed
from lifecycle.numbers import percent
from lifecycle.runtime.context import Context
from lifecycle.scenario import Scenario

_TOO_MANY_BEYOND = 1e-3


def sizes_of(context: Context) -> SizedStand:
    """Return the sizes that go with a context, beginning with those of the starting stand."""
    if isinstance(context.sizes, SizedStand):
        return context.sizes
    return SizedStand(context, chosen(context.scenario, context.values).meshes)


def refuse_a_mesh(scenario: Scenario, what: str) -> None:
    """Stop work that knows only the count of each stage."""
    if scenario.meshes:
        raise InputError(
            f"{what} cannot be had where a trait has a mesh, as {listed(scenario.carried)} has."
            " Use run, or remove the mesh and declare an average."
        )


def require_room(stand: SizedStand) -> None:
    """Refuse a setting that outgrows a mesh which held the scenario as it was written."""
    scenario, context = stand.scenario, stand.context
    if not context.values or context.year > scenario.years:
        return
    for population, trait in scenario.meshes.items():
        passed = share_beyond(stand, population).max(axis=1)
        unforeseen = (passed > _TOO_MANY_BEYOND) & (chosen(scenario).beyond[population] <= HELD)
        if unforeseen.any():
            end = int(np.argmax(passed * unforeseen))
            raise InputError(
                f"populations.{population}.traits.{trait.name}.mesh: at one of these settings,"
                f" {percent(passed[end])} would pass its {('low', 'high')[end]} end in year"
                f" {context.year}. Widen it: `analyze`, with that setting, gives the range."
            )
