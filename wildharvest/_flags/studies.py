"""The flags that the studies share, and how a study takes them."""

import inspect
from collections.abc import Callable
from typing import Any

from wildharvest._flags import common
from wildharvest._flags.common import changes, emit


def common_options(
    set: common.Set = None,
    years: common.Years = None,
    scale: common.Scale = None,
    no_uncertainty: common.NoUncertainty = False,
    replicates: common.Replicates = None,
    seed: common.Seed = None,
    engine: common.Engine = None,
    agents_from: common.AgentsFrom = None,
    jobs: common.Jobs = None,
    out: common.Out = None,
    resume: common.Resume = False,
    cluster: common.Cluster = None,
    json: common.Json = False,
) -> None:
    """The options that every study takes."""


def what_matters(
    outcome: common.Outcome = None, stages: common.Stages = None, floor: common.Floor = None
) -> None:
    """The options of a study that reports outcomes and a risk."""


def study(command: Callable[..., Any], *more: Callable[..., None]) -> Callable[..., None]:
    """Give a command the common flags, as `**shared`, and print the result that it returns."""
    parameters = list(inspect.signature(command).parameters.values())[:-1]
    for options in (*more, common_options):
        parameters += inspect.signature(options).parameters.values()

    def run(*, json: bool, no_uncertainty: bool, **given: Any) -> None:
        if given["replicates"] is None:
            del given["replicates"]  # each study has a default of its own
        for names in given.keys() & {"outcome", "stages"}:
            if isinstance(given[names], list):
                given[names] = common.names(given[names])
        given["set"] = changes(given["set"], None, None)["set"]
        emit(command(**given, uncertainty=not no_uncertainty), json)

    run.__doc__ = command.__doc__
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def reporting_study(command: Callable[..., Any]) -> Callable[..., None]:
    return study(command, what_matters)
