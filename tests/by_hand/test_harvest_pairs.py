"""Every pair of a harvest's keys, on 40 young, 20 adult and 10 old."""

from itertools import combinations

import pytest
from worked import Case, check, cut, each, wood

import wildharvest

KEYS = "stages share threshold quota who lethal every on first eligible rank amount"
GROWN = ["adult", "old"]
OLD_FIRST = {"young": 1, "adult": 2, "old": 3}
YOUNG_FIRST = [3, 2, 1]
VOLUME = {"young": 0.5, "adult": 2, "old": 7}
NEW, RESIDENT = "newcomers", "residents"


def pair(keys, harvest, grow_in=None, chance=False, **expect):
    """In the year `grow_in`, just before the cut, the 40 young become adults."""
    growth = [{"grow": {"young": 1}, "when": f"year == {grow_in}"}] if grow_in else []
    years = max(len(value) if type(value) is list else 1 for value in expect.values())
    return Case(keys, wood(*growth, cut(**harvest), years=years), expect, chance=chance)


# fmt: off
PAIRS = [
    pair("stages share", {"stages": ["young", "old"], "share": 0.25}, chance=True,
         young=40 * 0.75, adult=20, old=10 * 0.75, offtake=(40 + 10) * 0.25),
    pair("stages threshold", {"stages": GROWN, "threshold": 12}, chance=True,
         young=40, adult=12 * 20 / 30, old=12 * 10 / 30, taken=20 + 10 - 12),
    pair("stages quota", {"stages": ["adult"], "quota": 15},
         young=40, old=10, taken=[15, 20 - 15, 0]),
    pair("stages who", {"stages": ["adult"], "who": RESIDENT, "share": 1}, grow_in=1,
         adult=[40, 0], old=10, taken=[20, 40]),
    pair("stages lethal", {"stages": GROWN, "lethal": False, "share": 1},
         total=70, offtake=0, taken=20 + 10),
    pair("stages every", {"stages": ["old"], "every": 2, "share": 1}, total=[70, 70 - 10]),
    pair("stages on", {"stages": ["old"], "on": 1, "off": 1, "quota": 6}, taken=[6, 0, 10 - 6]),
    pair("stages first", {"stages": GROWN, "first": 2, "share": 1}, total=[70, 70 - 20 - 10]),
    pair("stages eligible", {"stages": GROWN, "eligible": [1, 1, 0], "share": 1},
         young=40, adult=0, old=10),
    pair("stages rank", {"stages": GROWN, "rank": YOUNG_FIRST, "quota": 23},
         young=40, adult=0, old=10 - (23 - 20)),
    pair("stages amount", {"stages": GROWN, "amount": [0.5, 2, 7], "share": 1},
         yields=20 * 2 + 10 * 7),

    pair("share who", {"share": 0.5, "who": NEW}, grow_in=1, chance=True,
         adult=20 + 40 * 0.5, old=10, taken=40 * 0.5),
    pair("share lethal", {"share": 0.3, "lethal": False}, chance=True,
         total=70, offtake=0, taken=[70 * 0.3, 70 * 0.3]),
    pair("share every", {"share": 0.5, "every": 2}, chance=True,
         total=[70, 70 * 0.5, 70 * 0.5, 70 * 0.5**2]),
    pair("share on", {"share": 0.5, "on": 2}, chance=True,
         total=[70 * 0.5, 70 * 0.5**2, 70 * 0.5**2, 70 * 0.5**2], taken=0),
    pair("share first", {"share": 1, "first": 3}, taken=[0, 0, 70]),
    pair("share eligible", {"share": 0.5, "eligible": 0.4}, chance=True, taken=70 * 0.5 * 0.4),
    pair("share amount", {"share": 0.5, "amount": 3}, chance=True,
         taken=70 * 0.5, yields=70 * 0.5 * 3),

    pair("threshold who", {"threshold": 15, "who": NEW}, grow_in=1,
         taken=40 - 15, adult=20 + 15, old=10),
    pair("threshold lethal", {"threshold": 25, "lethal": False},
         taken=[70 - 25, 70 - 25], total=70, offtake=0),
    pair("threshold every", {"threshold": "60 - 10 * year", "every": 2},
         total=[70, 60 - 20, 60 - 20, 60 - 40]),
    pair("threshold on", {"threshold": "60 - 10 * year", "on": 1, "off": 2},
         total=[60 - 10, 60 - 10, 60 - 10, 60 - 40]),
    pair("threshold first", {"threshold": 25, "first": 2}, taken=[0, 70 - 25, 0]),
    pair("threshold eligible", {"threshold": 4, "eligible": {"old": 1}},
         young=40, adult=20, old=4, taken=10 - 4),
    pair("threshold rank", {"threshold": 45, "rank": OLD_FIRST}, young=40, adult=45 - 40, old=0),
    pair("threshold amount", {"threshold": 35, "amount": VOLUME}, chance=True,
         taken=70 - 35, yields=(40 * 0.5 + 20 * 2 + 10 * 7) * 35 / 70),

    pair("quota who", {"quota": 25, "who": NEW}, grow_in=1, taken=[25, 0], adult=60 - 25, old=10),
    pair("quota lethal", {"quota": 50, "lethal": False}, taken=[50, 50], total=70, offtake=0),
    pair("quota every", {"quota": 50, "every": 2}, taken=[0, 50, 0, 70 - 50]),
    pair("quota on", {"quota": 9, "on": 2, "off": 1}, taken=[9, 9, 0, 9], total=70 - 3 * 9),
    pair("quota first", {"quota": 9, "first": 2}, taken=[0, 9, 9]),
    pair("quota eligible", {"quota": 15, "eligible": {"adult": 1, "old": 0}},
         taken=[15, 20 - 15], young=40, old=10),
    pair("quota rank", {"quota": 15, "rank": OLD_FIRST}, young=40, adult=20 - (15 - 10), old=0),
    pair("quota amount", {"quota": 50, "amount": 3}, yields=[50 * 3, (70 - 50) * 3]),

    pair("who lethal", {"who": RESIDENT, "lethal": False, "share": 1}, grow_in=1,
         taken=[20 + 10, 70], total=70),
    pair("who every", {"who": RESIDENT, "every": 2, "share": 1}, grow_in=2,
         taken=[0, 20 + 10, 0, 40]),
    pair("who on", {"who": RESIDENT, "on": 1, "off": 1, "share": 1}, grow_in=1,
         taken=[20 + 10, 0, 40]),
    pair("who first", {"who": NEW, "first": 2, "share": 1}, grow_in=1, taken=[0, 0], total=70),
    pair("who eligible", {"who": RESIDENT, "eligible": {"adult": 1}, "quota": 25}, grow_in=1,
         taken=20, adult=40, old=10),
    pair("who rank", {"who": RESIDENT, "rank": YOUNG_FIRST, "quota": 23}, grow_in=1,
         adult=40, old=10 - (23 - 20)),
    pair("who amount", {"who": NEW, "amount": VOLUME, "share": 1}, grow_in=1, yields=40 * 2),

    pair("lethal every", {"lethal": False, "every": 2, "share": 1}, taken=[0, 70, 0, 70]),
    pair("lethal on", {"lethal": False, "on": 1, "off": 2, "share": 1}, taken=[70, 0, 0, 70]),
    pair("lethal first", {"lethal": False, "first": 2, "share": 1}, taken=[0, 70, 70]),
    pair("lethal eligible", {"lethal": False, "eligible": [3, -1, 1], "share": 1},
         taken=40 + 10, total=70),
    pair("lethal rank", {"lethal": False, "rank": OLD_FIRST, "quota": 15, "amount": VOLUME},
         yields=[10 * 7 + 5 * 2, 10 * 7 + 5 * 2], total=70),
    pair("lethal amount", {"lethal": False, "amount": 3, "share": 1},
         yields=[70 * 3, 70 * 3], offtake=0),

    pair("every first", {"every": 3, "first": 1, "quota": 9}, taken=[9, 0, 0, 9]),
    pair("every eligible", {"every": 2, "eligible": "year > 2", "share": 1}, taken=[0, 0, 0, 70]),
    pair("every rank", {"every": 2, "rank": OLD_FIRST, "quota": 6},
         old=[10, 10 - 6, 10 - 6, 0], adult=20 - (2 * 6 - 10)),
    pair("every amount", {"every": 2, "amount": "year", "quota": 9}, yields=[0, 9 * 2, 0, 9 * 4]),

    pair("on first", {"on": 1, "off": 1, "first": 2, "quota": 9}, taken=[0, 9, 0, 9]),
    pair("on eligible", {"on": 2, "off": 1, "eligible": "year > 1", "quota": 9},
         taken=[0, 9, 0, 9]),
    pair("on rank", {"on": 1, "off": 1, "rank": YOUNG_FIRST, "quota": 25},
         young=[40 - 25, 40 - 25, 0], adult=20 - (2 * 25 - 40), old=10),
    pair("on amount", {"on": 2, "amount": "year", "quota": 9}, yields=[9 * 1, 9 * 2, 0]),

    pair("first eligible", {"first": 2, "eligible": {"old": 1}, "share": 1}, taken=[0, 10, 0]),
    pair("first rank", {"first": 2, "rank": OLD_FIRST, "threshold": 64}, old=[10, 10 - (70 - 64)]),
    pair("first amount", {"first": 2, "amount": 3, "share": 1}, yields=[0, 70 * 3]),

    pair("eligible rank", {"eligible": [1, 1, 0], "rank": OLD_FIRST, "quota": 23},
         young=40 - (23 - 20), adult=0, old=10),
    pair("eligible amount", {"eligible": [0, 1, 1], "amount": {"young": 9, "old": 7}, "share": 1},
         taken=20 + 10, yields=20 * 0 + 10 * 7),
    pair("rank amount", {"rank": OLD_FIRST, "amount": VOLUME, "threshold": 36},
         yields=10 * 7 + 20 * 2 + (40 - 36) * 0.5),
]
# fmt: on

CONTRADICTIONS = {
    "share threshold": {"share": 0.5, "threshold": 5},
    "share quota": {"share": 0.5, "quota": 5},
    "share rank": {"share": 0.5, "rank": "year"},
    "threshold quota": {"threshold": 5, "quota": 5},
    "every on": {"every": 2, "on": 1, "off": 1, "share": 1},
}


@each(PAIRS)
@pytest.mark.slow
def test_a_pair_of_keys(case, reading):
    check(case, reading)


@pytest.mark.parametrize("keys", CONTRADICTIONS)
def test_keys_that_contradict_each_other_are_refused(keys):
    with pytest.raises(wildharvest.InputError, match=keys.split()[1]):
        wildharvest.load(wood(cut(**CONTRADICTIONS[keys])))


def test_every_pair_of_keys_has_a_case():
    harvests = {case.name: case.scenario["calendar"][-1]["harvest"] for case in PAIRS}
    harvests |= CONTRADICTIONS
    assert set(harvests) == {" ".join(keys) for keys in combinations(KEYS.split(), 2)}
    for name, harvest in harvests.items():
        assert set(name.split()) <= set(harvest), name
