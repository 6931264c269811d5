"""Stop a stand that passes a limit on its size."""

from collections.abc import Iterator

import numpy as np

from abm.plan import Plan
from lifecycle import limits
from lifecycle.errors import at
from lifecycle.formula.expressions import Constant
from lifecycle.formula.spatial import Neighbours
from lifecycle.formula.values import Array
from lifecycle.operations import Birth, Fate
from lifecycle.runtime.trajectories import Trajectories

_FEWER_AGENTS = (
    "Hold the small stages as counts (`agents_from`), use `engine='counts'`, or shorten the run."
)


def check_count(count: float) -> None:
    way_out = "Shorten the run, lower the scale, or add density dependence."
    limits.enforce(count, limits.INDIVIDUALS, "individuals in one stage", way_out)


def check_agents(count: float, *, as_objects: bool) -> None:
    if as_objects:
        limits.enforce(count, limits.MESA_AGENTS, "Mesa agents at once", _FEWER_AGENTS)
    limits.enforce(count, limits.AGENTS, "agents at once", _FEWER_AGENTS)


def check_work(agents_by_year: Array, replicates: int) -> None:
    """A stand that grows huge can fit in memory, and still take days to replicate."""
    if agents_by_year.max() > limits.LARGE_STAND:
        years = float(agents_by_year.sum()) * replicates
        limits.enforce(years, limits.YEARS_IN_LARGE_STANDS, "individual-years", _FEWER_AGENTS)


def check_neighbours(plan: Plan, equations: Trajectories) -> None:
    """Refuse a search that is plainly too large, before any stand is made.

    Each stage is taken at the smaller of its counts before and after the year. What this misses
    is refused when it is met.
    """
    stand, stages = plan.scenario.map, range(plan.scenario.layout.stage_count)
    if stand is None:
        return
    counts = np.array([equations.count([stage]).mean(axis=1) for stage in stages])
    least = np.minimum(counts[:, :-1], counts[:, 1:])
    for event, seekers, sought, radius in _yearly_searches(plan):
        if seekers in stages:
            with at(f"calendar event '{event}', by the equations"):
                for source in (source for source in sought if source in stages):
                    stand.check_pairs(least[seekers], least[source], radius)


def _yearly_searches(plan: Plan) -> Iterator[tuple[str, int, tuple[int, ...], float]]:
    """Yield the event, seekers, sought and radius of each search that is the same every year."""
    for event in plan.events:
        if not (isinstance(event.due, Constant) and np.all(event.due.value)):
            continue
        formulas = [(change.source, change.value) for change in event.changes]
        for operation in event.bound.operations:
            if isinstance(operation, Fate | Birth):
                formulas += [(operation.source, rate) for rate in operation.expressions]
        for seekers, formula in formulas:
            for node in formula.walk():
                match node:
                    case Neighbours(radius=Constant(radius), stumps_of=None):
                        yield event.name, seekers, node.sources, float(np.max(radius))
