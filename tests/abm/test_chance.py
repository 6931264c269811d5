"""Both engines against distributions that are known exactly. Bounds are four standard errors."""

import numpy as np
import pytest
from pytest import approx
from stands import stand

from abm.ensemble import Ensemble
from aggregate.projection import project
from wildharvest import InputError, load

pytestmark = pytest.mark.parametrize("engine", ["agents", "counts"])


def last_year(scenario, engine, replicates):
    return Ensemble(load(scenario), 1, engine).run(replicates).values[:, -1]


def test_staying_and_moving_are_one_draw(engine):
    counts = last_year(stand([100, 0], {"transitions": [[0.6, 0], [0.3, 0]]}), engine, 1500)[:2]
    assert counts.mean(axis=1) == approx([60, 30], abs=0.51)
    assert np.cov(counts).ravel() == approx([24, -18, -18, 21], abs=3.6)


def test_rare_births_keep_the_mean(engine):
    scenario = stand([10], {"reproduce": 0.02}, {"survive": 0.98}, years=10)
    assert last_year(scenario, engine, 1000)[0].mean() == approx(10, abs=0.26)


def test_replicates_are_independent(engine):
    assert last_year(stand([100], {"survive": 0.5}), engine, 600)[0].var() == approx(25, abs=5.8)


def test_nobody_moves_twice_in_one_event(engine):
    assert list(last_year(stand([50, 0, 0], {"grow": 1}), engine, 1)[:3, 0]) == [0, 50, 0]


def test_an_exact_take_rounds_at_random_and_falls_evenly(engine):
    young, _, total, offtake, _ = last_year(
        stand([10, 30], {"harvest": {"quota": 8.25}}), engine, 800
    )
    assert set(offtake) == {8, 9}
    assert (total + offtake == 40).all()
    assert offtake.mean() == approx(8.25, abs=0.062)
    assert young.mean() == approx(10 - 8.25 / 4, abs=0.16)


def test_a_computed_probability_stops_the_run_where_it_goes_wrong(engine):
    events = {"reproduce": 9}, {"name": "winter", "survive": "census(young) / 1000"}
    scenario = load(stand([500], *events, years=5))
    with pytest.raises(InputError, match="event 'winter', stage young, year 2: the probability"):
        Ensemble(scenario, 1, engine).run(1)


def test_a_rate_that_nobody_meets_may_be_undefined(engine):
    scenario = stand([0, 5], {"survive": {"young": "1 / census(young)"}}, years=2)
    assert list(last_year(scenario, engine, 1)[:2, 0]) == [0, 5]


def test_with_a_negative_growth_rate_plants_decline_as_the_ode_does(engine):
    scenario = load("logistic", set={"r_e": -0.3, "h_l": 0, "k": 500, "x0": 475}, years=25)
    total = Ensemble(scenario, 1, engine).run(40).series("plant", "total")
    assert (np.diff(total, axis=0) <= 0).all()
    expected = project(scenario).series("plant", "total")[:, 0]
    assert (abs(total.mean(axis=1) - expected) <= 4 * total.std(axis=1) / 40**0.5 + 1).all()


def test_adding_replicates_leaves_the_earlier_ones(engine):
    ensemble = Ensemble(load("mahogany-fire-drought", years=3), 5, engine)
    assert (ensemble.run(270).values[:, :, :7] == ensemble.run(7).values).all()


def test_adding_a_harvest_reseeds_nothing_else(engine):
    pick = {"name": "pick", "harvest": {"share": 0.5, "lethal": False}}
    winter = {"name": "winter", "survive": 0.7}
    plain, picked = (
        last_year(stand([99], *e, years=3), engine, 5) for e in ([winter], [pick, winter])
    )
    assert (plain[0] == picked[0]).all()
