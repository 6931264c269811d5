"""The studies under runs/, run small. Each gap must vanish with the difference that causes it."""

import shlex
import shutil
from pathlib import Path

import pytest
from pytest import approx
from stands import ROOT

from abm.ensemble import Ensemble
from wildharvest import load, project, run


def study(name, **options):
    return run(ROOT / "runs" / name / "scenario.toml", seed=1, jobs=1, out=False, **options)


def ratio(result, series, years):
    rows = result.summary.query("series == @series and year in @years")
    return rows["mean"].sum() / rows["aggregate"].sum()


@pytest.mark.parametrize("scale", [1, 3])
@pytest.mark.slow
def test_crowding_by_plot_gives_more_adults_however_large_the_stand(scale):
    result = study("palm-crowding", replicates=12 // scale, scale=scale)
    assert ratio(result, "class7", list(range(201, 301))) == approx(1.158, abs=0.02)
    assert "a finding" in result.answer


@pytest.mark.parametrize(("inherited", "final"), [(1, 27.3), (0, 44.0)])
@pytest.mark.slow
def test_own_vigour_keeps_a_stand_that_the_ode_loses(inherited, final):
    last = study("own-vigour", replicates=6, set={"inherited": inherited}).summary.iloc[-2]
    assert last["aggregate"] / 40 == approx(9.96, rel=0.03)  # quarter-year steps
    assert last["mean"] / 40 == approx(final, abs=0.03 * final + 4 * last["sd"] / 40 / 6**0.5)


@pytest.mark.parametrize(
    ("name", "size", "none"),
    [
        ("palm-crowding", {"years": 6, "replicates": 200}, {"locality": 0}),
        ("own-vigour", {"years": 8, "replicates": 250}, {"unevenness": 0}),
        ("pruning-rotation", {"years": 10, "replicates": 300}, {"damage": 0}),
        ("felling-diameter", {"years": 5, "replicates": 200}, {"steady": 0}),
        ("agouti-refuge", {"years": 3, "replicates": 400}, {"closed": 0}),
    ],
)
@pytest.mark.slow
def test_with_no_difference_the_readings_agree(name, size, none):
    assert study(name, **size, set=none).verdict == "agree"


@pytest.mark.parametrize(
    ("name", "series", "year", "low", "high"),
    [
        ("pruning-rotation", "seedling", 40, 0, 0.6),
        ("felling-diameter", "offtake", 61, 0, 0.5),
        ("agouti-refuge", "agouti", 25, 1.5, 4),
    ],
)
@pytest.mark.slow
def test_the_difference_opens_a_gap(name, series, year, low, high):
    result = study(name, replicates=12, years=year)
    assert low < ratio(result, series, [year]) < high


@pytest.mark.parametrize(
    ("name", "key", "size"),
    [("nut-factorial", "cells", 24), ("palm-survey", "cells", 4), ("nuts-and-hunting", "best", 2)],
)
@pytest.mark.slow
def test_a_managers_study_is_one_file_and_one_command(cli, name, key, size):
    shutil.copytree(ROOT / "runs" / name, ".", dirs_exist_ok=True)
    lines = (ROOT / "runs" / name / "README.md").read_text(encoding="utf-8").splitlines()
    (command,) = (shlex.split(line)[1:] for line in lines if line.startswith("wildharvest "))
    said = cli("", *command, "--years", 1, "--replicates", 8, "--jobs", 1, "--json").json
    assert (len(said[key]), said.get("failed", 0)) == (size, 0)


def test_seedlings_fail_around_the_village_and_a_refuge_restores_some():
    def seedlings(closed):
        scenario = load(
            ROOT / "runs/village-hunting/scenario.toml", set={"closed": closed}, years=4
        )
        found = Ensemble(scenario, 1).run(2)
        return {
            name: found.outcome(name)[-1].mean()
            for name in ("within_200", "beyond_800", "in_refuge")
        }

    hunted, with_refuge = seedlings(0), seedlings(1)
    near, far = hunted["within_200"] / 12.6, hunted["beyond_800"] / 34.7  # hectares
    assert near < 0.5 * far
    assert with_refuge["in_refuge"] > 1.2 * hunted["in_refuge"]


def test_gathering_early_takes_more_fruit_and_leaves_fewer_seedlings():
    early, late = (
        Ensemble(load(ROOT / "runs/gathering-order" / name, years=1), 1).run(1)
        for name in ("before.toml", "after.toml")
    )
    assert early.outcome("gathered")[1] > 2 * late.outcome("gathered")[1]
    assert early.series("tree", "seedling1")[1] < 0.7 * late.series("tree", "seedling1")[1]


@pytest.mark.slow
def test_the_workbook_and_inventory_job(cli):
    shutil.copytree(ROOT / "runs" / "own-data", ".", dirs_exist_ok=True)
    readme = (ROOT / "runs" / "own-data" / "README.md").read_text(encoding="utf-8")
    new, limit = (
        shlex.split(line)[1:] for line in readme.splitlines() if line.startswith("wildharvest ")
    )
    assert cli("", *new).status == 0
    said = cli("", *limit, "--replicates", 512, "--jobs", 1, "--json").json
    assert 0 < said["limit"] < said["equations_limit"]
    assert len(said["estimation"]) == 3


def test_the_kernel_sees_the_gap_that_the_felling_studys_classes_hide():
    """Trees gain 15 cm in a cycle, so three quarters of the 100 from 50 to 70 cm become ready."""
    path = project(ROOT / "runs/felling-diameter/kernel.toml", years=31)
    cuts = path.query("series == 'offtake'").set_index("year")["value"]
    ready = 100 * 15 / 20 * 0.985**30
    assert cuts[1] == approx(150 - 5)
    assert cuts[31] == approx(ready + 5 * 0.985**30 - 5, rel=0.005)


@pytest.mark.slow
def test_from_measured_trees_to_a_felling_diameter_and_cycle(cli):
    shutil.copytree(ROOT / "runs" / "measured-trees", ".", dirs_exist_ok=True)
    lines = Path("README.md").read_text(encoding="utf-8").splitlines()
    new, search, check = (shlex.split(x)[1:] for x in lines if x.startswith("wildharvest "))
    assert cli("", *new).status == 0
    search = [word.replace("10:45", "5:20") for word in search]
    said = cli("", *search, "--years", 21, "--replicates", 64, "--json").json
    assert (said["status"], set(said["best"])) == ("found", {"felling_diameter", "cycle"})
    assert cli("", *check, "--replicates", 8).status == 0
