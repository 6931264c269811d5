"""The chance of each kind of year may read the year."""

import pytest
from pytest import approx
from worked import Case, check, each, wood

import wildharvest
from wildharvest import InputError

DROUGHT = {"name": "drought", "survive": 0.5, "only_in": ["dry"]}
RISING = {"wet": {"weight": "1 - 0.3 * year"}, "dry": {"weight": "0.3 * year"}}
PERSISTING = {
    "wet": {"weight": 0, "next": {"wet": 1}},
    "dry": {"weight": 1, "next": {"dry": "1 / year", "wet": "1 - 1 / year"}},
}
# Droughts come with the chances 0.3, 0.6 and 0.9, and each halves the 70 plants.
BY_WEIGHT = [70 * 0.85, 70 * 0.85 * 0.7, 70 * 0.85 * 0.7 * 0.55]
# Year 1 is dry. Year 2 is so with the chance 1/2, and after that year 3 with 1/3.
BY_NEXT = [35, 35 * 0.75, 35 * (1 / 2 + 1 / 4 * (2 / 3 + 1 / 6))]
CASES = [
    Case(name, wood(DROUGHT, year_kinds=kinds, years=3), {"total": totals}, drawn=True)
    for name, kinds, totals in [("weight", RISING, BY_WEIGHT), ("next", PERSISTING, BY_NEXT)]
]


@each(CASES)
def test_by_hand(case, reading):
    check(case, reading)


@pytest.mark.parametrize("case", CASES, ids=["weight", "next"])
def test_the_equations_alone_are_exact(case):
    table = wildharvest.project(case.scenario).query("series == 'total' and year > 0")
    assert table["value"].tolist() == approx(case.expect["total"])


def test_a_negative_weight_is_refused_before_the_run():
    with pytest.raises(InputError, match=r"year_kinds.wet.weight, year 4: it is -0.2"):
        wildharvest.load(CASES[0].scenario, years=4)


def test_it_has_no_long_run():
    scenario = CASES[0].scenario | {"parameters": {"unused": 1}}
    with pytest.raises(InputError, match="no long run"):
        wildharvest.analyze(scenario, out=False)
    swept = wildharvest.sweep(scenario, vary={"unused": (0, 1, 2)}, out=False, jobs=1)
    assert swept.sweep["sustainable"].isna().all()
    assert swept.sweep["final"].tolist() == approx(2 * BY_WEIGHT[-1:])
