"""The kinds of value in a scenario file, and errors about them in the user's own terms."""

import math
import numbers
import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any, TypeAlias, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    ValidationError,
    model_validator,
)

from lifecycle.errors import InputError, unknown
from lifecycle.file.nesting import texts_within, too_deep

_ERRORS_SHOWN = 5


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}.")
    return value


def formula(value: Any) -> float | str:
    """Accept a number or the text of a formula."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value != value:
        raise ValueError(f"expected a number or a formula in quotes, not {value!r}.")
    if not value < 1e308 or value < -1e308:
        return "-inf" if value < 0 else "inf"  # JSON has no infinite numbers
    return int(value) if isinstance(value, numbers.Integral) else float(value)


def _label(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Integral):
        raise ValueError(f"expected a name in quotes, not {value!r}.")
    if not (label := " ".join(str(value).split())):
        raise ValueError("a name cannot be empty.")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in label):
        raise ValueError(f"the name {label!r} holds a control character. Remove it.")
    return label


def is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple) or bool(getattr(value, "shape", None))


def as_list(value: Any) -> Any:
    """Let one item stand for a list of one, and an array for its list."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple) else [value]


def _rates(value: Any) -> Any:
    """Accept rates by stage: a table, a table of tables, a list, a matrix, or one for all."""
    if isinstance(value, Mapping):
        return {_label(stage): _rates(rate) for stage, rate in value.items()}
    if is_sequence(value):
        return [_rates(rate) for rate in as_list(value)]
    return formula(value)


def levels(given: Any) -> Any:
    """Accept a factor's levels: a list of values, or a table of values or changes by name."""
    if not (isinstance(given, Mapping) or is_sequence(given)) or not len(given):
        raise ValueError(
            "expected a list of values, as in [0, 0.2], or levels by name, as in"
            " { early = { order = [...] }, late = { order = [...] } }."
        )
    if isinstance(given, Mapping):
        return {_label(name): _plain(level) for name, level in given.items()}
    if any(isinstance(level, Mapping) for level in given):
        raise ValueError("a level that changes the scenario needs a name: { early = { ... } }.")
    return _rates(given)


def _plain(value: Any) -> Any:
    """Return part of a scenario file as data that JSON can hold."""
    if isinstance(value, Mapping):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if is_sequence(value):
        return [_plain(inner) for inner in as_list(value)]
    return value if isinstance(value, bool) else formula(value)


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _finite(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"expected a finite number, not {value}.")
    return _number(value)


Formula: TypeAlias = Annotated[Any, PlainValidator(formula)]
Rates: TypeAlias = Annotated[Any, PlainValidator(_rates)]
Levels: TypeAlias = Annotated[Any, PlainValidator(levels)]
Label: TypeAlias = Annotated[str, BeforeValidator(_label)]
Labels: TypeAlias = Annotated[list[Label], BeforeValidator(as_list)]
Number: TypeAlias = Annotated[float, BeforeValidator(_finite)]
Whole: TypeAlias = Annotated[int, BeforeValidator(_number)]
AnyCase = BeforeValidator(_word)


class Table(BaseModel):
    """A table of a scenario file, which knows its own keys."""

    model_config = ConfigDict(frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        for key in given:
            if key not in cls.model_fields:
                raise unknown("key", str(key), cls.model_fields)
        return given


_T = TypeVar("_T", bound=Table)


def validated(table: type[_T], given: Any) -> _T:
    """Check `given` against `table`, and report what is wrong by its place in the file."""
    try:
        return table.model_validate(given)
    except RecursionError:
        raise too_deep() from None
    except ValidationError as failure:
        errors = failure.errors()[:_ERRORS_SHOWN]
        texts_within([error["input"] for error in errors])  # too deep a value cannot be shown
        lines = [f"{_place(error['loc'], given)}{_problem(error)}" for error in errors]
        raise InputError("\n".join(lines)) from None


def _place(path: tuple[int | str, ...], document: Any) -> str:
    words: list[str] = []
    for step in path:
        try:
            document = document[step]
        except (LookupError, TypeError):
            document = None
        if isinstance(step, str):
            words.append(step)
        elif isinstance(document, Mapping) and "name" in document:
            words[-1] += f" event '{document['name']}'"
        else:
            words[-1] += f" item {step + 1}"
    return ".".join(words).replace("'.", "': ") + ": " if words else ""


def _problem(error: Any) -> str:
    match error["type"]:
        case "value_error":
            return str(error["ctx"]["error"])
        case "missing":
            return "this key is missing. Add it."
        case "model_type" | "dict_type":
            return f"expected a table of keys and values, not {error['input']!r:.60}."
        case "too_short" if not error["input"]:
            return "it is empty. Fill it in, or leave it out."
        case "list_type":
            return "expected a list. For a list of tables, use double brackets: [[calendar]]."
    return f"{error['msg'].replace('Input should', 'should')}, not {error['input']!r:.60}."
