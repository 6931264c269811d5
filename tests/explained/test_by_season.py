"""`run(by_season=True)`: the stand at the end of each season."""

import pytest
from pytest import approx

import wildharvest
from wildharvest import InputError

SCENARIO = {
    "years": 2,
    "populations": {"plant": {"stages": ["young", "adult"], "initial": [70, 40]}},
    "calendar": [
        {"name": "cut", "season": "dry", "harvest": {"stages": ["adult"], "quota": 9}},
        {"name": "fruit", "reproduce": {"adult": 1.5}},
        {"name": "flood", "season": "wet", "survive": {"young": 0.6}, "when": "year == 2"},
        {"name": "thinning", "season": "dry", "harvest": {"stages": ["adult"], "quota": 4}},
    ],
}
QUIETLY = {"out": False, "jobs": 1, "seed": 1, "by_season": True}


class Choosing(wildharvest.Stand):
    def choose(self, harvest, eligible):
        return None


@pytest.mark.parametrize(
    "how", [{}, {"engine": "counts"}, {"agents_from": "adult"}, {"model": Choosing}], ids=str
)
def test_by_hand(how):
    run = wildharvest.run(SCENARIO, replicates=30, **how, **QUIETLY)
    assert list(run.seasons) == ["year", "season", *run.summary.columns[1:]]
    assert run.seasons["season"].unique().tolist() == ["dry", "wet", "dry (2)"]
    first, second = 70 + 1.5 * 31, 1.5 * 18
    by_hand = {
        "adult": [31, 31, 27, 18, 18, 14],
        "offtake": [9, 9, 13, 9, 9, 13],
        "young": [first, first, first, first + second, *2 * [0.6 * first + second]],
    }
    for series, counts in by_hand.items():
        rows = run.seasons[run.seasons["series"] == series]
        assert rows["aggregate"].tolist() == approx(counts)
        assert (abs(rows["mean"] - counts) <= 4 * rows["sd"] / 30**0.5).all()
    young = run.seasons.query("series == 'young' and year == 1")["mean"]
    assert young.nunique() == 1  # so these are the very replicates of the run


def test_it_names_the_season_in_which_a_gap_opens():
    scenario = {
        "years": 1,
        "populations": {"plant": {"stages": ["adult"], "initial": [200]}},
        "space": {"width": 300, "height": 200},
        "calendar": [
            {"name": "cut", "harvest": {"share": 0.1}},
            {"name": "crowding", "survive": "1 / (1 + neighbours(adult, 10))"},
            {"name": "frost", "survive": 0.9},
        ],
    }
    run = wildharvest.run(scenario, replicates=40, **QUIETLY)
    assert "opens most during 'crowding'" in run.answer
    assert "a harvest" in run.plot("The course of a year").axes[0].get_legend_handles_labels()[1]


def test_a_continuous_scenario_is_refused():
    with pytest.raises(InputError, match="no seasons"):
        wildharvest.run("logistic", **QUIETLY)
