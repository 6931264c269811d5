"""Every long phase tells of its progress. The clocks here are moved by the tests."""

import io
import pickle
import time
from itertools import count

import pytest
from rich.console import Console
from stands import stand

import wildharvest
from lifecycle import progress
from wildharvest._execution import progress_display
from wildharvest._execution.job import Job

MAPPED = stand([40], {"survive": "1 - neighbours(s1, 20) / 1000"}, stages=["s1"], years=3) | {
    "space": {"width": 100, "height": 100}
}
MESHED = stand([40], {"survive": 0.9}, {"change": {"z": "normal(z / 2, 1)"}}, years=3)
MESHED["populations"]["plant"]["traits"] = {
    "z": {"start": "normal(0, 1)", "mesh": {"low": -9, "high": 9, "points": 20}}
}


def work_for(seconds, make_display):
    now = [0]
    with progress.watched(progress.Watch(lambda: now[0])) as watch:
        display = make_display(watch)
        for _ in progress.steps(range(seconds), "Simulating"):
            display.update()
            now[0] += 1
        display.close()


def test_a_log_gets_plain_lines_soon_and_then_seldom(capsys):
    work_for(3600, progress_display.Log)
    out, err = capsys.readouterr()
    lines = err.splitlines()
    assert lines[0] == "Simulating: 0%, about 60 min left (5 s so far)"
    assert 10 < len(lines) < 20
    assert all(line.isprintable() for line in lines) and not out


def test_quick_work_writes_nothing(capsys):
    work_for(4, progress_display.Log)
    assert capsys.readouterr() == ("", "")


def test_a_terminal_gets_a_bar_that_is_cleared(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    console = Console(file=io.StringIO(), force_terminal=True, width=80)
    work_for(10, lambda watch: progress_display.Bar(watch, console))
    assert "50%, about 5 s left" in console.file.getvalue()
    assert console.file.getvalue().endswith("\x1b[2K")


def test_a_command_is_watched_unless_that_is_switched_off(monkeypatch):
    seen = []

    class Watcher(wildharvest.Tree):
        def step(self):
            seen.append(progress.is_watched())

    for switch in "10":
        monkeypatch.setenv(progress_display.SWITCH, switch)
        scenario = stand([1], {"survive": 1}, years=1)
        wildharvest.run(scenario, replicates=1, classes={"plant": Watcher}, out=False)
    assert seen == [True, False]
    assert pickle.loads(pickle.dumps(wildharvest.run)) is wildharvest.run


@pytest.mark.parametrize(
    ("scenario", "phases"),
    [
        (MAPPED, ["Mapping the first stand", "Simulating without the map"]),
        (MESHED, ["Trying a mesh of 20 points", "Finding the growth rate on the mesh"]),
    ],
)
def test_each_phase_of_a_run_has_an_estimate(scenario, phases):
    estimated, watch = set(), progress.Watch(count().__next__)

    def look():
        if (estimate := watch.estimate()).left:
            estimated.add(estimate.label)

    watch.check = look
    with progress.watched(watch):
        wildharvest.run(scenario, replicates=1, follow=1, seed=1, out=False)
    usual = ["Solving the equations", "Simulating", "Following individuals"]
    assert estimated >= {*usual, *phases}
    assert not watch.loops


@pytest.mark.slow
def test_workers_tell_of_tasks_that_are_half_done(tmp_path):
    heard = tmp_path / "heard"

    def wait_to_be_heard(_):
        for step in progress.steps(range(1200)):
            if step and heard.exists():
                return True
            time.sleep(0.05)
        return False

    def listen():
        if (estimate := watch.estimate()) and estimate.left:
            heard.touch()

    with (
        progress.watched(progress.Watch()) as watch,
        progress_display.repeated(listen, 0.05),
        Job("test", None, {}, False, jobs=2) as job,
    ):
        assert dict(job.each(wait_to_be_heard, [1, 2], "Waiting")) == {1: True, 2: True}
