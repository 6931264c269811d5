"""Sums at the edges: of a map, of a scale, of a life cycle, and of an error rate."""

import numpy as np
import pytest
from exact.private_parts import Sample, is_clearly_ahead
from mapped_stands import by_the_equations, hoard
from pytest import approx
from scipy import stats
from stands import stand
from worked import gauge

from aggregate.long_run.stochastic import of_scenario
from wildharvest import InputError, analyze, compare, load, run


def test_seeds_that_are_carried_off_the_map_are_not_cached():
    """The chance that a step of one length leaves a rectangle is Buffon's and Laplace's."""
    width, height, step = 130, 70, 25
    given = hoard(1000, 3, reach=20, find=0.5, eaten=0.25)
    given["space"] = {"width": width, "height": height, "edges": "lose"}
    given["calendar"][0]["dispersal"] = {"kernel": "lognormal", "mean": step, "sd": 0}
    found = 1000 * (1 - (1 - 0.5 * np.pi * 20**2 / (width * height)) ** 3)
    lost = (2 * step * (width + height) - step**2) / (np.pi * width * height)
    assert by_the_equations(given, "cache") == approx(found * 0.75 * (1 - lost))
    assert by_the_equations(given, "seed") == approx(1000 - found)


@pytest.mark.parametrize("scale", [1, 3])
def test_the_density_within_a_patch_is_the_same_at_any_scale(scale):
    """Every patch has an area of 4 and 20 adults, each of which reads a density of 5."""
    given = stand([0, 40], gauge("g", "patch_now(adult)", "adult"), area=8, patches=2)
    found = run(given, scale=scale, replicates=2, seed=1, jobs=1, out=False).harvests
    (row,) = found.query("series == 'yield of g' and year == 1").itertuples()
    assert row.mean == approx(40 * scale * 5)


def test_age_at_maturity_where_the_old_outlast_all_that_breed():
    """Of 0.1 seeds, half become adults at age 3. All of 0.2 sprouts do so at age 2."""
    found = analyze(
        survival="[0 0 0 0; 0.5 0 0 0; 0 1 0 0; 0 0 0.5 0.95]",
        fecundity="[0 0 0.1 0; 0 0 0.2 0; 0 0 0 0; 0 0 0 0]",
        out=False,
    )
    assert found.lambda_ == approx(0.95)
    assert found.age_at_maturity == approx((0.05 * 3 + 0.2 * 2) / (0.05 + 0.2))


def test_the_stochastic_growth_rate_has_a_95_percent_interval():
    """Each replicate's log growth is uniform. The interval allows for 2.5 more of the farthest."""
    drawn = {"each_replicate": {"distribution": "uniform", "low": -0.4, "high": 0}}
    scenario, count = load(stand([9], {"survive": "exp(u)"}, parameters={"u": drawn})), 20_000
    rate, low, high = np.log(of_scenario(scenario, "plant", 1, years=10, replicates=count))
    error = 0.4 / np.sqrt(12 * count)
    assert rate == approx(-0.2, abs=4 * error)
    assert [rate - low, high - rate] == approx([1.96 * error + 2.5 * 0.2 / count] * 2, rel=0.02)


@pytest.mark.parametrize("comparisons", [1, 3, 10])
@pytest.mark.parametrize(("multiple", "is_ahead"), [(0.99, False), (1.01, True)])
def test_a_lead_is_clear_at_its_share_of_the_error_rate(comparisons, multiple, is_ahead):
    gaps = np.linspace(-30, 30, 20)
    least = stats.t.isf(0.025 / comparisons, 19) * stats.sem(gaps)
    behind = np.full(20, 50.0)
    ahead = behind + gaps + multiple * least
    assert is_clearly_ahead(Sample(ahead), Sample(behind), comparisons) == is_ahead


def test_an_outcomes_share_taken_is_by_the_census_that_the_harvest_read():
    cut = {"name": "cut", "harvest": {"share": "census(young) / 400"}}
    given = stand([100], cut, years=2, outcomes={"share": "taken(cut)"})
    table = run(given, replicates=1, seed=1, out=False).outcomes
    assert table["aggregate"].tolist() == approx([0, 100 / 400, 75 / 400])


def test_lambda_is_taken_at_the_stage_shares_on_which_a_rare_stand_settles():
    """With a share x of adults, young' = 3 x adults, and adults' = 0.2 young + 0.7 adults."""
    seeding = {"reproduce": {"adult": "3 * census(adult) / max(census(plant), 1e-300)"}}
    given = stand([10, 10], seeding, {"transitions": [[0, 0], [0.2, 0.7]]})
    share = 0.5
    for _ in range(200):
        young, adults = 3 * share * share, 0.2 * (1 - share) + 0.7 * share
        rate, share = young + adults, adults / (young + adults)
    assert analyze(given, out=False).lambda_ == approx(rate)


def by_the_ratio(young, start):
    seeding = {"reproduce": {"adult": young.replace("r", "(census(young) / census(adult))")}}
    return stand(start, seeding, {"transitions": [[0.43, 0], [0.21, 0.83]]})


def test_of_two_stable_shares_lambda_is_at_the_one_that_the_start_leads_to():
    """At a ratio of 5 / 3 the fecundity is 1.25, and lambda is 0.83 + 0.21 * 5 / 3."""
    for start, rate in [([61, 17], 1.18), ([3, 41], 0.83)]:
        given = by_the_ratio("1.7 * r^2 / (1 + r^2)", start)
        assert analyze(given, out=False).lambda_ == approx(rate)


@pytest.mark.parametrize("young", ["6.8 * exp(-3 * r)", "1.7 if r < 0.9 else 0.1"])
def test_shares_that_never_settle_give_no_lambda(young):
    given = by_the_ratio(young, [13, 41])
    with pytest.raises(InputError, match="shares do not settle"):
        analyze(given, out=False)
    table = compare(given, given, replicates=2, seed=1, out=False).tables["compare"]
    assert table["lambda"].isna().all()
