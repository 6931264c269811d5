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


def study(command: Callable[..., Any]) -> None:
    """Register a command that passes the common options on to its function as `**common`."""
    own = list(inspect.signature(command).parameters.values())[:-1]
    register(
        command.__name__, command, [*own, *inspect.signature(common_options).parameters.values()]
    )


def register(name: str, command: Callable[..., Any], parameters: list[inspect.Parameter]) -> None:
    def run(*, json: bool, **given: Any) -> None:
        if given.get("replicates") is None:
            given.pop("replicates", None)  # each study has a default of its own
        if "set" in given:
            given["set"] = changes(given["set"], None, None)["set"]
        emit(command(**given), json)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app.command(name, help=inspect.getdoc(command))(run)


@study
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


@study
def compare(
    scenarios: Annotated[list[str], typer.Argument(metavar="SCENARIO SCENARIO...")], **common: Any
) -> Any:
    """Put scenarios side by side, with paired differences."""
    return wildharvest.compare(*scenarios, **common)


@study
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
    when: Annotated[str, option("ever|end", "Count a fall in any year, or in the last.")] = "ever",
    **common: Any,
) -> Any:
    """Find the largest harvest that keeps risk within a bound."""
    ranges = shared.ranges("--vary", "NAME=LOW:HIGH", vary)
    return wildharvest.limit(
        scenario,
        vary=ranges,
        risk=risk,
        floor=floor,
        stages=shared.names(stages),
        when=cast(Any, when),  # the function checks it
        **common,
    )


@study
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
