"""The command line. Each command parses its arguments, calls one public function, and prints."""

import io
import sys

from lifecycle.errors import InputError
from wildharvest._cli import equations, evidence, scenarios, studies
from wildharvest._cli.shared import app
from wildharvest._execution.parallel import WorkerLostError

# Importing a module registers its commands; this is their order in the help.
_MODULES = [module.__name__ for module in (scenarios, equations, studies, evidence)]
app.registered_commands.sort(key=lambda command: _MODULES.index(command.callback.__module__))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A file or a pipe gets UTF-8 whatever the code page. A console may lack some letters.
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="replace")
    try:
        app(prog_name="wildharvest")
    except InputError as error:
        _stop(str(error))
    except OSError as error:
        place = error.filename or "cannot write the results"
        _stop(f"{place}: {error.strerror or error}.", *getattr(error, "__notes__", []))
    except WorkerLostError as error:
        _stop(str(error), *getattr(error, "__notes__", []))


def _stop(*sentences: str) -> None:
    print("Error:", *sentences, file=sys.stderr)
    sys.exit(2)
