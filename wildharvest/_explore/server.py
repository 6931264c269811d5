"""Run Solara's command line for as long as the `explore` that started it lives."""

import os
import shutil
import sys
import warnings
from functools import partial
from pathlib import Path

from wildharvest._execution.lifeline import end_with
from wildharvest._explore import HANDOVER

if __name__ == "__main__":
    folder = Path(os.environ[HANDOVER]).parent
    end_with(int(sys.argv.pop(1)), tidy=partial(shutil.rmtree, folder, ignore_errors=True))

    warnings.filterwarnings("ignore", "Cookies with samesite")  # advice for public servers

    from solara.__main__ import main

    main()
