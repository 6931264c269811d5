"""The compiled loops against plain arithmetic, and what they ask of the machine."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, strategies as st

from abm import draws
from abm.arrays.mapped import cell_loops, cells, move_loops
from abm.arrays.mapped.pairs import Points, count_within, luckiest_finders, pairs
from abm.ensemble import Ensemble
from lifecycle import progress
from lifecycle.errors import LimitError
from lifecycle.formula.geometry import MARGIN, Map
from wildharvest import load

CROWDED = """
from abm.ensemble import Ensemble
from wildharvest import load
stand = {
    "years": 1,
    "space": {"width": 50, "height": 50},
    "populations": {"plant": {"stages": "plant", "initial": 300}},
    "calendar": [{"name": "crowding", "survive": "1 / (1 + 0.1 * neighbours(plant, 5))"}],
}
print(Ensemble(load(stand), 1).run(2).series("plant", "total")[-1])
"""
NO_FOLDER = """
import tempfile
def refuse(*_, **__): raise PermissionError
tempfile.TemporaryFile = refuse
"""
FULL_DISK = """
import sys
sys.dont_write_bytecode = True
import resource
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
"""


def scattered(chance, count, stand):
    """Some lie on the very edges, or exactly half the map apart."""
    x, y = np.where(
        chance.random((2, count)) < 0.3,
        chance.integers(0, 5, (2, count)) / 4,
        chance.beta(0.4, 0.4, (2, count)),
    )
    keys = chance.integers(0, 2**64, count, dtype=np.uint64)
    return Points(stand.width * x, stand.height * y, chance.integers(0, 3, count), keys)


@given(
    st.integers(0, 1000),
    st.sampled_from([0, 1, 5, 20]),
    st.sampled_from([(40, 40), (40, 3000), (3000, 40)]),
    st.sampled_from(["wrap", "lose"]),
)
def test_every_search_finds_what_trying_every_pair_finds(seed, longest, sides, edges):
    stand, chance = Map(*sides, edges, False, 20), np.random.default_rng(seed)
    seekers, sought = scattered(chance, 70, stand), scattered(chance, 400, stand)
    radius, find = longest * chance.choice([0.3, 1], 70), chance.choice([0, 0.5, 1], 70)
    apart = stand.between(seekers.x[:, None], seekers.y[:, None], sought.x, sought.y)
    near = (apart <= radius[:, None] * MARGIN) & (seekers.stands[:, None] == sought.stands)
    levels = draws.uniforms((seekers.keys[:, None] ^ sought.keys).ravel(), 0).reshape(near.shape)
    with np.errstate(divide="ignore"):
        luck = np.where(near, levels / find[:, None], np.inf)
    with pytest.MonkeyPatch.context() as patch:
        for name in ("_SEEKERS_AT_ONCE", "_PAIRS_AT_ONCE", "_CANDIDATES_IN_A_STEP"):
            patch.setattr(cells, name, 32)
        parts = [*pairs(stand, seekers, sought, radius)]
        counts = count_within(stand, seekers, sought, radius)
        finders = luckiest_finders(stand, seekers, sought, radius, seekers.keys, find)
    found = [pair for part in parts for pair in zip(*part, strict=True)]
    assert sorted(found) == list(zip(*np.nonzero(near), strict=True))
    assert sum(len(set(own)) for own, _ in parts) == near.any(axis=1).sum()  # none is split
    assert counts.tolist() == near.sum(axis=1).tolist()
    assert finders.tolist() == np.where(luck.min(axis=0) <= 1, luck.argmin(axis=0), -1).tolist()


@pytest.mark.parametrize("edges", ["wrap", "reflect", "lose"])
def test_many_moves_end_just_where_few_would(edges):
    stand, chance = Map(100, 70, edges, False, 35), np.random.default_rng(1)
    x, y, *_ = scattered(chance, 20_000, stand)
    shares, turns = chance.random((2, len(x)))
    distances = shares * chance.choice([0, 1, 300], len(x))
    expected = stand.moved(x, y, distances, turns)
    for found, own in zip(move_loops.moved(stand, x, y, distances, turns), expected, strict=True):
        np.testing.assert_array_equal(found, own)


def heap(count):
    return Points(*np.ones((2, count)), np.zeros(count, np.intp), np.arange(count, dtype=np.uint64))


def test_a_clump_is_refused_before_any_pair_is_listed():
    points = heap(50_000)
    with pytest.raises(LimitError, match="pairs of neighbours"):
        next(pairs(Map(1e4, 1e4, "wrap", False, 5e3), points, points, 1.0))


def test_a_long_count_reports_its_progress():
    points, steps = heap(10_000), []
    with progress.checked(lambda: steps.append(1)):
        count_within(Map(1e4, 1e4, "wrap", False, 5e3), points, points, 1.0)
    assert len(steps) > 10


def test_each_loop_is_compiled_for_one_set_of_types():
    Ensemble(load("brazil-nut-mapped", years=2), 1).run(2)
    for module in (cell_loops, move_loops):
        for name, loop in vars(module).items():
            assert len(getattr(loop, "signatures", ())) <= 1, name


def start(folder, script):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-c", script]
    return subprocess.Popen(command, cwd=folder, env=variables, stdout=subprocess.PIPE)


def printed(process):
    said, _ = process.communicate()
    assert process.returncode == 0
    return said


@pytest.mark.slow
def test_a_run_without_a_map_does_not_import_numba(tmp_path):
    script = """
import sys, wildharvest
wildharvest.run("mahogany", years=2, replicates=4, seed=1, jobs=1, out=False)
assert "numba" not in sys.modules
"""
    printed(start(tmp_path, script))


@pytest.mark.slow
def test_processes_that_start_together_share_one_cache(tmp_path):
    (tmp_path / "coverage.py").write_text("raise SystemExit('a script of the user')")
    first, second = start(tmp_path, CROWDED), start(tmp_path, CROWDED)
    assert printed(first) == printed(second)
    saved = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")}
    printed(start(tmp_path, CROWDED))
    assert saved
    assert saved == {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on the size of a file")
@pytest.mark.parametrize("hindrance", [NO_FOLDER, FULL_DISK], ids=["no folder", "full disk"])
def test_a_map_runs_where_no_cache_can_be_written(tmp_path, hindrance):
    assert printed(start(tmp_path, hindrance + CROWDED))
    assert not [*tmp_path.rglob("*.nbc")]
