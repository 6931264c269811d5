"""`explore`: a live view of one stand, served to this machine alone."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, whole_number
from lifecycle.runtime.conditions import fresh_seed

HANDOVER = "WILDHARVEST_EXPLORE"  # names the file that tells the server what to show
_LOOPBACK = "127.0.0.1"
_SOLARA_SETTINGS = {
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",  # or it would report its use over the network
    "SOLARA_ASSETS_PROXY": "true",  # serve the installed scripts, and not a CDN's
    "SOLARA_ASSETS_FONTAWESOME_ENABLED": "false",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_KERNEL_CULL_TIMEOUT": "30m",  # how long a lost page's stand is kept in memory
}


def explore(
    scenario: Source,
    *,
    set: Mapping[str, Any] | None = None,
    years: int | None = None,
    scale: float | None = None,
    seed: int | None = None,
    port: int = 8765,
    browser: bool = True,
) -> None:
    """Serve a live view of one stand at http://127.0.0.1:`port` until interrupted.

    It needs the extra `explore`. The other arguments are as in `run`.
    """
    loaded = load(scenario, set=set, years=years, scale=scale)
    seed = fresh_seed() if seed is None else whole_number("seed", seed, 0)
    port = whole_number("port", port, 1)
    if not find_spec("solara"):
        raise InputError("the live view needs Solara. Install wildharvest[explore].")
    try:
        socket.create_server((_LOOPBACK, port)).close()
    except (OSError, OverflowError):
        raise InputError(f"port {port} is in use, or not allowed. Choose another `port`.") from None
    with tempfile.TemporaryDirectory() as folder, suppress(KeyboardInterrupt):
        handover = Path(folder, "view.json")
        view = {"scenario": loaded.to_dict(), "seed": seed}
        handover.write_text(json.dumps(view))
        command = [sys.executable, "-m", "wildharvest._explore.server", str(os.getpid())]
        command += ["run", "wildharvest._explore.page", "--production", "--no-check-version"]
        command += ["--host", _LOOPBACK, "--port", str(port), "--open" if browser else "--no-open"]
        environment = os.environ | _SOLARA_SETTINGS | {HANDOVER: str(handover)}
        with subprocess.Popen(command, env=environment) as server:
            try:
                _say_when_ready(server, port)
                server.wait()
            finally:
                server.terminate()


def _say_when_ready(server: "subprocess.Popen[bytes]", port: int) -> None:
    while server.poll() is None:
        with suppress(OSError), socket.create_connection((_LOOPBACK, port), timeout=1):
            print(f"The live view is ready at http://{_LOOPBACK}:{port}", file=sys.stderr)
            return
        time.sleep(0.2)
