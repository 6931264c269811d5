"""Each fault is caused for real, and the run must then finish as if it had not happened."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
import types
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from stands import stand

import wildharvest
from wildharvest._execution import parallel

pytestmark = pytest.mark.skipif(os.name != "posix", reason="these tests send POSIX signals")
RUN = "run mahogany-fire-drought --years 25 --replicates 400 --seed 5"
STUDY = "sweep palm --vary harvest=0:0.9:40 --replicates 512 --seed 5 --jobs 1"


@pytest.fixture
def start():
    """Start commands in process groups of their own, and leave none of them running."""
    started = []

    def launch(line, module="wildharvest", before=None):
        def prepare():
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            if before:
                before()

        command = [sys.executable, "-m", module, *line.split()]
        with Path(f"{len(started)}.log").open("w") as log:
            process = subprocess.Popen(
                command, stdout=log, stderr=log, start_new_session=True, preexec_fn=prepare
            )
        process.log = Path(log.name)
        started.append(process)
        return process

    yield launch
    for process in started:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def wait_for(pattern, process, count=1):
    deadline = time.monotonic() + 120
    while len(list(Path().glob(pattern))) < count:
        assert process.poll() is None, process.log.read_text()
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed") / "run"
    wildharvest.run("mahogany-fire-drought", years=25, replicates=400, seed=5, jobs=1, out=folder)
    return (folder / "summary.csv").read_bytes()


def kill_a_worker(process):
    workers = [
        child
        for child in psutil.Process(process.pid).children()
        if "LokyProcess" in " ".join(child.cmdline())
    ]
    workers[0].kill()


@pytest.mark.parametrize(
    ("fault", "status"),
    [
        (lambda process: os.killpg(process.pid, signal.SIGINT), 130),
        (lambda process: os.killpg(process.pid, signal.SIGKILL), -signal.SIGKILL),
        (kill_a_worker, 2),
    ],
    ids=["Ctrl-C", "kill", "dead worker"],
)
@pytest.mark.slow
def test_a_run_resumes(cli, start, undisturbed, fault, status):
    process = start(f"{RUN} --jobs 2 --out here")
    wait_for("here/trajectories/*.parquet", process)
    fault(process)
    assert process.wait(60) == status
    assert not Path("here/summary.csv").exists()
    assert status < 0 or "--resume" in process.log.read_text()
    kept = {path: path.stat().st_mtime_ns for path in Path("here/trajectories").glob("*.parquet")}

    assert cli("run here --resume --jobs 1").status == 0
    assert Path("here/summary.csv").read_bytes() == undisturbed
    assert all(path.stat().st_mtime_ns == written for path, written in kept.items())


@pytest.mark.slow
def test_a_run_resumes_after_the_disk_refuses_a_file(cli, start, undisturbed):
    """The kernel cuts a write short, just as it does when the disk is full."""
    import resource

    process = start(
        f"{RUN} --jobs 2 --out here",
        before=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
    )
    assert process.wait(120) == 2
    assert "Traceback" not in process.log.read_text()
    assert not Path("here/report.html").exists()
    assert cli(f"{RUN} --out here --resume").status == 0
    assert Path("here/summary.csv").read_bytes() == undisturbed


@pytest.mark.slow
def test_a_damaged_file_is_simulated_again(cli):
    line = "run mahogany --years 3 --replicates 40 --seed 1 --jobs 1 --out here"
    cli(line)
    whole = Path("here/summary.csv").read_bytes()
    part = next(Path("here/trajectories").iterdir())
    part.write_bytes(part.read_bytes()[:-20])
    assert cli(f"{line} --resume").status == 0
    assert Path("here/summary.csv").read_bytes() == whole


@pytest.mark.slow
def test_a_study_resumes(cli, start):
    process = start(f"{STUDY} --out here")
    wait_for("here/unfinished/*.npy", process, 3)
    process.kill()
    process.wait()
    assert not Path("here/sweep.csv").exists()
    assert cli(f"{STUDY} --out here --resume").status == cli(f"{STUDY} --out whole").status == 0
    assert Path("here/sweep.csv").read_bytes() == Path("whole/sweep.csv").read_bytes()


def test_two_runs_cannot_share_a_folder(cli, start):
    process = start(f"{RUN} --jobs 1 --out here")
    wait_for("here/run.json", process)
    process.send_signal(signal.SIGSTOP)
    assert "another run is using it" in cli(f"{RUN} --out here --resume").err


@pytest.mark.slow
def test_resuming_with_other_settings_or_versions_is_refused(cli):
    line = "run mahogany --years 2 --engine counts --seed 1 --out here"
    cli(line)
    for change, words in (
        ("--seed 2", "seed was 1"),
        ("--replicates 9", "replicates"),
        ("--set h_l=0.1", "parameters"),
    ):
        assert words in cli(f"{line} --resume {change}").err
    record = json.loads(Path("here/run.json").read_text(encoding="utf-8"))
    record["versions"]["numpy"] = "0.1"
    Path("here/run.json").write_text(json.dumps(record))
    assert "numpy was 0.1" in cli(f"{line} --resume").err


def start_cluster(start, size):
    """Return the scheduler, its address and its workers, once they have all joined."""
    quiet = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    scheduler = start(
        f"{quiet} --port 0 --scheduler-file scheduler.json", "distributed.cli.dask_scheduler"
    )
    wait_for("scheduler.json", scheduler)
    while not Path("scheduler.json").read_text().endswith("}"):
        time.sleep(0.01)
    address = json.loads(Path("scheduler.json").read_text())["address"]
    workers = [
        start(
            f"{address} {quiet} --nthreads 1 --no-nanny --local-directory .",
            "distributed.cli.dask_worker",
        )
        for _ in range(size)
    ]
    while scheduler.log.read_text().count("Register worker") < size:
        assert all(worker.poll() is None for worker in workers)
        time.sleep(0.05)
    return scheduler, address, workers


@pytest.mark.slow
def test_a_cluster_gives_the_same_bytes_though_a_worker_is_killed(start, undisturbed):
    _, address, workers = start_cluster(start, 2)
    process = start(f"{RUN} --cluster {address} --out here")
    wait_for("here/trajectories/*.parquet", process, 2)
    workers[0].kill()
    assert not Path("here/summary.csv").exists()
    assert process.wait(120) == 0, process.log.read_text()
    assert Path("here/summary.csv").read_bytes() == undisturbed


@pytest.fixture
def run_with_own_class(monkeypatch):
    """Run a subclass from a module that only this process has."""
    module = types.ModuleType("only_here")
    module.Mine = type("Mine", (wildharvest.Tree,), {"__module__": "only_here"})
    monkeypatch.setitem(sys.modules, "only_here", module)

    def run(kind=module.Mine, **where):
        scenario = stand([5], {"survive": 0.9})
        wildharvest.run(scenario, replicates=256, classes={"plant": kind}, out="mine", **where)

    return run


@pytest.mark.slow
def test_a_class_that_cannot_reach_the_workers_gets_one_message(run_with_own_class, capfd):
    with pytest.raises(wildharvest.InputError, match=r"cannot load.*'only_here'.*jobs=1"):
        run_with_own_class(jobs=2)
    locked = type("Locked", (wildharvest.Tree,), {"lock": threading.Lock()})
    with pytest.raises(wildharvest.InputError, match=r"cannot be sent.*lock.*jobs=1"):
        run_with_own_class(locked, jobs=2)
    assert capfd.readouterr().err == ""
    run_with_own_class(jobs=1)  # the advice works, in the same folder


@pytest.mark.slow
def test_a_failing_cluster_gets_one_message(start, run_with_own_class):
    scheduler, address, _ = start_cluster(start, 1)
    with pytest.raises(wildharvest.InputError, match=r"cannot load.*'only_here'"):
        run_with_own_class(cluster=address)

    process = start(f"{RUN} --cluster {address} --out here")
    wait_for("here/trajectories/*.parquet", process)
    scheduler.kill()
    assert process.wait(120) == 2
    (message,) = process.log.read_text().splitlines()
    assert "stopped working" in message and "--out here --resume" in message


@pytest.mark.slow
def test_a_cluster_whose_workers_all_leave_stops_and_can_be_resumed(
    cli, start, undisturbed, monkeypatch
):
    _, address, (worker,) = start_cluster(start, 1)
    monkeypatch.setattr(parallel, "_SECONDS_WITHOUT_WORKERS", 2)
    monkeypatch.setattr(parallel, "_SECONDS_FOR_A_WORKER", 1)

    def leave():
        wait_for("here/trajectories/*.parquet", worker)
        worker.kill()

    threading.Thread(target=leave, daemon=True).start()
    for seconds in (2, 1):  # they leave during the work, and are then missing from the start
        said = cli(f"{RUN} --cluster {address} --out here --resume")
        assert said.status == 2
        assert f"no workers for {seconds} seconds" in said.err and "--out here --resume" in said.err
    assert cli("run here --resume --jobs 1").status == 0
    assert Path("here/summary.csv").read_bytes() == undisturbed


@pytest.mark.slow
def test_a_model_of_ones_own_runs_on_a_cluster(start):
    _, address, _ = start_cluster(start, 1)

    class Logging(wildharvest.Stand):
        def choose(self, harvest, eligible):
            return eligible[:3]

    scenario = stand([20], {"harvest": {"quota": 0}}, years=2)
    found = wildharvest.run(scenario, replicates=5, model=Logging, cluster=address, out=False)
    assert found.summary.query("series == 'total'")["mean"].tolist() == [20, 17, 14]


@pytest.mark.slow
def test_the_error_of_a_task_on_a_cluster_is_its_own(start, run_with_own_class):
    _, address, _ = start_cluster(start, 1)

    class Reading(wildharvest.Tree):
        def survival(self, chance, event):
            return float(Path("rates.txt").read_text())

    with pytest.raises(FileNotFoundError, match=r"rates\.txt"):
        run_with_own_class(Reading, cluster=address)


def wait_until_ended(children):
    def alive(child):
        with suppress(psutil.NoSuchProcess):
            return child.is_running() and child.status() != psutil.STATUS_ZOMBIE
        return False

    assert children
    deadline = time.monotonic() + 60
    while any(map(alive, children)):
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize("ending", ["terminate", "kill"])
@pytest.mark.slow
def test_workers_end_with_their_parent(start, ending):
    process = start(f"{RUN} --jobs 2 --out here")
    wait_for("here/trajectories/*.parquet", process)
    children = psutil.Process(process.pid).children(recursive=True)
    getattr(process, ending)()
    wait_until_ended(children)


def test_the_live_view_ends_with_its_parent(start, monkeypatch, tmp_path):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    process = start(f"explore mahogany --port {port} --no-browser")
    while not psutil.Process(process.pid).children():
        assert process.poll() is None, process.log.read_text()
        time.sleep(0.05)
    children = psutil.Process(process.pid).children()
    (handover,) = Path().glob("*/view.json")
    process.kill()
    wait_until_ended(children)
    assert not handover.parent.exists()
