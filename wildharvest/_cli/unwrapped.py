"""Give a command line to each listed command for which none has been written."""

import inspect
from collections.abc import Callable, Collection
from typing import Any

import wildharvest
from wildharvest._cli import shared, studies
from wildharvest._commands import COMMANDS


def add_commands_without_a_wrapper(asked_for: Collection[str]) -> None:
    """Only a command that is asked for is imported. The others are just named in the help."""
    wrapped = {
        command.name or getattr(command.callback, "__name__", "")
        for command in shared.app.registered_commands
    }
    for name in COMMANDS.keys() - wrapped - {"catalogue"}:
        if name in asked_for:
            studies.register(name, *_from_signature(getattr(wildharvest, name)))
        else:
            shared.app.command(name, help=f"See wildharvest {name} --help.")(lambda: None)


def _from_signature(
    function: Callable[..., Any],
) -> tuple[Callable[..., Any], list[inspect.Parameter]]:
    """The scenario and the common options are as in every study. The rest are plain options."""
    common = inspect.signature(studies.common_options).parameters
    parameters = []
    for name, parameter in inspect.signature(function).parameters.items():
        if name == "scenario":
            parameter = parameter.replace(annotation=shared.ScenarioName)
        parameters.append(common.get(name, parameter).replace(kind=parameter.KEYWORD_ONLY))
    return function, [*parameters, common["json"].replace(kind=inspect.Parameter.KEYWORD_ONLY)]
