"""The command line. Each command parses its arguments, calls one public function, and prints."""

import io
import sys

from lifecycle.errors import InputError
from wildharvest._cli import scenarios
from wildharvest._cli.shared import app

__all__ = ["main", "scenarios"]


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
