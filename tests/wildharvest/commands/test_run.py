import json
import re
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from stands import stand

import wildharvest

SMALL = "run mahogany --set h_l=0.05 --years 4 --replicates 30 --seed 3 --jobs 1"


def test_a_run_fills_its_folder(cli):
    said = cli(f"{SMALL} --out here --json").json
    assert (said["seed"], said["replicates"], said["out"]) == (3, 30, "here")
    summary = pd.read_csv("here/summary.csv")
    assert ",".join(summary) == "year,population,series,aggregate,mean,sd,q05,q50,q95"
    start = summary.query("year == 0")
    assert list(start["series"]) == ["seedling", "sapling", "juvenile", "adult", "total", "offtake"]
    assert list(start["mean"]) == [18, 14, 18, 54, 104, 0]

    adults = pd.read_parquet("here/trajectories").query("series == 'adult' and year == 4")
    row = summary.query("series == 'adult' and year == 4").iloc[0]
    assert sorted(adults["replicate"]) == list(range(30))
    values = adults["value"]
    assert list(row[["mean", "sd", "q05"]]) == approx(
        [values.mean(), values.std(), values.quantile(0.05)]
    )

    report = Path("here/report.html").read_text(encoding="utf-8")
    headings = re.findall("<(?:h2|summary)>(.*)</", report)
    assert {"Offtake", "Risk", "Calendar", "Assumptions", "How to repeat this run"} <= set(headings)
    assert report.index("The largest gap") < report.index("<nav")
    assert not re.search(r"https?://|<script", report)


@pytest.mark.slow
def test_a_run_without_a_seed_repeats_from_its_record_alone(cli):
    first = Path(cli("run palm --years 3 --replicates 9 --engine counts --json").json["out"])
    assert first.parent == Path("results")
    Path("run.json").write_bytes((first / "run.json").read_bytes())
    second = Path(cli("run run.json --json").json["out"])
    assert second != first
    assert (second / "summary.csv").read_bytes() == (first / "summary.csv").read_bytes()


def test_a_run_folder_loads_again():
    ran = wildharvest.run("mahogany-fire-drought", years=3, replicates=5, jobs=1, out="here")
    opened = wildharvest.open_run("here")
    assert opened.summary.equals(ran.summary)
    assert opened.trajectories.equals(ran.trajectories)
    assert len(opened.plot().axes) == 5


def test_a_folder_from_a_later_version_is_refused():
    wildharvest.run("mahogany", years=1, replicates=2, engine="counts", out="here")
    record = Path("here/run.json")
    record.write_text(json.dumps(json.loads(record.read_text(encoding="utf-8")) | {"format": 99}))
    with pytest.raises(wildharvest.InputError, match="Upgrade"):
        wildharvest.open_run("here")


def test_earlier_results_are_never_overwritten(cli):
    Path("here").mkdir()
    Path("here/summary.csv").write_text("precious")
    assert cli(f"{SMALL} --out here").status == 2
    assert [path.read_text() for path in Path("here").iterdir()] == ["precious"]


def test_extinct_replicates_stay_in_the_statistics():
    result = wildharvest.run(stand([1], {"survive": 0.25}), engine="counts", seed=1, out=False)
    assert result.summary.query("year == 1")["mean"].iloc[0] == approx(0.25, abs=0.08)
    assert result.risk["extinct"].iloc[-1] == approx(0.75, abs=0.08)


def test_risk_counts_a_fall_that_is_later_made_good():
    events = {"harvest": {"quota": 60, "on": 1}}, {"reproduce": "9 * (year == 2)"}
    result = wildharvest.run(stand([100], *events, years=2), engine="counts", out=False)
    assert list(result.risk["below_half"]) == [0, 1, 1]


def test_the_error_of_a_fecundity_is_that_of_its_own_stages_sample():
    """7 adults left 21 young, a Poisson count. The 900 young that were followed add nothing."""
    births = {"reproduce": [[0, 3], [0, 0]], "sample": [900, 7]}
    options = {"engine": "counts", "replicates": 2, "seed": 1, "jobs": 1, "out": False}
    finals = wildharvest.run(stand([0, 5000], births), **options).estimation["final"]
    counted = 7 * (finals - 5000) / 5000
    assert list(counted) == approx(list(counted.round()), abs=0.05)
    assert counted.mean() == approx(21, abs=3.5)
    assert counted.std() == approx(21**0.5, rel=0.5)


@pytest.mark.slow
def test_trees_and_dispersers_are_reported_together(cli):
    said = cli("run brazil-nut --set hunting=0.2 --years 2 --engine counts --out here")
    assert re.search(
        r"tree population goes from 5,600(.*\n)+.*agouti.* from 5,200.*offtake of", said.out
    )
    report = Path("here/report.html").read_text(encoding="utf-8")
    assert {"tree total", "agouti total", "hunting", "adults"} <= set(
        re.findall('alt="(.*?)"', report)
    )


def test_names_stay_text_in_pages_and_spreadsheets():
    names = ["=SUM(A1)", "<script>x</script>", "$a_{$", "-5"]
    scenario = stand([5] * 4, {"survive": 0.9}, stages=names, title="<b>mine</b>")
    wildharvest.run(scenario, engine="counts", replicates=3, out="here")
    series = list(pd.read_csv("here/summary.csv")["series"][:4])
    assert series == ["'=SUM(A1)", "<script>x</script>", "$a_{$", "'-5"]
    report = Path("here/report.html").read_text(encoding="utf-8")
    assert "<script>" not in report
    assert "<b>" not in report
    assert "&lt;script&gt;x" in report


def test_list_and_show(cli):
    names = {entry["name"] for entry in cli("list --json").json["scenarios"]}
    assert {"mahogany", "palm-post", "brazil-nut", "logistic", "optimal-harvest"} <= names
    assert "cut of new adults" in cli("show palm-post").out
    assert cli("show palm --json").json["stages"][0]["start"] == 4000


def test_every_public_name_can_be_imported():
    assert [
        getattr(wildharvest, name).__name__ for name in wildharvest.__all__
    ] == wildharvest.__all__
