"""Let a subclass of `Tree` or `Disperser` put its own chances in place of its stage's."""

from collections.abc import Sequence

import numpy as np

from abm.organisms import Organism
from lifecycle.errors import InputError
from lifecycle.formula.expressions import Value
from lifecycle.layout import Layout
from lifecycle.operations import Fate


def own_rate(agents: Sequence[Organism], method: str, usual: Value, event: str) -> Value:
    """Ask each agent for its rate, if its class has overridden the method."""
    if not agents or getattr(type(agents[0]), method) is getattr(Organism, method):
        return usual
    given = np.broadcast_to(usual, len(agents)).tolist()
    own = np.array(
        [getattr(a, method)(rate, event) for a, rate in zip(agents, given, strict=True)], float
    )
    for wrong in own[~((own >= 0) & (own <= (1e15 if method == "fecundity" else 1)))]:
        name, year = type(agents[0]).__name__, agents[0].model.year
        raise InputError(
            f"{name}.{method} returned {wrong:g} for stage {agents[0].stage} in event '{event}',"
            f" year {year}. A chance lies from 0 to 1, and a mean is zero or more."
        )
    return own


def own_chances(
    agents: Sequence[Organism], fate: Fate, chances: list[Value], event: str, layout: Layout
) -> list[Value]:
    """Return the chance of each exit. A change in survival scales all the ways of living alike."""
    found, home = list(chances), layout.compartments[fate.source].home
    for i, (to, harvest) in enumerate(fate.exits):
        if harvest is not None:
            found[i] = own_rate(agents, "harvest_risk", found[i], event)
        elif to is not None and layout.compartments[to].home > home:
            found[i] = own_rate(agents, "growth", found[i], event)
    if fate.rest_die:
        usual = 1 - found[-1]
        if (own := own_rate(agents, "survival", usual, event)) is not usual:
            found = [chance * own / np.maximum(usual, 1e-300) for chance in found[:-1]] + [1 - own]
    if (
        any(new is not old for new, old in zip(found, chances, strict=True))
        and np.max(sum(found)) > 1 + 1e-9
    ):
        raise InputError(
            f"{type(agents[0]).__name__}.growth passes survival in event '{event}'. Lower it."
        )
    return found
