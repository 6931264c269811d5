"""`explore`: a live view of one stand, served to this machine alone."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import webbrowser
from collections.abc import Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from threading import Thread
from typing import Any

from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, whole_number
from lifecycle.runtime.conditions import fresh_seed
from wildharvest._execution.parallel import WorkerLostError
from wildharvest._explore import HANDOVER, LOOPBACK
from wildharvest._spelling import install_command

_SOLARA_SETTINGS = {
    "SOLARA_APP": "wildharvest._explore.page",
    "SOLARA_MODE": "production",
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
    uncertainty: bool = True,
    seed: int | None = None,
    port: int = 8765,
    browser: bool = True,
) -> None:
    """Serve a live view of one stand at http://127.0.0.1:`port` until interrupted.

    It needs the extra `explore`. The other arguments are as in `run`.
    """
    loaded = load(scenario, set=set, years=years, scale=scale, uncertainty=uncertainty)
    seed = fresh_seed() if seed is None else whole_number("seed", seed, 0)
    port = whole_number("port", port, 1)
    if not find_spec("solara"):
        raise InputError(
            f"the live view needs Solara. Install it with:\n{install_command('explore')}"
        )
    try:
        socket.create_server((LOOPBACK, port)).close()
    except (OSError, OverflowError):
        raise InputError(f"port {port} is in use, or not allowed. Choose another `port`.") from None
    with tempfile.TemporaryDirectory() as folder, suppress(KeyboardInterrupt):
        handover = Path(folder, "view.json")
        view = {"scenario": loaded.to_dict(), "seed": seed}
        handover.write_text(json.dumps(view))
        command = [sys.executable, "-m", "wildharvest._explore.server", str(os.getpid()), str(port)]
        environment = os.environ | _SOLARA_SETTINGS | {HANDOVER: str(handover)}
        with subprocess.Popen(command, env=environment) as server:
            try:
                if _becomes_ready(server, port):
                    address = f"http://{LOOPBACK}:{port}"
                    print(f"The live view is ready at {address}", file=sys.stderr)
                    if browser:  # opening some browsers waits until they are closed
                        Thread(target=webbrowser.open, args=(address,), daemon=True).start()
                status = server.wait()
            finally:
                server.terminate()
        if status:
            raise WorkerLostError(
                f"the live view's server stopped, with status {status}. If an error above names a"
                f" library, install versions that work together:\n{install_command('explore')}"
            )


def _becomes_ready(server: "subprocess.Popen[bytes]", port: int) -> bool:
    while server.poll() is None:
        with suppress(OSError), socket.create_connection((LOOPBACK, port), timeout=1):
            return True
        time.sleep(0.2)
    return False
