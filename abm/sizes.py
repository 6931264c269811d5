"""Stop a stand that passes a limit on its size."""

from lifecycle import limits


def check_count(count: float) -> None:
    way_out = "Shorten the run, lower the scale, or add density dependence."
    limits.enforce(count, limits.INDIVIDUALS, "individuals in one stage", way_out)


def check_agents(count: float, *, as_objects: bool) -> None:
    way_out = (
        "Hold the small stages as counts (`agents_from`), use `engine='counts'`, or shorten the"
        " run."
    )
    if as_objects:
        limits.enforce(count, limits.MESA_AGENTS, "Mesa agents at once", way_out)
    limits.enforce(count, limits.AGENTS, "agents at once", way_out)
