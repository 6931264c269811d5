"""The patches that a harvest leaves alone while it takes from others."""

import numpy as np

from abm.objects.counted import Patch
from abm.objects.state import State
from abm.plan import PlannedEvent
from lifecycle.formula.expressions import Clock, Count, Entry, EnvironmentDraw, Expression, Series
from lifecycle.formula.traits import IndividualValue, TraitRef
from lifecycle.operations import Fate, Take


def closed_patches(state: State, event: PlannedEvent) -> list[int]:
    """Return the patches closed to a harvest that has just happened, or is the same every year.

    A patch counts as closed only if that follows from its number, whoever lives in it.
    """
    patches = range(1, state.scenario.patches + 1)
    formulas = _exposures(event)
    unsettled: list[type[Expression]] = [Count, Entry]
    if state.year == 0:
        unsettled += [Clock, Series, EnvironmentDraw]
    if len(patches) == 1 or not formulas:
        return []
    if any(
        formula.reads(*unsettled) or _reads_more_than_the_patch(formula) for formula in formulas
    ):
        return []
    with np.errstate(all="ignore"):
        exposures = [state.reader.function(formula) for formula in formulas]
        closed = [p for p in patches if all(exposure(Patch(p), 0) == 0 for exposure in exposures)]
    return closed if len(closed) < len(patches) else []


def _exposures(event: PlannedEvent) -> list[Expression]:
    """Return, for each harvested stage, the chance of being taken or of being eligible."""
    formulas: list[Expression] = []
    for operation in event.bound.operations:
        if isinstance(operation, Take):
            formulas += operation.eligible
        elif isinstance(operation, Fate) and operation.exits and operation.exits[0].harvest:
            formulas += operation.chances
    return formulas


def _reads_more_than_the_patch(formula: Expression) -> bool:
    own = [node for node in formula.walk() if isinstance(node, IndividualValue)]
    return any(not (isinstance(node, TraitRef) and node.name == "patch") for node in own)
