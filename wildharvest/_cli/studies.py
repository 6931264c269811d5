"""Commands that vary a scenario."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, cast

import typer

import wildharvest
from wildharvest._cli import shared
from wildharvest._cli.shared import app, changes, emit, option


def common_options(
    set: shared.Set = None,
    years: shared.Years = None,
    scale: shared.Scale = None,
    replicates: shared.Replicates = None,
    seed: shared.Seed = None,
    engine: shared.Engine = None,
    agents_from: shared.AgentsFrom = None,
    jobs: shared.Jobs = None,
    out: shared.Out = None,
    resume: shared.Resume = False,
    cluster: shared.Cluster = None,
    json: shared.Json = False,
) -> None:
    """The options that every study takes."""


def what_matters(
    outcome: shared.Outcome = None, stages: shared.Stages = None, floor: shared.Floor = None
) -> None:
    """The options of a study that reports outcomes and a risk."""


def study(command: Callable[..., Any], *more: Callable[..., None]) -> None:
    """Register a command that passes the common options on to its function as `**common`."""
    parameters = list(inspect.signature(command).parameters.values())[:-1]
    for options in (*more, common_options):
        parameters += inspect.signature(options).parameters.values()
    register(command.__name__, command, parameters)


def reporting_study(command: Callable[..., Any]) -> None:
    study(command, what_matters)


def register(name: str, command: Callable[..., Any], parameters: list[inspect.Parameter]) -> None:
    def run(*, json: bool, **given: Any) -> None:
        if given.get("replicates") is None:
            given.pop("replicates", None)  # each study has a default of its own
        for names in given.keys() & {"outcome", "stages"}:
            if isinstance(given[names], list):
                given[names] = shared.names(given[names])
        if "set" in given:
            given["set"] = changes(given["set"], None, None)["set"]
        emit(command(**given), json)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app.command(name, help=inspect.getdoc(command))(run)


@reporting_study
def timing(
    scenario: shared.ScenarioName,
    harvest: Annotated[str | None, option("NAME", "The harvest to move.")] = None,
    reorder: Annotated[
        list[str] | None, option("A,B,C", "Try these events in every order.")
    ] = None,
    spread: Annotated[str | None, option("1,3", "Also try it in parts at these places.")] = None,
    **common: Any,
) -> Any:
    """Move a harvest through every place in the calendar."""
    places = None if spread is None else shared.numbers("--spread", spread, ",")
    return wildharvest.timing(
        scenario, harvest=harvest, reorder=shared.names(reorder), spread=places, **common
    )


@reporting_study
def compare(
    scenarios: Annotated[list[str], typer.Argument(metavar="SCENARIO SCENARIO...")], **common: Any
) -> Any:
    """Put scenarios side by side, with paired differences."""
    return wildharvest.compare(*scenarios, **common)


@reporting_study
def experiment(
    scenario: shared.ScenarioName,
    factor: Annotated[
        list[str] | None, option("NAME=A,B,C", "A factor and its levels. Repeatable.")
    ] = None,
    when: shared.When = None,
    tolerance: shared.Tolerance = None,
    **common: Any,
) -> Any:
    """Run every combination of some factors, and measure their effects."""
    return wildharvest.experiment(
        scenario, factors=shared.levels(factor), when=cast(Any, when), tolerance=tolerance, **common
    )


@study
def optimize(
    scenario: shared.ScenarioName,
    vary: Annotated[
        list[str] | None, option("NAME=LOW:HIGH", "A parameter to search. Repeatable.")
    ] = None,
    maximize: Annotated[str | None, option("OUTCOME", "By default, offtake.")] = None,
    discount: Annotated[
        float | None, option("RATE", "Maximise a discounted sum, not the yearly mean.")
    ] = None,
    risk: Annotated[float | None, option("SHARE", "The greatest chance accepted.")] = None,
    stages: shared.Stages = None,
    floor: shared.Floor = None,
    when: shared.When = None,
    outcome: Annotated[str | None, option("NAME", "An outcome to protect instead.")] = None,
    **common: Any,
) -> Any:
    """Find the best setting within a risk, or a continuous scenario's best schedule."""
    return wildharvest.optimize(
        scenario,
        vary=shared.ranges("--vary", "NAME=LOW:HIGH", vary),
        maximize=maximize,
        discount=discount,
        risk=risk,
        stages=stages,
        floor=floor,
        when=cast(Any, when),
        outcome=outcome,
        **common,
    )


@reporting_study
def sweep(
    scenario: shared.ScenarioName,
    vary: Annotated[list[str], option("NAME=LOW:HIGH:POINTS", "An axis of the grid. Repeatable.")],
    **common: Any,
) -> Any:
    """Map outcomes over a grid; by the equations, unless --replicates is given."""
    return wildharvest.sweep(
        scenario, vary=shared.ranges("--vary", "NAME=LOW:HIGH:POINTS", vary), **common
    )


@study
def limit(
    scenario: shared.ScenarioName,
    vary: Annotated[list[str], option("NAME=LOW:HIGH", "The harvest parameter and its range.")],
    risk: Annotated[float, option("SHARE", "The greatest chance accepted.")] = 0.05,
    floor: Annotated[float, option("SHARE", "The share of the start to stay above.")] = 0.5,
    stages: Annotated[
        list[str] | None, option("A,B", "Who is counted; by default all plants.")
    ] = None,
    when: shared.When = "ever",
    outcome: Annotated[str | None, option("NAME", "An outcome to protect instead.")] = None,
    minimum: Annotated[
        float | None, option("LEVEL", "A level to keep, in place of a share of the start.")
    ] = None,
    **common: Any,
) -> Any:
    """Find the largest harvest that keeps risk within a bound."""
    ranges = shared.ranges("--vary", "NAME=LOW:HIGH", vary)
    return wildharvest.limit(
        scenario,
        vary=ranges,
        risk=risk,
        floor=floor,
        stages=stages,
        outcome=outcome,
        minimum=minimum,
        when=cast(Any, when),  # the function checks it
        **common,
    )


@reporting_study
def sensitivity(
    scenario: shared.ScenarioName,
    vary: Annotated[list[str], option("NAME=LOW:HIGH", "A parameter and its range. Repeatable.")],
    method: Annotated[str, option("fast|sobol|prcc", "How to measure.")] = "sobol",
    output: Annotated[
        list[str] | None,
        option("A,B", "final, log_final, growth, offtake, risk, objective, profit."),
    ] = None,
    samples: Annotated[int | None, option("N", "The base sample size.")] = None,
    **common: Any,
) -> Any:
    """Rank the parameters by their effect."""
    ranges = shared.ranges("--vary", "NAME=LOW:HIGH", vary)
    return wildharvest.sensitivity(
        scenario,
        vary=ranges,
        method=cast(Any, method),
        output=shared.names(output),
        samples=samples,
        **common,
    )
