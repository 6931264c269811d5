"""Stop a stand that passes a limit on its size."""

from lifecycle import limits
from lifecycle.formula.values import Array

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
