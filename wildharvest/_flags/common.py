"""The options that commands share, and the one way in which they print."""

import json
import re
from pathlib import Path
from typing import Annotated, Any, Protocol

import typer

from lifecycle.errors import InputError


def option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A catalogue name or a TOML file.")
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter. Repeatable."),
]
Years = Annotated[int | None, typer.Option(metavar="N", help="Years to run.")]
Scale = Annotated[
    float | None, typer.Option(metavar="F", help="Multiply the area and the starting counts.")
]
NoUncertainty = Annotated[
    bool, typer.Option("--no-uncertainty", help="Leave out parameter uncertainty.")
]
Replicates = Annotated[
    int | None, typer.Option(metavar="N", help="Stands to simulate (Monte Carlo runs).")
]
Seed = Annotated[
    int | None, typer.Option(metavar="N", help="For the random draws. It is recorded.")
]
Engine = Annotated[str | None, typer.Option(metavar="agents|mesa|counts", help="How to simulate.")]
AgentsFrom = Annotated[
    list[str] | None, option("STAGE|all", "Hold the stages before this one as counts.")
]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="Worker processes; by default, one for each core.")
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="A new folder for the results; by default, under results/."),
]
Resume = Annotated[bool, typer.Option("--resume", help="Finish the interrupted work in --out.")]
Cluster = Annotated[str | None, option("ADDRESS", "Send the work to this Dask scheduler.")]
Outcome = Annotated[list[str] | None, option("NAME", "An outcome to report. Repeatable.")]
Stages = Annotated[
    list[str] | None, option("A,B", "Whose decline is the risk; by default, each population's.")
]
Floor = Annotated[
    float | None,
    option("SHARE", "The quasi-extinction threshold, as a share of the start; 0.5 by default."),
]
When = Annotated[
    str | None, option("ever|end|harvest", "Judge every year, the last, or just before each cut.")
]
Tolerance = Annotated[
    float | None, option("SHARE", "The largest gap that agrees; 0.05 by default.")
]
Population = Annotated[str | None, option("NAME", "By default, the first.")]
Initial = Annotated[str | None, option("60,40,30", "The starting count of each stage.")]
Survival = Annotated[list[str] | None, option("U", "Survival and growth. Repeat for each year.")]
Fecundity = Annotated[list[str] | None, option("F", "Reproduction by seed. Repeat for each year.")]
Clonal = Annotated[list[str] | None, option("C", "Clonal reproduction. Repeat for each year.")]
Pick = Annotated[
    list[str] | None,
    option("COLUMN=VALUE", "Use only these rows; also sheet=NAME and row=N. Repeatable."),
]
Prior = Annotated[list[str] | None, option("NAME=VALUE", "Change a prior. Repeatable.")]
Transpose = Annotated[bool, typer.Option("--transpose", help="The file's rows are the stage left.")]
Decimal = Annotated[str | None, option("point|comma", "The decimal mark, where it is in doubt.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def pairs(flag: str, form: str, given: list[str] | None) -> dict[str, str]:
    """Split each NAME=VALUE of a repeatable flag."""
    found: dict[str, str] = {}
    for text in given or []:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f"{flag} {text}: write it as {form}, with no spaces.")
        if found.setdefault(name, value) != value:
            raise InputError(f"{flag}: {name} is given twice. Keep one.")
    return found


def changes(given: list[str] | None, years: int | None, scale: float | None) -> dict[str, Any]:
    """Return the arguments of `load`. A value is a number, a [list] by year, or a formula."""
    values: dict[str, Any] = {}
    for name, text in pairs("--set", "NAME=VALUE", given).items():
        is_list = text.startswith("[") and text.endswith("]")
        values[name] = (
            [_number(item) for item in text[1:-1].split(",")] if is_list else _number(text)
        )
    return {"set": values, "years": years, "scale": scale}


def levels(given: list[str] | None) -> dict[str, list[float | str]]:
    """Read each --factor. A comma within brackets is part of a formula."""
    found = {}
    for name, text in pairs("--factor", "NAME=A,B,C", given).items():
        if re.fullmatch(r"[-\d.]+(:[-\d.]+)+", text):
            raise InputError(f"--factor {name}: list the levels, as in {name}=0,0.5,1.")
        items, depth = [""], 0
        for character in text.removeprefix("[").removesuffix("]"):
            depth += (character == "(") - (character == ")")
            if character == "," and not depth:
                items.append("")
            else:
                items[-1] += character
        found[name] = [_number(item.strip()) for item in items if item.strip()]
    return found


def _number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


class Names(list[str]):
    """`unsplit` has them as they were typed, for a reader that finds commas within a name."""

    unsplit: list[str]


def names(given: list[str] | None) -> list[str] | None:
    """Read names that are separated by commas, or given by repeating a flag."""
    if not given:
        return None
    found = Names(name.strip() for text in given for name in text.split(",") if name.strip())
    found.unsplit = given
    return found


class Printable(Protocol):
    def to_dict(self) -> dict[str, Any]: ...

    def _print(self) -> None: ...


def emit(result: Printable, as_json: bool) -> None:
    if as_json:
        print(json.dumps(result.to_dict(), indent=1, allow_nan=False))
    else:
        result._print()


def numbers(place: str, text: str, separator: str) -> list[float]:
    try:
        return [float(part) for part in text.split(separator)]
    except ValueError:
        raise InputError(
            f"{place}: cannot read '{text}'. Join numbers with '{separator}', and write decimals"
            " with a point."
        ) from None


def ranges(flag: str, form: str, given: list[str] | None) -> dict[str, list[float]]:
    found = pairs(flag, form, given)
    return {name: numbers(f"{flag} {name}", text, ":") for name, text in found.items()}


def reading(pick: list[str] | None, transpose: bool, decimal: str | None) -> dict[str, Any]:
    """Return the arguments that say how to read data files."""
    picks = pairs("--pick", "COLUMN=VALUE", pick)
    return {"pick": picks, "transpose": transpose, "decimal": decimal}
