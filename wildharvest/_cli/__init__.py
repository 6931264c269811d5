"""The command line. Each command parses its arguments, calls one public function, and prints."""

import io
import sys

from lifecycle.errors import InputError
from wildharvest._cli import equations, evidence, scenarios
from wildharvest._cli.shared import app

# Importing a module registers its commands; this is their order in the help.
_MODULES = [module.__name__ for module in (scenarios, equations, evidence)]
app.registered_commands.sort(key=lambda command: _MODULES.index(command.callback.__module__))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console that lacks a stage name's letters
    try:
        app(prog_name="wildharvest")
    except InputError as error:
        _stop(str(error))
    except OSError as error:
        _stop(f"{error.filename or 'cannot write the results'}: {error.strerror or error}.")


def _stop(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(2)
