import numpy as np
import pytest
from pytest import approx
from stands import CUT, GROWTH, SEED_FALL, stand

from validation.papers import brazil_nut
from wildharvest import InputError, compare, load, timing

FEW = {"replicates": 256, "seed": 1, "out": False}
THREE_EVENTS = stand([100, 100], CUT, SEED_FALL, GROWTH)


def test_the_three_places_for_a_cut():
    first, second, last = orderings = timing(THREE_EVENTS, **FEW).orderings
    assert [o["events"].index("cut") for o in orderings] == [0, 1, 2]
    assert [o["lambda"] for o in orderings] == approx([1.083151, 1.158093, 1.083151], abs=5e-7)
    assert np.ravel([o["next_census"] for o in orderings]) == approx([160, 94, 200, 94, 200, 88])
    assert [o["offtake"] for o in orderings] == approx([20, 20, 22])
    assert [o["mean_final"] for o in orderings] == approx([254, 294, 288], abs=4.3)
    assert (first["note"], second["note"]) == ("", "")
    assert "order 1, seen from another census" in last["note"]


def test_a_harvest_can_be_spread_and_events_reordered():
    spread = timing(THREE_EVENTS, spread=[1, 2], **FEW).orderings[-1]
    assert spread["next_census"] == approx([200 * 0.8**0.5, 94])
    orders = [o["events"] for o in timing(THREE_EVENTS, reorder=["growth", "cut"], **FEW).orderings]
    assert orders == [["cut", "seed fall", "growth"], ["growth", "seed fall", "cut"]]


@pytest.mark.slow
def test_the_palm_depends_on_timing(cli):
    said = cli("timing palm --set harvest=0.9 --replicates 256 --json").json
    before, after, _ = (ordering["lambda"] for ordering in said["orderings"])
    assert (before, after) == approx((1.052, 1.195), abs=1.5e-3)  # published without the repair
    assert "events matters" in said["answer"]


def test_hunting_before_fruit_fall_costs_the_trees_their_seedlings():
    table = timing("brazil-nut", set={"hunting": 0.3}, years=1, **FEW).table
    trees = table.query("population == 'tree'")
    before, after = (
        trees[trees["events"].str.contains(order)]
        for order in ("hunting > fruit", "fall > hunting")
    )
    seeds = brazil_nut.FERTILITY[11:] @ [17, 16, 17, 17, 16, 17]
    buried = [brazil_nut.benefit(agoutis, 5200, 1, 0.05) for agoutis in (5200, 0.7 * 5200)]
    assert after["final"].item() - before["final"].item() == approx(seeds * (buried[0] - buried[1]))


def test_paired_differences_cancel_the_years():
    def scenario(share):
        kinds = {"good": {}, "bad": {"set": {"s": 0.2}}}
        events = {"survive": "s"}, {"harvest": {"share": share}}
        return stand([1000], *events, parameters={"s": 0.8}, year_kinds=kinds)

    final = compare(scenario(0), scenario(0.1), **FEW).differences.iloc[0]
    assert final["difference"] == approx(-50, abs=4 * np.sqrt(30**2 + 45) / 16)
    assert final["high"] - final["low"] < 1.97 * 25  # unpaired, it would be twice that


@pytest.mark.slow
def test_compare_from_the_command_line(cli):
    said = cli("compare palm palm-post --set tau=1 --years 3 --replicates 50 --json").json
    assert [row["scenario"] for row in said["scenarios"]] == ["palm", "palm-post"]
    with pytest.raises(InputError, match="Did you mean 'tau'"):
        compare("palm", load("palm-post"), set={"tao": 1})


def test_a_harvest_that_is_free_only_because_it_comes_late_is_warned_of():
    tap = {"name": "tap", "harvest": {"share": 0.5, "lethal": False}}
    seed = {"name": "seed", "reproduce": "1 - taken(tap)"}
    found = timing(stand([100], tap, seed), replicates=2, out=False)
    assert list(found.table["final"]) == approx([100 + 50, 100 + 100])
    assert "In order 2, 'tap' comes after 'seed'" in found.warnings[0]


def test_yields_are_compared_and_timed():
    def felled(**keys):
        return stand([100], {"name": "cut", "harvest": {"quota": 20, **keys}}, {"survive": 1})

    options = {"replicates": 2, "out": False}
    found = compare(felled(amount=1), felled(amount=10), stand([100], {"survive": 1}), **options)
    assert list(found.table["mean_yield of cut"]) == [20, 200, 0]
    assert "of 'yield of cut' by 180" in found.answer
    assert "not compared" in " ".join(compare(felled(amount=1), felled(), **options).warnings)
    timed = timing(felled(amount=10), spread=[1, 2], **options)
    assert list(timed.table["yield of cut"]) == approx([200, 200, 200])
