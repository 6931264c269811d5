"""`new --continuous-size`, on censuses of invented plants whose true curves are known."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from simulated_censuses import TRUTHS, census, intervals_of

from aggregate.inference.sized.model import fit_sizes
from wildharvest import InputError, limit, new, project

TWO, THREE = TRUTHS["trees, two censuses"], TRUTHS["trees of lasting vigour, three censuses"]


def saved(table):
    """Write a census as a field team would, and return the options that read it."""
    columns = {"tag": table["plant"], "plot": table["plot"], "year": table["time"].astype(int)}
    columns |= {"census": table["census"] + 1, "dbh_cm": table["size"].round(2)}
    columns["status"] = np.where(table["alive"], "alive", "dead")
    pd.DataFrame(columns).to_csv("census.csv", index=False)
    return {"census": "census.csv", "continuous_size": True}


@pytest.mark.parametrize("name", TRUTHS)
@pytest.mark.slow
def test_the_intervals_hold_the_truth(name):
    held = []
    for seed in range(4):
        model = fit_sizes(census(TRUTHS[name], seed, plants=400))
        table = intervals_of(model)
        true = table["parameter"].map(TRUTHS[name].parameters(model.records.scale.typical))
        held += list((table["low"] <= true) & (true <= table["high"]))
    assert np.mean(held) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(held))


@pytest.mark.slow
def test_the_written_scenario_grows_as_the_plants_do():
    table = census(TWO, 0)
    made = new("s.toml", years=1, **saved(table))
    standing = table.query("census == 1 and alive")["size"].to_numpy()
    lives = 1 / (1 + np.exp(-TWO.curve("survival", standing)))
    young = TWO.recruitment * ((standing / TWO.pivot) ** 2).sum()
    totals = project("s.toml").query("series == 'total'")["value"]
    assert list(totals) == [approx(len(standing)), approx(lives.sum() + young, abs=8)]
    assert made.increment_correlation is None
    assert "vigour" not in made.scenario.to_dict()["populations"]["plant"]["traits"]
    assert Path("s-fits.svg").exists()


@pytest.mark.slow
def test_fast_growers_stay_fast():
    made = new("s.toml", **saved(census(THREE, 0)))
    vigour = made.fits.set_index("parameter").loc["vigour_sd"]
    assert vigour["estimate"] == approx(0.35, abs=0.05)
    assert made.increment_correlation > 0.5
    assert "vigour" in made.scenario.averaged


def test_slips_are_set_aside_and_named():
    table = census(TWO, 0)
    first, second = table.query("census == 1 and alive and size > 30").index[:2]
    table.loc[first, "size"] += 30
    table.loc[second, "size"] -= 15
    made = new("s.toml", **saved(table))
    slips = {f"0 / {tag}" for tag in table.loc[[first, second], "plant"]}
    assert slips <= set(pd.read_csv("s-set-aside.csv")["plant"])
    assert len(made.set_aside) < 6
    assert all(plant in " ".join(made.warnings) for plant in slips)


@pytest.mark.slow
def test_estimation_error_reaches_the_limit():
    new("s.toml", years=3, **saved(census(TWO, 0, plants=200)))
    options = {"replicates": 64, "seed": 1, "jobs": 1, "out": False}
    found = limit("s.toml", vary={"harvest": (0, 1)}, set={"felling_diameter": 10}, **options)
    assert found.estimation["limit"].nunique() > 1


@pytest.mark.parametrize(
    ("rows", "words"),
    [("plant in ['0-1', '0-2', '0-3']", "a curve needs 20"), ("alive", "lost|died")],
)
def test_too_little_to_fit_is_refused(rows, words):
    with pytest.raises(InputError, match=words):
        new("s.toml", **saved(census(TWO, 0).query(rows)))
    assert not Path("s.toml").exists()


@pytest.mark.parametrize("blanked", [0, 1])
@pytest.mark.slow
def test_living_plants_without_a_size_are_still_counted(blanked):
    table = census(TWO, 0)
    whole = new("whole.toml", **saved(table))
    table.loc[table.query(f"census == {blanked} and alive").index[::3], "size"] = np.nan
    partly = new("partly.toml", area=4, **saved(table))

    def recruits(made):
        fitted = made.scenario.parameter_values
        return fitted["recruitment"] / fitted["typical"] ** 2

    assert recruits(partly) == approx(recruits(whole), rel=0.06)
    assert list(partly.stages["start"]) == list(whole.stages["start"])
    assert partly.scenario.area == 4
    assert "have no size" in " ".join(partly.warnings)


def test_errors_of_measurement_are_pointed_out():
    table = census(replace(TWO, gaps=((1,), (1,))), 0, plants=400)
    table["size"] += np.random.default_rng(0).normal(0, 0.3, len(table))
    assert "errors of measurement" in " ".join(new("s.toml", **saved(table)).warnings)


def test_missed_plants_are_not_taken_for_large_recruits():
    rng, rows = np.random.default_rng(7), []
    size = rng.normal(1.8, 0.6, 2500)
    tags = np.arange(len(size))
    for year in range(2001, 2006):
        found = pd.DataFrame({"tag": tags, "year": year, "size": np.exp(size), "status": "alive"})
        rows.append(found[rng.random(len(size)) < 0.8])
        lives, born = rng.random(len(size)) < 0.85, rng.poisson(0.03 * np.exp(size).sum())
        dead = found[~lives & found["tag"].isin(pd.concat(rows)["tag"])]
        rows.append(dead.assign(year=year + 1, size=np.nan, status="dead"))
        size = np.append(rng.normal(0.6 + 0.7 * size[lives], 0.3), rng.normal(0.4, 0.3, born))
        tags = np.append(tags[lives], year * 10_000 + np.arange(born))
    made = new("s.toml", census=pd.concat(rows[:-1]), continuous_size=True, size_scale="log")
    fits = made.fits.set_index("parameter")["estimate"]
    assert fits[["recruit_mean", "recruit_sd"]].tolist() == approx([0.4, 0.3], abs=0.05)
    assert any("A census missed about" in warning for warning in made.warnings)
