"""Give any command its flat keywords, and refuse those that are unknown or of the wrong kind."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar, get_args, get_origin

from lifecycle.errors import InputError

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def checked(command: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Check options against the command's annotations. Python would take resume="no" for True."""
    signature = _with_options_listed(inspect.signature(command))
    parameters = signature.parameters

    @wraps(command)
    def checked_command(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        for name, value in options.items():
            if name not in parameters:
                raise TypeError(f"{command.__name__}() got an unexpected keyword argument '{name}'")
            if value is not None:
                _check(name, value, parameters[name].annotation)
        return command(*arguments, **options)

    checked_command.__signature__ = signature  # type: ignore[attr-defined]
    return checked_command


def _with_options_listed(signature: inspect.Signature) -> inspect.Signature:
    """Put each key of `**options: Unpack[Options]` in its place, for `help` to show."""
    listed = []
    for parameter in signature.parameters.values():
        if parameter.kind is not parameter.VAR_KEYWORD:
            listed.append(parameter)
            continue
        (options,) = get_args(parameter.annotation)
        for name, kind in inspect.get_annotations(options).items():
            default = (name == "uncertainty") if kind is bool else None
            listed.append(
                inspect.Parameter(name, parameter.KEYWORD_ONLY, default=default, annotation=kind)
            )
    return signature.replace(parameters=listed)


def _check(name: str, value: Any, annotation: Any) -> None:
    if annotation is bool and (hasattr(value, "__len__") or value not in (True, False)):
        raise InputError(f"`{name}`: expected True or False, not {value!r:.60}.")
    choices = get_args(annotation) if isinstance(annotation, UnionType) else [annotation]
    kinds = {get_origin(kind) for kind in choices if kind is not NoneType}
    if kinds == {Mapping} and not hasattr(value, "items") and not _is_empty(value):
        raise InputError(f"`{name}`: expected a dictionary, by name, not {value!r:.60}.")


def _is_empty(value: object) -> bool:
    return isinstance(value, list | tuple) and not value
