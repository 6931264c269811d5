import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from wildharvest import InputError, analyze, limit, load, new, run, show
from wildharvest._building.matrix_data import gather
from wildharvest._data.options import ReadOptions

TWO = {"survival": "[0 0; 0.3 0.8]", "fecundity": "[0 2; 0 0]"}
FAST = {"engine": "counts", "seed": 1, "out": False}
LONG_CENSUS = """plant,year,stage
a,2001,small\nb,2001,small\nc,2001,large\nd,2001,large
a,2002,large\nb,2002,dead\nc,2002,Large\nd,2002,large\ne,2002,small
"""


def test_a_scenario_from_matrices_cuts_just_after_the_census(cli):
    made = cli(
        "new s.toml --initial 100,100 --harvest-stages 2",
        "--survival",
        TWO["survival"],
        "--fecundity",
        TWO["fecundity"],
    )
    assert "s-life-cycle.svg" in made.out
    assert "reproduction" in Path("s-life-cycle.svg").read_text(encoding="utf-8")
    summary = run("s.toml", set={"harvest": 0.2}, years=1, **FAST).summary.query("year == 1")
    assert list(summary["aggregate"]) == approx([160, 94, 254, 20])
    assert set(summary["population"]) == {"plant"}


def test_a_guessed_split_is_printed_and_stays_marked_as_assumed():
    assert "reproduction is stage2 to stage1" in " ".join(
        new("s.toml", matrix="[0 2; 0.3 0.8]", initial=[9, 9]).warnings
    )
    assert list(show("s.toml").assumptions["assumed"]) == ["reproduction"]


def test_rounded_survival_is_rescaled_for_both_readings():
    made = new("s.toml", survival="[0.667 0; 0.334 1]", fecundity="[0 0; 0 0]", initial=[1001, 0])
    assert "1.001" in made.warnings[0]
    last = run("s.toml", years=1, **FAST).summary.query("year == 1")
    assert list(last["aggregate"])[:3] == approx([667, 334, 1001])
    assert last["sd"].iloc[2] == 0


def test_impossible_survival_is_not_simulated_but_has_a_lambda():
    parts = {"survival": "[0.7 0; 0.5 0.9]", "fecundity": "[0 0; 0 0]"}
    with pytest.raises(InputError, match=r"stage1 survives with probability 1\.2.*clonal"):
        new("s.toml", **parts)
    assert not Path("s.toml").exists()
    assert analyze(**parts, out=False).lambda_ == approx(0.9)
    new("s.toml", survival="[0.5 0; 0.5 0.9]", fecundity="[0 0; 0 0]", clonal="[0.2 0; 0 0]")
    assert analyze("s.toml", out=False).matrix.ravel() == approx([0.7, 0, 0.5, 0.9])


def test_a_transposed_matrix_is_noticed():
    turned = "[0 0.3 0; 0 0.5 0.2; 9 0 0.9]"
    assert "`transpose=True`" in " ".join(analyze(turned, out=False).warnings)
    with pytest.raises(InputError, match="`transpose=True`"):
        new("s.toml", matrix=turned)
    assert analyze(turned, transpose=True, out=False).matrix[0, 2] == 9


def test_treatments_follow_their_schedule():
    for name, rate in (("rest", 0.9), ("stripped", 0.5)):
        Path(f"{name}.csv").write_text(f"{rate}\n")
    new(
        "s.toml",
        matrix=["rest.csv", "stripped.csv"],
        treatments=["rest", "rest", "stripped"],
        initial=[1000],
        step="month",
    )
    result = run("s.toml", years=4, **FAST)
    assert list(result.summary.query("series == 'total'")["aggregate"]) == approx(
        [1000, 900, 810, 405, 364.5]
    )
    assert "measured under harvest" in result.warnings[0]
    assert "4 months" in result.answer


def test_a_long_census_is_joined_to_the_next_year():
    Path("c.csv").write_text(LONG_CENSUS)
    (found,) = gather(ReadOptions(), "c.csv").matrices
    assert found.stages == ["small", "large"]
    assert (found.survival.tolist(), found.fecundity.tolist()) == (
        [[0, 0], [0.5, 1]],
        [[0, 0.5], [0, 0]],
    )


def test_resampling_a_census_shows_its_binomial_error():
    fates = pd.DataFrame({"stage": "adult", "fate": ["adult"] * 80 + ["dead"] * 20})
    new("s.toml", census=fates, initial=[1000], years=1)
    finals = run("s.toml", **FAST).estimation["final"]
    assert (finals.mean(), finals.std()) == approx((800, 40), abs=4 * 40 / 20**0.5)
    assert finals.std() > 15


def test_leaving_out_a_year_moves_the_answer():
    new("s.toml", matrix=[[[1.0]], [[0.6]]], initial=[1000], years=1)
    assert list(run("s.toml", **FAST).estimation["final"]) == approx([600, 1000], abs=3)
    found = limit("s.toml", vary={"harvest": (0, 1)}, replicates=512, **FAST)
    assert list(found.estimation["limit"]) == approx([1 - 0.526 / 0.6, 1 - 0.526], abs=0.12)
    assert "With one year of data left out" in found.answer


@pytest.mark.parametrize(
    ("heading", "factor", "options"),
    [
        ("DBH (cm)", 1, {}),
        ("dbh_mm", 10, {}),
        ("Girth", np.pi, {}),
        ("size", np.pi, {"size_is": "girth"}),
    ],
)
def test_an_inventory_is_counted_into_size_classes(heading, factor, options):
    trees = pd.DataFrame(
        {
            "Species": list("aaaaab"),
            heading: factor * np.array([4, 10, 29, 30, 45, 50]),
            "alive": [1, 1, 1, 1, 0, 1],
            "x": 7,
        }
    )
    new("s.toml", **TWO, stages=["10-30", "30+"], inventory=trees, pick={"species": "a"}, **options)
    assert list(show("s.toml").stages["start"]) == [2, 1]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"size": [20]}, "`size_is="),
        ({"dbh": [20, 30], "species": ["a", "b"]}, "`pick="),
        ({"dbh": [20], "alive": ["maybe"]}, "means alive"),
    ],
)
def test_a_doubtful_inventory_asks(columns, words):
    with pytest.raises(InputError, match=words):
        new("s.toml", **TWO, inventory=pd.DataFrame(columns), size_limits=[10, 30])


def test_every_real_file_loads(real_data):
    names = ("aq.trans.csv", "monkeyflower.csv", "teasel.csv")
    for path in [*(real_data / name for name in names), *real_data.glob("hudsonia/*.csv")]:
        assert analyze(path, out=False).answer


def test_the_real_census_gives_popbios_rows(real_data):
    known = json.loads((real_data / "reference.json").read_text())["matrices"]
    years = {one.name: one for one in gather(ReadOptions(), real_data / "aq.trans.csv").matrices}
    for year in ("1996", "1997", "1998", "2000"):
        assert years[year].stages == ["recruit", "small", "large", "flower"]
        theirs = np.array(known[f"aq.trans/{year}"]["A"])[2:, 1:]
        followed = theirs.any(axis=0)
        assert years[year].survival[1:, followed] == approx(theirs[:, followed])


@pytest.mark.parametrize(
    ("files", "options"),
    [
        ("teasel.csv", {"initial": [6400, 2600, 120, 700, 120, 50], "years": 3}),
        ("hudsonia/*.csv", {"initial": [42640, 30, 300, 160, 250, 50], "years": 20}),
        (
            "monkeyflower.csv",
            {
                "pick": {"species": "lewisii", "site": "May Lake"},
                "initial": [100000, 50, 50, 100],
                "years": 20,
            },
        ),
    ],
)
def test_real_matrices_go_from_new_to_agree(real_data, files, options):
    new("s.toml", matrix=sorted(real_data.glob(files)), **options)
    assert load("s.toml").agents_from
    assert run("s.toml", **FAST).verdict == "agree"
