"""The studies under runs/, run small. Each gap must vanish with the difference that causes it."""

import pytest
from pytest import approx
from stands import ROOT

from abm.ensemble import Ensemble
from wildharvest import load, project, run


def study(name, **options):
    return run(ROOT / "runs" / name / "scenario.toml", seed=1, jobs=1, out=False, **options)


def ratio(result, series, years):
    rows = result.summary.query("series == @series and year in @years")
    return rows["mean"].sum() / rows["aggregate"].sum()


@pytest.mark.parametrize("scale", [1, 3])
@pytest.mark.slow
def test_crowding_by_plot_gives_more_adults_however_large_the_stand(scale):
    result = study("palm-crowding", replicates=12 // scale, scale=scale)
    assert ratio(result, "class7", list(range(201, 301))) == approx(1.158, abs=0.02)
    assert "a finding" in result.answer


@pytest.mark.parametrize(("inherited", "final"), [(1, 27.3), (0, 44.0)])
@pytest.mark.slow
def test_own_vigour_keeps_a_stand_that_the_ode_loses(inherited, final):
    last = study("own-vigour", replicates=6, set={"inherited": inherited}).summary.iloc[-2]
    assert last["aggregate"] / 40 == approx(9.96, rel=0.03)  # quarter-year steps
    assert last["mean"] / 40 == approx(final, abs=0.03 * final + 4 * last["sd"] / 40 / 6**0.5)


@pytest.mark.parametrize(
    ("name", "size", "none"),
    [
        ("palm-crowding", {"years": 6, "replicates": 200}, {"locality": 0}),
        ("own-vigour", {"years": 8, "replicates": 250}, {"unevenness": 0}),
        ("pruning-rotation", {"years": 10, "replicates": 300}, {"damage": 0}),
        ("felling-diameter", {"years": 5, "replicates": 200}, {"steady": 0}),
        ("agouti-refuge", {"years": 3, "replicates": 400}, {"closed": 0}),
    ],
)
@pytest.mark.slow
def test_with_no_difference_the_readings_agree(name, size, none):
    assert study(name, **size, set=none).verdict == "agree"


def test_seedlings_fail_around_the_village_and_a_refuge_restores_some():
    def seedlings(closed):
        scenario = load(
            ROOT / "runs/village-hunting/scenario.toml", set={"closed": closed}, years=4
        )
        found = Ensemble(scenario, 1).run(2)
        return {
            name: found.outcome(name)[-1].mean()
            for name in ("within_200", "beyond_800", "in_refuge")
        }

    hunted, with_refuge = seedlings(0), seedlings(1)
    near, far = hunted["within_200"] / 12.6, hunted["beyond_800"] / 34.7  # hectares
    assert near < 0.5 * far
    assert with_refuge["in_refuge"] > 1.2 * hunted["in_refuge"]


def test_gathering_early_takes_more_fruit_and_leaves_fewer_seedlings():
    early, late = (
        Ensemble(load(ROOT / "runs/gathering-order" / name, years=1), 1).run(1)
        for name in ("before.toml", "after.toml")
    )
    assert early.outcome("gathered")[1] > 2 * late.outcome("gathered")[1]
    assert early.series("tree", "seedling1")[1] < 0.7 * late.series("tree", "seedling1")[1]


@pytest.mark.slow
def test_the_kernel_sees_the_gap_that_the_felling_studys_classes_hide():
    """Trees gain 15 cm in a cycle, so three quarters of the 100 from 50 to 70 cm become ready."""
    path = project(ROOT / "runs/felling-diameter/kernel.toml", years=31)
    cuts = path.query("series == 'offtake'").set_index("year")["value"]
    ready = 100 * 15 / 20 * 0.985**30
    assert cuts[1] == approx(150 - 5)
    assert cuts[31] == approx(ready + 5 * 0.985**30 - 5, rel=0.005)
