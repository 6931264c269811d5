"""`run(explain=True)`: a scenario with one cause alone has its gap put there."""

import math

import pytest
from pytest import approx

import wildharvest
from lifecycle.variants import causes

QUIETLY = {"out": False, "jobs": 1, "seed": 1, "explain": True}


def stand(start, *events, traits=None, **keys):
    plant = {"stages": ["young", "adult"], "initial": [0, start], "traits": traits or {}}
    calendar = [{"name": f"event {place}", **event} for place, event in enumerate(events, 1)]
    return {"years": 1, "populations": {"plant": plant}, "calendar": calendar} | keys


class Frail(wildharvest.Tree):
    def survival(self, chance, event):
        return chance / 2


OBLONG = {"width": 300, "height": 200}
VIGOUR = {"vigour": {"start": "uniform(0, 1)", "average": 0.5}}
THINNING = ({"survive": 0.5}, {"survive": "1 / (1 + patch_now(adult))"})
# Of 3 plants, 1, 2 or 3 are left with the chances 3/8, 3/8 and 1/8. The equations have 1.5.
OF_THREE = 3 / 8 * 1 / 2 + 3 / 8 * 2 / 3 + 1 / 8 * 3 / 4 - 1.5 / 2.5
NEAR = math.pi * 10**2 / 60_000
CASES = {
    "small numbers": (
        stand(3, {"survive": 0.5}, {"survive": "1 / (1 + now(adult))"}),
        {"engine": "counts", "replicates": 20_000},
        OF_THREE,
    ),
    "traits": (stand(240, {"survive": "vigour"}, traits=VIGOUR, years=2), {}, 240 / 3 - 240 / 4),
    "patches": (stand(600, *THINNING, patches=200, area=200), {"replicates": 600}, 200 * OF_THREE),
    "uneven neighbourhoods": (
        stand(200, {"survive": "1 / (1 + neighbours(adult, 10))"}, space=OBLONG),
        {},
        200 * (0.6194 - 0.4885),
    ),
    "spatial pattern": (  # the young stay under their parent, so each has one adult beside it
        stand(
            10,
            {"reproduce": {"adult": 8}, "join": "now"},
            {"survive": {"young": "1 / (1 + neighbours(adult, 10))"}},
            space=OBLONG,
        ),
        {},
        80 * (1 / 2 - 9 * NEAR * (1 / 2 - 1 / 3)) - 80 / (1 + 10 * NEAR),
    ),
    "own classes": (
        stand(50, {"survive": 0.8}),
        {"classes": {"plant": Frail}, "replicates": 40},
        -20,
    ),
}


def parts_of(run):
    return run.causes.query("series == 'total'").set_index("cause")


@pytest.mark.parametrize("cause", CASES)
def test_one_cause_alone(cause):
    scenario, options, by_hand = CASES[cause]
    run = wildharvest.run(scenario, **{"replicates": 200, **options}, **QUIETLY)
    parts, (last,) = parts_of(run), run.summary.query("series == 'total'").tail(1).itertuples()
    assert list(run.causes) == ["population", "series", "cause", "gap", "low", "high"]
    assert parts["gap"].sum() == approx(last.mean - last.aggregate)
    assert parts["gap"][cause] == approx(by_hand, rel=0.1)
    assert f"The main cause is {'your ' * (cause == 'own classes')}{cause}" in run.answer


def test_a_trait_that_only_reads_the_patch_is_put_down_to_patches():
    traits = {"room": {"value": "1 / (1 + patch_now(adult))", "average": "1 / (1 + now(adult))"}}
    scenario = stand(30, {"survive": "room"}, traits=traits, patches=10)
    assert causes.causes_in(wildharvest.load(scenario)) == ["patches"]


def test_two_causes_are_parted_in_the_stated_order():
    # One in two lives, by its vigour, and then does so again: 1/3, where the average has 1/4.
    # Without traits each patch of 3 is thinned twice by half, and then by its own crowding.
    events = [{"survive": "vigour"}, {"survive": "vigour"}, THINNING[1]]
    scenario = stand(900, *events, traits=VIGOUR, patches=300, area=300)

    def left(chance):
        return 300 * sum(
            math.comb(3, n) * chance**n * (1 - chance) ** (3 - n) * n / (1 + n) for n in range(4)
        )

    parts = parts_of(wildharvest.run(scenario, replicates=200, **QUIETLY))
    by_hand = {"traits": left(1 / 3) - left(1 / 4), "patches": left(1 / 4) - 300 * 0.75 / 1.75}
    for cause, part in by_hand.items():
        assert parts["low"][cause] < part < parts["high"][cause]
        assert parts["high"][cause] - parts["low"][cause] < 0.3 * abs(part)


def test_a_part_that_cannot_be_measured_is_listed():
    # At the average vigour, the patches with one plant have a chance above 1.
    traits = {"vigour": {"start": 0.1, "average": 0.5}}
    scenario = stand(30, {"survive": "3 * vigour / patch_now(adult)"}, traits=traits)
    run = wildharvest.run(scenario | {"patches": 20, "area": 20}, replicates=10, **QUIETLY)
    assert parts_of(run)["gap"].isna().to_dict() == {
        "small numbers": False,
        "patches": True,
        "traits": True,
    }
    assert "could not be measured: patches, traits" in run.answer
    assert "could not be run without traits" in run.warnings[0]


@pytest.mark.slow
def test_a_folder_keeps_both_tables_and_repeats_them(cli):
    scenario, options = CASES["traits"][0], {"seed": 3, "jobs": 2, "replicates": 30}
    first = wildharvest.run(scenario, explain=True, by_season=True, out="first", **options)
    for again in (wildharvest.open_run("first"), wildharvest.run("first/run.json", jobs=1)):
        assert again.causes["gap"].tolist() == approx(first.causes["gap"].tolist())
        assert again.seasons["mean"].tolist() == approx(first.seasons["mean"].tolist())
        assert again.answer == first.answer
    assert cli("run first --resume --json").json["causes"] == first.to_dict()["causes"]


@pytest.mark.slow
def test_with_no_cause_one_is_seldom_named():
    # The trait is read, but its mean is all that matters in one year.
    scenario = wildharvest.load(stand(25, {"survive": "vigour"}, traits=VIGOUR))
    runs = (wildharvest.run(scenario, replicates=40, **QUIETLY | {"seed": s}) for s in range(400))
    named = sum(((run.causes["low"] > 0) | (run.causes["high"] < 0)).any() for run in runs)
    print(f"named in {named} of 400")
    assert named <= 32
