"""Hindcasts, against forecasts that are known exactly."""

import numpy as np
import pandas as pd
import pytest
from marked_censuses import HERB_BOUNDS, PALM_BOUNDS, herb_scenario, herbs, palms
from pytest import approx
from scipy import stats

from wildharvest import InputError, fit, hindcast, run
from wildharvest._commands.hindcast.origins import crps

DECAY = {
    "parameters": {"s": 0.5},
    "populations": {"plant": {"stages": ["adult"], "initial": [9]}},
    "calendar": [{"name": "life", "survive": "s"}],
}


def cohort(alive):
    rows = [
        (tag, year, "adult" if tag < count else "dead")
        for year, count in alive.items()
        for tag in range(max(alive.values()))
    ]
    return pd.DataFrame(rows, columns=["tag", "year", "stage"])


def test_the_forecast_of_a_cohort_is_beta_binomial():
    census = cohort({2000: 200, 2001: 170, 2002: 140, 2004: 105})
    found = hindcast(DECAY, census=census, free={"s": (0, 1)}, replicates=4000, out="hindcast")
    rows = pd.read_csv("hindcast/forecasts.csv")
    assert list(rows) == ["origin", "year", "series", "seen", "mean", "q05", "q95", "no_change"]
    assert rows[["origin", "year", "seen", "no_change"]].to_numpy().tolist() == [
        [2001, 2002, 140, 170],
        [2001, 2004, 105, 170],
        [2002, 2004, 105, 140],
    ]
    exact = stats.betabinom(170, 171, 31)
    assert rows.loc[0, ["mean", "q05", "q95"]].tolist() == approx(
        [exact.mean(), *exact.ppf([0.05, 0.95])], abs=1.1
    )
    assert rows["mean"][2] == approx(140 * stats.beta(311, 61).moment(2), abs=1)
    assert found.coverage == 1
    assert 0.8 < found.skill < 1


def test_a_die_off_that_nothing_foretold_is_a_failure():
    census = cohort({2000: 300, 2001: 291, 2002: 120})
    found = hindcast(DECAY, census=census, free={"s": (0, 1)}, out=False)
    assert found.answer.startswith("The forecasts failed")
    assert found.coverage == 0


def test_the_score_is_the_mean_miss_less_half_the_mean_spread():
    draws = np.array([0.5, 1.0, 1.0, 4.0])
    assert crps(draws, 2.0) == approx(5.5 / 4 - abs(draws - draws[:, None]).mean() / 2)


@pytest.mark.parametrize(
    "options",
    [
        {"size_limits": [0.01, 5]},
        {"continuous_size": True},
        {"scenario": herb_scenario(), "free": HERB_BOUNDS},
    ],
    ids=["classes", "curves", "own formulas"],
)
def test_a_later_census_changes_no_earlier_forecast(options):
    census, _ = herbs(2, plants=90, years=2, plots=2)
    is_last, is_odd = census["year"] == 2003, census["tag"] % 7 == 1
    census = census[~(is_odd & (census["year"] == 2002))]  # these turn up again, or never do
    changed = census[~(is_last & is_odd)[census.index]].copy()
    changed.loc[changed["year"] == 2003, "log_size"] *= 1.2
    first, second = (
        hindcast(census=own, lost="dead", replicates=40, out=False, **options).forecasts
        for own in (census, changed)
    )
    assert first.drop(columns="seen").equals(second.drop(columns="seen"))
    assert first["seen"][0] == ((census["year"] == 2003) & (census["status"] == "alive")).sum()
    assert second["seen"][0] < first["seen"][0]


@pytest.mark.slow
def test_crowded_plots_are_forecast_one_by_one():
    census, options = palms(3, plots=6), {"free": PALM_BOUNDS, "set": {"harvest": 0}, "area": 1}
    found = hindcast("palm", census=census, out=False, **options)
    fitted = fit("palm", census=census[census["year"] <= 1991], out=False, **options).scenario
    drawn = {k: np.array(v)[:, None] for k, v in fitted.to_dict()["posterior"]["draws"].items()}
    start = census[census["year"] == 1991]
    counts = pd.crosstab(start["plot"], start["stage"])
    seedlings, adults = counts["class1"].to_numpy(), counts["class7"].to_numpy()
    moves = (
        drawn["g_max"] * np.exp(-drawn["shading"] * adults) / (1 + drawn["crowding"] * seedlings)
    )
    expected = (moves @ seedlings).mean() + 0.76 * counts["class2"].sum()
    row = found.forecasts.set_index("series").loc["class2"]
    error = (row["q95"] - row["q05"]) / 3.29 / np.sqrt(400)
    assert row["mean"] == approx(expected, abs=3 * error)


def test_two_censuses_are_refused():
    with pytest.raises(InputError, match="at least three censuses"):
        hindcast(census=cohort({2000: 50, 2001: 40}))


def still(measured=None):
    size = {"start": 1, "mesh": {"low": 0, "high": 12}, "measured": measured}
    return DECAY | {
        "years": 1,
        "populations": {"plant": {"stages": ["adult"], "initial": [6], "traits": {"size": size}}},
        "calendar": [
            *DECAY["calendar"],
            {"name": "growth", "change": {"size": "size + normal(0, 0.001)"}},
        ],
        "outcomes": {"bulk": "standing(plant, size)"},
    }


@pytest.mark.parametrize("engine", ["agents", "mesa"])
def test_measured_values_are_dealt_out_to_the_start(engine):
    found = run(still([1.3, 2.9, 7.1]), replicates=5, engine=engine, seed=1, out=False)
    first = found.tables["outcomes"].query("outcome == 'bulk' and year == 0").iloc[0]
    assert first[["aggregate", "mean", "sd"]].tolist() == approx([22.6, 22.6, 0], abs=1e-6)


def test_a_forecast_starts_from_the_sizes_that_were_measured():
    """Sizes are spread evenly and hardly change, so the 50 largest of 200 are a cohort too."""
    census = cohort({2000: 240, 2001: 200, 2002: 170})
    census["size"] = 1 + census["tag"] * 37 % 240 / 24 + 1e-3 * np.sin(np.arange(len(census)))
    census["status"] = census.pop("stage").replace("adult", "alive")
    found = hindcast(still(), census=census, free={"s": (0, 1)}, out=False)
    row = found.forecasts.set_index("series").loc["large plants"]
    assert row["no_change"] == 50
    assert row["mean"] == approx(50.5 * 201 / 242, abs=0.9)


def test_a_resumed_hindcast_simulates_nothing_again_and_needs_the_same_census(monkeypatch):
    alive = {2000: 200, 2001: 170, 2002: 140, 2004: 105}
    options = {"free": {"s": (0, 1)}, "jobs": 1}
    whole = hindcast(DECAY, census=cohort(alive), out=False, **options)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("wildharvest._commands.hindcast.origins.scores", lambda _: 1 / 0)
        hindcast(DECAY, census=cohort(alive), out="here", **options)
    monkeypatch.setattr("abm.ensemble.Ensemble.simulate", lambda *_: pytest.fail("ran again"))
    with pytest.raises(InputError, match="census_checksum"):
        hindcast(DECAY, census=cohort(alive | {2001: 171}), out="here", resume=True, **options)
    resumed = hindcast(DECAY, census=cohort(alive), out="here", resume=True, **options)
    assert resumed.forecasts.equals(whole.forecasts)
