"""`mapped` keeps the coordinates of the last census."""

import numpy as np
import pandas as pd
import pytest

import wildharvest
from wildharvest import InputError


def oblong_plot():
    """Places are written only in 2010. By 2015, every seventh tree has died."""
    rng = np.random.default_rng(2)
    first = pd.DataFrame({"tag": range(210), "year": 2010, "status": "alive"})
    first["dbh"] = (10 + rng.exponential(14, 210)).round(1)
    first["x"], first["y"] = (rng.random((2, 210)) * [[180], [70]]).round(1)
    later = first.assign(year=2015, x=np.nan, y=np.nan)
    later["dbh"] = (later["dbh"] + rng.uniform(0.5, 4, 210)).round(1)
    later.loc[later["tag"] % 7 == 0, ["status", "dbh"]] = "dead", np.nan
    recruits = first[:20].assign(tag=range(300, 320), year=2015, dbh=np.linspace(10, 11.9, 20))
    recruits["x"] = 180 - recruits["x"]
    alive = pd.concat([later.assign(x=first["x"], y=first["y"]).dropna(), recruits])
    return pd.concat([first, later, recruits]), alive[["x", "y", "dbh"]]


@pytest.mark.parametrize(
    "sizes", [{"size_limits": [10, 20, 35]}, pytest.param({"continuous_size": True}, id="mesh")]
)
def test_each_living_tree_stands_at_its_place_with_its_last_size(sizes):
    census, alive = oblong_plot()
    scenario = wildharvest.new("s.toml", census=census, mapped=True, **sizes).scenario
    stand = wildharvest.Stand(scenario, rng=1, agents_from="all")
    found = sorted((tree.x, tree.y, tree.diameter) for tree in stand.agents)
    np.testing.assert_allclose(found, sorted(map(tuple, alive.to_numpy())), atol=0.011)
    assert scenario.to_dict()["space"] == {"width": 180, "height": 70}


def test_a_census_without_coordinates_is_refused():
    census = oblong_plot()[0].drop(columns=["x", "y"])
    with pytest.raises(InputError, match="has no coordinates"):
        wildharvest.new("s.toml", census=census, mapped=True, size_limits=[10, 20, 35])
