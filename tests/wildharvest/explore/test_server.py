"""The live view's server, started by the command and asked as a browser would ask it."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="POSIX signals")]
SOCKET = "/jupyter/api/kernels/1/channels?session_id=1"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",  # the example in RFC 6455
    "Cookie": "solara-session-id=1",
}


def command_and_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    line = f"-m wildharvest explore mahogany --port {port} --no-browser"
    return [sys.executable, *line.split()], port


@pytest.fixture(scope="module")
def port():
    command, port = command_and_port()
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as server:
        try:
            assert any(b"is ready" in line for line in server.stderr)
            yield port
        finally:
            os.killpg(server.pid, signal.SIGKILL)


def status(port, path, headers):
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("GET", path, headers={k: v.format(port) for k, v in headers.items()})
        return connection.getresponse().status


@pytest.mark.parametrize(
    "headers",
    [
        {},
        {"Origin": "http://127.0.0.1:{}"},
        {"Host": "localhost:{}", "Origin": "http://localhost:{}"},
    ],
)
def test_its_own_page_is_answered(port, headers):
    assert status(port, "/", headers) == 200
    assert status(port, SOCKET, UPGRADE | headers) == 101


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "foreign.test:{}"},
        {"Host": "foreign.test:{}", "Origin": "http://foreign.test:{}"},
        {"Host": "127.0.0.1.foreign.test:{}"},
        {"Origin": "http://foreign.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_is_refused(port, headers):
    assert status(port, "/", headers) == 403
    assert status(port, SOCKET, UPGRADE | headers) == 403


def test_a_server_that_crashes_fails_the_command():
    Path("uvicorn.py").write_text("raise ImportError('broken')")
    said = subprocess.run(command_and_port()[0], capture_output=True, text=True, timeout=120)
    assert said.returncode == 2
    assert "server stopped" in said.stderr and "is ready" not in said.stderr
