"""Damaged files, blocked paths, full disks and other people's shells."""

import errno
import io
import os
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import psutil
import pyarrow.parquet as pq
import pytest
from stands import CUT, GROWTH, SEED_FALL, stand

from lifecycle.file.writing import to_toml
from wildharvest import load
from wildharvest._cli import main
from wildharvest._execution import storage
from wildharvest._execution.job import Job
from wildharvest._spelling import shell_word

posix_only = pytest.mark.skipif(os.name != "posix", reason="links, flock and POSIX quotes")
SMALL = stand([100, 100], CUT, SEED_FALL, GROWTH)


def three_parts(out, seed=1, resume=False):
    """Leave a job unfinished, and return its arrays with the tasks that it had to work out."""
    worked = []

    def work(task):
        worked.append(task)
        return np.full(50, float(task * seed))

    with Job("sweep", None, {}, out, seed, jobs=1, resume=resume) as job:
        return job.kept(work, [1, 2, 3], "Working"), worked


@pytest.mark.parametrize(
    "damage",
    [
        lambda own: own[:200] + bytes(40) + own[240:],
        lambda own: own[:-1],
        lambda own: b"",
        lambda own: Path("here/unfinished/1-2.npy").read_bytes(),
        lambda own: Path("other/unfinished/1-1.npy").read_bytes(),
    ],
    ids=["zeroed", "truncated", "empty", "swapped", "of another job"],
)
def test_only_the_damaged_part_of_a_study_is_redone(damage):
    whole, _ = three_parts("here")
    three_parts("other", seed=2)
    part = Path("here/unfinished/1-1.npy")
    part.write_bytes(damage(part.read_bytes()))
    resumed, worked = three_parts("here", resume=True)
    assert worked == [2]
    assert np.array_equal(resumed, whole)


@pytest.fixture
def part():
    values = np.arange(20.0).reshape(5, 2, 2)
    path = Path(storage.part_name(range(2)))
    path.parent.mkdir()
    path.write_bytes(storage.part_files(load(SMALL), values, range(2))[path.as_posix()])
    return path


@pytest.mark.slow
def test_damage_anywhere_in_a_part_of_a_run_is_noticed_or_harmless(part):
    whole, table = part.read_bytes(), pq.read_table(part).to_pydict()
    for place in range(0, len(whole), 2):
        part.write_bytes(whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :])
        if storage.read_parts(Path(), load(SMALL), np.empty((5, 2, 2))).any():
            assert pq.ParquetFile(part).read().to_pydict() == table, place


def test_a_part_of_a_run_is_not_taken_for_other_replicates(part):
    shutil.copy(part, storage.part_name(range(2, 4)))
    found = storage.read_parts(Path(), load(SMALL), np.empty((5, 2, 4)))
    assert found.tolist() == [True, True, False, False]


def test_a_damaged_part_is_closed_before_it_is_deleted(part, monkeypatch):
    unlink = Path.unlink

    def as_on_windows(path):
        assert str(path.resolve()) not in [file.path for file in psutil.Process().open_files()]
        unlink(path)

    whole = part.read_bytes()
    part.write_bytes(whole[:8] + bytes(12) + whole[20:])
    monkeypatch.setattr(Path, "unlink", as_on_windows)
    assert not storage.read_parts(
        Path(), load(SMALL), np.empty((5, 2, 2)), discard_damaged=True
    ).any()
    assert not part.exists()


@posix_only
@pytest.mark.parametrize(
    ("link", "line"),
    [
        ("results", "analyze logistic"),
        ("here", "analyze logistic --out here"),
        ("here", "analyze logistic --out here/below"),
        ("mine.toml", "new mine.toml --from logistic"),
        ("here", "new here/mine.toml --from logistic"),
    ],
)
def test_a_dangling_link_is_named_and_left_alone(cli, link, line):
    Path(link).symlink_to("unplugged")
    said = cli(line)
    assert said.status == 2
    assert f"Error: {link}: " in said.err and "a link to unplugged" in said.err
    assert list(Path().iterdir()) == [Path(link)] and Path(link).is_symlink()


def test_a_file_called_results_is_named(cli):
    Path("results").touch()
    assert "results: cannot write a folder there (it is a file)" in cli("analyze logistic").err


@pytest.mark.parametrize("room", [0, 1])
def test_new_leaves_nothing_on_a_full_disk(cli, monkeypatch, room):
    flushed = []

    def flush(file):
        if len(flushed) == room:
            raise OSError(errno.ENOSPC, "No space left on device")
        flushed.append(file)

    with monkeypatch.context() as disk:
        disk.setattr(os, "fsync", flush)
        said = cli("new sites/north/mine.toml --from mahogany")
    assert said.status == 2 and "No space left on device. Nothing was written." in said.err
    assert not list(Path().iterdir())
    assert cli("new sites/north/mine.toml --from mahogany").status == 0


@posix_only
def test_printed_commands_can_be_pasted(cli, capsys):
    said = cli("new --from logistic --json", "Ana's stand.toml").json["answer"]
    assert shlex.split(said.split("`")[1]) == ["wildharvest", "run", "Ana's stand.toml"]
    said = cli("optimize optimal-harvest --years 2 --json --out", "my plan").json["answer"]
    assert "wildharvest run 'my plan/optimal.toml'" in said
    with pytest.raises(KeyboardInterrupt), Job("sweep", None, {}, "my sweep") as job:
        job.kept(np.zeros, [1], "Working")
        raise KeyboardInterrupt
    assert "`out='my sweep'` `resume=True`" in capsys.readouterr().err


def test_windows_gets_double_quotes(monkeypatch):
    with monkeypatch.context() as system:
        system.setattr(sys, "platform", "win32")
        words = [shell_word(path) for path in (r"C:\runs\a-1", r"C:\my runs", "a&b")]
    assert words == [r"C:\runs\a-1", r'"C:\my runs"', '"a&b"']


def test_redirected_output_is_utf_8_under_a_windows_code_page(monkeypatch):
    file = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    scenario = stand([100, 100], SEED_FALL, GROWTH, stages=["small", "≥50"])
    Path("mine.toml").write_text(to_toml(load(scenario).to_dict()), encoding="utf-8")
    monkeypatch.setattr(sys, "stdout", file)
    monkeypatch.setattr(sys, "argv", ["wildharvest", "show", "mine.toml", "--odd"])
    with pytest.raises(SystemExit):
        main()
    file.flush()
    assert "≥50" in file.buffer.getvalue().decode("utf-8")
