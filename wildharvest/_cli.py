"""The command line. Each command parses its arguments, calls one public function, and prints."""

import atexit
import gc
import inspect
import io
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated

import typer

from lifecycle.errors import InputError, TwinMismatchError
from lifecycle.users_text import note_backticks
from wildharvest._commands import COMMANDS
from wildharvest._execution.parallel import WorkerLostError
from wildharvest._spelling import flag_of, for_the_caller, on_the_command_line
from wildharvest._version import __version__

_OTHER_NAMES = {"catalogue": "list"}


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A file or a pipe gets UTF-8 whatever the code page. A console may lack some letters.
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="replace")
    atexit.register(gc.freeze)  # spares a last collection of all that the libraries loaded
    app = _application()
    with on_the_command_line(_flags(app)):
        try:
            note_backticks(sys.argv[1:])
            # On Windows, Typer would take a matrix in brackets for a pattern of file names.
            app(prog_name="wildharvest", windows_expand_args=False)
        except InputError as error:
            _stop(str(error))
        except TwinMismatchError as error:
            _stop(str(error), status=1)
        except OSError as error:
            place = error.filename or "cannot write the results"
            _stop(f"{place}: {error.strerror or error}.", *getattr(error, "__notes__", []))
        except WorkerLostError as error:
            _stop(str(error), *getattr(error, "__notes__", []))


def _application() -> typer.Typer:
    app = typer.Typer(
        callback=_top,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for name in COMMANDS:
        flags = f"wildharvest._commands.{name}.flags"
        if find_spec(flags):
            app.command(_OTHER_NAMES.get(name, name))(getattr(import_module(flags), name))
    return app


def _print_version(asked: bool) -> None:
    if asked:
        print(f"wildharvest {__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """How much can be taken from a wild population, when in the year, and at what risk?

    Start with: wildharvest run mahogany
    """


def _flags(app: typer.Typer) -> set[str]:
    commands = [command.callback for command in app.registered_commands if command.callback]
    names = {name for command in commands for name in inspect.signature(command).parameters}
    return {flag_of(name) for name in names}


def _stop(*sentences: str, status: int = 2) -> None:
    print("Error:", *map(for_the_caller, sentences), file=sys.stderr)
    sys.exit(status)
