"""Serve the live view for as long as the `explore` that started it lives."""

import os
import shutil
import sys
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

from wildharvest._execution.lifeline import end_with
from wildharvest._explore import HANDOVER, LOOPBACK
from wildharvest._explore.own_address import OwnAddressOnly

if __name__ == "__main__":
    parent, port = map(int, sys.argv[1:])
    folder = Path(os.environ[HANDOVER]).parent
    end_with(parent, tidy=partial(shutil.rmtree, folder, ignore_errors=True))

    warnings.filterwarnings("ignore", "Cookies with samesite")  # advice for public servers

    with suppress(KeyboardInterrupt):
        import uvicorn
        from solara.server.starlette import app

        guarded = OwnAddressOnly(app, port)
        uvicorn.run(guarded, host=LOOPBACK, port=port, workers=1, lifespan="on", log_level="error")
