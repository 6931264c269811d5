"""Files written by a release must open in every later one. Never edit those kept here."""

from pathlib import Path

import pandas as pd
import pytest

from wildharvest import open_run, run

HERE = Path(__file__).parent


def test_a_run_folder_of_format_1_opens_whole():
    opened, saved = open_run(HERE / "1" / "run"), pd.read_csv(HERE / "1" / "run" / "summary.csv")
    pd.testing.assert_frame_equal(opened.summary, saved, check_dtype=False)


def test_a_scenario_of_format_1_means_what_it_did():
    saved = pd.read_csv(HERE / "1" / "run" / "summary.csv")
    again = run(HERE / "1" / "scenario.toml", engine="counts", replicates=4, out=False).summary
    assert list(again["aggregate"]) == pytest.approx(list(saved["aggregate"]))
