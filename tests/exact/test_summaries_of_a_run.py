"""A run's tables, worked out again from its replicates."""

import statistics

import numpy as np
import pytest
from exact.plain_bounds import lower
from pytest import approx
from stands import stand

from wildharvest import run

CUT = {"name": "cut", "harvest": {"stages": ["adult"], "share": 0.3, "amount": 1.5}}
STAND = stand(
    [6, 4],
    CUT,
    {"reproduce": {"adult": "crop"}},
    {"transitions": [[0.2, 0], [0.4, 0.7]]},
    parameters={"crop": {"value": 1.1, "each_year": {"distribution": "gamma", "sd": 0.8}}},
    outcomes={"worth": {"value": "2 * standing(adult) + amount(cut)"}},
    years=6,
)


def running(scenario=STAND, replicates=23, **options):
    return run(scenario, engine="counts", replicates=replicates, seed=4, out=False, **options)


def by_year(table):
    return table.pivot(index="year", columns="replicate", values="value").to_numpy()


def series(result, name):
    return by_year(result.trajectories.query("series == @name"))


def described(values):
    """The mean, the sd of a sample, and R's default quantiles, for each year."""
    rows = []
    for own in values.astype(float).tolist():
        cuts = statistics.quantiles(own, n=20, method="inclusive")
        rows.append([statistics.mean(own), statistics.stdev(own), cuts[0], cuts[9], cuts[18]])
    return np.array(rows)


def test_each_table_describes_its_own_replicates():
    result, names = running(), ["mean", "sd", "q05", "q50", "q95"]
    assert list(result.summary["series"]) == ["young", "adult", "total", "offtake"] * 7
    assert list(result.harvests["year"]) == sorted([*range(7)] * 2)
    for table in (result.summary, result.harvests):
        for name, rows in table.groupby("series"):
            assert rows[names].to_numpy() == approx(described(series(result, name)))
    worth = by_year(result.outcome_trajectories)
    assert result.outcomes[names].to_numpy() == approx(described(worth))


def test_the_equations_are_averaged_over_the_replicates_own_years():
    """Adults come only from the start, and half of them bear exactly the year's crop."""
    outcomes = {"seen": {"value": "crop"}, "double": {"value": "2 * standing(young)"}}
    calendar = [{"name": "seed fall", "reproduce": {"adult": "crop"}}]
    result = running(STAND | {"calendar": calendar, "outcomes": outcomes}, tolerance=0.2)
    crops = by_year(result.outcome_trajectories.query("outcome == 'seen'"))[1:]
    young = 6 + 4 * np.vstack([np.zeros(23), crops.cumsum(axis=0)])
    assert list(result.summary.query("series == 'young'")["aggregate"]) == approx(
        young.mean(axis=1)
    )
    double = result.outcomes.query("outcome == 'double'")["aggregate"]
    assert list(double) == approx(2 * young.mean(axis=1))

    gaps, paired = result.gaps.query("series == 'young'"), series(result, "young") - young
    assert list(gaps["year"]) == list(range(7))
    assert list(gaps["gap"]) == approx(paired.mean(axis=1))
    assert list(gaps["tolerance"]) == approx(0.2 * young.mean(axis=1))
    assert gaps["low"].iloc[-1] == approx(lower(paired[-1], -young[-1].mean(), 0.05))
    assert gaps["high"].iloc[-1] == approx(-lower(-paired[-1], -young[-1].mean(), 0.05))


def test_two_replicates_have_a_spread_and_one_has_none():
    two = running(replicates=2)
    spread = np.ptp(series(two, "total"), axis=1) / np.sqrt(2)
    assert list(two.summary.query("series == 'total'")["sd"]) == approx(spread)
    assert running(replicates=1).summary["sd"].isna().all()


@pytest.mark.parametrize(
    ("stages", "counted", "start"), [(None, "total", 10), ("adult", "adult", 4)]
)
def test_the_risks_count_replicates_that_have_been_strictly_below(stages, counted, start):
    result = running(replicates=60, stages=stages, floor=0.75)
    paths = series(result, counted).T.tolist()
    for year, row in result.risk.set_index("year").iterrows():
        lowest = np.array([min(path[: year + 1]) for path in paths])
        gone = np.mean([path[year] == 0 for path in paths])
        expected = [np.mean(lowest < start / 2), np.mean(lowest < 0.75 * start), gone]
        assert list(row[["below_half", "below_floor", "extinct"]]) == approx(expected)
    assert 0 < gone < expected[0] < expected[1] < 1


def test_a_stand_exactly_on_its_floor_has_not_fallen():
    """In floating point, 0.28 * 25 is a little over 7."""
    scenario = stand([25], {"harvest": {"threshold": "8 - year"}}, years=2)
    assert list(running(scenario, floor=0.28).risk["below_floor"]) == [0, 0, 1]
