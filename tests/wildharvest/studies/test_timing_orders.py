"""Equivalent orderings are worked out once, and a harvest's parts add up to the whole."""

import pandas as pd
import pytest
from pytest import approx
from stands import CUT, GROWTH, SEED_FALL, stand

from lifecycle.variants import spreading
from wildharvest import InputError, timing
from wildharvest._studies.paired import PairedStudy

FEW = {"replicates": 8, "seed": 1, "jobs": 1, "out": False}
YOUNG_DIE = {"survive": {"young": 0.9}}


@pytest.fixture
def worked_out(monkeypatch):
    orders, run = [], PairedStudy.run

    def counting(study, job, scenarios):
        orders.extend([event.name for event in one.events].index("cut") for one in scenarios)
        return run(study, job, scenarios)

    monkeypatch.setattr(PairedStudy, "run", counting)
    return orders


def test_a_long_calendar_costs_only_the_orderings_that_differ(worked_out):
    events = [*[YOUNG_DIE] * 20, {"survive": {"adult": 0.5}}, *[{"survive": 1}] * 20]
    found = timing(stand([100, 100], CUT, *events), **FEW).orderings
    assert worked_out == [0, 21]
    assert [o["offtake"] for o in found] == approx([20] * 21 + [10] * 21)
    assert [o["events"].index("cut") for o in found] == list(range(42))
    assert found[-1]["note"] == "the same as order 22"


@pytest.mark.parametrize(
    ("neighbour", "keys", "distinct"),
    [
        ({"survive": {"young": "50 / census(adult)"}}, {}, 1),
        ({"survive": {"young": "50 / now(adult)"}}, {}, 2),
        ({"survive": {"young": "1 - taken('cut')"}}, {}, 2),
        ({"survive": {"young": "a"}}, {"parameters": {"a": "b", "b": "taken('cut')"}}, 2),
        ({"grow": {"young": 0.5}}, {}, 2),
        ({"reproduce": {"adult": 2}}, {}, 2),
        ({"reproduce": {"young": 2}}, {}, 1),
        ({"reproduce": {"young": {"adult": 2}}, "join": "now"}, {}, 2),
        ({"harvest": {"stages": ["adult"], "quota": 10}}, {}, 2),
        ({"harvest": {"stages": ["young"], "quota": 10}}, {}, 1),
    ],
)
def test_sharing_changes_no_number(monkeypatch, worked_out, neighbour, keys, distinct):
    scenario = stand([100, 100], CUT, neighbour, **keys)
    shared = timing(scenario, harvest="cut", **FEW).table
    assert len(worked_out) == distinct
    monkeypatch.setattr("wildharvest._commands.timing.command.first_equivalents", lambda *_: [0, 1])
    pd.testing.assert_frame_equal(shared, timing(scenario, harvest="cut", **FEW).table)


def test_reordering_shares_equivalent_orderings_too(worked_out):
    scenario = stand([100, 100], CUT, YOUNG_DIE, {"survive": {"adult": 0.5}})
    found = timing(scenario, reorder=["cut", "event 2", "event 3"], **FEW).orderings
    assert (len(found), len(worked_out)) == (6, 2)
    assert sorted(o["offtake"] for o in found) == approx([10, 10, 10, 20, 20, 20])


def cut_by(**rule):
    return stand([100, 100], CUT | {"harvest": {"stages": ["adult"], **rule}}, SEED_FALL, GROWTH)


def test_a_share_by_stage_is_spread_stage_by_stage():
    assert spreading._part_of({"share": {"adult": 0.2}}, 2, lethal=True) == {
        "share": {"adult": "1 - (1 - (0.2))^(1 / 2)"}
    }
    assert spreading._part_of({"share": [0, "h"]}, 2, lethal=False) == {
        "share": ["(0) / 2", "(h) / 2"]
    }


@pytest.mark.parametrize(
    ("rule", "offtake"),
    [
        ({"quota": 15}, 15),
        ({"threshold": 70}, 30),
        ({"share": 0.5, "lethal": False}, 0),
        ({"share": 0}, 0),
    ],
)
def test_parts_that_add_up_are_accepted(rule, offtake):
    assert timing(cut_by(**rule), spread=[1, 2], **FEW).orderings[-1]["offtake"] == approx(offtake)


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"share": "now(adult) / 200"}, "would not add up"),
        ({"threshold": 70, "lethal": False}, "would not add up"),
        ({"quota": 10, "lethal": False, "rank": 1}, "some individuals twice"),
    ],
)
def test_parts_that_do_not_add_up_are_refused(rule, words):
    with pytest.raises(InputError, match=words):
        timing(cut_by(**rule), spread=[1, 2], **FEW)


def test_a_harvest_that_a_formula_reads_is_not_spread():
    with pytest.raises(InputError, match=r"spread: a formula reads taken\('nut gathering'\)"):
        timing("brazil-nut", harvest="nut gathering", spread=[1, 2], **FEW)
