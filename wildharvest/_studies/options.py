"""The options that `run` and every study share, declared once."""

import numbers
from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypedDict

from abm.counts import refuse_heterogeneity
from abm.ensemble import ENGINES, Engine
from abm.plan import pooled_stages
from lifecycle import limits
from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, at, require, whole_number
from lifecycle.runtime.trajectories import columns
from lifecycle.scenario import Scenario
from wildharvest._execution.job import Job, Out
from wildharvest._studies.arguments import refuse_unused
from wildharvest._studies.runner import Simulation, fastest


class Options(TypedDict, total=False):
    """A command takes these as `**options: Unpack[Options]`, and `run` describes them.

    Each is None unless it is given. A switch is False, but for `uncertainty`.
    """

    set: Mapping[str, Any] | None
    years: int | None
    scale: float | None
    uncertainty: bool
    seed: int | None
    engine: Engine | None
    agents_from: str | Sequence[str] | None
    classes: Mapping[str, type] | None
    model: type | None
    jobs: int | None
    out: Out
    resume: bool
    cluster: str | None


def load_scenario(source: Source, options: Options) -> Scenario:
    return load(
        source,
        set=options.get("set"),
        years=options.get("years"),
        scale=options.get("scale"),
        uncertainty=options.get("uncertainty") in (None, True),
    )


def start_job(
    command: str, scenario: Scenario, decisive: Mapping[str, Any], options: Options
) -> Job:
    """`decisive` is all else that decides the numbers. A resumed job must have the same."""
    return Job(
        command,
        scenario,
        decisive,
        options.get("out"),
        options.get("seed"),
        options.get("jobs"),
        options.get("resume", False),
        options.get("cluster"),
    )


def choose_simulation(options: Options, *scenarios: Scenario) -> Simulation:
    """Return the way to simulate that was asked for or else the fastest, if it can be done."""
    engine, classes, model = options.get("engine"), options.get("classes"), options.get("model")
    if model is not None:
        from abm.own_model import require_a_model  # Mesa is slow to import

        require_a_model(model)
    agents_from = options.get("agents_from")
    first_agents = [agents_from] if isinstance(agents_from, str) else list(agents_from or ())
    usual = "agents" if first_agents or classes or model else fastest(*scenarios).engine
    with at("engine"):
        chosen: Engine = require("engine", engine or usual, ENGINES)
    if classes and chosen == "counts":
        raise InputError("`classes` need agents, so they cannot run on `engine='counts'`.")
    if model and chosen == "counts":
        raise InputError("a `model` needs agents, so it cannot run on `engine='counts'`.")
    for scenario in scenarios if chosen == "counts" else ():
        with at(scenario.name):
            refuse_heterogeneity(scenario)
    for name in first_agents:
        pooled_stages(next((s for s in scenarios if s.layout.knows(name)), scenarios[0]), name)
    with at("`classes`"):
        for name, kind in (classes or {}).items():
            require("population", name, [own for one in scenarios for own in one.stages])
            if not isinstance(kind, type):
                raise InputError(f"{name} needs a subclass of wildharvest.Tree or Disperser.")
    return Simulation("mesa" if classes or model else chosen, first_agents or None, classes, model)


def replicate_count(replicates: Any, scenario: Scenario) -> int:
    """Check a number of replicates against the limits, given all that each one records."""
    count = whole_number("replicates", replicates, 1)
    limits.enforce(count, limits.REPLICATES, "replicates", "Ask for fewer.")
    values = count * (scenario.years + 1) * len(columns(scenario))
    what = "values to keep (replicates x years x series)"
    limits.enforce(values, limits.STORED_VALUES, what, "Use fewer replicates, or shorten the run.")
    return count


def refuse_without_replicates(options: Options, **others: object) -> None:
    """Refuse what only individuals need, in a study that is to run the equations alone."""
    refuse_unused(
        "without `replicates` only the equations are run.",
        agents_from=options.get("agents_from"),
        classes=options.get("classes"),
        model=options.get("model"),
        **others,
    )


def unused(options: Options, varied: Collection[str], *, is_simulated: bool = True) -> list[str]:
    """Warn of each option that was given, and makes no difference."""
    found = [
        f"The value set for {name} is not used, because {name} is varied."
        for name, value in (options.get("set") or {}).items()
        if name in varied and isinstance(value, numbers.Real)
    ]
    if options.get("engine") is not None and not is_simulated:
        found.append(
            "The engine is not used, because without `replicates` only the equations are run."
        )
    return found
