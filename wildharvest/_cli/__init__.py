"""The command line. Each command parses its arguments, calls one public function, and prints."""

import inspect
import io
import sys

from lifecycle.errors import InputError, TwinMismatchError
from lifecycle.users_text import note_backticks
from wildharvest._cli import equations, evidence, scenarios, studies
from wildharvest._cli.shared import app
from wildharvest._cli.unwrapped import add_commands_without_a_wrapper
from wildharvest._execution.parallel import WorkerLostError
from wildharvest._spelling import flag_of, for_the_caller, on_the_command_line

# Importing a module registers its commands; this is their order in the help.
_MODULES = [module.__name__ for module in (scenarios, equations, studies, evidence)]
app.registered_commands.sort(key=lambda command: _MODULES.index(command.callback.__module__))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A file or a pipe gets UTF-8 whatever the code page. A console may lack some letters.
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="replace")
    add_commands_without_a_wrapper(sys.argv[1:2])
    with on_the_command_line(_flags()):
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


def _flags() -> set[str]:
    commands = [command.callback for command in app.registered_commands if command.callback]
    names = {name for command in commands for name in inspect.signature(command).parameters}
    return {flag_of(name) for name in names}


def _stop(*sentences: str, status: int = 2) -> None:
    print("Error:", *map(for_the_caller, sentences), file=sys.stderr)
    sys.exit(status)
