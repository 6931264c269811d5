"""Network disks that have no flock, and jobs that die on another machine."""

import errno
import os
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest
from stands import stand

from wildharvest import InputError, run
from wildharvest._execution import locking
from wildharvest._execution.folder import Folder

pytestmark = pytest.mark.skipif(os.name != "posix", reason="flock")
SECONDS = 2.0
HOLDER = f"""
import os, pathlib, socket, sys
socket.gethostname = lambda: "another-machine"
from wildharvest._execution import folder, locking
locking._LEASE_SECONDS = {SECONDS}
held = folder.Folder(pathlib.Path("here"))
print(flush=True)
sys.stdin.read()
os._exit(0)
"""


@pytest.fixture
def no_flock(request, monkeypatch):
    def fail(*_):
        raise OSError(getattr(request, "param", errno.ENOLCK), "No locks here")

    monkeypatch.setattr("fcntl.flock", fail)
    monkeypatch.setattr(locking, "_LEASE_SECONDS", SECONDS)


def small_run(**options):
    return run(stand([5], {"survive": 1}), replicates=2, engine="counts", out="here", **options)


@pytest.mark.parametrize("no_flock", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP], indirect=True)
def test_a_run_needs_no_flock(no_flock):
    assert small_run().out == Path("here")
    assert not list(Path("here").glob(".*"))


@pytest.mark.slow
def test_a_job_on_another_machine_keeps_the_folder_only_while_it_lives(no_flock):
    small_run(seed=1)
    kept = {path: path.stat().st_mtime_ns for path in Path("here/trajectories").iterdir()}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER], **pipes) as holder, closing(holder.stdin):
        assert holder.stdout.readline()
        with pytest.raises(InputError, match="another run is using it"):
            small_run(resume=True)
    assert "another-machine" in Path("here/.lease").read_text()
    assert small_run(resume=True).seed == 1
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


def test_a_command_whose_folder_was_taken_stops_writing(no_flock):
    folder = Folder(Path("here"))
    Path("here/.lease").unlink()
    Path("here/.lease").write_text("another's")
    with pytest.raises(OSError, match="lost its lock"):
        for _ in range(600):
            folder.write("part", b"")
            time.sleep(0.05)
    folder.release()
    assert Path("here/.lease").read_text() == "another's"
